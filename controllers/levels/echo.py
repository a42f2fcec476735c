"""The echo of the load in the grid load of nearby hours, which is what an attacker learns.

What a store gives must be bought back, so a busy hour tends to raise the readings around it.
Both loads are taken as departures from their mean at that hour of the day. A level is charged
the slope of the sum of their squared correlations, over every lag within reach.
"""

import numpy as np

from ...core.signals import FloatArray
from .jit import Float32Array, Records, compiled
from .tables import DAY

_REACH_H = 6
_LAGS = 2 * _REACH_H + 1
_MEMORY_DAYS = 20.0
_OWN_HOUR_BITS = 1.5
_ALL_HOURS_BITS = 2.0
"""The worth of a squared correlation at the reading's hour of day, and over all hours."""
_LEAST_VARIANCE_STEPS2 = 0.4
"""Added to the grid load's variance, so that an hour which hardly varies is not charged wildly."""

_ECHO = np.dtype(
    [
        ("days", "f8", DAY),
        ("mean_load_kw", "f8", DAY),
        ("mean_grid_kw", "f8", DAY),
        ("load_squares", "f8"),
        ("grid_squares", "f8", DAY),
        ("products", "f8", (DAY, _LAGS)),  # by the reading's hour, and the load's lead on it
        ("recent_load_kw", "f8", _REACH_H + 1),  # departures, the latest first
        ("recent_grid_kw", "f8", _REACH_H + 1),
    ]
)


def new_echo() -> Records:
    return np.zeros(1, _ECHO)


@compiled
def learn_echo(echoes: Records, hour: int, load_kw: float, grid_kw: float) -> None:
    echo = echoes[0]
    loads, grids = echo.recent_load_kw, echo.recent_grid_kw
    for ago in range(_REACH_H, 0, -1):
        loads[ago], grids[ago] = loads[ago - 1], grids[ago - 1]
    load_off_kw, grid_off_kw = load_kw - echo.mean_load_kw[hour], grid_kw - echo.mean_grid_kw[hour]
    loads[0], grids[0] = (load_off_kw, grid_off_kw) if echo.days[hour] else (0.0, 0.0)
    echo.days[hour] += 1
    echo.mean_load_kw[hour] += load_off_kw / min(echo.days[hour], _MEMORY_DAYS)
    echo.mean_grid_kw[hour] += grid_off_kw / min(echo.days[hour], _MEMORY_DAYS)
    echo.load_squares += loads[0] ** 2
    echo.grid_squares[hour] += grids[0] ** 2
    echo.products[hour, _REACH_H] += grids[0] * loads[0]
    for ago in range(1, _REACH_H + 1):
        echo.products[hour, _REACH_H - ago] += grids[0] * loads[ago]
        echo.products[(hour - ago) % DAY, _REACH_H + ago] += grids[ago] * loads[0]


@compiled
def add_echo_bits(
    bits: Float32Array,
    echoes: Records,
    local_hour: FloatArray,
    load_kw: FloatArray,
    cases_kw: FloatArray,
    ladder: FloatArray,
    weight: float,
) -> None:
    """`load_kw` is the expected load by hour, and `cases_kw` the load by hour and case."""
    echo = echoes[0]
    pooled, days, grid_squares = np.zeros(_LAGS), 0.0, 0.0
    for hour in range(DAY):
        days += echo.days[hour] / DAY
        grid_squares += echo.grid_squares[hour]
        for lag in range(_LAGS):
            pooled[lag] += echo.products[hour, lag]
    if days < 2:
        return
    load_variance = echo.load_squares / (days * DAY) + 1e-3
    floor = _LEAST_VARIANCE_STEPS2 * (ladder[1] - ladder[0]) ** 2 * (days + 5)
    off_kw = np.zeros(len(load_kw) + 2 * _REACH_H)
    for ago in range(_REACH_H):
        off_kw[_REACH_H - 1 - ago] = echo.recent_load_kw[ago]
    for t in range(len(load_kw)):
        off_kw[_REACH_H + t] = load_kw[t] - echo.mean_load_kw[int(local_hour[t]) % DAY]

    for t in range(len(load_kw)):
        hour = int(local_hour[t]) % DAY
        own = _OWN_HOUR_BITS * weight / load_variance / (echo.grid_squares[hour] + floor + 1)
        shared = _ALL_HOURS_BITS * weight / load_variance / (grid_squares + DAY * (floor / 2 + 1))
        slope = 0.0
        for lag in range(_LAGS):
            slope += off_kw[t + lag] * (own * echo.products[hour, lag] + shared * pooled[lag])
        same_hour = own * echo.products[hour, _REACH_H] + shared * pooled[_REACH_H]
        for case in range(cases_kw.shape[1]):
            case_slope = slope + same_hour * (cases_kw[t, case] - load_kw[t])
            for level in range(len(ladder)):
                bits[t, case, level] += case_slope * ladder[level]
