"""Reading one input."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import UserError
from .clock import seconds, utc_index, zone_name
from .hourly import Track
from .recording import Recording, Source
from .specs import LoadFile, TableFile
from .tariff import Tariff


@dataclass(frozen=True, eq=False)
class HourlyLoad:
    kw: "pd.Series[float]"
    timezone: str
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class HourlyTable:
    table: pd.DataFrame
    timezone: str
    notes: tuple[str, ...]


def read_tariff(tariff: Tariff) -> tuple[Tariff, dict[str, str]]:
    if tariff.path and tariff.is_toml:
        raw = tariff.path.read_bytes()
        return tariff.with_toml(raw.decode()), {"tariff": hashlib.sha256(raw).hexdigest()}
    return tariff, {}


@lru_cache(maxsize=16)
def read_recording(spec: TableFile, key: str, zone: str | None) -> Recording:
    name = str(spec.path or key)
    source = Source(key, name, spec.path.name if spec.path else key)
    if spec.path and not spec.path.is_file():
        raise UserError(f"{name}: no such file.")
    checksum = (
        hashlib.sha256(spec.path.read_bytes()).hexdigest() if spec.path else spec.data.checksum
    )
    dating: Any = "stamped"
    if name.endswith(".epw"):
        frame = pd.read_csv(name, skiprows=8, header=None)[[6, 13]]
        frame.index = pd.date_range("2001-01-01", periods=len(frame), freq="h")
        dating = "typical year"
    else:
        frame = pd.read_csv(name, index_col=0) if spec.path else spec.data.frame
        frame = frame[list(getattr(spec, "column", ())) or frame.columns]
    index = pd.DatetimeIndex(pd.to_datetime(frame.index))
    start = seconds(index.tz_convert("UTC") if index.tz else index)
    step = int(start[1] - start[0])
    names = {
        "load": ["sensitive_kw"],
        "hot_water": ["hot_water_l_h"],
        "weather": ["outdoor_c", "ghi_w_m2"],
    }
    values = {n: frame.iloc[:, i].to_numpy(float) for i, n in enumerate(names.get(key, ["price"]))}
    return Recording(
        source, "CSV", start, start + step, values, step, (), "", None, dating, checksum=checksum
    )


def read_load(
    load: Any, timezone: str | None = None, *, keep_negative: bool = False, key: str = "load"
) -> HourlyLoad:
    """A meter file or Series as hourly mean kW. `key` is the name that messages give its flags."""
    spec = LoadFile.model_validate(load)
    zone = zone_name(timezone or "UTC")
    track = Track(read_recording(spec, key, zone), spec.max_gap_hours, zone)
    hours = np.arange(*track.span, 3600)
    kw = track.hourly(track.span[0], len(hours))["sensitive_kw"]
    return HourlyLoad(pd.Series(kw, utc_index(hours)), zone, ())


def read_columns(
    table: Any, columns: list[str], timezone: str | None = None, *, key: str = "table"
) -> HourlyTable:
    """Hourly means of named numeric columns of any time-stamped table. Long gaps stay NaN."""
    path = TableFile.model_validate(table).path
    frame = pd.read_csv(str(path), index_col=0)[columns]
    frame.index = pd.to_datetime(frame.index, utc=True)
    return HourlyTable(frame.resample("h").mean(), zone_name(timezone or "UTC"), ())
