"""The tables of a study file and the range of each value. docs/study-file.md describes them."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    create_model,
)

from certify.rate.multipliers import Family
from studies.files.size_limits import MAX_AGENTS, MAX_MODES, MAX_STATES
from studies.files.text import is_one_line
from vehicles.autopilots.protocol import Gain
from vehicles.autopilots.registry import GAINS
from vehicles.machines.airframe import PRESETS

VERSION = 2
"""The latest version of the study file. A study that uses nothing new is still version 1."""

Real = Annotated[float, Strict(), Field(ge=-1e30, le=1e30)]


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError("must be greater than 0")
    if not 1e-15 <= value <= 1e15:
        raise ValueError("must be between 1e-15 and 1e15; change the units")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("must be 0 or more")
    return value and _positive(value)


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be two numbers, as in [1.0, 10.0]")
    return value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"the range is reversed; write [{pair[1]}, {pair[0]}]")
    return pair


def _rectangular(rows: list[list[float]]) -> list[list[float]]:
    if not rows or not rows[0] or len({len(row) for row in rows}) > 1:
        raise ValueError("its rows must all have the same, non-zero length")
    return rows


def _as_rows(value: object) -> object:
    if isinstance(value, int | float):
        value = [value]
    if not isinstance(value, list | tuple):
        return value
    rows = value if any(isinstance(row, list | tuple) for row in value) else [value]
    if max([len(rows), *(len(row) for row in rows if isinstance(row, list | tuple))]) > MAX_STATES:
        raise ValueError(f"more than {MAX_STATES} states are not supported; reduce the model")
    return rows


def _three(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 3:
        raise ValueError("must be one number, or three: [Ixx, Iyy, Izz]")
    return value if isinstance(value, list | tuple) else [value] * 3


def _limit(value: object) -> object:
    if value is False:
        return False
    if type(value) not in (int, float) or not 0 <= value < 1e15:  # type: ignore[operator]
        raise ValueError("must be a number, 0 or more, or false to drop a preset's limit")
    return float(value)  # type: ignore[arg-type]


def _one_word(value: object) -> object:
    """Fold the spellings of a choice: case, and hyphen against underscore or space."""
    if not isinstance(value, str):
        return value
    word = value.strip().lower().replace("_", "-").replace(" ", "-")
    return {"anti-causal": "anticausal", "non-causal": "noncausal", "ring": "cycle"}.get(word, word)


def _printable(text: str) -> str:
    if not text.strip() or not is_one_line(text):
        raise ValueError("must be text on one line")
    return text


Positive = Annotated[Real, AfterValidator(_positive)]
NotNegative = Annotated[Real, AfterValidator(_not_negative)]
Share = Annotated[NotNegative, Field(lt=1)]
_RANGE = BeforeValidator(_pair), AfterValidator(_ordered)
Range = Annotated[tuple[Positive, Positive], *_RANGE]
Matrix = Annotated[list[list[Real]], BeforeValidator(_as_rows), AfterValidator(_rectangular)]
Polynomial = Annotated[list[Real], Field(min_length=1, max_length=MAX_STATES + 1)]
Limit = Annotated[Any, AfterValidator(_limit)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Whole = Annotated[int, Strict()]
_WORD = BeforeValidator(_one_word)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def given(self) -> dict[str, Any]:
        """The keys that the file sets, with their values."""
        return {key: value for key, value in self if key in self.model_fields_set}


class Vehicle(Table):
    model: Annotated[Literal["quadrotor", "point-mass", "linear", "plant"], _WORD] | None = None
    preset: Annotated[Literal[*PRESETS], _WORD] | None = None  # type: ignore[valid-type]
    dimensions: Annotated[Whole, Field(ge=1, le=3)] | None = None
    mass: Positive | None = None
    inertia: Annotated[tuple[Positive, Positive, Positive], BeforeValidator(_three)] | None = None
    arm: Positive | None = None
    rotor_thrust: Positive | None = None
    torque_ratio: Positive | None = None
    motor_lag: NotNegative | None = None
    delay: NotNegative | None = None
    pade_order: Annotated[Whole, Field(ge=1, le=4)] | None = None
    mass_tolerance: Share | None = None
    inertia_tolerance: Share | None = None
    payload: NotNegative | None = None
    payload_offset: NotNegative | None = None
    numerator: Polynomial | None = None
    denominator: Polynomial | None = None
    A: Matrix | None = None
    B: Matrix | None = None
    C: Matrix | None = None
    D: Matrix | None = None
    Bq: Matrix | None = None
    Bp: Matrix | None = None


class FieldTable(Table):
    curvature: Range
    gradient_noise: Share = 0.0


_SIGNED: dict[str, Any] = {"positive": Positive, "not negative": NotNegative, "any": Real}


def _range_of(gain: Gain) -> Any:
    end = Positive if gain.log else _SIGNED[gain.sign]
    return Annotated[tuple[end, end], *_RANGE] | None  # type: ignore[valid-type]


# The keys are those of all autopilots. A value that is not `given` is the autopilot's to choose.
_VALUES: dict[str, Any] = {key: (_SIGNED[gain.sign], gain.default) for key, gain in GAINS.items()}
_RANGES: dict[str, Any] = {key: (_range_of(gain), None) for key, gain in GAINS.items()}
if TYPE_CHECKING:
    Design = Table
    Search = Table
else:
    Design = create_model("Design", __base__=Table, max_gradient=(Positive | None, None), **_VALUES)
    Search = create_model(
        "Search", __base__=Table, keep_defaults=(Annotated[bool, Strict()], False), **_RANGES
    )


class Limits(Table):
    start_distance: Positive = 1.0
    settling_tolerance: Annotated[Positive, Field(lt=1)] = 0.02
    max_tilt_deg: Limit = None
    max_angular_acceleration: Limit = None
    max_speed: Limit = None
    max_overshoot: Limit = None
    max_rotor_thrust: Limit = None
    min_rotor_thrust: Limit = None
    max_input: Limit = None
    max_bandwidth: Limit = None
    control_rate: Limit = None
    max_sensitivity: Limit = None
    min_delay_margin: Limit = None
    max_settling_time: Limit = None
    max_final_radius: Limit = None


class FlightTable(Table):
    range: Positive | None = None
    arrive_within: Positive | None = None
    gradient_age: NotNegative = 0.0
    sensor_lag: NotNegative = 0.0
    gradient_error: NotNegative = 0.0
    gust: NotNegative = 0.0
    source_speed: NotNegative = 0.0
    link_age: NotNegative = 0.0
    sensor_offsets: Matrix | None = None
    reading_error: NotNegative = 0.0


class NetworkTable(Table):
    """Agents and edges are checked in `setup/network.py`, which is quicker on a million."""

    edges: list[Any] | None = None
    topology: Annotated[Literal["path", "cycle", "star", "complete", "grid"], _WORD] | None = None
    agents: Any = None
    informed: Any
    formation: Annotated[list[list[Real]], Field(max_length=MAX_AGENTS)] | None = None
    max_degree: Positive | None = None


class Flocking(Table):
    lipschitz: Positive | None = None
    sector: Annotated[tuple[Real, Positive], *_RANGE] | None = None
    M10: Matrix | None = None
    M20: Matrix | None = None
    stiffness: Positive | None = None
    distance: Positive = 1.0
    epsilon: Positive = 1.0
    c1: Positive | None = None
    c2: Positive | None = None


class MultiplierTable(Table):
    kind: Annotated[Family, _WORD] = "auto"
    order: Annotated[Whole, Field(ge=1, le=5)] = 1
    pole: Annotated[Real, Field(le=-1e-12, ge=-1e12)] = -1.0


class AutopilotTable(Table):
    """As `autopilots.py` leaves it, with every parameter checked and listed."""

    kind: str
    firmware: str = ""
    build: str = ""
    setpoint_rate: Annotated[Real, Field(gt=2, le=1000)] = 50.0
    latency: Annotated[NotNegative, Field(le=1)] | None = None
    assumed: list[str] = []
    parameters: dict[str, float] = {}


class Override(Table):
    name: Name | None = None
    vehicle: Vehicle = Vehicle()
    design: Design = Design()


class FleetEntry(Override):
    autopilot: AutopilotTable | None = None
    agents: list[Whole | str] | None = None


def kind_name(given: object, number: int) -> str:
    """The name of a fleet's entry, which it need not give itself."""
    return str(given or f"type{number}")


class Tune(Table):
    objective: (
        Annotated[
            Literal[
                "rate", "settling-time", "lipschitz", "arrival-time", "final-radius", "descent"
            ],
            _WORD,
        ]
        | None
    ) = None


class SolverTable(Table):
    route: Annotated[Literal["direct", "cvxpy"], _WORD] | None = None
    name: Annotated[Name, AfterValidator(str.upper)] = "CLARABEL"


class Tables(Table):
    version: Whole = 1
    name: Name | None = None
    vehicle: Vehicle = Vehicle()
    autopilot: AutopilotTable | None = None
    field: FieldTable | None = None
    design: Design = Design()
    search: Search | None = None
    limits: Limits = Limits()
    network: NetworkTable | None = None
    flocking: Flocking | None = None
    flight: FlightTable | None = None
    multiplier: MultiplierTable = MultiplierTable()
    tune: Tune = Tune()
    solver: SolverTable = SolverTable()
    modes: Annotated[list[Override], Field(max_length=MAX_MODES)] = []
    fleet: Annotated[list[FleetEntry], Field(max_length=MAX_MODES)] = []

    @property
    def format_version(self) -> int:
        """The version in which the study and its results are written."""
        stock = self.autopilot or any(entry.autopilot for entry in self.fleet)
        return 2 if stock or self.flight or self.tune.objective == "descent" else 1
