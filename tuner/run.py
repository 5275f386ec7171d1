"""A whole tuning run: lock the folder, search, and write the results."""

import math
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from certify.solving.failures import SolverMissing
from studies.errors import InputError
from studies.proofs.evaluation import evaluate
from studies.study import Study, problem_of
from tuner.outputs.flown_files import CONTROLLER
from tuner.outputs.folder import JOURNAL, disk_errors, locked
from tuner.outputs.folder_check import CERTIFICATE, DESIGN
from tuner.outputs.run_files import save_results, write_results
from tuner.search.crew import Crew, hired
from tuner.search.options import Options
from tuner.search.records import TrialRecord
from tuner.search.result import Tuning
from tuner.search.starts import agreement
from tuner.search.storage import open_study, quiet_optuna, studies_in
from tuner.search.trials import Searcher, fail_unfinished, finished, tunable_problem
from tuner.search.winner import cautions_on_search, notes_on_outcome, proved_merit, winner

SHARED_WAIT = 120.0
"""Seconds to wait for a run that shares our database and our folder to finish writing."""


@dataclass(frozen=True)
class Watcher:
    """How a caller follows a run, and asks it to finish early."""

    progress: Callable[[int, float | None], None] = lambda done, best: None
    message: Callable[[str], None] = lambda text: None
    stop: Callable[[], bool] = lambda: False


def run_tuning(
    study: Study,
    options: Options,
    out: Path | None,
    report: bool,
    watcher: Watcher | None = None,
    crew: Crew | None = None,
) -> Tuning:
    """A caller that has a `crew` waiting saves the time it takes to start one."""
    problem = tunable_problem(study)
    if options.workers > 1 and (options.storage or "").startswith("sqlite"):
        raise InputError("--storage: SQLite is not for parallel workers; use PostgreSQL, or none")
    if not problem.ranges:
        options = replace(options, trials=1, workers=1)
    with ExitStack() as stack:
        crew, folder, journal = crew or stack.enter_context(hired(options.workers)), None, None
        names = [DESIGN, CERTIFICATE, CONTROLLER, "trials.csv", *["report.html"] * report]
        if out and options.storage:
            # Runs that share a database may share a folder, so they hold it only while they write.
            with locked(out, names, SHARED_WAIT):
                pass
        elif out:
            folder, journal = stack.enter_context(locked(out, [*names, JOURNAL])), out / JOURNAL
            if not journal.exists():
                folder.write({JOURNAL: ""})
        elif options.workers > 1 and not options.storage:
            journal = Path(stack.enter_context(tempfile.TemporaryDirectory())) / JOURNAL
        if journal:
            stack.enter_context(disk_errors(journal))
        stack.enter_context(threadpool_limits(1))
        baseline = evaluate(study)
        with quiet_optuna(options.storage):
            records, notes = _search(study, options, journal, watcher or Watcher(), crew)
        best = winner(study, baseline, records)
        notes = [*cautions_on_search(problem), *notes, *notes_on_outcome(problem, best, records)]
        shown, agreed = replace(options, storage=None), agreement(records, proved_merit(best))
        tuning = Tuning(best, baseline, (*notes,), (*records,), shown, agreed)
        if folder:
            write_results(folder, tuning, report)
        elif out:
            save_results(out, tuning, report, SHARED_WAIT)
    return tuning


def _search(
    study: Study, options: Options, journal: Path | None, watcher: Watcher, crew: Crew
) -> tuple[list[TrialRecord], list[str]]:
    problem, notes = problem_of(study), []
    deadline = time.monotonic() + (options.timeout or math.inf)
    trials = open_study(problem, journal, options.storage)
    if journal:
        fail_unfinished(trials)
    if before := len(finished(trials)):
        watcher.message(f"Resuming: {before} trials of this study are already finished.")
    elif journal and len(studies_in(journal)) > 1:
        watcher.message(
            "The study has changed, so it starts afresh. The old trials are kept apart."
        )
    if options.workers > 1:
        crew.assign([study.to_dict(), asdict(options), journal and str(journal)])
    try:
        Searcher(
            trials, problem, options, lambda: watcher.stop() or time.monotonic() > deadline
        ).run(watcher.progress)
    except SolverMissing as error:
        raise InputError(str(error)) from None
    if failed := crew.finish():
        notes.append(f"{failed} of the workers stopped early; the others took over their trials.")
    records = finished(trials)
    if len(records) < options.trials:
        notes.append(
            f"Stopped after {len(records)} of {options.trials} trials, with the best so far."
        )
    return records, notes
