"""Which of a scenario's simulators are foreign, and what each is to play."""

from ...core.errors import UserError
from ...core.parameters import unknown_name
from ...core.signals import HOUR_S
from ...inputs.prepare import Inputs
from ..scenario import Scenario
from .foreign import Part
from .roles import EVERY, SOURCES, known_roles, role_of


def foreign_parts(scenario: Scenario, inputs: Inputs) -> tuple[list[Part], list[str]]:
    """The parts, and a mistake for each role that does not fit."""
    devices = {role_of(device): device for device in scenario.devices}
    roles = known_roles(scenario.devices)
    start = f"{inputs.series.index[0].tz_convert(inputs.timezone):%Y-%m-%d %H:%M:%S}"
    parts, misfits = [], []
    for role, swap in scenario.simulators.items():
        if role not in roles:
            misfits.append(f"simulators: this home has an {unknown_name('role', role, roles)}")
        elif role == EVERY and not swap.process:
            misfits.append(f'simulators.{EVERY}: it can only be "process".')
        elif swap.model and role not in (*SOURCES, *devices):
            misfits.append(
                f"simulators.{role}: only the load, the weather and devices can be another "
                "simulator. Leave out `model`."
            )
        elif swap.model:
            parts.append(Part(role, swap, devices.get(role), start, inputs.hours * HOUR_S))
    return parts, misfits


def refuse(mistakes: list[str]) -> None:
    if len(mistakes) == 1:
        raise UserError(mistakes[0])
    if mistakes:
        raise UserError("\n  ".join([f"{len(mistakes)} wiring mistakes:", *mistakes]))
