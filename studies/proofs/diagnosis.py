"""A design's status, and for one that fails, why and what to try."""

from typing import Literal

import numpy as np

from certify.certificate import Array
from certify.loops.equilibrium import climbs_the_field
from certify.loops.graphs import some_eigenvalues
from studies.loops.assembly import Assembly
from studies.proofs.flight_notes import flight_verdict
from studies.proofs.proving import Proofs
from vehicles.responses import closed

Status = Literal["certified", "unstable", "unproven"]
_WORST_FIRST: list[Status] = ["unstable", "unproven", "certified"]


def verdict(proofs: Proofs, min_kd: float | None) -> tuple[Status, list[str]]:
    problem, parts = proofs.assembly.problem, [_of_rate(proofs), _of_flock(proofs, min_kd)]
    complete, of_flight = flight_verdict(proofs)
    parts.append(("certified" if complete else "unproven", of_flight))
    status = min((part for part, _ in parts), key=_WORST_FIRST.index)
    notes = [note for _, found in parts for note in found]
    for built in proofs.assembly.built if status == "certified" else []:
        owner = f"{built.kind.name}: " if built.kind.name else ""
        remarks = built.variant.autopilot.remarks(built.design, proofs.rate or 0.0)
        notes += [owner + line for line in remarks]
    flock, table = problem.flock, problem.tables.flocking
    if flock and table and table.stiffness and not flock.derived:
        notes.append(
            "The class stated under [flocking] is taken on trust, and this potential may lie "
            "outside it. Give the potential alone to have its class derived."
        )
    return status, notes


def _diverging(assembly: Assembly, curvatures: Array) -> float | None:
    """One of these curvatures at which the error grows by more than rounding could explain."""
    for built in assembly.built:
        for axis in (
            a for own in built.axes.values() for x in own for a in assembly.late(built, x)
        ):
            poles = np.linalg.eigvals(closed(axis, curvatures))
            grows = poles.real.max(axis=1) > 1e-12 * abs(poles).max(axis=1)
            if grows.any():
                return float(curvatures[grows].max())
    return None


def _tracker_diverges(assembly: Assembly) -> bool:
    trackers = (axis.tracker for axes in assembly.axes.values() for axis in axes)
    return any(t and np.linalg.eigvals(t.A).real.max(initial=0.0) > 0 for t in trackers)


def _shown_unstable(assembly: Assembly) -> str | None:
    """What makes the error grow. A network's bounds may be wider than any cost that it has."""
    rate, swarm, table = assembly.rate_problem, assembly.problem.swarm, assembly.problem.tables
    assert rate and table.field
    if not rate.ceiling.unstable:
        return None
    noise = ", counting the noise," if rate.field.noise else ""
    if swarm is None:
        curvature = " and ".join(f"{k:.4g}" for k in rate.ceiling.curvatures)
        return f"A quadratic field of curvature {curvature}{noise} makes the error grow."
    spectrum = np.concatenate([some_eigenvalues(swarm.graph, k) for k in table.field.curvature])
    gains = np.outer([1 - rate.field.noise, 1 + rate.field.noise], spectrum).ravel()
    if worst := _diverging(assembly, gains):
        return (
            f"In a quadratic field, this network{noise} reaches a curvature of {worst:.4g}, which "
            "makes the error grow."
        )
    return None


def _of_rate(proofs: Proofs) -> tuple[Status, list[str]]:
    rate, problem = proofs.assembly.rate_problem, proofs.assembly.problem
    if rate is None or proofs.proof:
        return "certified", []
    if proofs.near_proof:
        return "unproven", []  # The flight's own notes say why.
    can_tune = bool(problem.start)
    if why := _shown_unstable(proofs.assembly):
        remedy = "Lower the loop's gain."
        if _tracker_diverges(proofs.assembly):
            remedy = "The tracking loop is unstable by itself, whatever kp and kd are."
            advice = dict.fromkeys(autopilot.advice for autopilot in problem.autopilots)
            remedy = " ".join([remedy, *filter(None, advice)])
        elif climbs_the_field(rate.members or rate.loops, rate.field.m):
            remedy = (
                "This is likely a sign mistake: the loop's input is u = +∇f, so a constant u must "
                "drive y down. Try it with the sign of the input reversed."
            )
        elif can_tune:
            remedy = "Lower kp or raise kd, or run tuner tune."
        return "unstable", [f"{why} {remedy}"]
    why = "No rate was proved, and no field tried makes the error grow."
    if rate.ceiling.unstable:
        why = (
            "No rate was proved: a cost within the network's curvature bounds diverges, though "
            "this network may have no such cost."
        )
    remedies = ['set multiplier.kind = "auto"'] * (problem.choice.kind != "auto")
    remedies += ["lower kp or raise kd"] * can_tune + ["narrow the curvature range"]
    return "unproven", [f"{why} Try: {'; '.join(remedies)}."]


def _of_flock(proofs: Proofs, min_kd: float | None) -> tuple[Status, list[str]]:
    assembly = proofs.assembly
    flock = assembly.problem.flock
    if flock is None or proofs.flock or proofs.stored_descent:
        return "certified", []
    if assembly.problem.flight:
        return "unproven", ["No descent bound was proved for the flock. Lower kp, or raise kd."]
    remedy = "It needs a bound on how fast the gradient changes: M20's last entry must be negative."
    if flock.M20[1, 1] < 0:
        each = " in every entry" if len(assembly.built) > 1 else ""
        remedy = f"Raise kd to {min_kd:g}{each}, or lower kp." if min_kd else "Lower kp."
    # A derived class is wider than the flock's own cost, so its members show nothing of that.
    if not flock.derived and _diverging(assembly, flock.quadratics()):
        return "unstable", [f"A quadratic cost in the flock's class diverges. {remedy}"]
    return "unproven", [f"The flocking LMI does not hold. {remedy}"]
