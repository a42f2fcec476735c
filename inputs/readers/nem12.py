"""NEM12, Australia's interval data: a 200 record for each channel, a 300 for each day."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.signals import HOUR_S, FloatArray
from ..clock import DAY_S, to_utc
from ..recording import Recording, Source, count
from ..specs import MeteredFile
from .assemble import assemble
from .intervals import Intervals, add
from .layout import split
from .metered import LOAD, finish, given_unit, pick_meter, warn_of_export
from .units import electric_unit

_MARKET_TIME = "UTC+10:00"
_OPENINGS = [
    re.compile(pattern, re.MULTILINE)
    for pattern in (
        r'^"?100"?([,;\t]) *"?NEM12\b',
        r'^"?200"?([,;\t])[^\n]*\n\s*"?300(?:\.0)?"?\1 *"?\d{8}"?\1',
    )
]


@dataclass
class _Day:
    values: FloatArray
    unit: str
    updated: str
    estimated: bool


@dataclass
class _Channel:
    days: dict[int, _Day] = field(default_factory=dict)
    repeats: int = 0


def nem12_separator(text: str) -> str | None:
    return next((found[1] for p in _OPENINGS if (found := p.search(text[:20_000]))), None)


def read_nem12(text: str, separator: str, spec: MeteredFile, source: Source) -> Recording:
    meters = _parse(text, separator, source)
    if not meters:
        raise source.error("it is NEM12 without any 300 record of readings. Download it again.")
    channels = pick_meter(list(meters.values()), spec, source)
    added, subtracted = (
        [n.strip().upper() for name in names for n in name.split(",")]
        for names in (spec.column, spec.subtract)
    )
    added = added or [name for name in channels if name.startswith("E")]
    if not added or not {*added, *subtracted} <= set(channels):
        raise source.error(
            f"its channels are {', '.join(channels)}; E is import and B is export. Name those to "
            f"add with {source.flag('column', next(iter(channels)))}."
        )
    if len(added) > 1:
        source.note(
            f"added the channels {', '.join(added)}; {source.flag('column', added[0])} picks one."
        )
    exports = (
        c for name, c in channels.items() if name.startswith("B") and name not in added + subtracted
    )
    if any(np.nansum(day.values) for channel in exports for day in channel.days.values()):
        warn_of_export(source)
    parts = [_intervals(channels[name], name, spec, source) for name in added + subtracted]
    parts[len(added) :] = [replace(part, rate=-part.rate) for part in parts[len(added) :]]
    unit = spec.unit or next(iter(channels[added[0]].days.values())).unit
    intervals = finish(add(parts, source), spec, LOAD, source)
    names = added + [f"minus {name}" for name in subtracted]
    return assemble({LOAD.series: intervals}, spec, source, "NEM12", names, unit)


def _parse(text: str, separator: str, source: Source) -> dict[str, dict[str, _Channel]]:
    meters: dict[str, dict[str, _Channel]] = {}
    header: list[str] = []
    day = None
    for number, line in enumerate(text.split("\n"), 1):
        record = split(line, separator) or [""]
        record[0] = record[0].removesuffix(".0")
        try:
            if record[0] == "200":
                header, day = record, None
            elif record[0] == "300":
                day = _day(record, header)
                channel = meters.setdefault(header[1], {}).setdefault(header[4].upper(), _Channel())
                midnight_s = to_utc(dt.datetime.strptime(record[1], "%Y%m%d"), _MARKET_TIME)
                earlier = channel.days.get(midnight_s)
                channel.repeats += earlier is not None
                if earlier is None or day.updated >= earlier.updated:
                    channel.days[midnight_s] = day
            elif record[0] == "400" and day is not None:
                day.estimated |= record[3][0] in "ESF"
                if record[3].startswith("N"):
                    day.values[int(record[1]) - 1 : int(record[2])] = np.nan
            elif header and record[0] not in ("", "100", "500", "900", "```"):
                raise ValueError(record[0])
        except (ValueError, IndexError, ZeroDivisionError):
            raise source.error(
                "this NEM12 record is cut or garbled, or does not hold as many values as the 200 "
                "record above it says. Correct the line, or download the file again.",
                number,
            ) from None
    return meters


def _day(record: list[str], header: list[str]) -> _Day:
    size, rest = divmod(1440, int(header[8]))
    cells, tail = record[2 : 2 + size], [*record[2 + size :], "", "", "", ""]
    if rest or len(cells) != size or not re.fullmatch(r"(?:[A-Za-z]\d*)?", tail[0]):
        raise ValueError(size)
    values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
    values[~np.isfinite(values) | tail[0].startswith("N")] = np.nan
    return _Day(values, header[7], tail[3], tail[0].startswith(("E", "S", "F")))


def _intervals(channel: _Channel, name: str, spec: MeteredFile, source: Source) -> Intervals:
    starts, lengths, rates = [], [], []
    for midnight_s, day in sorted(channel.days.items()):
        unit = given_unit(spec, LOAD, source) or electric_unit(day.unit)
        if unit is None:
            raise source.error(
                f"channel {name} is in {day.unit!r}. Add {source.flag('unit', 'kWh')} if that "
                "is wrong."
            )
        step_s = DAY_S // len(day.values)
        starts.append(np.arange(midnight_s, midnight_s + DAY_S, step_s))
        lengths.append(np.full(len(day.values), step_s))
        rates.append(day.values * unit.factor * (HOUR_S / step_s if unit.is_amount else 1))
    if channel.repeats:
        source.note(
            f"{count(channel.repeats, 'duplicate day')} in {name}: the latest version is kept."
        )
    if estimated := sum(day.estimated for day in channel.days.values()):
        source.note(f"{name} has estimated or substituted values on {count(estimated, 'day')}.")
    start_s = np.concatenate(starts)
    return Intervals(
        start_s, start_s + np.concatenate(lengths), np.concatenate(rates), _MARKET_TIME
    )
