"""What a parameter file holds, whatever its format."""

from dataclasses import dataclass, field
from typing import Literal

Stack = Literal["PX4", "Crazyflie"]


@dataclass
class Saved:
    """`values` are set by the file, and `defaults` are what it says that the others are.

    `unclear` has each name whose value cannot be told, with the place and the reason. That is an
    error only if the model needs it. `version` and `build` are None unless the file states them.
    `assumed` are the values that a study of ours says it filled in.
    """

    stack: Stack
    values: dict[str, float] = field(default_factory=dict)
    defaults: dict[str, float] = field(default_factory=dict)
    unclear: dict[str, str] = field(default_factory=dict)
    assumed: frozenset[str] = frozenset()
    version: str | None = None
    build: str | None = None
    notes: list[str] = field(default_factory=list)
