"""Why a flight falls short of what was asked, and where the limits stop holding without a clip."""

from collections.abc import Mapping

from certify.rounding import round_down
from studies.loops.limits import LimitCheck
from studies.proofs.flight_claims import length
from studies.proofs.proving import Proofs
from studies.setup.problem import Problem
from studies.setup.readings import spacing_advice
from vehicles.autopilots.protocol import Peak
from vehicles.autopilots.registry import CLAMPS


def flight_verdict(proofs: Proofs) -> tuple[bool, list[str]]:
    """Whether all that [flight] asks for has a proof, and notes."""
    plan = proofs.assembly.problem.flight
    if not plan:
        return True, []
    notes = [
        f"{one.kind.name + ': ' * bool(one.kind.name)}No peak could be bounded for every gradient: "
        "the tracker is unstable or very slow when it is sampled, or its modes or tolerances "
        "differ too much. Make the tracker gentler, or narrow those."
        for one in proofs.clipped
        if not proofs.held and (not one.level or one.gains is None)
    ]
    notes += [spacing_advice(plan.readings)] if plan.readings else []
    if not (proofs.near_proof and proofs.flight):
        return True, notes
    if plan.disturbed and not proofs.final_radius and (proofs.reach or not proofs.clipped):
        return False, [*notes, "No final radius was proved. Lower kp or raise kd."]
    if plan.within and not proofs.reach:
        remedy = "Lower kp or raise kd, or run tuner tune."
        if plan.disturbed:
            remedy += " The disturbances may also be more than the clipped gradient can overcome."
        return False, [*notes, f"No arrival from {plan.start:g} m was proved. {remedy}"]
    if plan.within and proofs.reach and proofs.reach[0] > plan.within:
        notes.append(
            f"An arrival within {length(plan.within)} is not proved: the disturbances leave a "
            f"final radius of {length(proofs.final_radius or 0)}. The time given is to "
            f"{length(proofs.reach[0])}."
        )
    return True, notes


def limits_hold_within(
    problem: Problem, limits: Mapping[str, LimitCheck]
) -> tuple[float, str] | None:
    """Unclipped, peaks grow with the distance at the start: where the first reaches its limit."""
    if problem.flight and problem.flight.table.range:
        return None
    found = []
    for key, check in limits.items():
        for kind in (kind for kind in problem.kinds if kind.name == check.vehicle):
            peak = kind.variants[0].autopilot.peak_limits.get(key) or (
                Peak("", {}) if key in CLAMPS else None
            )
            if peak and check.value is not None and (used := peak.room(check.value)) > 0:
                found.append(
                    (problem.tables.limits.start_distance * peak.room(check.limit) / used, key)
                )
    return min(found, default=None)


def distance_note(problem: Problem, limits: Mapping[str, LimitCheck]) -> list[str]:
    if not (found := limits_hold_within(problem, limits)) or found[0] <= 0:
        return []
    return [
        f"From further than {round_down(found[0], 3):g} m, a steep field breaks {found[1]}. To "
        "prove the limits from any distance, add [flight] with range = the furthest start, in m."
    ]
