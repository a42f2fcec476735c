"""Loads a run file as DataFrames. Nothing in the file is imported or executed."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from ..core.errors import UserError
from ..core.parameters import unknown_name
from . import layout
from .layout import Column


@dataclass(frozen=True)
class Table:
    """Series by interval start in UTC, with what the file says about each."""

    hourly: pd.DataFrame
    columns: dict[str, Column]
    details: dict[str, Any]


@dataclass(frozen=True)
class HomeRecord(Table):
    """One home. Powers and commands are means over the interval; states are at its end."""

    name: str
    timezone: str
    plant: pd.DataFrame | None
    """The devices' series at the plant's step, where that is shorter than an hour."""

    @property
    def scenario(self) -> dict[str, Any]:
        """Every scenario key, defaults included, as plain data."""
        return dict(self.details["scenario"])

    @property
    def notes(self) -> list[str]:
        """What was assumed, filled in or stood in for while reading the inputs."""
        return list(self.details["notes"])

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each input, by its scenario key."""
        return dict(self.details["checksums"])


@dataclass(frozen=True)
class RunFile:
    """The whole content of a run file."""

    path: Path
    complete: bool
    error: str
    """Why an incomplete run stopped, if known."""
    planned_hours: int
    versions: dict[str, str]
    homes: dict[str, HomeRecord]
    feeder: Table | None

    def home(self, name: str | None = None) -> HomeRecord:
        """The named home, or the only one."""
        if name is None and len(self.homes) == 1:
            return next(iter(self.homes.values()))
        if name is None:
            raise UserError(
                f"{self.path} holds {len(self.homes)} homes. Choose one with --home, "
                f"such as {', '.join(list(self.homes)[:3])}."
            )
        if name not in self.homes:
            raise UserError(f"{self.path}: {unknown_name('home', name, list(self.homes))}")
        return self.homes[name]


def open_run(path: str | Path) -> RunFile:
    """Read a run file, complete or not."""
    path = Path(path)
    if not path.is_file():
        raise UserError(f"{path}: no such file. Make one with: meterveil run --out {path.name}")
    try:
        with h5py.File(path, "r") as file:
            _check_format(path, file)
            return _read(path, file)
    except BlockingIOError:
        raise UserError(f"{path} is still being written. Wait for its run to end.") from None
    except (OSError, KeyError, RuntimeError, json.JSONDecodeError) as error:
        raise UserError(
            f"{path} is not a run file, or is damaged ({error}). Give a file that "
            "`meterveil run --out` wrote."
        ) from None


def _check_format(path: Path, file: h5py.File) -> None:
    if file.attrs.get("format") != layout.FORMAT:
        raise UserError(
            f"{path} is HDF5 but not a meterveil run. Give a file that `meterveil run --out` wrote."
        )
    version = int(file.attrs["format_version"])
    if version > layout.FORMAT_VERSION:
        raise UserError(
            f"{path} has run-file format {version}, and this meterveil reads up to "
            f"{layout.FORMAT_VERSION}. Upgrade meterveil."
        )


def _read(path: Path, file: h5py.File) -> RunFile:
    homes = {
        name: HomeRecord(
            **vars(_table(group)),
            name=name,
            timezone=str(file.attrs["timezone"]),
            plant=_frame(group[layout.PLANT]) if layout.PLANT in group else None,
        )
        for name, group in file[layout.HOMES].items()
    }
    return RunFile(
        path=path,
        complete=file.attrs["status"] == layout.COMPLETE,
        error=str(file.attrs["error"]),
        planned_hours=int(file.attrs["hours"]),
        versions=json.loads(file.attrs["versions"]),
        homes=homes,
        feeder=_table(file[layout.FEEDER]) if layout.FEEDER in file else None,
    )


def _table(group: h5py.Group) -> Table:
    hourly = group[layout.HOURLY]
    columns = {name: _column(data) for name, data in hourly.items() if name != layout.TIME}
    return Table(_frame(hourly), columns, json.loads(group[layout.DETAILS][()]))


def _frame(group: h5py.Group) -> pd.DataFrame:
    rows = int(group.attrs["rows"])
    series = {name: dataset[:rows] for name, dataset in group.items()}
    seconds = series.pop(layout.TIME).astype("datetime64[s]")
    index = pd.DatetimeIndex(seconds.astype("datetime64[ns]"), tz="UTC", name=layout.TIME)
    return pd.DataFrame(series, index=index)


def _column(dataset: h5py.Dataset) -> Column:
    attributes: dict[str, Any] = {"unit": ""}
    for key, value in dataset.attrs.items():
        if key in Column.__dataclass_fields__:
            attributes[key] = tuple(value.tolist()) if isinstance(value, np.ndarray) else value
    return Column(**attributes)
