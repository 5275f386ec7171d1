"""`certificate.json`: writing it, and reading each version. docs/certificate.md describes it."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from certify.certificate import Certificate, Flock, Loop, Proof
from studies.errors import InputError, about
from studies.files.documents import read_json
from studies.files.size_limits import MAX_AGENTS, MAX_CERTIFICATE_BYTES, MAX_MODES, MAX_STATES
from studies.tables.spelling import explained

MAX_SIZE = 2 * MAX_STATES
MAX_WORK = 1e7
"""The largest X that is checked, and the most for the cubes of the sizes of all LMIs together."""
MAX_ORDER, MAX_RUNGS = 8, 200


def _multipliers(data: dict[str, Any]) -> list[dict[str, Any]]:
    owners = (owner for owner in (data, data.get("envelope")) if isinstance(owner, dict))
    return [o["multiplier"] for o in owners if isinstance(o.get("multiplier"), dict)]


def _to_version_1(data: dict[str, Any]) -> None:
    """Version 1 knows one channel, the gradient's noise, and has fields of its own for it."""
    del data["path"], data["flight"], data["descent"]
    for multiplier in _multipliers(data):
        del multiplier["start"]
        multiplier["noise"] = sum(multiplier.pop("channels"), 0.0)
    for loop in data["loops"]:
        del loop["timing"], loop["latency"]
        loop["modes"] = [{name: mode[name] for name in "ABC"} for mode in loop["modes"]]


def _from_version_1(data: dict[str, Any]) -> None:
    share = data.get("gradient_noise")
    data["path"] = {"after": [{"kind": "noise", "share": share}] if share else []}
    for multiplier in _multipliers(data):
        weight = multiplier.pop("noise", None)
        multiplier["channels"] = [weight] if share else []


@cache
def _adapter() -> TypeAdapter[Certificate]:
    return TypeAdapter(Certificate)


def certificate_text(certificate: Certificate) -> str:
    """JSON with one top-level field on each line."""
    data = _adapter().dump_python(certificate, mode="json")
    if certificate.version == 1:
        _to_version_1(data)
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_certificate(path: Path) -> Certificate:
    if path.suffix.lower() in (".toml", ".html"):
        raise InputError(f"{path}: is not a certificate; give the certificate.json of a run")
    data = read_json(path, MAX_CERTIFICATE_BYTES)
    with about(path):
        if not isinstance(data, dict) or data.get("format") != Certificate.format:
            raise InputError("is not a certificate; give the certificate.json of a run")
        if data.get("version") not in (1, 2):
            raise InputError("version: only 1 and 2 are known; upgrade iqc-tuner")
        if data["version"] == 1:
            _from_version_1(data)
        try:
            certificate = _adapter().validate_python(data)
        except ValidationError as error:
            raise InputError(f"{explained(error)}; the file is damaged") from None
        _check_size(certificate)
    return certificate


def _variables(c: Certificate, loop: Loop, filters: int) -> int:
    """At least the size of a loop's LMI, from all that goes into it and whatever X says."""
    n, d = np.max([loop.equilibrium.shape, *(mode.B.shape for mode in loop.modes)], axis=0)
    own, shared = (sum(k.states + k.inputs for k in ks) for ks in (loop.timing, c.path.channels))
    pushes = len(c.flight.pushes) if c.flight else 0
    return int(n + own + d * (shared + filters + pushes + 2))


def _is_too_large(c: Certificate) -> bool:
    """Whether the channels, the filters, the rungs or the peaks ask for too much work."""
    ladders = [part for part in (c.flight.arrival, c.flight.rest) if part] if c.flight else []
    uses = [(c.loops, [p.multiplier], 1) for p in (c, c.envelope) if p and p.multiplier]
    uses += [(c.loops, [one.multiplier, one.clip], len(one.rungs)) for one in ladders]
    uses += [(c.descent.loops, [], 1)] if c.descent else []
    lmis, orders = [], []
    for loops, multipliers, rungs in uses:
        own = [len(kernel.weights) for multiplier in multipliers for kernel in multiplier.kernels]
        lmis += [(rungs * len(loop.modes), _variables(c, loop, sum(own))) for loop in loops]
        orders += own
    matrices = [X for part in (*ladders, c.descent) if part for X in part.X]
    lmis += [(1, max(X.shape)) for X in matrices]
    peaks = c.flight.peaks if c.flight else ()
    return (
        max(orders, default=0) > MAX_ORDER
        or max((size for _, size in lmis), default=0) > 3 * MAX_SIZE
        or sum(count * (size + 8) ** 3 for count, size in lmis) > 30 * MAX_WORK
        or any(len(ladder.rungs) > MAX_RUNGS for ladder in ladders)
        or len(peaks) > MAX_MODES
        or any(len(mode.signals) > MAX_STATES for one in peaks for mode in one.model.modes)
    )


def _check_size(c: Certificate) -> None:
    parts: list[Proof | Flock | Certificate | None] = [
        c,
        c.envelope,
        c.flocking,
        c.flocking_tolerated,
    ]
    proofs = [part for part in parts if part]
    sizes = [max(*X.shape, 1) for proof in proofs for X in proof.X]
    work = 0
    for proof in proofs:
        owners = proof.followers if isinstance(proof, Flock) else c.loops
        counts = [len(owner.modes) for owner in owners]
        work += sum(count * (len(X) + 8) ** 3 for count, X in zip(counts, proof.X, strict=False))
    if max(sizes, default=0) > MAX_SIZE or work > MAX_WORK:
        raise InputError(f"X: is beyond the sizes that are checked (at most {MAX_SIZE} states)")
    if _is_too_large(c):
        raise InputError(
            "has more channels, kernels, rungs or peaks than are checked; certify its study again"
        )
    if c.network and c.network.graph.agents > MAX_AGENTS:
        raise InputError(f"network: more than {MAX_AGENTS:,} agents are not supported")
