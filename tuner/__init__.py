"""Tune the controllers of drones and swarms, and prove how they will fly.

The names in `__all__` are the whole supported Python interface; docs/python.md describes them.
They are imported on first use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tuner.installation import hidden_package

if TYPE_CHECKING:
    from studies.errors import InputError
    from studies.proofs.evaluation import Evaluation
    from studies.proofs.verification import Verification
    from studies.study import Study
    from tuner.api import certify, load_study, objective, save, tune, verify
    from tuner.search.result import Tuning
    from vehicles.runtime.pilot import Pilot

__all__ = [
    "Evaluation",
    "InputError",
    "Pilot",
    "Study",
    "Tuning",
    "Verification",
    "certify",
    "load_study",
    "objective",
    "save",
    "tune",
    "verify",
]

_HOMES = {
    "Evaluation": "studies.proofs.evaluation",
    "InputError": "studies.errors",
    "Pilot": "vehicles.runtime.pilot",
    "Study": "studies.study",
    "Tuning": "tuner.search.result",
    "Verification": "studies.proofs.verification",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'tuner' has no attribute {name!r}")
    if message := hidden_package():
        raise ImportError(message)
    return getattr(import_module(_HOMES.get(name, "tuner.api")), name)


def __dir__() -> list[str]:
    return list(__all__)
