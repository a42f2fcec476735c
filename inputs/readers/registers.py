"""Cumulative registers: telling them from interval values, and their resets and slips."""

import numpy as np

from ...core.signals import HOUR_S, FloatArray
from ..clock import BoolArray
from ..recording import Source, count
from ..specs import TableFile
from .intervals import Intervals, Readings, in_order

_SLIP_READINGS = 100
"""A backward step that more readings than this agree with is a new meter, not a slip."""


def mostly_rises(values: FloatArray) -> bool:
    """Interval values fall about as often as they rise; a register hardly ever does."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(rises >= 2 and falls <= max(0.1 * rises, rises >= 5))


def differences(readings: Readings, spec: TableFile, source: Source) -> Intervals:
    """The mean rate between each two readings."""
    readings = in_order(readings, spec, source)
    readings = readings.take(np.isfinite(readings.values))
    if len(readings.values) < 2:
        raise source.error("a register needs two readings at least. Export a longer period.")
    rises = np.diff(readings.values)
    large = (
        5 * float(np.quantile(rises[rises > 0], 0.9, method="lower")) if (rises > 0).any() else 0.0
    )
    slips = _slips(readings.values, large)
    if slips.any():
        source.note(
            f"the register steps backward; {count(slips.sum(), 'reading')} out of line with the "
            f"rest left out, the first on line {readings.lines[slips.argmax()]}."
        )
        readings = readings.take(~slips)
    before, after = readings.values[:-1], readings.values[1:]
    used = after - before
    if (reset := used < 0).any():
        to_full = 10 ** np.ceil(np.log10(np.maximum(before, 1))) - before
        rolled = (before > 900) & (to_full + after <= large)
        # What a meter counted since zero is known; what a new meter began at is not.
        since_zero = np.where((after > 0) & (after <= large), after, np.nan)
        used = np.where(reset, np.where(rolled, to_full + after, since_zero), used)
        source.note(
            f"the register is reset {count(reset.sum(), 'time')}, first on line "
            f"{readings.lines[1:][reset.argmax()]}. Where it restarts near zero, the new reading "
            "counts as use; otherwise that interval is a gap."
        )
    stamps = readings.utc_s
    return Intervals(stamps[:-1], stamps[1:], used * (HOUR_S / np.diff(stamps)), readings.zone)


def _slips(values: FloatArray, large: float) -> BoolArray:
    """At each backward step that is no reset, the fewer readings that make it go away."""
    slips = np.zeros(len(values), dtype=bool)
    for row in np.flatnonzero(np.diff(values) < 0):
        high, low = values[row], values[row + 1]
        if slips[row] or slips[row + 1]:
            continue
        earlier = values[max(0, row - _SLIP_READINGS) : row + 1][::-1]
        later = values[row + 1 : row + 2 + _SLIP_READINGS]
        too_high = int(np.argmax(earlier <= low))
        too_low = int(np.argmax(later >= high))
        if low < high / 2:  # Only a leap there and back tells a slip from a reset.
            leap = max(large, (high - low) / 2)
            too_high *= bool(earlier[too_high - 1] - earlier[too_high] > leap)
            too_low *= bool(later[too_low] - later[too_low - 1] > leap)
        if too_high and (not too_low or too_high < too_low):
            slips[row + 1 - too_high : row + 1] = True
        else:
            slips[row + 1 : row + 1 + too_low] = True
    return slips
