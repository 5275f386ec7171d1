"""The bodies that stand for a study's vehicles, in the linear and the non-linear model."""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from certify.certificate import Array
from studies.errors import InputError
from studies.loops.assembly import Built, rest_of
from studies.results.simulation.linear import whole_vehicles
from studies.results.simulation.squad import Body, Entry
from vehicles.autopilots.stock.parameters import FEEDFORWARDS
from vehicles.machines.airframe import Airframe
from vehicles.physics.cascades import BODIES
from vehicles.physics.linear_body import (
    Dynamics,
    Follower,
    LinearBody,
    PointMass,
    SmallAngleBody,
    small_angles,
)
from vehicles.physics.rigid_body import RigidBody
from vehicles.tracking import Axis


def _airframe(entry: Entry) -> Airframe:
    return Airframe(**{field.name: entry["airframe"][field.name] for field in fields(Airframe)})


def in_space(points: Array) -> list[list[float]]:
    """Each point as (x, y, z)."""
    return (points @ np.eye(points.shape[1], 3)).tolist()  # type: ignore[no-any-return]


def rigid_bodies(entries: Sequence[Entry], start: Array) -> list[Body]:
    if "airframe" not in entries[0]:
        raise InputError("--model nonlinear: only a quadrotor has one; use --model linear")
    frames = [_airframe(entry) for entry in entries]
    return [RigidBody(frames, position) for position in in_space(start)]


def stock_bodies(built: Built, entry: Entry, start: Array) -> list[Body]:
    body, values = BODIES[entry["autopilot"]["kind"]], entry["autopilot"]["parameters"]
    return [body(built.variant.autopilot, values, position) for position in in_space(start)]


def _joined(axes: Sequence[Axis]) -> Dynamics:
    """Trackers side by side, which take q, p and p'; or whole loops, which take the gradient."""
    if not (trackers := [axis.tracker for axis in axes if axis.tracker]):
        return Dynamics(*(block_diag(*(getattr(axis, name) for axis in axes)) for name in "ABC"))

    def side_by_side(name: str) -> Array:
        parts = ((getattr(tracker, name), tracker) for tracker in trackers)
        return np.asarray(block_diag(*(0 * t.Bq if M is None else M for M, t in parts)))

    tilts = block_diag(*(t.signals.get("tilt", t.C[:0])[:, : len(t.A)] for t in trackers))
    B = np.hstack([side_by_side(name) for name in ("Bq", "Bp", "Ba")])
    A, C, G = map(side_by_side, ("A", "C", "Bg"))
    return Dynamics(A, B, C, G, tilts if len(tilts) else None)


def _linear_modes(built: Built, entry: Entry) -> list[Dynamics]:
    """One for each corner of the tolerances. An LQR's machine is left open, for Pilot to close."""
    if "axes" in entry:
        frame = _airframe(entry)
        masses = frame.mass_range if entry["dimensions"] == 3 else [1.0]
        corners = dict.fromkeys(product(masses, frame.inertia_range))
        return [small_angles(frame, *corner) for corner in corners]
    if "parameters" in entry["autopilot"]:
        # Pilot applies the feedforwards, so the tracker takes its setpoints whole.
        whole = {**built.design, **dict.fromkeys(FEEDFORWARDS, 1.0)}
        built = replace(built, axes=built.variant.autopilot.axes(whole, built.riccati))
    modes = [_joined(axes) for axes in whole_vehicles(built)]
    if "tracker" not in entry:
        return modes
    ((axis,),) = built.axes.values()
    assert axis.tracker and axis.tracker.Bw is not None
    copies = entry["dimensions"] // len(axis.C)
    B, K = (block_diag(*[M] * copies) for M in (axis.tracker.Bw, entry["tracker"]["K"]))
    return [Dynamics(modes[0].A + B @ K, B, modes[0].C)]


def linear_bodies(
    builds: Sequence[Built], entries: Sequence[Entry], start: Array
) -> tuple[list[Entry], list[Body]]:
    """The entry for each of the bodies' modes, and the bodies at rest."""
    first, axes = entries[0], whole_vehicles(builds[0])[0]
    if axes[0].tracker and not len(axes[0].tracker.A):
        dampings = [entry["prefilter"]["kd"] for entry in entries]
        return list(entries), [PointMass(dampings, y) for y in start]
    pairs = [(e, m) for b, e in zip(builds, entries, strict=True) for m in _linear_modes(b, e)]
    entries, modes = [entry for entry, _ in pairs], [mode for _, mode in pairs]
    if "axes" in first:
        return entries, [SmallAngleBody(modes, y) for y in in_space(start)]
    rest = block_diag(*(rest_of(a)[: len(a.tracker.A) if a.tracker else None] for a in axes))
    if axes[0].tracker and "tracker" not in first:
        return entries, [Follower(modes, rest @ y, [*y, *0 * y, *0 * y]) for y in start]
    # The command that keeps a plant still; for a whole loop it is zero.
    holding = -np.linalg.pinv(modes[0].B) @ modes[0].A @ rest
    return entries, [LinearBody(modes, rest @ y, holding @ y) for y in start]
