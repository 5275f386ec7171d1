"""Any parameter file, told apart by what it holds and not by its name."""

import re
from pathlib import Path

from studies.files.parameters.crazyflie import read_crazyflies
from studies.files.parameters.px4 import read_px4
from studies.files.parameters.saved import Saved
from studies.files.size_limits import MAX_YAML_BYTES
from studies.files.text import read_text

_YAML_KEY = re.compile(
    r"""(^|[{,])[^\S\n]*+["']?(params|robots|crazyflies|firmware_params)["']?[^\S\n]*+:""",
    re.M | re.I,
)


def read_parameters(path: Path, robot: str | None = None) -> dict[str, Saved]:
    """By the name of each robot in the file. A file for one vehicle has the key ""."""
    text = read_text(path, MAX_YAML_BYTES, terminal=True)
    if _YAML_KEY.search(text):
        return read_crazyflies(path, robot)
    return {"": read_px4(path, text)}
