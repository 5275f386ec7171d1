"""Checking a certificate: that its proofs hold, and that they are of its own study."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from certify.certificate import Certificate, Flock
from certify.exact import Refuted, check
from certify.exact.arithmetic import require
from certify.flocking.prover import lipschitz_of, sector
from studies.errors import InputError, about
from studies.files.documents import read_toml
from studies.loops.assembly import Assembly
from studies.loops.clips import CLIP, clipped_kinds
from studies.proofs.claims import assumptions, claims
from studies.setup.cost import groundings
from studies.setup.problem import Problem
from studies.tables.autopilots import check_complete
from studies.tables.inlining import inline_files
from studies.tables.spelling import folded, validated
from vehicles.autopilots.riccati import by_eigenvectors

AGREEMENT = 1e-8
"""How closely a matrix must match the one rebuilt from the design: Riccati solvers round."""


@dataclass(frozen=True, repr=False)
class Verification:
    """`reason` says why a certificate fails. A valid one proves `claims` under `assumptions`.

    `checked` names the files that were read, and `unchecked` the run's other files beside them.
    """

    valid: bool
    rate: float | None = None
    claims: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    reason: str | None = None
    design: dict[str, float] | None = None
    checked: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        if not self.valid:
            return f"not valid: {self.reason}"
        return "\n".join(
            ["valid", *self.claims, *self.notes, f"Checked {', '.join(self.checked)}."]
        )


def _leaves(record: object) -> Iterator[object]:
    if is_dataclass(record):
        yield from _leaves(tuple(getattr(record, field.name) for field in fields(record)))
    elif isinstance(record, tuple):
        yield len(record)
        for item in record:
            yield from _leaves(item)
    else:
        yield record


def _agree(held: object, rebuilt: object, tolerance: float = 0.0) -> bool:
    """Equal, or for arrays equal within a share of each entry and a trace of its row."""
    for a, b in zip(_leaves(held), _leaves(rebuilt), strict=False):
        if not isinstance(a, np.ndarray) or not isinstance(b, np.ndarray):
            if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) or a != b:
                return False
        elif a.size or b.size:
            row = abs(b).max(axis=-1, keepdims=True, initial=0)
            if a.shape != b.shape or np.any(abs(a - b) > tolerance * (abs(b) + 1e-4 * row)):
                return False
    return True


def _check_on_rebuilt(c: Certificate, assembly: Assembly) -> None:
    """Close is not enough: if the rebuilt matrices differ at all, the proofs must hold for them."""

    def rebuilt(flock: Flock | None) -> Flock | None:
        return flock and replace(flock, followers=assembly.followers)

    held = replace(c, study=None, network=None)
    again = replace(
        held,
        loops=assembly.loops if c.rate is not None else c.loops,
        flocking=rebuilt(c.flocking),
        flocking_tolerated=rebuilt(c.flocking_tolerated),
    )
    if c.descent and (problem := assembly.descent_problem):
        again = replace(again, descent=replace(c.descent, loops=tuple(problem.loops)))
    if c.flight:
        models = {one.kind.name: one.model for one in clipped_kinds(assembly)}
        peaks = tuple(replace(one, model=models[one.vehicle]) for one in c.flight.peaks)
        again = replace(again, flight=replace(c.flight, peaks=peaks))
    if not _agree(held, again):
        check(again)


def problem_in(c: Certificate) -> Problem:
    """The certificate's own study, worked out with nothing heavy."""
    raw = folded(c.study or {})
    tables = validated(raw)
    check_complete(raw)
    return Problem(tables, by_eigenvectors, c.network)


def _check_flight_belongs(c: Certificate, assembly: Assembly) -> None:
    require(c.version == assembly.problem.tables.format_version, "its version is not its study's")
    require(
        not (assembly.problem.flight and (c.flocking or c.flocking_tolerated)),
        "its flocking proof does not cover the timing of its study",
    )
    clipped = {one.kind.name: one for one in clipped_kinds(assembly)}
    levels = [one.kind.design.get(CLIP, 0.0) for one in clipped.values()]
    asked = c.flight and replace(c.flight, peaks=(), arrival=None, time=None, rest=None)
    require(
        _agree(asked, assembly.flight(min(levels, default=None))),
        "its flight is not that of its study",
    )
    for peaks in c.flight.peaks if c.flight else ():
        one = clipped.pop(peaks.vehicle, None)
        require(
            one
            and (peaks.max_gradient, peaks.gust, peaks.names) == (one.level, one.gust, one.names),
            "its peaks are not those of its study",
        )
    if descent := c.descent:
        problem = assembly.descent_problem
        require(
            problem
            and (descent.lipschitz, descent.gains, c.path)
            == (problem.lipschitz, (*problem.gains,), problem.path)
            and _agree(descent.loops, (*problem.loops,), AGREEMENT),
            "its descent is not that of its design",
        )


def _check_belongs(c: Certificate) -> Problem:
    """Rebuild the loops, the class and the graph from the certificate's study, and compare."""
    require(c.study is not None, "it holds no study")
    try:
        problem = problem_in(c)
        problem.check()
        require(not problem.unprovable, f"its claim is not of the vehicle: {problem.unprovable}")
        network, swarm = c.network, problem.swarm
        bounds = network and (network.lower, network.upper, network.ungrounded)
        require(
            (bounds and tuple(b and b.grounding for b in bounds)) == groundings(problem.tables)
            and (
                not (network and swarm)
                or _agree((network.graph, network.max_degree), (swarm.graph, swarm.max_degree))
            ),
            "its network is not that of its study",
        )
        assembly = Assembly(problem, {})
        if c.rate is not None:
            field = assembly.field
            require(
                field
                and (c.curvature, c.gradient_noise, c.path)
                == ((field.m, field.L), field.noise, field.path),
                "its class of fields is not that of its study",
            )
            require(
                _agree(c.loops, assembly.loops, AGREEMENT),
                "its matrices are not those of its design",
            )
            require(
                not c.envelope or c.envelope.tolerance == problem.tables.limits.settling_tolerance,
                "its settling tolerance is not that of its study",
            )
        for flock in filter(None, (c.flocking, c.flocking_tolerated)):
            require(
                problem.flock and _agree(flock.followers, assembly.followers, AGREEMENT),
                "its flock's matrices are not those of its design",
            )
        _check_flight_belongs(c, assembly)
        _check_on_rebuilt(c, assembly)
    except InputError as error:
        raise Refuted(f"its study is not valid: {error}") from None
    if c.flocking and problem.flock and (table := problem.tables.flocking):
        region = c.flocking.region
        require(
            _agree((c.flocking.M10, c.flocking.M20), (problem.flock.M10, problem.flock.M20))
            and ((region.c1, region.c2) if region else (None, None)) == (table.c1, table.c2),
            "its flocking class is not that of its study",
        )
    if tolerated := c.flocking_tolerated:
        constant = lipschitz_of(tolerated) if tolerated.M20[0, 0] > 0 else 0.0
        require(
            _agree(
                (tolerated.M10, tolerated.M20, tolerated.region),
                (*[sector(-constant, constant)] * 2, None),
            ),
            "its tolerated class is not a Lipschitz class",
        )
    return problem


def _is_of(certificate: Certificate, design: Path) -> bool:
    """Edges that went through a CSV file come back once each, with a weight of 1 left out."""

    def plain(raw: dict[str, Any]) -> dict[str, Any]:
        tables = validated(raw).model_dump(mode="json", exclude_unset=True)
        network = tables.get("network") or {}
        edges = [[*e, 1][:3] if isinstance(e, list) else e for e in network.get("edges") or []]
        once: dict[object, object] = {}
        for edge in edges:
            is_link = isinstance(edge, list) and all(type(x) in (int, float) for x in edge)
            once.setdefault((frozenset(edge[:2]), *edge[2:]) if is_link else len(once), edge)
        return tables | {"version": None, "network": network | {"edges": [*once.values()]}}

    with about(design):
        written = folded(read_toml(design))
        inline_files(written, design.parent)
        return plain(written) == plain(folded(certificate.study or {}))


def verify_certificate(certificate: Certificate, design: Path | None = None) -> Verification:
    """With `design`, the certificate's study must also be the one in that file."""
    try:
        check(certificate)
        problem = _check_belongs(certificate)
        require(
            design is None or _is_of(certificate, design),
            "it is not the certificate of design.toml as that is now",
        )
    except Refuted as reason:
        return Verification(False, reason=str(reason))
    return Verification(
        True,
        certificate.rate,
        tuple(claims(certificate, problem)),
        tuple(assumptions(problem)),
        design=problem.start,
    )
