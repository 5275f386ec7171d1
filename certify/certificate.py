"""What a certificate holds. These classes are also its JSON layout, field for field."""

from dataclasses import dataclass
from typing import Any, Literal

from certify.records import Array as Array
from certify.records import Indices, Matrix, Number, Record, Vector, Whole
from certify.uncertainties import Channel, Noise, Push

Side = Literal["causal", "anticausal"]


@dataclass(frozen=True, eq=False)
class Mode(Record):
    """η' = A η + B v and y = C η, where v is the gradient as it reaches the vehicle.

    Row k of `taps` is a signal z that passes through the loop's k-th timing channel. What comes
    out, less z, drives η through column k of `feeds`. A gust drives it through `gust`.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    taps: Matrix | None = None
    feeds: Matrix | None = None
    gust: Matrix | None = None


@dataclass(frozen=True, eq=False)
class Loop(Record):
    """One axis of one kind of vehicle. It switches among its modes; if they share C, mixtures too.

    `equilibrium` is E with A E = 0 and C E = I in every mode: at rest at y, the state is E y.
    The vehicle itself does what the loop does, `latency` seconds later.
    """

    name: str
    modes: tuple[Mode, ...]
    equilibrium: Matrix
    timing: tuple[Channel, ...] = ()
    latency: Number = 0.0


@dataclass(frozen=True)
class Kernel(Record):
    """h(t) = a exp(-a t) Σ weights[k] (a t)^k / k!, with a = -pole. Each term has unit area."""

    side: Side
    pole: Number
    weights: tuple[Number, ...]


@dataclass(frozen=True)
class Multiplier(Record):
    """A Zames-Falb multiplier H - h, two Popov weights (on p and on q), and the channels' weights.

    `channels` has a weight for each constraint: those of the gradient's path, and then those of
    each loop's timing. `start` weights what is known of a slow sensor's first reading.
    """

    H: Number
    kernels: tuple[Kernel, ...]
    popov: tuple[Number, Number]
    channels: tuple[Number, ...] = ()
    start: Number = 0.0


@dataclass(frozen=True, eq=False)
class Proof(Record):
    """A solution of the rate LMI: one multiplier for all loops, and an X for each."""

    rate: Number
    multiplier: Multiplier
    X: tuple[Matrix, ...]


@dataclass(frozen=True, eq=False)
class Envelope(Proof):
    """From rest, |y(t) - y*| <= kappa exp(-rate t) |y(0) - y*|.

    From `settling_time` on, the error is at most `tolerance` times what it was at the start.
    """

    kappa: Number
    tolerance: Number
    settling_time: Number


@dataclass(frozen=True, eq=False)
class Graph(Record):
    """Edge k joins agents tails[k] and heads[k]. Agents count from 1."""

    agents: Whole
    tails: Indices
    heads: Indices
    weights: Vector
    informed: Indices


@dataclass(frozen=True, eq=False)
class SpectralBound(Record):
    """A bound on the eigenvalues of Laplacian + grounding · diag(informed).

    `vector` is the positive vector that shows it. Small graphs need none.
    """

    grounding: Number
    bound: Number
    vector: Vector | None


@dataclass(frozen=True, eq=False)
class Network(Record):
    """Bounds for `graph`, or with `max_degree` for every graph that holds its edges.

    `lower` bounds from below; `upper` and `ungrounded` bound from above.
    """

    graph: Graph
    max_degree: Number | None
    lower: SpectralBound | None
    upper: SpectralBound
    ungrounded: SpectralBound | None


@dataclass(frozen=True, eq=False)
class FollowerMode(Record):
    """The tracking error e' = A e + B p, with y = q + C e, under a pre-filter with damping kd."""

    A: Matrix
    B: Matrix
    C: Matrix
    kd: Number


@dataclass(frozen=True, eq=False)
class Follower(Record):
    """One axis of one kind of vehicle in a flock."""

    name: str
    dimensions: Whole
    kp: Number
    modes: tuple[FollowerMode, ...]


@dataclass(frozen=True)
class Region(Record):
    """The local theorem, for the constants c1 and c2 of the set on which f is known.

    It covers each start at rest with f(y) - f_min + distance_weight |y - y*|² <= start_cost.
    """

    c1: Number
    c2: Number
    start_cost: Number
    distance_weight: Number


@dataclass(frozen=True, eq=False)
class Flock(Record):
    """A solution of the flocking LMI. It proves convergence, and no rate."""

    M10: Matrix
    M20: Matrix
    followers: tuple[Follower, ...]
    weights: tuple[Number, Number, Number]
    X: tuple[Matrix, ...]
    region: Region | None


@dataclass(frozen=True, eq=False)
class Descent(Record):
    """From rest, ∫|v|² dt <= (f(start) - f_min) / sigma, if ∇f has this Lipschitz constant.

    Each loop ends in the pre-filter's q and p, whose (kp, kd) are in `gains`. Its X leaves out q.
    `weights` has that of the Lipschitz bound, and then those of the channels.
    """

    sigma: Number
    lipschitz: Number
    loops: tuple[Loop, ...]
    gains: tuple[tuple[Number, Number], ...]
    weights: tuple[Number, ...]
    X: tuple[Matrix, ...]


@dataclass(frozen=True)
class Rung(Record):
    """The LMI that holds while the distance is under `radius`, which it is for `duration`.

    The clip then passes at least the share `theta`, leaves a curvature of at least `slope`, and
    keeps a `pull` on the whole swarm. `weights` are those of the field's sector and of these three
    facts. The square of its final radius is the sum of `gains` times the pushes' squared sizes.
    """

    radius: Number
    rate: Number
    duration: Number
    theta: Number
    slope: Number
    pull: Number
    weights: tuple[Number, Number, Number, Number]
    gains: tuple[Number, ...]


@dataclass(frozen=True, eq=False)
class Ladder(Record):
    """One storage that falls from rung to rung, until the distance stays under `radius`.

    `clip` is the Zames-Falb multiplier of the clip.
    """

    multiplier: Multiplier
    clip: Multiplier
    X: tuple[Matrix, ...]
    rungs: tuple[Rung, ...]
    radius: Number


@dataclass(frozen=True, eq=False)
class SampledMode(Record):
    """A vehicle with its gradient loop open. Each matrix acts on (x, v, gust).

    Between jumps, x' is `flow` of that. A jump replaces x. Each of `signals` is a vector.
    """

    flow: Matrix
    jumps: tuple[Matrix, ...]
    signals: tuple[Matrix, ...]


@dataclass(frozen=True, eq=False)
class Sampled(Record):
    """In each period, jump k is followed by durations[k] of flow. v and gust have `axes` rows."""

    axes: Whole
    durations: tuple[Number, ...]
    modes: tuple[SampledMode, ...]


@dataclass(frozen=True, eq=False)
class Peaks(Record):
    """From rest, no named signal exceeds its bound, whatever v and the gust do within theirs."""

    vehicle: str
    model: Sampled
    max_gradient: Number
    gust: Number
    names: tuple[str, ...]
    bounds: tuple[Number, ...]


@dataclass(frozen=True, eq=False)
class Readings(Record):
    """Sensors at `offsets`, each wrong by up to `reading_error`, in a field of this `curvature`.

    The slope of the least-squares plane through their readings is within `error` of the gradient.
    """

    offsets: Matrix
    reading_error: Number
    curvature: tuple[Number, Number]
    error: Number


@dataclass(frozen=True, eq=False)
class Flight(Record):
    """`agents` vehicles that start at rest, each within `start` of its place, under `pushes`.

    None clips its gradient below `max_gradient`. From `time` on, each is within the radius of
    `arrival`. In the limit, each is within that of `rest`, whose one rung never ends.
    """

    agents: Whole
    start: Number
    max_gradient: Number | None
    pushes: tuple[Push, ...]
    peaks: tuple[Peaks, ...] = ()
    arrival: Ladder | None = None
    time: Number | None = None
    rest: Ladder | None = None
    readings: Readings | None = None


@dataclass(frozen=True)
class Path(Record):
    """The channels that y passes through before the field, and the gradient after it."""

    before: tuple[Channel, ...] = ()
    after: tuple[Channel, ...] = ()

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.before + self.after


DIRECT = Path()


@dataclass(frozen=True, eq=False)
class Certificate(Record):
    """Every claim made of one design, with what is needed to check it."""

    format: Literal["iqc-tuner certificate"] = "iqc-tuner certificate"
    version: Literal[1, 2] = 1
    rate: Number | None = None
    curvature: tuple[Number, Number] | None = None
    gradient_noise: Number = 0.0
    study: dict[str, Any] | None = None
    loops: tuple[Loop, ...] = ()
    multiplier: Multiplier | None = None
    X: tuple[Matrix, ...] = ()
    envelope: Envelope | None = None
    flocking: Flock | None = None
    flocking_tolerated: Flock | None = None
    network: Network | None = None
    path: Path = DIRECT
    flight: Flight | None = None
    descent: Descent | None = None


@dataclass(frozen=True)
class FieldClass:
    """S(m, L), seen through the channels of a path."""

    m: float
    L: float
    path: Path = DIRECT

    @property
    def noise(self) -> float:
        """The gradient's error as a share of its size."""
        return sum((c.share for c in self.path.after if isinstance(c, Noise)), 0.0)

    @property
    def gains(self) -> tuple[float, float]:
        """The least and the greatest linear gain that a field and the noise can produce."""
        return self.m * (1 - self.noise), self.L * (1 + self.noise)
