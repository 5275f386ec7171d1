"""Wired loops in the units in which a solver sees them.

States are balanced, time is in units of 1 / `speed`, and y keeps its size. The field's input is
p = (u - m y) / `width`. Each channel's input is scaled so that it is as strongly driven as heard.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from statistics import geometric_mean

import numpy as np

from certify.certificate import Array, FieldClass, Loop, Mode
from certify.channels.wiring import Wiring, weight_places, wire
from certify.loops.scaling import Balanced, balance, extended, row_weights
from certify.uncertainties import Push


@dataclass(frozen=True, eq=False)
class _Closed:
    """A wiring under a field of one curvature. The variable u is then the place of the source."""

    wiring: Wiring
    gain: float

    @cached_property
    def variables(self) -> Array:
        w = self.wiring
        identity = np.eye(w.u.shape[1])
        return np.asarray(identity + w.u.T @ (self.gain * (w.seen + w.u) - w.u))

    def mode(self, inputs: Array, outputs: Array) -> Mode:
        n, slope = len(self.wiring.state), self.wiring.slope @ self.variables
        return Mode(slope[:, :n], slope @ inputs.T, (outputs @ self.variables)[:, :n])

    def responses(self, speed: float) -> np.ndarray:
        """From each input to all the variables, at a few frequencies."""
        n, slope = len(self.wiring.state), self.wiring.slope @ self.variables
        s = 1j * speed * np.geomspace(0.3, 300, 10)[:, None, None]
        to_states = np.linalg.solve(s * np.eye(n) - slope[:, :n], slope[None, :, n:] + 0j)
        inputs = np.eye(slope.shape[1])[n:]
        return np.asarray(self.variables @ (self.wiring.state.T @ to_states + inputs.T) @ inputs)


def _peak(outputs: Array, responses: np.ndarray, inputs: Array) -> float:
    return max(float(abs(outputs @ responses @ inputs.T).max()), 1e-30)


class ScaledLoops:
    """`wirings[i][j]` is mode j of loop i. Its states are frames[i].inverse times the true ones.

    A constraint's weight is that of its form over the square of its entry in `units`. A push is
    its variable times its entry in `push_units`.
    """

    def __init__(
        self,
        loops: Sequence[Loop],
        field: FieldClass,
        clipped: bool = False,
        pushes: Sequence[Push] = (),
    ) -> None:
        self.loops, self.field = tuple(loops), field
        self.width = max(field.L - field.m, 1e-3 * field.L)
        self.places = weight_places(loops, field.path)
        closed = [
            [
                _Closed(wire(loop, mode, field.path, clipped, pushes), (field.m + field.L) / 2)
                for mode in loop.modes
            ]
            for loop in loops
        ]
        self.frames = [balance([c.mode(c.wiring.u, c.wiring.y) for c in modes]) for modes in closed]
        self.speed = geometric_mean([frame.speed for frame in self.frames])
        self.push_units = self._push_units(closed)
        self.units = self._units(closed)
        if any(loop.timing for loop in loops) or len(field.path.channels) > bool(field.noise):
            self.frames = [*map(self._with_channels, closed, self.places)]
        self.wirings = [
            [self._scaled(c.wiring, frame, places) for c in modes]
            for modes, frame, places in zip(closed, self.frames, self.places, strict=True)
        ]

    def _push_units(self, closed: list[list[_Closed]]) -> list[float]:
        """One unit of a push moves y by about one."""
        pushed = [
            [1 / _peak(c.wiring.y, c.responses(self.speed), push) for push in c.wiring.pushes]
            for modes in closed
            for c in modes
        ]
        return [geometric_mean(found) for found in zip(*pushed, strict=True)]

    def _drivers(self, w: Wiring) -> Array:
        """What sets the loop going. A moving source drives an age's filter far harder than u."""
        pushes = zip(self.push_units, w.pushes, strict=True)
        return np.vstack([w.u, *(unit * push for unit, push in pushes)])

    def _units(self, closed: list[list[_Closed]]) -> list[float]:
        units: dict[int, list[float]] = {}
        for modes, places in zip(closed, self.places, strict=True):
            for c in modes if places else ():
                w, responses = c.wiring, c.responses(self.speed)
                for place, constraint in zip(places, w.constraints, strict=True):
                    if not constraint.stored:
                        heard = _peak(w.seen, responses, constraint.w)
                        unit = (_peak(constraint.bound, responses, self._drivers(w)) / heard) ** 0.5
                    units.setdefault(place, []).append(unit)
        return [geometric_mean(units[place]) for place in sorted(units)]

    def _with_channels(self, modes: list[_Closed], places: list[int]) -> Balanced:
        def heard(c: _Closed) -> Mode:
            pairs = [*zip(c.wiring.constraints, (self.units[k] for k in places), strict=True)]
            inputs = np.vstack([self._drivers(c.wiring), *(unit * one.w for one, unit in pairs)])
            outputs = np.vstack([c.wiring.y, *(one.bound / unit for one, unit in pairs)])
            return c.mode(inputs, outputs)

        return balance([heard(c) for c in modes])

    def _scaled(self, w: Wiring, frame: Balanced, places: list[int]) -> Wiring:
        n = len(w.state)
        sizes = np.ones(w.u.shape[1])
        sizes[(w.u + w.cut).any(axis=0)] = self.width
        inputs = [constraint.w for constraint in w.constraints] + w.pushes
        for picked, unit in zip(
            inputs, [self.units[k] for k in places] + self.push_units, strict=True
        ):
            sizes[picked.any(axis=0)] = unit
        variables = extended(frame.T, sizes[n:])
        variables += self.field.m * w.u.T @ w.seen @ variables
        A = frame.inverse @ w.slope @ variables[:, :n] / self.speed
        variables[:, :n] = variables[:, :n] @ row_weights(A)
        rows = {
            f.name: getattr(w, f.name) @ variables
            for f in fields(w)
            if f.name not in ("pushes", "constraints")
        }
        rows["state"] = frame.inverse @ rows["state"]
        rows["slope"] = frame.inverse @ rows["slope"] / self.speed
        rows["y_slope"] /= self.speed
        for force in ("u", "sensed", "cut"):
            rows[force] /= self.width
        constraints = [
            replace(c, w=c.w @ variables / self.units[k], bound=c.bound @ variables / self.units[k])
            for c, k in zip(w.constraints, places, strict=True)
        ]
        return Wiring(**rows, pushes=w.pushes, constraints=constraints)
