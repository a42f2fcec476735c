"""From stamped values to mean rates over intervals: duplicates, lengths, sums."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.signals import HOUR_S, FloatArray
from ..clock import DAY_S, IntArray, local_time, show
from ..limits import MAX_RUN_DAYS
from ..recording import Source, count
from ..specs import SHORT_GAP_HOURS, TableFile

_STEADY_RUN = 12
"""This many equal steps in a row are a change of interval, not missing rows."""


@dataclass(frozen=True)
class Readings:
    """One series as the file has it."""

    utc_s: IntArray
    values: FloatArray
    lines: IntArray
    zone: str | None
    length_s: IntArray | None = None
    at_end: bool = False

    def take(self, rows: NDArray[Any]) -> "Readings":
        length_s = None if self.length_s is None else self.length_s[rows]
        taken = {name: getattr(self, name)[rows] for name in ("utc_s", "values", "lines")}
        return replace(self, length_s=length_s, **taken)


@dataclass(frozen=True)
class Intervals:
    start_s: IntArray
    end_s: IntArray
    rate: FloatArray
    zone: str | None

    @property
    def total(self) -> float:
        return float(np.nansum(self.rate * (self.end_s - self.start_s)) / HOUR_S)

    def at(self, moments: IntArray) -> FloatArray:
        row = np.searchsorted(self.start_s, moments, side="right") - 1
        return np.where((row >= 0) & (moments < self.end_s[row]), self.rate[row], np.nan)


def most_common(steps: IntArray) -> int:
    values, counts = np.unique(steps, return_counts=True)
    return int(values[counts.argmax()])


def usual_step(sorted_s: IntArray) -> int:
    return most_common(np.diff(sorted_s)) if len(sorted_s) > 1 else 0


def in_order(readings: Readings, spec: TableFile, source: Source) -> Readings:
    """Sorted, with one reading for each stamp."""
    if np.ptp(readings.utc_s) > MAX_RUN_DAYS * DAY_S:
        raise source.error(f"it spans over {MAX_RUN_DAYS:,} days, the limit. Check its dates.")
    if (np.diff(readings.utc_s) > 0).all():
        return readings
    readings = readings.take(np.argsort(readings.utc_s, kind="stable"))
    is_first = np.r_[True, np.diff(readings.utc_s) > 0]
    if is_first.all():
        return readings
    groups = pd.Series(readings.values).groupby(np.cumsum(is_first))
    differ = (groups.max() - groups.min()).to_numpy() > 0
    if differ.any() and spec.duplicates is None:
        raise _conflict(readings, np.flatnonzero(is_first)[differ], source)
    values = (
        groups.sum(min_count=1)
        if spec.duplicates == "sum"
        else groups.agg(spec.duplicates or "first")
    )
    done = {"sum": "added up", "last": "dropped in favour of the last"}.get(
        spec.duplicates or "", "dropped"
    )
    source.note(f"{count((~is_first).sum(), 'duplicate row')} with a stamp seen before: {done}.")
    return replace(readings.take(is_first), values=np.asarray(values, dtype=np.float64))


def _conflict(readings: Readings, rows: IntArray, source: Source) -> Exception:
    zone = readings.zone or "UTC"
    when = local_time(readings.utc_s[rows[0]], zone)
    remedy = (
        f"Keep one with {source.flag('duplicates', 'first')} (or last), add them with "
        f"{source.flag('duplicates', 'sum')}, or pick rows with "
        f"{source.flag('where', 'COLUMN=VALUE')}."
    )
    if when.weekday() >= 5 and when.hour in (23, 0, 1, 2, 3, 4) and when.month in (3, 4, 10, 11):
        remedy = (
            "If clocks went back that night, name the file's time zone, as in --timezone "
            f"Europe/Brussels. Otherwise k{remedy[1:]}"
        )
    return source.error(
        f"{show(readings.utc_s[rows[0]], zone)} comes again on line {readings.lines[rows[0] + 1]} "
        f"with another value ({count(len(rows), 'such duplicate')} in all). {remedy}",
        int(readings.lines[rows[0]]),
    )


def to_intervals(
    readings: Readings, is_amount: bool, spec: TableFile, source: Source, *, holds: bool = False
) -> Intervals:
    """`holds`: at irregular stamps a value stands until the next, however late that is."""
    readings = in_order(readings, spec, source)
    stamps = readings.utc_s
    if readings.length_s is not None:
        length_s = readings.length_s
        if (overlap := length_s[:-1] > np.diff(stamps)).any():
            raise source.error(
                "its interval overlaps the next. If the file mixes totals with readings, pick "
                f"rows with {source.flag('where', 'COLUMN=VALUE')}.",
                int(readings.lines[overlap.argmax()]),
            )
    else:
        way = -1 if readings.at_end else 1
        length_s = _lengths(np.diff(stamps)[::way], spec, source, holds)[::way]
    start_s = stamps - length_s if readings.at_end else stamps
    rate = readings.values * (HOUR_S / length_s) if is_amount else readings.values
    return Intervals(start_s, start_s + length_s, rate, readings.zone)


def _lengths(steps: IntArray, spec: TableFile, source: Source, holds: bool) -> IntArray:
    """How long each value lasts, given the steps between stamps. The rest of a step is a gap."""
    if spec.interval_minutes:
        usual = np.full(len(steps) + 1, round(spec.interval_minutes * 60))
    elif not len(steps):
        flag = source.flag("interval_minutes", "MINUTES")
        raise source.error(f"it has only one value. Export more, or give its length with {flag}.")
    else:
        usual = _steady_steps(steps)
    steps = np.r_[steps, usual[-1]]
    median = int(np.median(steps))
    near = np.abs(steps - median) <= median / 4
    longest = 1.5 * usual
    if not spec.interval_minutes and (steps % usual != 0).mean() > 0.1:
        usual = np.full(len(steps), median)
        steps[-1], longest = median, 1.5 * usual
        if near.mean() < 0.8:
            longest = np.maximum(longest, np.inf if holds else SHORT_GAP_HOURS * HOUR_S)
            source.note("its stamps are irregular, so each value is taken to last until the next.")
    elif usual.min() != usual.max():
        minutes = " and ".join(f"{step / 60:g}" for step in pd.unique(usual)[:4])
        source.note(f"its interval changes, between {minutes} minutes.")
    return np.where(steps <= longest, steps, usual)


def _steady_steps(steps: IntArray) -> IntArray:
    """For each stamp, the step of the last steady run of stamps."""
    common = most_common(steps)
    run = np.cumsum(np.r_[True, np.diff(steps) != 0])
    steady = (steps == common) | ((np.bincount(run)[run] >= _STEADY_RUN) & (steps <= HOUR_S))
    last = np.maximum.accumulate(np.where(steady, np.arange(len(steps)), steady.argmax()))
    return np.asarray(steps[np.r_[last, last[-1]]])


def on_common_edges(parts: list[Intervals]) -> tuple[IntArray, IntArray, FloatArray]:
    """Starts, ends, and a row of rates for each part."""
    first = parts[0]
    if all(
        np.array_equal(p.start_s, first.start_s) and np.array_equal(p.end_s, first.end_s)
        for p in parts
    ):
        return first.start_s, first.end_s, np.array([part.rate for part in parts])
    edges = np.unique(np.concatenate([edge for p in parts for edge in (p.start_s, p.end_s)]))
    return edges[:-1], edges[1:], np.array([part.at(edges[:-1]) for part in parts])


def add(parts: list[Intervals], source: Source) -> Intervals:
    """A sum is missing where a part is, unless the parts take turns as tariff registers do."""
    if len(parts) == 1:
        return parts[0]
    start_s, end_s, rates = on_common_edges(parts)
    known = np.isfinite(rates)
    some, every = known.any(axis=0), known.all(axis=0)
    total = rates.sum(axis=0)
    if every.sum() < some.sum() / 2:
        total = np.where(some, np.nansum(rates, axis=0), np.nan)
        source.note("the series that are added take turns, so a blank beside a value counts as 0.")
    return Intervals(start_s, end_s, total, parts[0].zone)
