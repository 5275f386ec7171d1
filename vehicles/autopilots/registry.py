"""Every autopilot. The keys of [design] and [search] follow from this list."""

from vehicles.autopilots.given import GivenLoop, GivenTracker
from vehicles.autopilots.lqr_plant import LqrPlant
from vehicles.autopilots.lqr_quadrotor import LqrQuadrotor
from vehicles.autopilots.protocol import Autopilot, Clamp, Gain
from vehicles.autopilots.stock.crazyflie_pid import CrazyfliePid
from vehicles.autopilots.stock.firmware import Firmware
from vehicles.autopilots.stock.mellinger import Mellinger
from vehicles.autopilots.stock.px4 import Px4

STOCK: dict[str, type[Firmware]] = {one.KIND: one for one in (Px4, CrazyfliePid, Mellinger)}
CLAMPS: dict[str, Clamp] = {clamp.key: clamp for one in STOCK.values() for clamp in one.CLAMPS}

AUTOPILOTS: dict[str, type[Autopilot]] = {
    "lqr": LqrQuadrotor,
    "plant": LqrPlant,
    "tracker": GivenTracker,
    "loop": GivenLoop,
    **STOCK,
}

GAINS: dict[str, Gain] = {
    key: next(first.GAINS[key] for first in AUTOPILOTS.values() if key in first.GAINS)
    for autopilot in AUTOPILOTS.values()
    for key in autopilot.GAINS
}
"""Each key as the first autopilot that has it describes it. All must agree on sign and scale."""
