"""What the Crazyflie's two controllers share: its gyro, and motors commanded in counts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from vehicles.autopilots.protocol import Assumption, Clamp
from vehicles.autopilots.stock.diagram import Diagram
from vehicles.autopilots.stock.firmware import Firmware
from vehicles.autopilots.stock.parameters import Switch
from vehicles.machines.airframe import GRAVITY
from vehicles.tracking import Array, Tracker, VehicleError

FULL = 65535
"""A motor's command at full thrust."""
GYRO_HERTZ = 80.0
ANY = (0.0, math.inf)
"""The firmware declares no range for a gain."""
CONTROLLER = "stabilizer.controller"
MOTOR_RANGE = Clamp("motor_range", "motor command from hover", "of full", "motor", "xyz")


@dataclass(frozen=True, eq=False, kw_only=True)
class Crazyflie(Firmware):
    PRESET, CHECKED = "crazyflie", (2026, 8)
    BUILDS = ("cf2", "thrust-upgrade", "brushless")
    SWITCHES: ClassVar[Mapping[str, Switch]] = {
        "motorPowerSet.enable": Switch("fixed motor commands"),
        "powerDist.idleThrust": Switch("a floor under each motor's command", refused=False),
        "colAv.enable": Switch("collision avoidance that moves the setpoints", refused=False),
    }
    NUMBER: ClassVar[int]
    """Its value of stabilizer.controller."""
    GROUPS: ClassVar[tuple[str, ...]]
    """The groups of parameters that belong to this controller."""
    IDLE_NAMES: ClassVar[tuple[str, ...]]
    """Parts of the names in these groups that have no bearing on the position, such as yaw's."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.build != "cf2" and self.version < (2026, 4):
            raise VehicleError(f"the {self.build} build is modelled only from firmware 2026.04 on")
        if max(self.hover) >= FULL:
            raise VehicleError(
                f"this Crazyflie's motors give {self.thrust:g} N each, which cannot lift the "
                "vehicle; check mass (kg), and autopilot.build"
            )

    @classmethod
    def concerns(cls, name: str) -> bool:
        group, _, member = name.partition(".")
        idle = any(part in member for part in cls.IDLE_NAMES)
        return super().concerns(name) or (group in cls.GROUPS and not idle)

    @property
    def thrust(self) -> float:
        """Of one motor at the full count, in N. Battery compensation makes it linear in counts."""
        if self.build != "cf2":
            return 0.2 if self.build == "brushless" else 0.18
        return 0.12 if self.version >= (2026, 4) else 0.1125 if self.version >= (2025, 9) else 0.147

    @property
    def hover(self) -> list[float]:
        """The count that holds the lightest vehicle, and the heaviest."""
        weight = self.airframe.mass * GRAVITY
        return [share * weight * FULL / (4 * self.thrust) for share in self.airframe.mass_range]

    @property
    def motor_room(self) -> float:
        return min(self.hover[0], FULL - self.hover[1]) / FULL

    def turn(self, d: Diagram, axis: str, torque: Array) -> Tracker:
        """Close a horizontal axis with a torque command, which moves each motor by half of it."""
        d.signals |= {"torque": torque, "motor": math.sqrt(self.dimensions) / (2 * FULL) * torque}
        lever = math.sqrt(2) * (self.airframe.arm or 0.0)
        return d.close(lever * self.thrust / (FULL * self.inertia(axis)) * torque)

    def lift(self, d: Diagram, counts: Array) -> Tracker:
        """Close the vertical axis with the counts that are added to each motor."""
        d.signals |= {"thrust": counts, "motor": math.sqrt(self.dimensions) / FULL * counts}
        return d.close(4 * self.thrust / (FULL * self.airframe.mass) * counts)

    def assumptions(self) -> Iterator[Assumption]:
        yield from super().assumptions()
        yield Assumption(
            f"{CONTROLLER} is {self.NUMBER}, and each motor's thrust is linear in its command, up "
            f"to {self.thrust:g} N. A full-state setpoint holds positions only within 32.767 m of "
            "the origin, so the flight stays there."
        )
