"""Your own planner: aim for the mean of the forecast, leaning toward a half-full battery."""

from typing import ClassVar

from pydantic import Field

from meterveil.controllers import Controller, Observation, Plan, Planner, Setup
from meterveil.core import UserError
from meterveil.devices import Battery
from meterveil.scenarios import Scenario, run


class Flatten(Controller):
    """The settings. They are validated, and saved in the run file."""

    kind: ClassVar[str] = "flatten"

    recovery_hours: float = Field(12.0, gt=0)

    def check(self, setup: Setup) -> None:
        if [type(device) for device in setup.devices] != [Battery]:
            raise UserError("flatten drives one battery and nothing else.")

    def planner(self, setup: Setup) -> Planner:
        (battery,) = setup.devices
        return FlattenPlanner(battery.limits()["battery_kwh"][1] / 2, self.recovery_hours)


class FlattenPlanner:
    """One home's planner. It may keep whatever it learns from hour to hour."""

    def __init__(self, half_kwh: float, recovery_hours: float) -> None:
        self.half_kwh, self.recovery_hours = half_kwh, recovery_hours

    def plan(self, observation: Observation) -> Plan:
        missing_kwh = self.half_kwh - observation.state["battery_kwh"]
        target_kw = observation.ahead["sensitive_kw"].mean() + missing_kwh / self.recovery_hours
        return Plan(grid_targets_kw=[max(0.0, target_kw)])


if __name__ == "__main__":
    result = run(Scenario(devices=(Battery(),), controller=Flatten(), days=14))
    print("\n".join(result.summary.lines()))
