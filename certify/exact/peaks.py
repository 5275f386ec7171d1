"""The rigorous check of the peaks that any clipped gradient can cause (docs/theory.md, "Peaks").

Everything that can be bounded gets a place in one vector: the states, v, the gust, and the inputs
that stand for the differences between modes. The peak of each signal is then at most a row of
non-negative gains times that vector.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from certify.certificate import Array, Peaks, Sampled
from certify.exact.arithmetic import Refuted, require
from certify.exact.balls import EPSILON, TINY, Ball, ball, exponential

Places = NDArray[np.int64]
SAFETY = 1 + 1e-6
"""Covers the rounding in sums of fewer than 10^9 terms, none of them negative."""
MAX_STEPS, MAX_PIECES = 2**19, 400
MAX_ENTRIES, MAX_WORK = 2**25, 2**33
"""The most numbers that are held at once, and that are summed over all periods together."""


def check_peaks(peaks: Peaks) -> None:
    require(peaks.max_gradient > 0 and peaks.gust >= 0, "the clip is not positive")
    gains = peak_gains(peaks.model)
    require(len(gains) == len(peaks.bounds) == len(peaks.names), "each signal needs one bound")
    found = SAFETY * gains @ [peaks.max_gradient, peaks.gust]
    require(np.all(found <= peaks.bounds), "a signal can exceed the peak that is claimed for it")


@lru_cache(maxsize=4)
def peak_gains(model: Sampled) -> Array:
    """For each signal, the most that it reaches per unit of |v|, and per unit of gust."""
    try:
        with np.errstate(all="raise", under="ignore"):
            return _peak_gains(model)
    except (ArithmeticError, np.linalg.LinAlgError):
        raise Refuted("the numbers of a sampled model are out of range") from None


def _peak_gains(model: Sampled) -> Array:
    flow, jumps, signals, owners = _one_mode(model)
    n, rows = len(flow), sum(signal.shape[0] * signal.shape[1] for signal in signals)
    period = _Period(flow, jumps, model.durations, owners, rows)
    gains = SAFETY * period.gains(signals)
    # The states and the mode differences are bounded by themselves and by the two true inputs.
    count = len(gains) - len(model.modes[0].signals)
    inner, outer = np.delete(gains, [n, n + 1], axis=1), gains[:, n : n + 2] + TINY
    spare = 1e-9 * outer[:count].max(axis=0)
    bounds = abs(np.linalg.solve(np.eye(count) - inner[:count], outer[:count] * 1.001 + spare))
    reached = SAFETY * (inner @ bounds + outer)
    require(
        np.all(reached[:count] < bounds), "the modes differ too much for their peaks to be bounded"
    )
    return np.asarray(reached[count:])


def _one_mode(model: Sampled) -> tuple[Array, list[Array], list[Array], Places]:
    """The middle of the modes, with a further input for each row in which they differ.

    Returns the flow, the jumps, the signals (each as case, row, column), and for each column the
    place of its bound. The signals are the differences, and then the model's own.
    """
    require(model.modes and 0 < model.axes <= 3, "a sampled model is empty")
    n, columns = model.modes[0].flow.shape
    try:
        maps = np.array([[mode.flow, *mode.jumps] for mode in model.modes])
        own = [np.array(rows) for rows in zip(*(m.signals for m in model.modes), strict=True)]
    except ValueError:
        raise Refuted("the matrices of a sampled model do not fit together") from None
    require(
        maps.shape[1:] == (1 + len(model.durations), n, n + 2 * model.axes)
        and all(rows.size and rows.shape[2] == columns for rows in own)
        and n > 0
        and min(model.durations, default=0) > 0,
        "the matrices of a sampled model do not fit together",
    )
    middle = (maps.min(axis=0) + maps.max(axis=0)) / 2
    which, row = np.nonzero((maps != middle).any(axis=(0, 3)))
    require(columns + len(row) <= 500, "a sampled model is too large")
    entering = np.zeros((*middle.shape[:2], len(row)))
    entering[which, row, np.arange(len(row))] = 1.0
    differences = (maps - middle)[:, which, row, None].swapaxes(0, 1)
    signals = [*differences, *own]
    flow, *jumps = np.concatenate([middle, entering], axis=2)
    owners = [*range(n), *[n] * model.axes, *[n + 1] * model.axes, *range(n + 2, n + 2 + len(row))]
    padded = [np.pad(rows, [(0, 0), (0, 0), (0, len(row))]) for rows in signals]
    return flow, jumps, padded, np.array(owners)


class _Sum:
    """Bounds the length of Σ G_t w_t over all w_t of length at most 1, by Cauchy and Schwarz.

    That is at most the root of (Σ μ_t) · λ_max(Σ G_t G_t' / μ_t), for any positive μ_t.
    """

    def __init__(self, G: Array) -> None:
        self.weights, self.squares = np.zeros(len(G)), np.zeros((len(G), G.shape[1], G.shape[1]))
        self.add(G)

    def add(self, G: Array) -> None:
        """G is (case, row, term, column)."""
        mu = np.sqrt(np.einsum("crtk,crtk->ct", G, G)) + 1e-150
        self.weights[:] += mu.sum(axis=1)
        flat = (*G.shape[:2], -1)
        self.squares[:] += (G / mu[:, None, :, None]).reshape(flat) @ G.reshape(flat).mT

    @property
    def bound(self) -> Array:
        return np.asarray(np.sqrt(self.weights * abs(self.squares).sum(axis=2).max(axis=1)))


class _Period:
    """The state at the end of each short piece of a period, from that at its start and the inputs.

    An input has a column for each jump, and two for each piece.
    """

    def __init__(
        self,
        flow: Array,
        jumps: list[Array],
        durations: tuple[float, ...],
        owners: Places,
        rows: int,
    ) -> None:
        n = len(flow)
        self.flow, self.sizes = flow, np.eye(owners.max() + 1)[owners]
        counts = [max(math.ceil(t * abs(flow[:, :n]).sum(axis=1).max()), 3) for t in durations]
        require(sum(counts) <= MAX_PIECES, "a sampled model is too fast for its period")
        moments = sum(counts) + len(jumps)
        self.entries = moments * (n + rows) * (n + moments * (flow.shape[1] - n))
        require(self.entries <= MAX_ENTRIES, "a sampled model is too large")
        self.piece = max(t / count for t, count in zip(durations, counts, strict=True))
        self.owners, now = owners[:n], ball(np.eye(n))
        self.uses: dict[int, list[Places]] = {}
        states = []
        for jump, duration, count in zip(jumps, durations, counts, strict=True):
            now = self._after(ball(jump), now, owners)
            states.append(now)
            mean, moment = _piece(flow, duration / count)
            for _ in range(count):
                now = self._after(moment, self._after(mean, now, owners), owners)
                states.append(now)
        width = len(self.owners)
        wide = [
            np.pad([x.middle, x.radius], [(0, 0), (0, 0), (0, width - x.middle.shape[1])])
            for x in states
        ]
        self.moments = Ball(*np.stack(wide, axis=1))

    def _after(self, step: Ball, now: Ball, owners: Places) -> Ball:
        n = len(step.middle)
        moved = step[:, :n] @ now
        middle, radius = [moved.middle], [moved.radius]
        for owner in np.unique(owners[n:]):
            if step.radius[:, (own := owners == owner)].any():
                self.uses.setdefault(owner, []).append(len(self.owners) + np.arange(own.sum()))
                self.owners = np.append(self.owners, owners[own])
                middle.append(step.middle[:, own])
                radius.append(step.radius[:, own])
        return Ball(np.hstack(middle), np.hstack(radius))

    def _powers(self) -> Iterator[Array]:
        """The powers of one period's step, as floating point gives them, until they are small."""
        step = self.moments.middle[-1, :, : len(self.flow)]
        power, at_once = np.eye(len(step)), min(512, MAX_ENTRIES // self.entries)
        for _ in range(min(MAX_STEPS, MAX_WORK // self.entries) // at_once):
            chunk = []
            for _ in range(at_once):
                chunk.append(power)
                power = power @ step
            self.tail = abs(power)
            require(self.tail.max() < 1e12, "the vehicle is not stable with its gradient loop open")
            yield np.array(chunk)
            if self.tail.max() < 1e-5:
                return

    def gains(self, signals: list[Array]) -> Array:
        """A row for each state, and then for each signal."""
        n, last = len(self.flow), self.moments.middle[-1]
        to_bounds = np.eye(self.sizes.shape[1])[self.owners]
        # A signal's second derivative, which bounds it between moments, is a signal too.
        every = [*map(ball, signals)]
        every += [self._bend(rows) for rows in every]
        seen = [rows[:, None, :, :n] @ self.moments for rows in every]
        now = [x.middle.reshape(-1, *x.middle.shape[2:]) for x in seen]
        sums = [{owner: _Sum(C[..., columns]) for owner, columns in self.uses.items()} for C in now]
        spread, reached = np.zeros((n, n)), np.zeros(last.shape)
        for powers in self._powers():
            responses = (powers @ last).swapaxes(0, 1)
            spread += abs(powers).sum(axis=0)
            reached[:, n:] += abs(responses[..., n:]).sum(axis=1)
            for owner, columns in self.uses.items():
                terms = responses[..., columns].reshape(n, -1)
                for C, totals in zip(now, sums, strict=True):
                    totals[owner].add(
                        (C[..., :n] @ terms).reshape(*C.shape[:2], -1, len(columns[0]))
                    )
        # What the sums miss of the state at the start of a period: rounding, radii and the tail.
        stray = spread @ (self.moments.radius[-1] + 4 * EPSILON * self.moments.size[-1]) @ to_bounds
        stray[:, :n] += self.tail
        at_start, sizes = reached @ to_bounds + stray, self.moments.size
        states = (sizes[..., :n] @ at_start + sizes[..., n:] @ to_bounds[n:]).max(axis=0)
        found = list(
            states + [self._between(ball(row[None, None])) for row in np.eye(n, len(self.sizes))]
        )
        at_moments = []
        for x, C, totals in zip(seen, now, sums, strict=True):
            gain = (abs(C[..., :n]) @ stray + x.radius.reshape(C.shape) @ to_bounds).sum(axis=1)
            for owner, total in totals.items():
                gain[:, owner] += total.bound
            at_moments.append(gain.max(axis=0))
        for k, own in enumerate(at_moments[: len(signals)]):
            bend = at_moments[len(signals) + k] + self._between(every[len(signals) + k])
            found.append(own + self._between(every[k], bend))
        return np.array(found)

    def _bend(self, rows: Ball) -> Ball:
        n = len(self.flow)
        return (rows[..., :n] @ ball(self.flow))[..., :n] @ ball(self.flow)

    def _between(self, rows: Ball, bend: Array | None = None) -> Array:
        """A signal's direct terms, and how far it strays from the chord across a piece."""
        n, h = len(self.flow), self.piece

        def at_most(sizes: Array) -> Array:
            return np.asarray((sizes @ self.sizes[-sizes.shape[-1] :]).sum(axis=1).max(axis=0))

        direct = rows.size + h / 2 * (rows[..., :n] @ ball(self.flow)).size
        return at_most(direct[..., n:]) + h * h / 8 * (
            at_most(self._bend(rows).size) if bend is None else bend
        )


def _piece(flow: Array, h: float) -> tuple[Ball, Ball]:
    """One piece of flow, as two steps in turn.

    An input w at the time s before the end moves the state by exp(F s) G w. That is expanded about
    the middle: the first step takes the mean of w, the second its first moment, and the rest is a
    radius.
    """
    n = len(flow)
    F, G, columns = ball(flow[:, :n]), ball(flow[:, n:]), ball(np.eye(flow.shape[1]))
    half, worst = exponential(F * (h / 2)), exponential(ball(abs(F.middle)) * h)
    mean = (half @ half) @ columns[:n] + (half @ G * h) @ columns[n:]
    moment = columns[:n] + (F @ half @ G * (h * h / 4)) @ columns[n:]
    mean.radius[:, n:] += SAFETY * h**3 / 24 * worst.size @ (F @ F @ G).size
    for step in (mean, moment):
        step.radius[:, n:] *= flow[:, n:].any(axis=0)
    return mean, moment
