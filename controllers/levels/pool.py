"""The stores pooled into one, and the pool's power shared out again.

Each store has a lowest and a highest course that keep its band over the horizon, as far as
physics allows. The pool's content is counted from the sum of the lowest courses.
"""

from typing import Any

import numpy as np

from ...core.signals import FloatArray
from .jit import Records, compiled

_FILL_REACH = 1024.0
_HALVINGS = 60

POOL = np.dtype(
    [
        ("width_kwh", "f8"),  # the most content at the hour's end
        ("kept", "f8"),  # the share of the content that outlasts the hour
        ("power_kw", "f8", 3),  # the least power, the one that rests every store, and the most
        ("gain_kwh", "f8", 3),  # what each of those adds to the content
    ]
)
STORE = np.dtype(
    [
        ("capacity_kwh", "f8"),
        ("kept", "f8"),
        ("least_kw", "f8"),
        ("most_kw", "f8"),
        ("efficiency", "f8"),
        ("stored_kwh", "f8"),
        ("least_now_kw", "f8"),
        ("most_now_kw", "f8"),
    ]
)


@compiled
def pool_stores(stores: Records, drain_kw: FloatArray) -> Records:
    """One `POOL` row for each hour, from a `STORE` row and a row of drains for each store."""
    hours = drain_kw.shape[1]
    pool = np.zeros(hours, POOL)
    floor_kwh, ceiling_kwh = np.empty(hours), np.empty(hours)
    for index in range(len(stores)):
        _bounds(stores[index], drain_kw[index], floor_kwh, ceiling_kwh)
        _add_store(pool, stores[index], drain_kw[index], floor_kwh, ceiling_kwh)
    for t in range(hours - 1, -1, -1):
        before_kwh = pool[t - 1].width_kwh if t else 0.0
        pool[t].kept = 1 - pool[t].kept / before_kwh if before_kwh > 1e-9 else 1.0
    return pool


@compiled
def _bounds(store: Any, drain_kw: FloatArray, floor: FloatArray, ceiling: FloatArray) -> None:
    """The content at each hour's end from which the rest of the horizon can stay in the band."""
    least, most = _gain(store, store.least_kw), _gain(store, store.most_kw)
    low, high = 0.0, store.capacity_kwh
    for t in range(len(drain_kw) - 1, -1, -1):
        floor[t], ceiling[t] = low, high
        high = _clamp((high + drain_kw[t] - least) / store.kept, 0.0, store.capacity_kwh)
        low = _clamp((low + drain_kw[t] - most) / store.kept, 0.0, high)


@compiled
def _add_store(
    pool: Records, store: Any, drain_kw: FloatArray, floor: FloatArray, ceiling: FloatArray
) -> None:
    """Also narrows the store's range for the first hour to what its bounds allow."""
    low = high = store.stored_kwh
    for t in range(len(pool)):
        row = pool[t]
        least = _gain(store, store.least_kw if t else store.least_now_kw)
        most = _gain(store, store.most_kw if t else store.most_now_kw)
        unfed_low, unfed_high = store.kept * low - drain_kw[t], store.kept * high - drain_kw[t]
        row.kept += (1 - store.kept) * (high - low)  # `pool_stores` turns this loss into a share
        low = _clamp(floor[t], unfed_low + least, unfed_low + most)
        high = _clamp(ceiling[t], unfed_high + least, unfed_high + most)
        least, most = max(least, low - unfed_high), min(most, high - unfed_low)
        for point, gain in enumerate((least, _clamp(drain_kw[t], least, most), most)):
            row.power_kw[point] += _power(store, gain)
            row.gain_kwh[point] += unfed_low + gain - low
        row.width_kwh += high - low
        if t == 0:
            store.least_now_kw, store.most_now_kw = _power(store, least), _power(store, most)


@compiled
def share_power(stores: Records, drain_kw: FloatArray, total_kw: float) -> FloatArray:
    """Each store's part of `total_kw`, so that they end the hour as equally full as they can."""
    power_kw = np.empty(len(stores))
    low, high = -_FILL_REACH, _FILL_REACH
    for _ in range(_HALVINGS):
        fill, sum_kw = (low + high) / 2, 0.0
        for index in range(len(stores)):
            store = stores[index]
            unfed_kwh = store.kept * store.stored_kwh - drain_kw[index, 0]
            wanted_kw = _power(store, fill * max(store.capacity_kwh, 0.1) - unfed_kwh)
            power_kw[index] = _clamp(wanted_kw, store.least_now_kw, store.most_now_kw)
            sum_kw += power_kw[index]
        low, high = (fill, high) if sum_kw < total_kw else (low, fill)
    return power_kw


@compiled
def _gain(store: Any, power_kw: float) -> float:
    efficiency: float = store.efficiency
    return power_kw * efficiency if power_kw > 0 else power_kw / efficiency


@compiled
def _power(store: Any, gain_kwh: float) -> float:
    efficiency: float = store.efficiency
    return gain_kwh / efficiency if gain_kwh > 0 else gain_kwh * efficiency


@compiled
def _clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
