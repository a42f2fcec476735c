"""Writes what it is sent into a run file."""

from collections.abc import Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

from mosaik_api_v3.types import InputData, Meta

from ..core.errors import UserError
from ..core.signals import GRID, HOUR_S
from ..storage.layout import Column
from ..storage.writer import RunWriter, TableWriter
from .base import Model, Simulator, require
from .batching import HOUR_LOG, Batched, merge_logs
from .meter import LAST_MINUTE_S, mean

_FLUSH_HOURS = 720
_FLUSH_ROWS = 30_000
"""Rows of all records together. With `_FLUSH_HOURS` it bounds what waits in memory."""


class Record:
    """One home's or feeder's columns, by the hour and, for `plant_columns`, by the step."""

    def __init__(
        self,
        tables: tuple[TableWriter, TableWriter | None],
        columns: Mapping[str, Column],
        plant_columns: Sequence[str],
        step_s: int,
        hours: int,
    ) -> None:
        self.step_s = step_s
        self.offset_s = 0
        self.hours_left = hours
        self._hourly, self._plant = tables
        self._columns = list(columns)
        self._is_state = [column.role == "state" for column in columns.values()]
        self._plant_columns = plant_columns
        self._hour: list[list[float]] = []

    def step(self, time_s: int, inputs: dict[str, Any]) -> dict[str, Any]:
        if not self.hours_left:
            return {}
        require(inputs, self._columns)
        row = [inputs[name] for name in self._columns]
        self._hour.append(row)
        if self._plant:
            self._plant.append([inputs[name] for name in self._plant_columns])
        if (time_s - self.offset_s + self.step_s) % HOUR_S == 0:
            if len(self._hour) > 1:
                series = zip(zip(*self._hour, strict=True), self._is_state, strict=True)
                row = [values[-1] if is_state else mean(values) for values, is_state in series]
            self._check(row, time_s)
            self._hourly.append(row)
            self._hour = []
            self.hours_left -= 1
        return {}

    def _check(self, row: list[float], time_s: int) -> None:
        for name, value in zip(self._columns, row, strict=True):
            if not isfinite(value) and not name.startswith("solver_"):
                raise UserError(
                    f"{name} is {value} in hour {time_s // HOUR_S}. Check its simulator."
                )


class RecorderSimulator(Simulator):
    """One run file, with a `Record` for each home. It is complete once every hour is in it."""

    model = "Record"
    params = ("columns", "details", "feeder", "step_s", "batched")
    combine = {HOUR_LOG: merge_logs}  # noqa: RUF012

    def configure_run(self, path: str, start_s: int, hours: int, timezone: str = "UTC") -> None:
        self._writer = RunWriter(Path(path), start_s, hours, timezone)
        self._hours = hours
        self._records: list[Record] = []
        self._steps_waiting = 0
        self._next_flush_s = _FLUSH_HOURS * HOUR_S

    def attributes(self) -> list[str]:
        return []

    def init(self, sid: str, time_resolution: float = 1.0, **sim_params: Any) -> Meta:
        meta = super().init(sid, time_resolution, **sim_params)
        meta["models"][self.model]["any_inputs"] = True
        return meta

    def new_model(
        self,
        name: str,
        columns: Mapping[str, Mapping[str, Any]],
        details: Mapping[str, Any],
        feeder: bool = False,
        step_s: int = HOUR_S,
        batched: bool = False,
    ) -> Model:
        hourly = {column: Column(**fields) for column, fields in columns.items()}
        fine = [key for key, column in hourly.items() if column.role or key == GRID.name]
        plant = {key: hourly[key] for key in fine if step_s < HOUR_S}
        tables = self._writer.add_record(None if feeder else name, details, hourly, plant, step_s)
        self._records.append(Record(tables, hourly, list(plant), step_s, self._hours))
        if feeder:
            self._records[-1].offset_s = LAST_MINUTE_S
        return Batched(self._records[-1]) if batched else self._records[-1]

    def setup_done(self) -> None:
        self._writer.flush()

    def step(self, time: int, inputs: InputData, max_advance: int) -> int:
        next_time = super().step(time, inputs, max_advance)
        self._steps_waiting += 1
        time_s = next_time * self._tick_s
        if time_s >= self._next_flush_s or self._steps_waiting * len(self._records) >= _FLUSH_ROWS:
            self._writer.flush()
            self._steps_waiting = 0
            self._next_flush_s = int(time_s) + _FLUSH_HOURS * HOUR_S
        return next_time

    def finalize(self) -> None:
        done = bool(self._records) and not any(record.hours_left for record in self._records)
        self._writer.close(complete=done)
