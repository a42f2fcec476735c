"""The battery (the paper's ESS)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ..core.signals import FloatArray, Signal
from .base import Device, Range, Values, clamp


class Battery(Device):
    """A store with the same loss on the way in and on the way out. Defaults: Table II."""

    kind: ClassVar[str] = "battery"
    states = (Signal("battery_kwh", "kWh", "Stored energy"),)
    commands = (Signal("battery_set_kw", "kW", "Power asked for; negative discharges"),)

    capacity_kwh: float = Field(6.29, gt=0)
    charge_kw: float = Field(5.5, ge=0)
    discharge_kw: float = Field(5.5, ge=0)
    efficiency: float = Field(0.96, gt=0, le=1)
    """One way."""
    initial_charge: float = Field(0.5, ge=0, le=1)
    """As a share of the capacity."""

    def initial_state(self) -> dict[str, float]:
        return {"battery_kwh": self.initial_charge * self.capacity_kwh}

    def limits(self) -> dict[str, Range]:
        return {"battery_kwh": (0.0, self.capacity_kwh)}

    def advance(
        self, state: Values, command: Values, conditions: Values, hours: float
    ) -> tuple[dict[str, float], float]:
        power_kw = clamp(command["battery_set_kw"], *self._possible_kw(state, hours))
        gain_kw = power_kw * self.efficiency if power_kw > 0 else power_kw / self.efficiency
        stored_kwh = clamp(state["battery_kwh"] + hours * gain_kw, 0.0, self.capacity_kwh)
        return {"battery_kwh": stored_kwh}, power_kw

    def _possible_kw(self, state: Values, hours: float) -> Range:
        stored_kwh = clamp(state["battery_kwh"], 0.0, self.capacity_kwh)
        return (
            -min(self.discharge_kw, stored_kwh * self.efficiency / hours),
            min(self.charge_kw, (self.capacity_kwh - stored_kwh) / self.efficiency / hours),
        )

    def power_range(self, state: Values, conditions: Values) -> Range:
        return self._possible_kw(state, 1.0)

    def command_for(self, state: Values, conditions: Values, power_kw: float) -> dict[str, float]:
        return {"battery_set_kw": power_kw}

    def add_constraints(self, block: Any, hours: range) -> None:
        """The paper's ESS constraints, with discharge divided by η so that it loses energy."""
        import pyomo.environ as pyo

        block.start_kwh = pyo.Param(mutable=True, initialize=0.0)
        block.most_discharge_kw = pyo.Param(hours, mutable=True, initialize=self.discharge_kw)
        block.charging = pyo.Var(hours, domain=pyo.Binary)
        block.charge_kw = pyo.Var(hours, domain=pyo.NonNegativeReals)
        block.discharge_kw = pyo.Var(hours, domain=pyo.NonNegativeReals)
        block.stored_kwh = pyo.Var(hours, bounds=(0, self.capacity_kwh))
        block.rules = pyo.ConstraintList()
        for t in hours:
            charge, discharge = block.charge_kw[t], block.discharge_kw[t]
            before = block.stored_kwh[t - 1] if t else block.start_kwh
            block.rules.add(charge <= self.charge_kw * block.charging[t])
            block.rules.add(discharge <= block.most_discharge_kw[t] * (1 - block.charging[t]))
            block.rules.add(
                block.stored_kwh[t]
                == before + self.efficiency * charge - discharge / self.efficiency
            )
        block.power_kw = pyo.Expression(hours, rule=lambda b, t: b.charge_kw[t] - b.discharge_kw[t])
        block.battery_set_kw = pyo.Expression(hours, rule=lambda b, t: b.power_kw[t])

    def constraint_values(
        self, state: Values, ahead: Mapping[str, FloatArray]
    ) -> Mapping[str, ArrayLike]:
        # No valid plan discharges more than the home can take. Saying so leaves the relaxation
        # far less room to burn energy by charging and discharging at once.
        most_kw = np.minimum(ahead.get("most_feed_kw", self.discharge_kw), self.discharge_kw)
        start_kwh = clamp(state["battery_kwh"], 0.0, self.capacity_kwh)
        return {"start_kwh": start_kwh, "most_discharge_kw": most_kw}
