"""Values that are valid but probably not what was meant, or that have no effect."""

from collections.abc import Iterator

import numpy as np

from studies.setup.machines import Quadrotor
from studies.setup.problem import Problem
from vehicles.machines.airframe import GRAVITY, Airframe

_PLAUSIBLE = {"delay": (0.5, "s"), "motor_lag": (1.0, "s"), "arm": (3.0, "m")}


def cautions(problem: Problem) -> list[str]:
    found = list(_of_formation(problem))
    for kind in problem.kinds:
        owner = f"{kind.name}: " if kind.name else ""
        for variant in kind.variants:
            if isinstance(model := variant.model, Quadrotor):
                found += [owner + line for line in _of_airframe(model.airframe)]
    if (overshoot := problem.tables.limits.max_overshoot) and overshoot > 1:
        found.append(f"limits.max_overshoot is a share: {overshoot:g} allows {overshoot:.0%}.")
    return list(dict.fromkeys(found))


def _of_airframe(frame: Airframe) -> Iterator[str]:
    for key, (most, unit) in _PLAUSIBLE.items():
        if (value := getattr(frame, key) or 0) > most:
            yield f"vehicle.{key} is read as {value:g} {unit}, which is a lot; check its unit."
    if frame.rotor_thrust:
        weight, thrust = frame.mass * frame.mass_range[1] * GRAVITY, 4 * frame.rotor_thrust
        sizes = (
            f"it weighs {weight:.4g} N and its rotors give {thrust:.4g} N. Give vehicle.mass in "
            "kg, and rotor_thrust in N for one rotor."
        )
        if weight >= thrust:
            yield f"This vehicle cannot hover: {sizes}"
        elif thrust > 50 * weight:
            yield f"This vehicle is unusually strong: {sizes}"
    if frame.payload_offset and not frame.payload:
        yield "vehicle.payload_offset has no effect without a payload; add one, in kg."


def _of_formation(problem: Problem) -> Iterator[str]:
    table, swarm = problem.tables.network, problem.swarm
    if not (table and table.formation and swarm):
        return
    if (names := swarm.roster.names) and table.agents is None:
        yield (
            "network.formation is taken in the order in which the links name the agents: "
            f"{', '.join(names[:8])}{', …' * (len(names) > 8)}. List them under network.agents to "
            "set the order."
        )
    if np.ptp(np.array(table.formation)[:, problem.dimensions :], axis=0).any():
        yield (
            f"network.formation has more coordinates than the study's {problem.dimensions}, and "
            "the rest are left out; raise vehicle.dimensions to use them."
        )
