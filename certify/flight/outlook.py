"""Cheap estimates of what could be proved of a flight. They only steer the search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from certify.certificate import Array, FieldClass, Flight, Loop, Sampled
from certify.channels.wiring import Wiring, wire
from certify.flight.arrival import fall_time
from certify.flight.clip import Clip
from certify.uncertainties import Age, Links

_CAUTION = 1.15
"""A proof has one weight for a channel at all frequencies, which costs about this much."""
_TAIL_SAMPLES = 256
"""How many samples stand for each doubling of a pulse response's length."""


def peak_estimates(model: Sampled) -> Array:
    """As `peak_gains`, but mode by mode, and only at three moments of a period."""
    found = []
    for mode in model.modes:
        n, columns = mode.flow.shape
        step, moments = np.eye(columns), []
        for jump, duration in zip(mode.jumps, model.durations, strict=True):
            half = expm(duration / 2 * np.eye(columns, n) @ mode.flow)
            step = np.vstack([jump, np.eye(columns)[n:]]) @ step
            moments += [step, half @ step, step := half @ half @ step]
        power, responses = step[:n, :n], step[None, :n, n:]
        # Each pass doubles the time covered. A long tail is slow, so few samples stand for it.
        spread, stride, counts = responses, 1, [1, 1]
        while 3e-4 < abs(power).max() < 1e9 and stride * len(spread) < 2**16:
            later, power = power @ spread, power @ power
            responses, spread = np.concatenate([responses, later]), np.concatenate([spread, later])
            counts += [stride] * len(later)
            if len(spread) > _TAIL_SAMPLES:
                spread, stride = spread[::2], 2 * stride
        gains = []
        for rows in mode.signals:
            seen = rows @ np.array(moments)
            G = np.concatenate(
                [seen[..., None, n:], np.tensordot(seen[..., :n], responses, (2, 1))], axis=2
            )
            sizes = np.sqrt(np.square(G).reshape(*G.shape[:3], 2, -1).sum(axis=4))
            gains.append((np.array(counts) @ sizes).max(axis=(0, 1)))
        found.append(gains)
    return np.asarray(np.max(found, axis=0) + 1e-30)


def _closed(w: Wiring, gain: float) -> Array:
    """The change of variables to u = gain · seen + a new u."""
    return np.asarray(np.eye(w.u.shape[1]) + gain * w.u.T @ w.seen)


def _sizes(blocks: np.ndarray) -> Array:
    return np.asarray(np.linalg.norm(blocks, axis=(1, 2)) / math.sqrt(min(blocks.shape[1:])))


@dataclass(frozen=True, eq=False)
class Outlook:
    """`flight` says what is asked; its clip is given to each method instead."""

    loops: Sequence[Loop]
    field: FieldClass
    flight: Flight

    @cached_property
    def _wirings(self) -> list[Wiring]:
        path, pushes = self.field.path, self.flight.pushes
        return [wire(loop, mode, path, False, pushes) for loop in self.loops for mode in loop.modes]

    def _response(self, w: Wiring, gain: float, s: np.ndarray) -> np.ndarray:
        """From the inputs to all the variables, under a field of one curvature."""
        change, n = _closed(w, gain), len(w.state)
        slope = w.slope @ change
        states = np.linalg.solve(
            s[:, None, None] * np.eye(n) - slope[:, :n], slope[None, :, n:] + 0j
        )
        return np.asarray(change[:, :n] @ states + change[:, n:])

    def margins(self, rate: float, omega: Array) -> Array:
        """The circle criterion with the channels as further small gains: (mode, frequency)."""
        m, L, rows = self.field.m, self.field.L, []
        for w in self._wirings:
            G, n = self._response(w, (m + L) / 2, 1j * omega - rate), len(w.state)
            pairs = [(w.u, (L - m) / 2 * w.seen)]
            pairs += [(c.w, _CAUTION * c.bound) for c in w.constraints if not c.stored]
            heard = [bound @ G for _, bound in pairs]
            gains = np.array([[_sizes(out @ into[:, n:].T) for into, _ in pairs] for out in heard])
            radius = np.abs(np.linalg.eigvals(np.nan_to_num(gains.transpose(2, 0, 1)))).max(axis=1)
            rows.append(-np.log(radius + 1e-3) * (m + L) / (2 * m))
        return np.arcsinh(rows)

    def _spare(self, omega: Array) -> float:
        """How far the steepest field is from using up the loop's damping."""
        L, least = self.field.L, 1.0
        links = sum(c.strength * c.time for c in self.field.path.channels if isinstance(c, Links))
        age = sum(c.time for c in self.field.path.channels if isinstance(c, Age))
        for w in self._wirings:
            G = (w.seen @ self._response(w, 0.0, 1j * omega) @ w.u[:, len(w.state) :].T)[:, 0, 0]
            used = L * G.real + (L * age / 2 + links) * omega * abs(G)
            least = min(least, 1 - float(used.max()))
        return max(least, 0.02)

    def radius(self, rate: float) -> float:
        """The final radius, from the energy of each push's response at half the rate."""
        total = 0.0
        for index, push in enumerate(self.flight.pushes):
            worst = 0.0
            for w, gain in ((w, gain) for w in self._wirings for gain in self.field.gains):
                n, slope = len(w.state), w.slope @ _closed(w, gain)
                B, C = slope @ w.pushes[index].T, w.y[:, :n]
                reach = solve_continuous_lyapunov(slope[:, :n] + rate / 2 * np.eye(n), -B @ B.T)
                worst = max(worst, float(np.abs(C @ reach @ C.T).max()) / rate)
            total += push.size * math.sqrt(push.count * worst)
        return total

    def arrival(
        self, rate: float, level: float | None, floor: float, target: float, omega: Array
    ) -> tuple[float, float]:
        """The time to the target, and the least share of a radius that the pushes leave free."""
        clip = Clip(self.field, level, self.flight.agents, rate)
        # Both kappa and the share of the rate that a ladder keeps follow the damping to spare.
        spare = self._spare(omega)
        top = clip.overshoot / 1.3 * (1.7 - 1.35 * spare + 0.75 * spare**3 if clip.direct else 1.2)
        top *= self.flight.start * math.sqrt(self.flight.agents)
        radii, rate = (
            np.geomspace(max(top, 1.1 * target), target, 40),
            rate * (0.82 + 0.4 * spare / (1 + 1.3 * spare)),
        )
        paces = np.array([clip.pace(r, spare / 3) for r in np.sqrt(radii[1:] * radii[:-1])])
        shares = floor / paces / radii[1:]
        times = fall_time(radii[:-1], radii[1:], rate * paces, np.minimum(shares, 0.97) * radii[1:])
        return float(times.sum()), float(1 - shares.max())
