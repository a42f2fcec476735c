"""Your own device: a well pump that fills a cistern, planned by mi-mpc beside a battery."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pyomo.environ as pyo
from pydantic import Field

from meterveil.devices import Battery, Device, Signal
from meterveil.scenarios import Scenario, run

Values = Mapping[str, float]


class WellPump(Device):
    kind: ClassVar[str] = "well_pump"
    states = (Signal("cistern_l", "L", "Water in the cistern"),)
    commands = (Signal("well_pump_duty", "1", "Share of the step for which the pump runs"),)

    power_kw: float = Field(1.1, gt=0)
    flow_l_h: float = Field(600.0, gt=0)
    use_l_h: float = Field(100.0, ge=0)
    volume_l: float = Field(2000.0, gt=0)

    # The plant: these run whatever the controller is.

    def initial_state(self) -> dict[str, float]:
        return {"cistern_l": self.volume_l / 2}

    def limits(self) -> dict[str, tuple[float, float]]:
        return {"cistern_l": (0.0, self.volume_l)}

    def advance(
        self, state: Values, command: Values, conditions: Values, hours: float
    ) -> tuple[dict[str, float], float]:
        left_l = state["cistern_l"] - self.use_l_h * hours
        duty_to_fill = (self.volume_l - left_l) / (self.flow_l_h * hours)
        duty = min(max(0.0, command["well_pump_duty"]), 1.0, duty_to_fill)
        return {"cistern_l": max(0.0, left_l + duty * self.flow_l_h * hours)}, duty * self.power_kw

    def thermostat(self, state: Values, conditions: Values, previous: Values) -> dict[str, float]:
        """A float switch, for homes with no HEMS and hours with no plan."""
        return {"well_pump_duty": float(state["cistern_l"] < self.volume_l / 2)}

    # The planning model: built once, then given new values each hour.

    def add_constraints(self, block: Any, hours: range) -> None:
        block.start_l = pyo.Param(mutable=True, initialize=0.0)
        block.well_pump_duty = pyo.Var(hours, bounds=(0, 1))
        block.cistern_l = pyo.Var(hours, bounds=(0, self.volume_l))
        block.rules = pyo.ConstraintList()
        for t in hours:
            before_l = block.cistern_l[t - 1] if t else block.start_l
            pumped_l = self.flow_l_h * block.well_pump_duty[t]
            block.rules.add(block.cistern_l[t] == before_l + pumped_l - self.use_l_h)
        block.power_kw = pyo.Expression(
            hours, rule=lambda b, t: self.power_kw * b.well_pump_duty[t]
        )

    def constraint_values(self, state: Values, ahead: Mapping[str, Any]) -> Values:
        return {"start_l": state["cistern_l"]}


if __name__ == "__main__":
    result = run(Scenario(devices=(Battery(), WellPump()), days=4))
    print("\n".join(result.summary.lines()))
