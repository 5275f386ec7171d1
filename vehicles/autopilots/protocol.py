"""What every autopilot tells the rest of the program, so that nothing else asks which it is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from vehicles.autopilots.riccati import Riccati
from vehicles.digital import Digital, holding_setpoints, unsampled
from vehicles.machines.airframe import Airframe
from vehicles.runtime.sampling import held, prefilter
from vehicles.tracking import Axis, Tracker, VehicleError, with_prefilter

Values = Mapping[str, float]


@dataclass(frozen=True)
class Gain:
    """One key of [design] and [search].

    `search` is its default range, if it is searched by default, on a `log` or a linear scale. A
    `vertical` gain has an effect only in three dimensions. A `weight` is not flown itself: the
    feedback is designed from it. A firmware's gain may be searched only within its `bounds`.
    """

    default: float
    sign: Literal["positive", "not negative", "any"] = "positive"
    search: tuple[float, float] | None = None
    log: bool = True
    vertical: bool = False
    weight: bool = False
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Clamp:
    """A limit of the firmware's own, beyond which it is not linear.

    It is not reached while the Euclidean norm of `signal` over the `axes`, which are some of "xyz",
    is at most `level`. The signal is zero at hover, and is in the clamp's `unit`.
    """

    key: str
    label: str
    unit: str
    signal: str
    axes: str
    level: float = 0.0

    def covers(self, tracker: str) -> bool:
        """Whether it bears on the axis that `Autopilot.trackers` gives this name."""
        letters = {"horizontal": "xy", "vertical": "z"}.get(tracker, tracker)
        return any(letter in self.axes for letter in letters)


@dataclass(frozen=True)
class Assumption:
    """A sentence on what a proof takes for granted.

    A `prominent` one is shown in the terminal too. One that is `shared` by all vehicles of its
    sort does not name its kind in a fleet. An `untimed` one is not made where the proof covers
    the true timing.
    """

    text: str
    prominent: bool = False
    shared: bool = False
    untimed: bool = False


@dataclass(frozen=True)
class Peak:
    """A limit on offset + sign · the length of a vector, which a clip can guarantee.

    The vector has one signal of each of `axes`, times the factor given there; if `summed`, it is
    their sum. Slack is judged against `scale`, or else against the limit.
    """

    signal: str
    axes: Mapping[str, float]
    offset: float = 0.0
    sign: float = 1.0
    summed: bool = False
    scale: float = 0.0

    def value(self, length: float) -> float:
        return self.offset + self.sign * length

    def room(self, limit: float) -> float:
        """The greatest length that is within the limit."""
        return self.sign * (limit - self.offset)


PREFILTER = {"kp": Gain(1.5625, search=(0.1, 1e3)), "kd": Gain(14.0625, search=(0.1, 50.0))}
"""The range of kp is that for a curvature of 1."""
FEEDFORWARD = Gain(0.0, "any", (0.0, 1.0), log=False)
AXES = ("axis", "horizontal", "x", "y", "vertical")
MOTION_LIMITS = ("max_speed", "max_overshoot", "max_settling_time")


@dataclass(frozen=True, eq=False)
class Autopilot:
    """A machine with the controller that makes it follow the pre-filter's reference.

    A subclass gives at least `trackers`. A new one is listed in `registry.py`.
    """

    dimensions: int
    setpoint_rate: float | None = field(default=None, kw_only=True)
    """In Hz, if it is sent setpoints at a rate of its own. Its timing is then always proved."""
    latency: float = field(default=0.0, kw_only=True)
    """The time in s that a setpoint takes to reach it."""

    GAINS: ClassVar[Mapping[str, Gain]] = PREFILTER
    """Every key that a study may give this autopilot."""
    advice: ClassVar[str] = ""
    """What to try when the tracker is unstable by itself."""
    designed_here: ClassVar[bool] = False
    """Whether the feedback is worked out from the machine's data, and so changes with them."""

    @property
    def frame(self) -> Airframe | None:
        """The airframe, where the machine is a quadrotor."""
        return None

    @property
    def gains(self) -> Mapping[str, Gain]:
        """Those of `GAINS` that make up a design, with their defaults on this machine."""
        return self.GAINS

    def weight_scale(self, design: Values) -> float:
        """The factor on the default ranges of its weights that suits the machine's units."""
        return 1.0

    @property
    def limit_keys(self) -> tuple[str, ...]:
        """The keys of [limits] that can be measured."""
        return (*MOTION_LIMITS, "control_rate")

    @property
    def default_limits(self) -> dict[str, float]:
        return {}

    def clamps(self, design: Values) -> list[Clamp]:
        """Limits that always apply, beside those of the study."""
        return []

    @property
    def peak_limits(self) -> dict[str, Peak]:
        """The limits that are proved for every gradient once it is clipped."""
        return {"max_speed": Peak("speed", dict.fromkeys(AXES, 1.0))}

    def trackers(self, design: Values, riccati: Riccati) -> dict[str, list[Tracker]]:
        """Each unlike axis by name, at each end of the range of its uncertain parameter.

        The names are "axis"; or "horizontal", or else "x" and "y", and then "vertical".
        """
        raise NotImplementedError

    def axes(self, design: Values, riccati: Riccati) -> dict[str, list[Axis]]:
        """The same axes from the gradient to the position."""
        return {
            name: [with_prefilter(tracker, design["kp"], design["kd"]) for tracker in corners]
            for name, corners in self.trackers(design, riccati).items()
        }

    @property
    def states(self) -> dict[str, str]:
        """What its states mean, in words, by the key that decides it. All modes must agree."""
        return {"model": "your own states behind the pre-filter"}

    def digital(self, design: Values, riccati: Riccati) -> dict[str, list[Digital]]:
        """The same axes as they are sampled. By default, the tracker is sent setpoints."""
        return {
            name: [
                holding_setpoints(axis, self.latency)
                if axis.tracker and len(axis.tracker.A)
                else unsampled(axis)
                for axis in corners
            ]
            for name, corners in self.axes(design, riccati).items()
        }

    def after(self, first: "Autopilot") -> "Autopilot":
        """This one as a later mode of a vehicle: in the state coordinates of its first mode.

        A VehicleError begins with the key at fault.
        """
        for key, meaning in self.states.items():
            if first.states.get(key) != meaning:
                raise VehicleError(
                    f"{key}: one vehicle cannot switch between {first.states.get(key)} and "
                    f"{meaning}, because their states differ in meaning; give all modes the same "
                    "kind, or use [[fleet]] for separate vehicles"
                )
        return self

    def switch_gap(self, first: "Autopilot", sampled: bool) -> str | None:
        """Why no proof here covers a real switch between this mode and the first, if none does."""
        return None

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("The vehicle is the linear model given, with no saturation.", shared=True)

    def cautions(self) -> Iterator[str]:
        """Values that are valid but probably not what was meant."""
        yield from ()

    def remarks(self, design: Values, rate: float) -> Iterator[str]:
        """What a user should know of a design that is certified, at this `rate` or at 0."""
        yield from ()

    def feedback_gains(self, alone: bool) -> Iterator[tuple[str, set[int], slice]]:
        """The rows of the report's gain table that are entries of a Riccati gain K.

        Each is a name, the numbers of states of the K that hold it, and its columns there. `alone`
        says that the study has no other vehicle or mode.
        """
        yield from ()

    def export(self, design: Values, period: float, riccati: Riccati) -> dict[str, Any]:
        """Its part of an entry of controller.json."""
        A, B = held(*prefilter(design["kp"], design["kd"]), period)
        step = {"law": "[q, p] <- A [q, p] + B gradient", "A": A.tolist(), "B": B[:, 0].tolist()}
        law = "q' = p, p' = -kd p - kp gradient; start at q = position, p = 0"
        return {"prefilter": {"kp": design["kp"], "kd": design["kd"], "law": law, "discrete": step}}
