"""`controller.json`: all that is needed to fly a design. docs/flying.md describes it."""

from typing import Any

from studies.loops.assembly import Assembly, Built
from studies.proofs.evaluation import Evaluation, within_limits
from studies.study import problem_of
from vehicles.autopilots.riccati import Riccati


def entry_of(built: Built, rate: float, riccati: Riccati) -> dict[str, Any]:
    autopilot = built.variant.autopilot
    return {
        "vehicle": built.kind.name or None,
        "mode": built.variant.name if len(built.kind.variants) > 1 else None,
        "dimensions": autopilot.dimensions,
        "control_rate": rate,
    } | autopilot.export(built.design, 1 / rate, riccati)


def controller(evaluation: Evaluation) -> dict[str, Any]:
    """One entry for each mode of each kind of vehicle."""
    assembly = Assembly(problem_of(evaluation.study), {})
    return {
        "format": "iqc-tuner controller",
        "version": 1,
        "name": evaluation.study.name,
        "status": evaluation.status,
        "within_limits": within_limits(evaluation),
        "rate": evaluation.rate,
        "controllers": [
            entry_of(built, assembly.control_rate(built), assembly.problem.riccati)
            for built in assembly.built
        ],
    }
