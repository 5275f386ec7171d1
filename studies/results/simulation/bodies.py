"""The bodies that stand for a study's vehicles, in the linear and the non-linear model."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from certify.certificate import Array
from studies.errors import InputError
from studies.results.simulation.squad import Body, Entry
from vehicles.machines.airframe import Airframe
from vehicles.physics.rigid_body import RigidBody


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
