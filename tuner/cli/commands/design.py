"""`tuner tune`, `tuner certify` and `tuner report`."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from studies.proofs.claims import shown_rate
from studies.proofs.evaluation import Evaluation, evaluate
from studies.setup.objectives import OBJECTIVES
from tuner.cli.commands.common import default_folder, open_with, tell_written
from tuner.cli.terminal import progress_bar, say_json, show_result, tell
from tuner.outputs.folder_check import RESULTS
from tuner.outputs.run_files import rebuild_report, save_results
from tuner.search.crew import Crew
from tuner.search.options import Options
from tuner.search.result import Tuning, notes_on


@contextmanager
def _interruptible() -> Iterator[threading.Event]:
    """The first Ctrl-C asks the search to finish; a second one interrupts as usual."""
    asked = threading.Event()

    def ask(number: int, frame: object) -> None:
        asked.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, ask)
    try:
        yield asked
    finally:
        signal.signal(signal.SIGINT, before)


def _show(result: Evaluation | Tuning, as_json: bool) -> None:
    if as_json:
        say_json(result.to_dict())
    else:
        show_result(result)
    for note in notes_on(result):
        tell(note, "yellow")


def tune(
    name: str,
    settings: list[str],
    options: Options,
    crew: Crew,
    out: Path | None,
    report: bool,
    as_json: bool,
) -> bool:
    with _interruptible() as asked:
        from tuner.run import Watcher, run_tuning
        from tuner.search.trials import tunable_problem

        study = open_with(name, settings)
        problem = tunable_problem(study)
        out = out or default_folder(study, f"-seed{options.seed}" if options.seed else "")
        with progress_bar("Tuning", options.trials if problem.ranges else 1) as advance:

            def progress(done: int, best: float | None) -> None:
                # A time or a radius already has four digits, and must not be rounded down.
                shown = "{:.4g}".format if OBJECTIVES[problem.objective].minimised else shown_rate
                advance(done, f"best {problem.objective} {shown(best)}" if best else "")

            watcher = Watcher(progress, tell, asked.is_set)
            result = run_tuning(study, options, out, report, watcher, crew)
    _show(result, as_json)
    tell_written(out, RESULTS)
    return result.best.ok


def certify(name: str, settings: list[str], out: Path | None, report: bool, as_json: bool) -> bool:
    result = evaluate(open_with(name, settings))
    if out:
        save_results(out, result, report)
    _show(result, as_json)
    if out:
        tell_written(out, RESULTS)
    elif not as_json:
        tell("Add --out DIR to keep the certificate, the controller and a report.")
    return result.ok


def report(folder: Path) -> bool:
    if reason := rebuild_report(folder):
        tell(f"{folder}: not valid: {reason}. Run certify again.", "red")
        return False
    tell_written(folder, ["report.html"])
    return True
