"""Green Button (ESPI) XML, read as a stream. Entities are refused, never expanded."""

from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from ..clock import fixed_zone, zone_with_summer_time
from ..limits import MAX_XML_DEPTH
from ..recording import Recording, Source
from ..specs import MeteredFile
from .assemble import assemble
from .intervals import Intervals, Readings, to_intervals
from .metered import LOAD, finish, given_unit, pick_meter, warn_of_export
from .registers import differences
from .text import check_rows
from .units import Unit

# ESPI's codes.
_UNITS = {"72": Unit("Wh", 1e-3, is_amount=True), "38": Unit("W", 1e-3)}
_FORWARD, _NET, _REVERSE = "1", "4", "19"
_ELECTRICITY = ("0", "1", "2")
_REGISTERS = ("1", "3", "9")


@dataclass
class _Entry:
    """An Atom entry: its links, its simple fields, and any readings."""

    links: dict[str, list[str]] = field(default_factory=dict)
    kinds: set[str] = field(default_factory=set)
    fields: dict[str, str] = field(default_factory=dict)
    readings: "array[float]" = field(default_factory=lambda: array("d"))
    """Start, duration, value and line of each reading."""


class _Collector:
    """The parser's target. It keeps no tree, so memory follows the readings alone."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.entries = [_Entry()]
        self.parser = DefusedXMLParser(target=self)
        self._path: list[str] = []
        self._text: list[str] = []
        self._reading: dict[str, str] | None = None
        self._count = 0

    @property
    def _line(self) -> int:
        parser: Any = self.parser
        return int(parser.parser.CurrentLineNumber)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        self._path.append(name)
        self._text.clear()
        if len(self._path) > MAX_XML_DEPTH:
            raise self.source.error(
                f"its XML nests deeper than the limit of {MAX_XML_DEPTH}.", self._line
            )
        if name == "entry":
            self.entries.append(_Entry())
        elif name == "IntervalReading":
            self._reading = {}
        elif name == "link":
            links = self.entries[-1].links.setdefault(attributes.get("rel", ""), [])
            links.append(attributes.get("href", "").rstrip("/"))
        elif name in ("ReadingType", "MeterReading", "LocalTimeParameters"):
            self.entries[-1].kinds.add(name)

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        name = self._path.pop()
        if self._reading is None:
            if self._path and self._path[-1] in ("ReadingType", "LocalTimeParameters"):
                self.entries[-1].fields[name] = "".join(self._text).strip()
        elif name != "IntervalReading":
            self._reading[name] = "".join(self._text).strip()
        else:
            self._add(self._reading)
            self._reading = None

    def _add(self, reading: dict[str, str]) -> None:
        self._count += 1
        check_rows(self._count, self.source)
        try:
            start, duration = float(reading["start"]), float(reading.get("duration") or 0)
            value = float(reading.get("value") or "nan")
            if not (0 <= start < 7e9 and 0 <= duration < 4e7):
                raise ValueError(start)
        except (KeyError, ValueError):
            raise self.source.error(
                "this reading lacks a start in seconds since 1970, or its value is no number. "
                "Download the file again.",
                self._line,
            ) from None
        self.entries[-1].readings.extend((start, duration, value, self._line))


@dataclass
class _Series:
    meter: str
    type: dict[str, str]
    blocks: list["array[float]"] = field(default_factory=list)

    @property
    def rows(self) -> Any:
        return np.concatenate(self.blocks).reshape(-1, 4)

    @property
    def flow(self) -> str:
        flow = self.type.get("flowDirection", "0")
        return _FORWARD if flow == "0" else flow


def read_green_button(text: str, spec: MeteredFile, source: Source) -> Recording:
    entries = _parse(text, source)
    found = _series(entries)
    if not found:
        raise source.error(
            "it is XML, but holds no Green Button interval readings. Export those, or CSV."
        )
    electric = [
        series
        for series in found
        if series.type.get("commodity", "1") in _ELECTRICITY
        and series.type.get("uom", "72") in _UNITS
    ]
    usable = [series for series in electric if series.flow in (_FORWARD, _NET)]
    if not usable:
        raise source.error(
            "it holds no imported electricity, only export, gas or water. Export the "
            "electricity meter's use."
        )
    meter = pick_meter(list(dict.fromkeys(series.meter for series in usable)), spec, source)
    usable = [series for series in usable if series.meter == meter]
    best = min(usable, key=lambda s: (s.rows[0, 1] or np.inf, s.flow, s.type.get("uom") != "72"))
    if len(usable) > 1:
        source.note(f"of its {len(usable)} series of electricity use, the finest was read.")
    if any(series.flow == _REVERSE and np.nansum(series.rows[:, 2]) for series in electric):
        warn_of_export(source)
    alike = [s for s in usable if s.type == best.type and s.rows[0, 1] == best.rows[0, 1]]
    rows = np.concatenate([series.rows for series in alike])
    intervals, unit = _intervals(rows, best.type, _zone(entries, int(rows[0, 0])), spec, source)
    name = "net flow" if best.flow == _NET else "forward flow"
    series = {LOAD.series: finish(intervals, spec, LOAD, source)}
    return assemble(series, spec, source, "Green Button XML", [name], unit)


def _parse(text: str, source: Source) -> list[_Entry]:
    collector = _Collector(source)
    text = text.lstrip()
    try:
        for first in range(0, len(text), 1 << 22):
            collector.parser.feed(text[first : first + (1 << 22)])
        collector.parser.close()
    except DefusedXmlException:
        raise source.error(
            "it declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise source.error(f"it is not well-formed XML ({error}). Download it again.") from None
    return collector.entries


def _series(entries: list[_Entry]) -> list[_Series]:
    """Blocks belong to a reading type by their links or, failing those, by their order."""
    types = {
        link: e.fields
        for e in entries
        if "ReadingType" in e.kinds
        for link in e.links.get("self", [])
    }
    by_reading = {
        own: types[link]
        for entry in entries
        if "MeterReading" in entry.kinds
        for link in entry.links.get("related", [])
        for own in entry.links.get("self", [])[:1]
        if link in types
    }
    latest = next((entry.fields for entry in entries if "ReadingType" in entry.kinds), {})
    found: dict[tuple[str, int], _Series] = {}
    for entry in entries:
        latest = entry.fields if "ReadingType" in entry.kinds else latest
        if entry.readings:
            link = [*entry.links.get("up", []), *entry.links.get("self", []), ""][0]
            reading = link.partition("/IntervalBlock")[0]
            kind = by_reading.get(reading, latest)
            series = _Series(reading.partition("/MeterReading")[0], kind)
            found.setdefault((reading, id(kind)), series).blocks.append(entry.readings)
    return list(found.values())


def _zone(entries: list[_Entry], utc_s: int) -> str:
    for entry in entries:
        offset = entry.fields.get("tzOffset", "")
        if offset.lstrip("-").isdigit() and abs(int(offset)) <= 14 * 3600:
            changes = (
                entry.fields.get("dstOffset", "0") != "0"
                and entry.fields.get("dstStartRule", "").upper() != "FFFFFFFF"
            )
            return zone_with_summer_time(int(offset), utc_s) if changes else fixed_zone(int(offset))
    return "UTC"


def _intervals(
    rows: Any, kind: dict[str, str], zone: str, spec: MeteredFile, source: Source
) -> tuple[Intervals, str]:
    unit = given_unit(spec, LOAD, source) or _UNITS.get(kind.get("uom", ""))
    power = kind.get("powerOfTenMultiplier") or "0"
    if unit is None or not (power.lstrip("-").isdigit() and abs(int(power)) <= 12):
        raise source.error(
            f"it does not state a unit. Add {source.flag('unit', 'Wh')} (or kWh, W, kW)."
        )
    values = np.where(np.isfinite(rows[:, 2]), rows[:, 2], np.nan) * (
        unit.factor * 10.0 ** int(power)
    )
    start_s, length_s, lines = (rows[:, i].astype(np.int64) for i in (0, 1, 3))
    name = unit.name if power == "0" else f"{unit.name} × 10^{power}"
    is_register = spec.cumulative
    if is_register is None:
        is_register = kind.get("accumulationBehaviour") in _REGISTERS and bool(
            (np.diff(values) >= 0).mean() > 0.95
        )
    if is_register:
        return differences(
            Readings(start_s + length_s, values, lines, zone), spec, source
        ), f"{name}, cumulative"
    readings = Readings(start_s, values, lines, zone, length_s if length_s.all() else None)
    return to_intervals(readings, unit.is_amount, spec, source), name
