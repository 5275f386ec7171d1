"""A whole tuning run: the search, the choice of the winner, and the results on disk."""

import math
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from studies.errors import InputError
from studies.loops.limits import SETTLING
from studies.proofs.evaluation import Evaluation, evaluate, proved_value
from studies.search.scoring import merit, overrun
from studies.setup.problem import Problem
from studies.study import Study, problem_of
from tuner.outputs.folder import JOURNAL, claim, disk_errors, exclusive
from tuner.outputs.run_files import write_results
from tuner.search.crew import Crew, hired
from tuner.search.options import Options
from tuner.search.result import TrialRecord, Tuning
from tuner.search.storage import open_study, quiet_optuna, studies_in
from tuner.search.trials import HOW_TO_FREE, Searcher, fail_unfinished, finished, tunable_problem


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
        crew, folder = crew or stack.enter_context(hired(options.workers)), out
        if out:
            claim(out)
        elif options.workers > 1 and not options.storage:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        journal = folder / JOURNAL if folder and not options.storage else None
        if journal:
            stack.enter_context(disk_errors(journal))
            stack.enter_context(exclusive(journal.parent))
        stack.enter_context(threadpool_limits(1))
        baseline = evaluate(study)
        with quiet_optuna(options.storage):
            records, notes = _search(study, options, journal, watcher or Watcher(), crew)
        best = _winner(study, baseline, records)
        notes = [*_unlimited(problem), *_frozen_gains(problem), *notes]
        if not problem.ranges:
            notes.append(
                "Nothing was free to tune, so this is the design as written. To search, "
                f"{HOW_TO_FREE}."
            )
        elif not best.ok:
            notes.append(_obstacle(best, records))
        tuning = Tuning(best, baseline, (*notes,), (*records,), replace(options, storage=None))
        if out:
            write_results(out, tuning, report)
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
    except KeyboardInterrupt:
        # The interrupt may have fallen in the middle of an update, so read the trials anew.
        trials = open_study(problem, journal, options.storage) if journal else trials
    if failed := crew.finish():
        notes.append(f"{failed} of the workers stopped early; the others took over their trials.")
    records = finished(trials)
    if len(records) < options.trials:
        notes.append(
            f"Stopped after {len(records)} of {options.trials} trials, with the best so far."
        )
    return records, notes


def _merit(evaluation: Evaluation) -> float:
    objective = problem_of(evaluation.study).objective
    value = proved_value(evaluation, objective)
    return merit(objective, value) if evaluation.ok and value else 0.0


def _winner(study: Study, baseline: Evaluation, records: Sequence[TrialRecord]) -> Evaluation:
    """Stored values only say where to look: the winner is proved again, here and now."""
    best = baseline
    ranked = sorted(records, key=lambda record: -record.guide)
    for record in ranked:
        if record.value is not None and record.guide > _merit(best):
            best = max(best, evaluate(study, record.values), key=_merit)
    if best.ok:
        return best
    # The guide of a design outside a computed limit only estimates what a proof would show.
    valid = [record for record in ranked if record.outcome != "invalid"]
    proved = [record for record in valid if record.broken == (SETTLING,)]
    nearest = {record.number: record for record in (*valid[:1], *proved[:1])}
    near = [evaluate(study, record.values) for record in nearest.values()]
    return min([*near, baseline], key=_shortfall)


def _shortfall(evaluation: Evaluation) -> tuple[bool, float]:
    overruns = (overrun(check.slack) for check in evaluation.limits.values())
    return evaluation.status != "certified", sum(overruns)


def _unlimited(problem: Problem) -> list[str]:
    weights = any(name.rpartition(".")[2][:2] in ("q_", "r_") for name in problem.ranges)
    if not weights or any(kind.limits - {SETTLING} for kind in problem.kinds):
        return []
    return [
        "Warning: LQR weights were searched with no [limits]. Larger gains speed a linear model up "
        "without end, so the result is set by the search ranges and may ask more than any vehicle "
        "can do. Add limits such as max_tilt_deg and max_bandwidth."
    ]


def _frozen_gains(problem: Problem) -> list[str]:
    searched = list(dict.fromkeys(name.rpartition(".")[2] for name in problem.ranges))
    free = {key for kind in problem.kinds for key in kind.tunable}
    # The Lipschitz constant grows without end as kp falls, so there kp is left out on purpose.
    gains = {"kd"} if problem.objective == "lipschitz" else {"kp", "kd"}
    if not searched or not (free & gains).difference(searched):
        return []
    return [
        f"The search covered only {', '.join(searched)}: a value that [search] leaves out stays as "
        "it is. Add keep_defaults = true there to search the others too."
    ]


def _obstacle(nearest: Evaluation, records: Sequence[TrialRecord]) -> str:
    counts = Counter(key for r in records for key in r.broken or [r.outcome])
    broken = [key for key, check in nearest.limits.items() if not check.ok]
    if nearest.flocking and not nearest.flocking.certified:
        broken.append("flocking")
    if nearest.status == "unstable" or not broken:
        return (
            f"No design qualified: of {len(records)} trials, {counts['unstable']} were unstable "
            f"and {counts['unproven']} unproven. Widen [search] towards a lower kp and a higher kd."
        )
    listed = ", ".join(f"{key} ({counts[key]} of {len(records)} trials)" for key in broken)
    return (
        f"No design qualified; the nearest is shown. In the way: {listed}. Relax that, or widen "
        "[search]."
    )
