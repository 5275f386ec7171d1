"""The channels that a signal z may pass through, and the pushes that never die away.

These classes hold only the figures, as a certificate stores them. What each channel guarantees is
written twice: in `certify.channels.kinds` for the prover, and in `certify.exact.channels` for the
check. docs/theory.md, "Channels", has the arguments.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from certify.records import Number, Record, Whole


class _Shape(Record):
    """For each axis: the states and unknown inputs that a channel adds, and its constraints.

    Its states start at zero, unless it `settles`: they then start at its input.
    """

    states: ClassVar[int] = 0
    inputs: ClassVar[int] = 1
    constraints: ClassVar[int] = 1
    settles: ClassVar[bool] = False


@dataclass(frozen=True)
class Noise(_Shape):
    """z + e, where |e| <= share · |z| at each instant."""

    share: Number
    kind: Literal["noise"] = "noise"


@dataclass(frozen=True)
class Delay(_Shape):
    """z(t - time)."""

    time: Number
    kind: Literal["delay"] = "delay"
    states: ClassVar[int] = 2


@dataclass(frozen=True)
class Age(_Shape):
    """z(t - τ), where τ varies freely between 0 and `time`, for each agent on its own."""

    time: Number
    kind: Literal["age"] = "age"
    states: ClassVar[int] = 2
    inputs: ClassVar[int] = 2
    constraints: ClassVar[int] = 2


@dataclass(frozen=True)
class Hold(_Shape):
    """z as it was at the last of samples that are `time` apart."""

    time: Number
    kind: Literal["hold"] = "hold"
    constraints: ClassVar[int] = 2


@dataclass(frozen=True)
class LateHold(_Shape):
    """z plus what a hold of `time` changed in z, `delay` seconds ago."""

    time: Number
    delay: Number
    kind: Literal["late hold"] = "late hold"


@dataclass(frozen=True)
class Lag(_Shape):
    """z through a first-order lag with this time constant."""

    time: Number
    kind: Literal["lag"] = "lag"
    states: ClassVar[int] = 1
    inputs: ClassVar[int] = 0
    constraints: ClassVar[int] = 0
    settles: ClassVar[bool] = True


@dataclass(frozen=True)
class Links(_Shape):
    """z + e, where e is at most `strength` times the paths that the agents flew in the last `time`.

    Such is the error of a gradient whose terms are taken at different instants.
    """

    strength: Number
    time: Number
    kind: Literal["links"] = "links"


AnyChannel = Noise | Delay | Age | Hold | LateHold | Lag | Links
Channel = Annotated[AnyChannel, Field(discriminator="kind")]


@dataclass(frozen=True)
class Push(Record):
    """An input of at most `size` on each of `count` vehicles. `cause` is the study's key for it.

    It is added to the gradient, accelerates the vehicle, or is the velocity of the source.
    """

    cause: str
    port: Literal["gradient", "gust", "source"]
    size: Number
    count: Whole
