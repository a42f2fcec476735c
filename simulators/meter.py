"""The smart meter."""

from math import fsum
from typing import Any

from ..core.signals import HOUR_S
from .base import Model, Simulator, require
from .batching import HOUR_LOG, Batched, HourLog, merge_logs

LAST_MINUTE_S = HOUR_S - 60
"""By this time in the hour every meter has the hour's mean, whatever its step."""


class Meter:
    """Adds up the home's power, and averages it over each metering hour."""

    def __init__(self, step_s: int) -> None:
        self.step_s = step_s
        self._grid_kw: list[float] = []
        self._sensitive_kw: list[float] = []
        self._log = HourLog(step_s)

    def step(self, time_s: int, inputs: dict[str, Any]) -> dict[str, Any]:
        require(inputs, ["sensitive_kw"])
        if time_s % HOUR_S == 0:
            self._grid_kw, self._sensitive_kw = [], []
        grid_kw = inputs["sensitive_kw"] + inputs.get("device_kw", 0.0)
        self._grid_kw.append(grid_kw)
        self._sensitive_kw.append(inputs["sensitive_kw"])
        return {
            "grid_kw": grid_kw,
            "hourly_grid_kw": mean(self._grid_kw),
            "hourly_sensitive_kw": mean(self._sensitive_kw),
            HOUR_LOG: self._log.add({"grid_kw": grid_kw}),
        }


def mean(values: list[float] | tuple[float, ...]) -> float:
    """The mean, exact for a value that was held: rounding could move it across a bin's edge."""
    first = values[0]
    return first if values.count(first) == len(values) else fsum(values) / len(values)


class MeterSimulator(Simulator):
    """Meters. Every source of `sensitive_kw` and `device_kw` is added."""

    model = "Meter"
    params = ("step_s", "batched")
    # fsum gives one result in whatever order the sources arrive.
    combine = {"sensitive_kw": fsum, "device_kw": fsum, HOUR_LOG: merge_logs}  # noqa: RUF012

    def attributes(self) -> list[str]:
        return [*self.combine, "grid_kw", "hourly_grid_kw", "hourly_sensitive_kw"]

    def new_model(self, name: str, step_s: int = HOUR_S, batched: bool = False) -> Model:
        return Batched(Meter(step_s)) if batched else Meter(step_s)
