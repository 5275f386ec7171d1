"""The functions of the Python interface. None of them prints or exits."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from studies.errors import InputError
from studies.proofs.evaluation import Evaluation, evaluate
from studies.proofs.verification import Verification
from studies.study import Study, read_study
from studies.tables.from_python import agent_name, graph_keys, system_keys
from tuner.search.options import DEFAULT_SAMPLER, DEFAULT_TRIALS, Options
from tuner.search.result import Tuning

if TYPE_CHECKING:
    import optuna

StudySource = Study | str | os.PathLike[str] | Mapping[str, Any]


def load_study(source: StudySource) -> Study:
    """Read a study from a path, the name of a bundled study, or a mapping of its tables.

    In a mapping, arrays stand for lists, `vehicle.system` takes a python-control system, and
    `network.graph` a networkx graph. Raises `InputError` if the study cannot be used.

    >>> study = tuner.load_study("crazyflie").change({"limits.max_tilt_deg": 10})
    >>> study.to_dict()["limits"]["max_tilt_deg"]
    10.0
    """
    if not isinstance(source, Study | str | os.PathLike | Mapping):
        raise InputError("study: give a path, a bundled study's name, or a dict of tables")
    return source if isinstance(source, Study) else read_study(source)


def certify(
    subject: object,
    curvature: Sequence[float] | None = None,
    *,
    graph: object = None,
    informed: Sequence[object] | None = None,
    gradient_noise: float | None = None,
) -> Evaluation:
    """Prove what can be proved of a study's design, or of a whole loop.

    A loop runs from u = +∇f to the position y, and is a continuous-time python-control
    `StateSpace` or `TransferFunction`, or `(A, B, C)`, `(A, B, C, D)` or `(numerator,
    denominator)`. `curvature` is (m, L). `graph` is a networkx graph, edges or an adjacency matrix;
    `informed` lists the agents that sense the field. On a study, these replace its own.

    Gradient flow, y' = -∇f(y), converges as fast as the least curvature:

    >>> result = tuner.certify(([-1], [1, 0]), curvature=(2, 5))
    >>> result.status, round(result.rate, 2)
    ('certified', 2.0)
    """
    settings: dict[str, object] = {
        "field.curvature": curvature,
        "field.gradient_noise": gradient_noise,
    }
    if graph is not None:
        settings["network"] = graph_keys(graph, "graph")
        if hasattr(graph, "nodes") and isinstance(informed, Iterable) and type(informed) is not str:
            informed = [agent_name(node) for node in informed]
    settings["network.informed"] = informed
    given = [(key, value) for key, value in settings.items() if value is not None]
    if isinstance(subject, Study):
        return evaluate(subject.change(dict(given)) if given else subject)
    if not isinstance(subject, str | os.PathLike | Mapping):
        subject = {"name": "loop", "vehicle": {"model": "linear"} | system_keys(subject, "system")}
    return evaluate(read_study(subject, given))


def tune(
    study: StudySource,
    *,
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
    workers: int = 1,
    sampler: str = DEFAULT_SAMPLER,
    timeout: float | None = None,
    storage: str | None = None,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
) -> Tuning:
    """Search for the best certified design within the study's limits, as `tuner tune` does.

    With `out`, the trials and results are kept in that folder, and a later call resumes.
    Ctrl-C raises `KeyboardInterrupt` as usual; `timeout` ends a search with the best so far.

    >>> study = {"vehicle": {"model": "point-mass"}, "field": {"curvature": [1, 10]}}
    >>> tuning = tuner.tune(study, trials=2)
    >>> tuning.best.rate > tuning.baseline.rate
    True
    """
    from tuner.run import run_tuning

    options = Options(trials, seed, workers, sampler, timeout, storage)
    folder = None if out is None else _path(out, "out")
    return run_tuning(load_study(study), options, folder, bool(report))


def _path(value: object, name: str, remedy: str = "") -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"{name}: give a path{remedy}")
    return Path(value)


def save(result: Evaluation | Tuning, out: str | os.PathLike[str], *, report: bool = True) -> None:
    """Write a result's design, certificate, controller and report into a folder.

    >>> from pathlib import Path
    >>> tuner.save(tuner.certify("quadrotor"), "runs/mine", report=False)
    >>> sorted(path.name for path in Path("runs/mine").glob("*.json"))
    ['certificate.json', 'controller.json', 'run.json']
    """
    from tuner.outputs.run_files import save_results

    if not isinstance(result, Evaluation | Tuning):
        raise InputError("result: give what tuner.certify or tuner.tune returned")
    save_results(_path(out, "out"), result, bool(report))


def verify(certificate: str | os.PathLike[str]) -> Verification:
    """Check a certificate exactly, with no solver. Given a run's folder, check what is flown too.

    >>> tuner.save(tuner.certify("quadrotor"), "runs/mine", report=False)
    >>> verdict = tuner.verify("runs/mine")
    >>> verdict.valid, verdict.checked
    (True, ('certificate.json', 'design.toml', 'controller.json'))
    """
    from tuner.outputs.folder_check import verify_path

    return verify_path(_path(certificate, "certificate", "; tuner.save(result, folder) writes one"))


def objective(study: StudySource) -> Callable[["optuna.Trial"], float]:
    """An objective to maximise in your own Optuna study, over the study's search ranges.

    A positive value is proved and within the limits: the rate, the Lipschitz constant, or one over
    the settling time. Any other design gets 0 or less: the lower, the further from qualifying.
    It can be pickled, for joblib or a process pool.

    >>> import optuna
    >>> search = optuna.create_study(direction="maximize")
    >>> search.enqueue_trial({"kp": 1.0, "kd": 4.0})
    >>> study = {"vehicle": {"model": "point-mass"}, "field": {"curvature": [3, 3]}}
    >>> search.optimize(tuner.objective(study), n_trials=1)
    >>> round(search.best_value, 2)  # the slower root of s² + 4 s + 3
    1.0
    """
    from tuner.search.trials import Objective

    return Objective(load_study(study))
