"""A result as the files of a run's folder, and back."""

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
from studies.results.design_file import study_files
from studies.study import problem_of, read_study
from studies.tables.spelling import explained
from tuner.outputs.csv_text import csv_text
from tuner.outputs.flown_files import FLOWN
from tuner.outputs.folder import MANIFEST, Folder, locked, read_manifest
from tuner.outputs.folder_check import CERTIFICATE, DESIGN, RESULTS, verify_path
from tuner.search.options import Options
from tuner.search.records import TrialRecord
from tuner.search.result import Tuning, agreement_of, before_and_after, options_of, records_of
from tuner.search.starts import Agreement

_PACKAGES = ("iqc-tuner", "numpy", "scipy", "clarabel", "control", "optuna", "cmaes")


class _Search(BaseModel):
    """What `run.json` keeps of a search: enough to draw its report again."""

    options: dict[str, Any]
    start: dict[str, float]
    notes: tuple[str, ...]
    history: list[tuple[int, str, str, float | None]]
    local_searches: Agreement | None = None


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
        local_searches=agreement_of(tuning),
    )


def write_results(folder: Folder, result: Evaluation | Tuning, report: bool) -> None:
    """Files of ours that this result does not have are removed, so none is left out of date."""
    evaluation = before_and_after(result)[1]
    files: dict[str, str | None] = dict.fromkeys(RESULTS)
    files |= study_files(evaluation.study)
    if certificate := certificate_of(evaluation):
        files[CERTIFICATE] = certificate_text(certificate)
    for file in FLOWN:
        if (content := file.content_for(evaluation)) is not None:
            files[file.name] = file.text(content)
    run = _Run(
        versions={"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        search=_search(result) if isinstance(result, Tuning) else None,
    )
    if isinstance(result, Tuning):
        files["trials.csv"] = _trials_csv(result)
    folder.write(files, **run.model_dump(mode="json"))
    if report:
        _write_report(folder, result, run.versions)


def save_results(path: Path, result: Evaluation | Tuning, report: bool, wait: float = 0.0) -> None:
    with locked(path, ["report.html"] * report, wait) as folder:
        write_results(folder, result, report)


def _write_report(folder: Folder, result: Evaluation | Tuning, versions: dict[str, str]) -> None:
    from tuner.outputs.report.page import render

    proved = certificate_of(before_and_after(result)[1])
    certificate = (folder.path / CERTIFICATE).read_bytes() if proved else None
    folder.write({"report.html": render(result, certificate, versions)})


def rebuild_report(path: Path) -> str | None:
    """Draw the report again from the folder. Returns why not, if it fails `verify`."""
    if "versions" not in (read_manifest(path) or {}):
        raise InputError(f"{path}: holds no finished run; give the --out of tune or certify")
    with locked(path, ["report.html"]) as folder:
        return _rebuild_report(folder)


def _rebuild_report(folder: Folder) -> str | None:
    path = folder.path
    try:
        run = _Run.model_validate(read_manifest(path))
        options = Options(**run.search.options) if run.search else Options()
    except (ValidationError, TypeError) as error:
        reason = explained(error) if isinstance(error, ValidationError) else "search.options"
        raise InputError(f"{path / MANIFEST}: {reason}; the file is damaged") from None
    study, held = read_study(path / DESIGN), None
    if (path / CERTIFICATE).exists():
        held = read_certificate(path / CERTIFICATE)
        if not (verdict := verify_path(path)):
            return verdict.reason
    try:
        best = evaluate(study, held=held)
    except Refuted as reason:
        return str(reason)
    if held is None and certificate_of(best):
        return f"{CERTIFICATE} is missing"
    result: Evaluation | Tuning = best
    if search := run.search:
        records = [TrialRecord(*row[:3], 0.0, row[3], {}, (), {}) for row in search.history]
        baseline = evaluate(study, search.start)
        result = Tuning(best, baseline, search.notes, (*records,), options, search.local_searches)
    _write_report(folder, result, run.versions)
    return None
