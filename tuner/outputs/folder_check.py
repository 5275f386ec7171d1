"""Whether the files of a run's folder are those of its certificate. No solver is used."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from certify.certificate import Certificate
from certify.exact import Refuted
from certify.exact.arithmetic import require
from studies.loops.limits import SETTLING
from studies.proofs.certificate_file import read_certificate
from studies.proofs.evaluation import Evaluation, evaluate
from studies.proofs.verification import Verification, problem_in, verify_certificate
from studies.results.design_file import EDGES_FILE
from studies.study import Study
from tuner.outputs.flown_files import CONTROLLER, FLOWN, differences
from tuner.outputs.folder import JOURNAL, MANIFEST, read_manifest

CERTIFICATE, DESIGN = "certificate.json", "design.toml"
RESULTS = (DESIGN, CERTIFICATE, *(file.name for file in FLOWN), "report.html", "trials.csv")
"""What a run may write of its result."""

_FIRST_FIELDS = frozenset(
    """format version status within_limits rate controllers vehicle mode dimensions control_rate
    prefilter kp kd discrete A B tracker K Kq Kp airframe mass inertia arm rotor_thrust torque_ratio
    motor_lag delay pade_order mass_tolerance inertia_tolerance payload payload_offset hover_thrust
    velocity_feedforward axes x y z yaw output unit state state_units estimator a b""".split()  # noqa: SIM905
)
"""What version 1 of `controller.json` has always had. An older file may lack any other field."""
_NEEDED_FIELDS = _FIRST_FIELDS | {"start"}
"""Without `start`, the file names a start for which the envelope is false."""


def verify_path(path: Path) -> Verification:
    """Check a certificate, or a whole folder, and say which of a run's files that covered."""
    whole = os.path.isdir(path)  # noqa: PTH112 (this one never raises)
    folder, file = (path, path / CERTIFICATE) if whole else (path.parent, path)
    certificate = read_certificate(file)
    design = folder / DESIGN if whole and os.path.lexists(folder / DESIGN) else None
    result, checked, notes = verify_certificate(certificate, design), [file.name], list[str]()
    if design:
        checked += [DESIGN, *[EDGES_FILE] * _names_edges_file(design)]
    if result and whole:
        try:
            notes += _check_flown(folder, certificate, checked)
        except Refuted as reason:
            result = Verification(False, reason=str(reason))
    others = (name for name in (*RESULTS, EDGES_FILE, JOURNAL, MANIFEST) if name not in checked)
    unchecked = tuple(name for name in others if os.path.lexists(folder / name))
    return replace(result, checked=(*checked,), unchecked=unchecked, notes=(*notes,))


def _names_edges_file(design: Path) -> bool:
    return design.is_file() and f'"{EDGES_FILE}"'.encode() in design.read_bytes()


def _check_flown(folder: Path, certificate: Certificate, checked: list[str]) -> Iterator[str]:
    """Adds each file that it reads to `checked`, and yields what the user should know."""
    present = [file for file in FLOWN if os.path.lexists(folder / file.name)]
    manifest = read_manifest(folder)
    require(
        present or DESIGN in checked or not manifest,
        f"{DESIGN} is missing, so nothing shows that the certificate is this run's; give "
        f"{CERTIFICATE} to check that alone",
    )
    if not present:
        return
    study = Study(problem_in(certificate), str(folder / CERTIFICATE), folder)
    evaluation = evaluate(study, held=certificate, verified=True)
    for file in present:
        if (wanted := file.content_for(evaluation)) is None:
            # A parameter file that we never wrote is the user's own, and is left unchecked.
            if file.name == CONTROLLER or (manifest and file.name in manifest["files"]):
                checked.append(file.name)
                raise Refuted(f"{file.name} is not of this certificate, whose design has none")
            continue
        checked.append(file.name)
        first_version = file.name == CONTROLLER and wanted["version"] == 1
        for one in differences(file.read(folder / file.name), wanted):
            if one.missing and first_version and one.place[-1] not in _NEEDED_FIELDS:
                yield f"{file.name}: {one}; run certify on this folder again before flying it."
            elif one.place != ("within_limits",) or not _on_a_limit(evaluation):
                raise Refuted(f"{file.name} is not the certified design's: {one}")
    if not evaluation.ok and evaluation.status == "certified":
        broken = ", ".join(key for key, check in evaluation.limits.items() if not check.ok)
        yield f"The design is outside its limits: {broken}."


def _on_a_limit(evaluation: Evaluation) -> bool:
    """Whether rounding alone decides if the design is within its computed limits."""
    checks = evaluation.limits
    least = min((c.slack for key, c in checks.items() if key != SETTLING or not c.ok), default=1)
    return abs(least) < 1e-8
