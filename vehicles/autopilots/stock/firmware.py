"""What all stock autopilots share: their parameters, their clamps and the stream of setpoints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from vehicles.autopilots.protocol import (
    Assumption,
    Clamp,
    Gain,
    Values,
)
from vehicles.autopilots.quadrotor import Quadrotor
from vehicles.autopilots.riccati import Riccati
from vehicles.autopilots.stock.diagram import Diagram
from vehicles.autopilots.stock.parameters import (
    FEEDFORWARDS,
    Parameter,
    Switch,
    Version,
    as_stored,
    version_text,
)
from vehicles.responses import margins
from vehicles.tracking import Tracker, VehicleError, with_prefilter

MARGINS = {"max_sensitivity": 2.0, "min_delay_margin": 0.01}


@dataclass(frozen=True, eq=False, kw_only=True)
class Firmware(Quadrotor):
    """`parameters` has every one of `PARAMETERS`, as the vehicle holds them now.

    Those in `assumed` are defaults of the firmware's `version`. Those in `freed` are part of the
    design, whose values replace them. Setpoints are sent at `setpoint_rate`, and arrive `latency`
    later; the trackers hold neither their hold nor their latency.
    """

    parameters: Values
    version: Version
    build: str
    setpoint_rate: float = 50.0
    latency: float = 0.0
    assumed: tuple[str, ...] = ()
    freed: frozenset[str] = field(default_factory=frozenset)

    KIND: ClassVar[str]
    TITLE: ClassVar[str]
    PRESET: ClassVar[str]
    """The airframe with which a new study starts."""
    CHECKED: ClassVar[Version]
    """The version against which the model was measured."""
    BUILDS: ClassVar[tuple[str, ...]]
    PARAMETERS: ClassVar[Mapping[str, Parameter]]
    SWITCHES: ClassVar[Mapping[str, Switch]]
    CLAMPS: ClassVar[tuple[Clamp, ...]]
    INTEGRATORS: ClassVar[Mapping[str, tuple[str, float]]]
    """Each outer integral gain, the gain over which it sets a slow pole, and a generous value."""
    SPANS: ClassVar[Mapping[str, str]] = {}
    """Each parameter that clamps an integrator, with that integrator's gain."""
    advice = "Check the [vehicle] table against the airframe that these parameters fly."

    def __post_init__(self) -> None:
        if not self.airframe.arm:
            raise VehicleError(f"{self.TITLE} needs the rotors' arm; give arm, or a preset")

    @classmethod
    def defaults(cls, version: Version, build: str) -> dict[str, float]:
        """Those that are known for this version and build."""
        return {name: parameter.default for name, parameter in cls.PARAMETERS.items()}

    @classmethod
    def concerns(cls, name: str) -> bool:
        """Whether a parameter of a file may bear on the loop, and so must be accounted for."""
        return name in cls.PARAMETERS or name in cls.SWITCHES

    def corners(
        self, axis: str, values: Values, feedforwards: tuple[float, float]
    ) -> list[Tracker]:
        """The axis "x", "y" or "z" at each corner of the ranges of mass and inertia."""
        raise NotImplementedError

    def levels(self, values: Values) -> dict[str, float]:
        """How far each clamp's signal may move from hover, where that is not just its parameter."""
        raise NotImplementedError

    @property
    def period(self) -> float:
        return 1 / self.setpoint_rate

    @property
    def moving(self) -> str:
        """The axes of the study."""
        return "xyz"[: self.dimensions]

    def inertia(self, axis: str) -> float:
        """Pitch moves the vehicle along x, and roll along y."""
        return self.airframe.inertia[1 if axis == "x" else 0]

    def diagram(self, effect: float, feedforwards: tuple[float, float]) -> Diagram:
        return Diagram(self.airframe.motor_lag, effect, feedforwards)

    def values(self, design: Values) -> dict[str, float]:
        """Every parameter as it is flown under a design."""
        return {name: as_stored(design.get(name, own)) for name, own in self.parameters.items()}

    def _acting(self, design: Values) -> dict[str, float]:
        """The same, where an integrator that is clamped at zero has no gain."""
        values = self.values(design)
        return values | {gain: 0.0 for span, gain in self.SPANS.items() if not values[span]}

    def changed(self, design: Values) -> dict[str, float]:
        values = self.values(design)
        return {name: new for name, new in values.items() if new != self.parameters[name]}

    @property
    def gains(self) -> Mapping[str, Gain]:
        return {
            key: replace(gain, default=self.parameters[key]) if key in self.freed else gain
            for key, gain in self.GAINS.items()
            if key in self.freed or key not in self.PARAMETERS
        }

    @property
    def limit_keys(self) -> tuple[str, ...]:
        return (*super().limit_keys, *MARGINS)

    @property
    def default_limits(self) -> dict[str, float]:
        """Margins are the firmware's own affair until we change its gains."""
        limits = {key: value for key, value in super().default_limits.items() if key not in MARGINS}
        return limits | (self._margins() if self.freed else {})

    def _margins(self) -> dict[str, float]:
        """Ours; or where the vehicle already flies outside them, within 5% of those that it has."""
        axes = [
            with_prefilter(tracker, 1.0, 1.0)
            for axis in self.moving
            for tracker in self.corners(axis, self._acting({}), (0.0, 0.0))
            if np.linalg.eigvals(tracker.A).real.max() < -1e-9
        ]
        found = [margins(axis, np.zeros(1)) for axis in axes]
        peak = max([0.0, *(1.05 * peaks[0] for peaks, _ in found)])
        delay = min([1.0, *(0.95 * delays[0] for _, delays in found)])
        return {
            "max_sensitivity": max(MARGINS["max_sensitivity"], float(f"{peak:.3g}")),
            "min_delay_margin": min(MARGINS["min_delay_margin"], float(f"{delay:.3g}")),
        }

    def trackers(self, design: Values, riccati: Riccati) -> dict[str, list[Tracker]]:
        values = self._acting(design)
        velocity, acceleration = (design.get(key, 0.0) for key in FEEDFORWARDS)
        axes = {a: self.corners(a, values, (velocity, acceleration)) for a in self.moving}
        vertical = {"vertical": axes.pop("z")} if "z" in axes else {}
        # A search must see the same axes in every trial.
        apart = any(self.PARAMETERS[name].axes in ("x", "y") for name in self.freed)
        if "y" in axes and (apart or not all(map(_same, axes["x"], axes["y"]))):
            return axes | vertical
        return {"horizontal": axes["x"]} | vertical

    def clamps(self, design: Values) -> list[Clamp]:
        values = self._acting(design)
        levels = values | self.levels(values)
        idle = {
            span
            for span, gain in self.SPANS.items()
            if not (values[span] and (values[gain] or gain in self.freed))
        }
        return [
            replace(clamp, axes=axes, level=levels[clamp.key])
            for clamp in self.CLAMPS
            if (axes := "".join(axis for axis in clamp.axes if axis in self.moving))
            if clamp.key not in idle
        ]

    def remarks(self, design: Values, rate: float) -> Iterator[str]:
        """An integrator leaves a pole near I/P, which the pre-filter cannot move far."""
        values, weak = self._acting(design), {}
        for name, (proportional, strong) in self.INTEGRATORS.items():
            fixed = name not in self.freed and self.PARAMETERS[name].axes[0] in self.moving
            if fixed and 0 < values[name] < min(strong, 1.25 * rate * values[proportional]):
                weak[name] = values[name] / values[proportional], strong
        if weak:
            lines = (f'"{name}" = [{values[name]:g}, {weak[name][1]:g}]' for name in weak)
            yield (
                f"A weak integrator ({', '.join(weak)}) caps the rate near "
                f"{min(weak.values())[0]:.2g}/s, whatever kp and kd are. To free it, add these "
                f"lines under [search]: {'; '.join(lines)}; keep_defaults = true."
            )
        if changed := self.changed(design):
            listed = (f"{n} from {self.parameters[n]:g} to {v!r}" for n, v in changed.items())
            yield (
                f"This holds only once the vehicle has its new parameters: {', '.join(listed)}. "
                "A run's folder has them in the files named changed.*."
            )

    def export(self, design: Values, period: float, riccati: Riccati) -> dict[str, Any]:
        autopilot = {
            "kind": self.KIND,
            **{key: design.get(key, 0.0) for key in FEEDFORWARDS},
            "latency": self.latency,
            "parameters": self.values(design),
        }
        return super().export(design, period, riccati) | {"autopilot": autopilot}

    def assumptions(self) -> Iterator[Assumption]:
        name = f"{self.TITLE} {version_text(self.version)}"
        yield Assumption(
            f"The autopilot is a continuous linear model of {name} about a settled hover. It knows "
            "its state exactly and holds its heading. Its own loop rates, the rounding of "
            "setpoints, large tilts and drag are not covered."
            + " Altitude is not covered either."
            * (self.dimensions < 3)
        )
        yield Assumption(
            f"Setpoints are sent at {self.setpoint_rate:g} Hz, and each arrives {self.latency:g} s "
            "later."
        )
        if lag := self.airframe.motor_lag:
            yield Assumption(f"The motors are a first-order lag of {lag:g} s.")
        else:
            yield Assumption("The motors are ideal: they have no lag.")
        if used := [n for n in self.assumed if self.PARAMETERS[n].axes[0] in self.moving]:
            values = ", ".join(f"{n} = {self.parameters[n]:g}" for n in used)
            yield Assumption(f"These were not given, and are the defaults of {name}: {values}.")
            yield Assumption(
                f"{len(used)} parameters in use were not given, and are taken at the defaults of "
                f"{name}; design.toml lists them under autopilot.assumed.",
                prominent=True,
            )
        for key, value in self.parameters.items():
            if (switch := self.SWITCHES.get(key)) and switch.is_on(value):
                yield Assumption(
                    f"{key} = {value:g} turns on {switch.what}, which is not covered.",
                    prominent=True,
                )
        (light, heavy), (low, high) = self.airframe.mass_range, self.airframe.inertia_range
        if light < heavy or low < high:
            yield Assumption(
                f"Every constant mass from {light * self.airframe.mass:.4g} to "
                f"{heavy * self.airframe.mass:.4g} kg is covered, with roll and pitch inertias "
                f"from {low:.4g} to {high:.4g} times nominal.",
                prominent=True,
            )

    def cautions(self) -> Iterator[str]:
        yield from super().cautions()
        if self.airframe.delay not in (self.latency, self.preset and self.preset.airframe.delay, 0):
            yield "vehicle.delay has no effect, because autopilot.latency takes its place."
        if self.version[:2] > self.CHECKED and self.assumed:
            yield (
                f"The defaults of {self.TITLE} were last checked at {version_text(self.CHECKED)}, "
                "and may have changed since; give a file that holds all parameters."
            )
        for name, parameter in self.PARAMETERS.items():
            low, high = parameter.bounds or (0, math.inf)
            if not low <= (value := self.parameters[name]) <= high:
                yield f"{name} is {value:g}, outside the firmware's range of {low:g} to {high:g}."


def _same(one: Tracker, other: Tracker) -> bool:
    def matrices(t: Tracker) -> list[object]:
        return [t.A, t.Bq, t.Bp, t.Ba, *t.signals.values(), *t.signals_a.values()]

    return all(map(np.array_equal, matrices(one), matrices(other)))  # type: ignore[arg-type]
