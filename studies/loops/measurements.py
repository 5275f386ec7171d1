"""What is computed, not proved, of one design on quadratic fields."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from studies.loops.assembly import Assembly, Built, rest_of
from studies.loops.limits import RULES, SETTLING, AxisResponse, LimitCheck, Responses, slacks
from vehicles.tracking import Array


@dataclass(frozen=True, eq=False)
class Measurements:
    """Each is worked out when first asked for."""

    assembly: Assembly

    @cached_property
    def modes(self) -> list[tuple[Built, Responses]]:
        """Each mode of each kind of vehicle, with its responses."""
        problem, modes = self.assembly.problem, []
        distance = problem.tables.limits.start_distance
        for one in self.assembly.built:
            axes = {
                name: [
                    AxisResponse(axis, rest_of(axis), problem.curvatures)
                    for own in corners
                    for axis in self.assembly.late(one, own)
                ]
                for name, corners in one.axes.items()
            }
            modes.append((one, Responses(one.variant.autopilot.frame, axes, distance)))
        return modes

    def responses(self) -> Iterator[AxisResponse]:
        for _, responses in self.modes:
            for corners in responses.axes.values():
                yield from corners

    @cached_property
    def decay(self) -> float:
        """The slowest decay on the quadratic fields on which limits are measured."""
        return min(-float(r.poles.real.max()) for r in self.responses())

    def measured(self) -> Iterator[tuple[Built, str, float, Array, Array]]:
        """Each computed limit of each mode, its values in all cases, and their slacks."""
        plan = self.assembly.problem.flight
        for one, responses in self.modes:
            proved = one.variant.autopilot.peak_limits if plan and plan.table.range else {}
            for key, limit in one.variant.limits.items():
                if key != SETTLING and key not in proved:
                    with np.errstate(all="ignore"):
                        yield one, key, limit, *slacks(key, limit, responses)
            for clamp in [] if proved else one.variant.autopilot.clamps(one.design):
                with np.errstate(all="ignore"):
                    values = responses.clamped(clamp)
                yield (
                    one,
                    clamp.key,
                    clamp.level,
                    values,
                    (clamp.level - values) / (clamp.level or 1),
                )

    @cached_property
    def limits(self) -> dict[str, LimitCheck]:
        """Each limit that is not proved, in its worst case."""
        checks: dict[str, LimitCheck] = {}
        for one, key, limit, values, slack in self.measured():
            worst = int(slack.argmin())
            value, least = float(values[worst]), float(slack[worst])
            check = LimitCheck(value, limit, least >= 0, least, one.kind.name)
            if not (
                np.isfinite(least) and (self.decay > 0 or (key in RULES and RULES[key].static))
            ):
                check = replace(check, value=None, ok=False, slack=-np.inf)
            if key not in checks or check.slack < checks[key].slack:
                checks[key] = check
        return checks
