"""An [autopilot] table as the firmware that flies a quadrotor."""

from collections.abc import Iterable

from studies.errors import InputError
from studies.tables.firmware_values import version_of
from studies.tables.schema import AutopilotTable
from vehicles.autopilots.protocol import Autopilot
from vehicles.autopilots.quadrotor import Quadrotor
from vehicles.autopilots.registry import STOCK


def with_firmware(
    machine: Autopilot, table: AutopilotTable | None, designed: Iterable[str]
) -> Autopilot:
    """The machine under the table's autopilot. `designed` are the keys of [design] and [search]."""
    if table is None or table.kind == "lqr":
        return machine
    stock = STOCK[table.kind]
    if not isinstance(machine, Quadrotor):
        raise InputError(
            f'autopilot.kind: {table.kind} flies only a quadrotor; set vehicle.preset = "'
            f'{stock.PRESET}", or in a fleet give this entry autopilot.kind = "lqr"'
        )
    return stock(
        machine.dimensions,
        machine.airframe,
        machine.preset,
        parameters=table.parameters,
        version=version_of(table.firmware, stock),
        build=table.build,
        setpoint_rate=table.setpoint_rate,
        latency=machine.airframe.delay if table.latency is None else table.latency,
        assumed=(*table.assumed,),
        freed=frozenset(designed) & stock.GAINS.keys() & stock.PARAMETERS.keys(),
    )
