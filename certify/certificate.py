"""What a certificate holds. These classes are also its JSON layout, field for field."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, PlainSerializer, PlainValidator, Strict

Array = NDArray[np.float64]


def _stored_as_lists(dimensions: int, kinds: str, dtype: type) -> PlainValidator:
    def read(value: object) -> NDArray[Any]:
        wanted = f"expected a {dimensions}-level list of {'' if 'f' in kinds else 'whole '}numbers"
        cells = np.array(value, dtype=object)
        allowed = {int, float} if "f" in kinds else {int}
        if not isinstance(value, list) or not set(map(type, cells.ravel())) <= allowed:
            raise ValueError(wanted)
        if cells.size and (cells.ndim != dimensions or not np.all(abs(cells) < 1e300)):
            raise ValueError(wanted)
        if "f" not in kinds and not np.all(abs(cells) < 2**53):
            raise ValueError(wanted)
        return cells.astype(dtype).reshape(cells.shape + (0,) * (dimensions - cells.ndim))

    return PlainValidator(read)


_TO_LISTS = PlainSerializer(lambda array: array.tolist())
Matrix = Annotated[Array, _stored_as_lists(2, "if", np.float64), _TO_LISTS]
Vector = Annotated[Array, _stored_as_lists(1, "if", np.float64), _TO_LISTS]
Indices = Annotated[NDArray[np.int64], _stored_as_lists(1, "i", np.int64), _TO_LISTS]
Number = Annotated[float, Strict()]
Side = Literal["causal", "anticausal"]


class _Record:
    __pydantic_config__: ClassVar[ConfigDict] = ConfigDict(extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True, eq=False)
class Mode(_Record):
    """η' = A η + B u and y = C η, where u is the gradient at y."""

    A: Matrix
    B: Matrix
    C: Matrix


@dataclass(frozen=True, eq=False)
class Loop(_Record):
    """One axis of one kind of vehicle. It switches among its modes; if they share C, mixtures too.

    `equilibrium` is E with A E = 0 and C E = I in every mode: at rest at y, the state is E y.
    """

    name: str
    modes: tuple[Mode, ...]
    equilibrium: Matrix


@dataclass(frozen=True)
class Kernel(_Record):
    """h(t) = a exp(-a t) Σ weights[k] (a t)^k / k!, with a = -pole. Each term has unit area."""

    side: Side
    pole: Number
    weights: tuple[Number, ...]


@dataclass(frozen=True)
class Multiplier(_Record):
    """A Zames-Falb multiplier H - h, two Popov weights (on p and on q), and the noise's weight."""

    H: Number
    kernels: tuple[Kernel, ...]
    popov: tuple[Number, Number]
    noise: Number


@dataclass(frozen=True, eq=False)
class Proof(_Record):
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
class Graph(_Record):
    """Edge k joins agents tails[k] and heads[k]. Agents count from 1."""

    agents: Annotated[int, Strict()]
    tails: Indices
    heads: Indices
    weights: Vector
    informed: Indices


@dataclass(frozen=True, eq=False)
class SpectralBound(_Record):
    """A bound on the eigenvalues of Laplacian + grounding · diag(informed).

    `vector` is the positive vector that shows it. Small graphs need none.
    """

    grounding: Number
    bound: Number
    vector: Vector | None


@dataclass(frozen=True, eq=False)
class Network(_Record):
    """Bounds for `graph`, or with `max_degree` for every graph that holds its edges.

    `lower` bounds from below; `upper` and `ungrounded` bound from above.
    """

    graph: Graph
    max_degree: Number | None
    lower: SpectralBound | None
    upper: SpectralBound
    ungrounded: SpectralBound | None


@dataclass(frozen=True, eq=False)
class FollowerMode(_Record):
    """The tracking error e' = A e + B p, with y = q + C e, under a pre-filter with damping kd."""

    A: Matrix
    B: Matrix
    C: Matrix
    kd: Number


@dataclass(frozen=True, eq=False)
class Follower(_Record):
    """One axis of one kind of vehicle in a flock."""

    name: str
    dimensions: Annotated[int, Strict()]
    kp: Number
    modes: tuple[FollowerMode, ...]


@dataclass(frozen=True)
class Region(_Record):
    """The local theorem, for the constants c1 and c2 of the set on which f is known.

    It covers each start at rest with f(y) - f_min + distance_weight |y - y*|² <= start_cost.
    """

    c1: Number
    c2: Number
    start_cost: Number
    distance_weight: Number


@dataclass(frozen=True, eq=False)
class Flock(_Record):
    """A solution of the flocking LMI. It proves convergence, and no rate."""

    M10: Matrix
    M20: Matrix
    followers: tuple[Follower, ...]
    weights: tuple[Number, Number, Number]
    X: tuple[Matrix, ...]
    region: Region | None


@dataclass(frozen=True, eq=False)
class Certificate(_Record):
    """Every claim made of one design, with what is needed to check it."""

    format: Literal["iqc-tuner certificate"] = "iqc-tuner certificate"
    version: Literal[1] = 1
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


@dataclass(frozen=True)
class FieldClass:
    """S(m, L), seen through a gradient whose error is at most `noise` times its size."""

    m: float
    L: float
    noise: float = 0.0

    @property
    def gains(self) -> tuple[float, float]:
        """The least and the greatest linear gain that a field and the noise can produce."""
        return self.m * (1 - self.noise), self.L * (1 + self.noise)
