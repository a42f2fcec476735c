"""Lets the meter and the recorder take a whole hour of short steps in one step of mosaik.

They only observe, so they need not keep pace with the plant. The same code sees the same values
in the same order, and mosaik takes far fewer steps.
"""

from collections.abc import Iterable, Mapping
from math import fsum
from typing import TYPE_CHECKING, Any

from ..core.signals import HOUR_S

if TYPE_CHECKING:
    from .base import Model

HOUR_LOG = "hour_log"
"""The attribute that carries one table of values for each step of the hour, at its last step."""

Log = list[dict[str, float]]


class HourLog:
    """Collects one source's values through the hour."""

    def __init__(self, step_s: int) -> None:
        self._steps = HOUR_S // step_s
        self._rows: Log = []

    def add(self, row: dict[str, float]) -> Log | None:
        """The whole hour, if this row ends it."""
        self._rows.append(row)
        if len(self._rows) < self._steps:
            return None
        whole, self._rows = self._rows, []
        return whole


def merge_logs(logs: Iterable[Log]) -> Log:
    """Several sources' logs as one. Their `device_kw` add up."""
    return [
        {name: value for row in rows for name, value in row.items()}
        | {"device_kw": fsum(row.get("device_kw", 0.0) for row in rows)}
        for rows in zip(*logs, strict=True)
    ]


class Batched:
    """Steps a model through the hour's log, when that arrives."""

    step_s = HOUR_S

    def __init__(self, model: "Model") -> None:
        self._model = model
        self.offset_s = HOUR_S - model.step_s

    def step(self, time_s: int, inputs: dict[str, Any]) -> Mapping[str, Any]:
        start_s, step_s = time_s - self.offset_s, self._model.step_s
        log = inputs.get(HOUR_LOG) or [{}] * (HOUR_S // step_s)
        for index, row in enumerate(log):
            outputs = self._model.step(start_s + index * step_s, inputs | row)
        return outputs
