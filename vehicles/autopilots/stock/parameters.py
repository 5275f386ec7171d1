"""How a firmware's parameters are described, and stored."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vehicles.autopilots.protocol import FEEDFORWARD, PREFILTER, Gain

Version = tuple[int, ...]
FEEDFORWARDS = {"velocity_feedforward": FEEDFORWARD, "acceleration_feedforward": FEEDFORWARD}


@dataclass(frozen=True)
class Parameter:
    """One that the model reads. A gain has the `bounds` within which it may be searched.

    `axes` are those on which it acts.
    """

    default: float
    axes: str
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Switch:
    """A parameter that turns on `what` the model lacks, unless it lies in the range `off`.

    One that is not `refused` changes little, and is named as not covered.
    """

    what: str
    refused: bool = True
    off: tuple[float, float] = (0.0, 0.0)

    def is_on(self, value: float) -> bool:
        return not self.off[0] <= value <= self.off[1]


def as_stored(value: float) -> float:
    """The shortest decimal that the firmware's 32 bits store as they would store this value."""
    return float(str(np.float32(value)))


def as_gain(parameter: Parameter, value: float) -> Gain:
    vertical = parameter.axes == "z"
    return Gain(value, "not negative", log=False, vertical=vertical, bounds=parameter.bounds)


def design_keys(
    feedforwards: Mapping[str, Gain], parameters: Mapping[str, Parameter]
) -> dict[str, Gain]:
    gains = {name: as_gain(p, p.default) for name, p in parameters.items() if p.bounds}
    return {**PREFILTER, **feedforwards, **gains}


def version_text(version: Version) -> str:
    """PX4 counts 1.15.4, and the Crazyflie 2026.08."""
    return ".".join(f"{part:02}" if version[0] > 2000 else str(part) for part in version)
