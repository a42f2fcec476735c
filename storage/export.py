"""A home's hourly series as CSV."""

from pathlib import Path

from ..core.files import as_cell, replacing
from .reader import HomeRecord

_FIRST = ["sensitive_kw", "grid_kw", "price_ct_kwh"]


def export_csv(home: HomeRecord, out: Path, force: bool) -> None:
    """The loads, the price, and each device's power and states, at full precision."""
    of_devices = [name for name, column in home.columns.items() if column.role]
    powers = [name for name in of_devices if home.columns[name].role == "power"]
    states = [name for name in of_devices if home.columns[name].role == "state"]
    table = home.hourly[[*_FIRST, *powers, *states]].tz_convert(home.timezone)
    table = table.set_axis([stamp.isoformat() for stamp in table.index]).rename(columns=as_cell)
    with replacing(out, force) as draft:
        table.to_csv(draft, index_label="time", lineterminator="\n")
