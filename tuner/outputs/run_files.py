"""A result as the files of a run's folder, and back."""

import json
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from certify.exact import Refuted
from studies.errors import InputError
from studies.proofs.certificate_file import certificate_text, read_certificate
from studies.proofs.evaluation import Evaluation, certificate_of, evaluate
from studies.proofs.verification import verify_certificate
from studies.results.controller_file import controller
from studies.results.design_file import study_files
from studies.study import problem_of, read_study
from studies.tables.spelling import explained
from tuner.outputs.csv_text import csv_text
from tuner.outputs.folder import MANIFEST, RESULTS, claim, read_manifest, write_files
from tuner.search.options import Options
from tuner.search.result import TrialRecord, Tuning, before_and_after, options_of, records_of

_PACKAGES = ("iqc-tuner", "numpy", "scipy", "clarabel", "control", "optuna", "cmaes")


class _Search(BaseModel):
    """What `run.json` keeps of a search: enough to draw its report again."""

    options: dict[str, Any]
    start: dict[str, float]
    notes: tuple[str, ...]
    history: list[tuple[int, str, str, float | None]]


class _Run(BaseModel):
    versions: dict[str, str]
    search: _Search | None


def _trials_csv(tuning: Tuning) -> str:
    records, problem = records_of(tuning), problem_of(tuning.best.study)
    measures = list(
        dict.fromkeys(["rate", "ceiling", *(key for r in records for key in r.measures)])
    )
    header = ["number", "source", "outcome", "objective", *problem.ranges, *measures, "outside"]
    rows = (
        [
            *(r.number, r.source, r.outcome, r.value),
            *map(r.values.get, problem.ranges),
            *map(r.measures.get, measures),
            " ".join(r.broken),
        ]
        for r in records
    )
    return csv_text([header, *rows])


def _search(tuning: Tuning) -> _Search:
    options = asdict(options_of(tuning))
    return _Search(
        options={key: options[key] for key in ("trials", "seed", "workers", "sampler", "timeout")},
        start=dict(tuning.baseline.design),
        notes=tuning.notes,
        history=[(r.number, r.source, r.outcome, r.value) for r in records_of(tuning)],
    )


def write_results(folder: Path, result: Evaluation | Tuning, report: bool) -> None:
    """Files that this result does not have are removed, so none is left from an earlier one."""
    evaluation = before_and_after(result)[1]
    files: dict[str, str | None] = dict.fromkeys(RESULTS)
    files |= study_files(evaluation.study)
    manifest = claim(folder, (*files,))
    if certificate := certificate_of(evaluation):
        files["certificate.json"] = certificate_text(certificate)
    if evaluation.status == "certified":
        files["controller.json"] = json.dumps(controller(evaluation), indent=2) + "\n"
    run = _Run(
        versions={"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        search=_search(result) if isinstance(result, Tuning) else None,
    )
    if isinstance(result, Tuning):
        files["trials.csv"] = _trials_csv(result)
    files[MANIFEST] = json.dumps(manifest | run.model_dump(mode="json")) + "\n"
    write_files(folder, files)
    if report:
        _write_report(folder, result, run.versions)


def _write_report(folder: Path, result: Evaluation | Tuning, versions: dict[str, str]) -> None:
    from tuner.outputs.report.page import render

    stored = folder / "certificate.json"
    certificate = stored.read_bytes() if stored.exists() else None
    write_files(folder, {"report.html": render(result, certificate, versions)})


def rebuild_report(folder: Path) -> str | None:
    """Draw the report again from the folder. Returns why not, if its certificate fails."""
    manifest = read_manifest(folder)
    if manifest is None or "versions" not in manifest:
        raise InputError(f"{folder}: holds no finished run; give the --out of tune or certify")
    try:
        run = _Run.model_validate(manifest)
        options = Options(**run.search.options) if run.search else Options()
    except (ValidationError, TypeError) as error:
        reason = explained(error) if isinstance(error, ValidationError) else "search.options"
        raise InputError(f"{folder / MANIFEST}: {reason}; the file is damaged") from None
    study, held = read_study(folder / "design.toml"), None
    if (folder / "certificate.json").exists():
        held = read_certificate(folder / "certificate.json")
        if not (verdict := verify_certificate(held, folder / "design.toml")):
            return verdict.reason
    try:
        best = evaluate(study, held=held)
    except Refuted as reason:
        return str(reason)
    if held is None and certificate_of(best):
        return "it is missing"
    result: Evaluation | Tuning = best
    if search := run.search:
        records = [TrialRecord(*row[:3], 0.0, row[3], {}, (), {}) for row in search.history]
        result = Tuning(best, evaluate(study, search.start), search.notes, (*records,), options)
    _write_report(folder, result, run.versions)
    return None
