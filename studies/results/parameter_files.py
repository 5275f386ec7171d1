"""The firmware's parameters that a design changes, as files that its own tools load."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from studies.files.parameters.crazyflie import cflib_text, crazyswarm_text
from studies.files.parameters.px4 import qgroundcontrol_text
from studies.files.parameters.reading import read_parameters
from studies.files.size_limits import MAX_MODES
from studies.proofs.evaluation import Evaluation
from studies.study import problem_of
from vehicles.autopilots.stock.crazyflie import Crazyflie
from vehicles.autopilots.stock.firmware import Firmware
from vehicles.autopilots.stock.parameters import version_text
from vehicles.autopilots.stock.px4 import Px4


@dataclass(frozen=True)
class ChangedFile:
    """One format, for one `entry` of the fleet; 0 stands for a study with no fleet.

    `fields` are what the format holds, and the arguments of `writer`.
    """

    entry: int
    ending: str
    firmware: type[Firmware]
    fields: tuple[str, ...]
    writer: Callable[..., str]

    @property
    def name(self) -> str:
        return f"changed-{self.entry}{self.ending}" if self.entry else f"changed{self.ending}"

    def content(self, evaluation: Evaluation) -> dict[str, Any] | None:
        problem = problem_of(evaluation.study)
        if self.entry not in (range(1, len(problem.tables.fleet) + 1) or [0]):
            return None
        kind = problem.kinds[max(self.entry - 1, 0)]
        stock = kind.variants[0].autopilot
        if not (isinstance(stock, self.firmware) and (values := stock.changed(kind.design))):
            return None
        defaults = stock.defaults(stock.version, stock.build)
        known = {
            "values": values,
            "defaults": {name: defaults[name] for name in values},
            "version": version_text((*stock.version, 0)[:3]),
        }
        return {key: known[key] for key in self.fields}

    def text(self, content: dict[str, Any]) -> str:
        return self.writer(**content)

    def read(self, path: Path) -> dict[str, Any]:
        saved, *others = read_parameters(path).values()
        extra = {"other lines": [*saved.unclear]} if saved.unclear or others else {}
        return {key: getattr(saved, key) for key in self.fields} | extra


CHANGED_FILES = tuple(
    file
    for entry in range(MAX_MODES + 1)
    for file in (
        ChangedFile(entry, ".params", Px4, ("values", "version"), qgroundcontrol_text),
        ChangedFile(entry, ".crazyswarm.yaml", Crazyflie, ("values",), crazyswarm_text),
        ChangedFile(entry, ".cflib.yaml", Crazyflie, ("values", "defaults"), cflib_text),
    )
)
