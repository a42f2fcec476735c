"""Streams rows into a run file, in blocks, so that memory does not grow with the run."""

import json
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..core.signals import HOUR_S
from . import layout
from .layout import Column

_CHUNK_ROWS = 2048
_RECORDED_PACKAGES = (
    "meterveil mosaik mosaik-api-v3 numpy pandas scipy pyomo piqp numba h5py pvlib "
    "gurobipy pyscipopt highspy pandapower"
)


class TableWriter:
    """Equal-length series on one time axis. Rows wait in memory until `flush`."""

    def __init__(
        self, group: h5py.Group, columns: Mapping[str, Column], start_s: int, step_s: int, rows: int
    ) -> None:
        self._group = group
        self._names = list(columns)
        self._start_s = start_s
        self._step_s = step_s
        self._written = 0
        self._waiting: list[Sequence[float]] = []
        group.attrs["step_s"] = step_s
        group.attrs["rows"] = 0
        chunk = max(1, min(rows, _CHUNK_ROWS))
        self._create(layout.TIME, "i8", chunk, Column("s", "Interval start, since 1970 UTC"))
        for name, column in columns.items():
            self._create(name, "f8", chunk, column)

    def _create(self, name: str, dtype: str, chunk: int, column: Column) -> None:
        dataset = self._group.create_dataset(
            name, (0,), dtype, maxshape=(None,), chunks=(chunk,), compression="gzip", shuffle=True
        )
        for key, value in vars(column).items():
            if value:
                dataset.attrs[key] = value

    def append(self, row: Sequence[float]) -> None:
        """Add the next interval's values, in the order of the columns."""
        self._waiting.append(row)

    def flush(self) -> None:
        if not self._waiting:
            return
        block = np.array(self._waiting, dtype=float)
        first, end = self._written, self._written + len(block)
        series = {layout.TIME: self._start_s + self._step_s * np.arange(first, end)}
        for name, values in (series | dict(zip(self._names, block.T, strict=True))).items():
            dataset = self._group[name]
            dataset.resize((end,))
            dataset[first:end] = values
        # Last, so that a write cut short never counts as rows.
        self._group.attrs["rows"] = end
        self._written, self._waiting = end, []


class RunWriter:
    """A new run file. It reads as incomplete until `close(complete=True)`."""

    def __init__(self, path: Path, start_s: int, hours: int, timezone: str) -> None:
        self._file = h5py.File(path, "w", track_order=True)
        self._start_s = start_s
        self._hours = hours
        self._tables: list[TableWriter] = []
        self._file.attrs.update(
            format=layout.FORMAT,
            format_version=layout.FORMAT_VERSION,
            status=layout.INCOMPLETE,
            error="",
            hours=hours,
            timezone=timezone,
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            versions=json.dumps(_versions()),
            solver_statuses=json.dumps(layout.SOLVER_STATUSES),
        )
        self._file.create_group(layout.HOMES, track_order=True)

    def add_record(
        self,
        home: str | None,
        details: Mapping[str, Any],
        hourly: Mapping[str, Column],
        plant: Mapping[str, Column],
        plant_step_s: int,
    ) -> tuple[TableWriter, TableWriter | None]:
        """The hourly table of a home (None: the feeder), and its finer one if it has columns."""
        group = self._file.create_group(f"{layout.HOMES}/{home}" if home else layout.FEEDER)
        group[layout.DETAILS] = json.dumps(details)
        return (
            self._table(group, layout.HOURLY, hourly, HOUR_S),
            self._table(group, layout.PLANT, plant, plant_step_s) if plant else None,
        )

    def _table(
        self, parent: h5py.Group, name: str, columns: Mapping[str, Column], step_s: int
    ) -> TableWriter:
        group = parent.create_group(name, track_order=True)
        table = TableWriter(group, columns, self._start_s, step_s, self._hours * HOUR_S // step_s)
        self._tables.append(table)
        return table

    def flush(self) -> None:
        for table in self._tables:
            table.flush()
        self._file.flush()

    def close(self, complete: bool) -> None:
        try:
            self.flush()
            if complete:
                self._file.attrs["status"] = layout.COMPLETE
        finally:
            self._file.close()


def mark_incomplete(path: Path, error: str) -> None:
    """Note in a closed run file why its run stopped."""
    with h5py.File(path, "r+") as file:
        file.attrs.update(status=layout.INCOMPLETE, error=error)


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _RECORDED_PACKAGES.split():
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return versions
