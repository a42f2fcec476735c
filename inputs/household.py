"""The built-in household: synthetic load, hot water draws and weather.

Each random draw is laid out a day to a row, so a longer run begins as a shorter one does.
"""

import datetime as dt
from functools import lru_cache

import numpy as np

from ..core.signals import HOUR_S, FloatArray
from .clock import DAY_S, IntArray

DEFAULT_START = dt.date(2025, 1, 6)
DEFAULT_DAYS = 30

# Kinds of use: chance on a weekday and at the weekend, mean start hour on each, its spread,
# duration in hours, and the rate while on (kW, or L/h of water at the tank's temperature).
_APPLIANCES = np.array(
    [
        (0.95, 0.90, 6.8, 8.6, 0.5, 0.35, 1.9),  # breakfast
        (0.90, 0.90, 6.5, 8.2, 0.4, 1.80, 0.3),  # morning lights
        (0.30, 0.75, 12.2, 12.4, 0.6, 0.60, 1.9),  # lunch
        (0.85, 0.80, 17.9, 17.8, 0.8, 0.90, 2.1),  # dinner
        (0.97, 0.92, 17.4, 17.2, 0.7, 5.00, 0.45),  # evening lights and screens
        (0.55, 0.65, 20.4, 20.4, 1.1, 1.10, 1.0),  # dishwasher
        (0.30, 0.70, 15.0, 11.5, 3.2, 1.00, 0.9),  # washing machine
        (0.22, 0.55, 17.0, 13.5, 3.0, 1.10, 2.3),  # dryer
        (0.45, 0.85, 9.5, 10.0, 1.5, 5.50, 0.3),  # someone at home
        (0.60, 0.80, 14.5, 14.5, 4.0, 0.35, 1.5),  # kettle, iron, vacuum cleaner
    ]
)
_TAPS = np.array(
    [
        (0.90, 0.75, 6.6, 8.5, 0.5, 0.12, 270),  # first shower
        (0.55, 0.60, 7.4, 9.6, 0.6, 0.11, 270),  # second shower
        (0.35, 0.45, 21.0, 20.5, 1.0, 0.16, 270),  # evening shower or bath
        (0.90, 0.90, 19.2, 19.0, 0.8, 0.08, 170),  # washing up
        (0.35, 0.80, 12.9, 13.1, 0.8, 0.06, 150),  # lunch
        (0.80, 0.90, 15.0, 14.0, 3.5, 0.03, 130),  # hands
        (0.85, 0.85, 22.2, 22.6, 0.6, 0.03, 130),  # bedtime
    ]
)
_STANDBY_KW = 0.24
_LATITUDE = np.radians(45)
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def load_kw(local_s: IntArray, seed: int) -> FloatArray:
    """Hourly load of home number `seed`, for hours that start at these local times."""
    days, hour = _calendar(local_s)
    # Steps of the golden ratio spread any run of seeds evenly over 0.5 to 1.2 kW.
    mean_kw = 0.5 + 0.7 * ((2 / 7 + seed * _GOLDEN_RATIO) % 1)
    standby = _STANDBY_KW * np.exp(0.16 * _generator(seed, 0, days).normal(size=len(days) * 24))
    load = standby + _uses(_APPLIANCES, days, seed, stream=1)
    chance = (5 * _APPLIANCES[:, 0] + 2 * _APPLIANCES[:, 1]) / 7
    expected_kw = _STANDBY_KW + chance @ (_APPLIANCES[:, 5] * _APPLIANCES[:, 6]) / 24
    season = np.repeat(0.9 + 0.1 * _winter(days), 24)
    return np.asarray(np.round(load * season * mean_kw / expected_kw, 3)[hour])


def hot_water_l_h(local_s: IntArray, seed: int) -> FloatArray:
    days, hour = _calendar(local_s)
    return np.round(_uses(_TAPS, days, seed, stream=2), 1)[hour]


def weather(standard_s: IntArray) -> dict[str, FloatArray]:
    """Weather at 45° north, the same for every home, for hours on the local standard clock."""
    days, hour = _calendar(standard_s)
    outdoor_c, ghi_w_m2 = _weather(int(days[0]), len(days))
    return {"outdoor_c": outdoor_c[hour], "ghi_w_m2": ghi_w_m2[hour]}


@lru_cache(maxsize=4)
def _weather(first_day: int, day_count: int) -> tuple[FloatArray, FloatArray]:
    days = np.arange(first_day, first_day + day_count + 1)
    noise = _generator(0, 3, days).normal(size=(len(days) + 7, 2))
    memory = 0.7 ** np.arange(8)  # A spell of weather lasts a few days.
    memory /= np.linalg.norm(memory)
    warmth, sky = (np.convolve(column, memory, "valid") for column in noise.T)
    time = first_day + (np.arange(day_count * 24) + 0.5) / 24
    clear = np.interp(time, days, 0.62 + 0.36 * np.tanh(sky))
    outdoor_c = (
        10
        - 10 * _winter(time)
        + 3.2 * np.interp(time, days, warmth)
        + (1.5 + 4 * clear) * np.cos(2 * np.pi * (time % 1 - 15 / 24))
    )
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (time + 10) / 365.2425)
    noon = np.cos(2 * np.pi * (time % 1 - 0.5))
    sun = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * noon
    sun = np.maximum(sun, 1e-6)
    clear_sky_w_m2 = 1098 * sun * np.exp(-0.059 / sun)  # Haurwitz's model
    return np.round(outdoor_c, 1), np.round(clear * clear_sky_w_m2)


def _calendar(local_s: IntArray) -> tuple[IntArray, IntArray]:
    """The days touched, counted from 1970, and each hour's place within them."""
    days = np.arange(local_s[0] // DAY_S, local_s.max() // DAY_S + 1)
    return days, np.maximum(local_s - days[0] * DAY_S, 0) // HOUR_S


def _generator(seed: int, stream: int, days: IntArray) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, stream, int(days[0]) % 2**32])


def _winter(days: IntArray | FloatArray) -> FloatArray:
    """1 in mid-January, -1 in mid-July."""
    return np.asarray(np.cos(2 * np.pi * (days - 18) / 365.2425))


def _uses(kinds: FloatArray, days: IntArray, seed: int, stream: int) -> FloatArray:
    """The hourly mean rate of events that each happen at most once a day."""
    habits = np.random.default_rng([seed % 2**64, stream])
    lateness_h = habits.normal(0, 0.45) + habits.normal(0, 0.25, len(kinds))
    draws = _generator(seed, stream, days).random((4, len(kinds), len(days))[::-1]).T
    happens, timing, length, size = draws.transpose(0, 2, 1)
    weekend = ((days + 3) % 7 >= 5)[:, None]
    chance = np.where(weekend, kinds[:, 1], kinds[:, 0])
    spread = kinds[:, 4] * 0.55 * np.log((timing + 1e-3) / (1.001 - timing))
    start = np.where(weekend, kinds[:, 3], kinds[:, 2]) + lateness_h + spread
    start = np.clip(start, 0, 23.9) + 24 * np.arange(len(days))[:, None]
    end = start + kinds[:, 5] * (0.6 + 0.8 * length)
    rate = (happens < chance) * kinds[:, 6] * (0.75 + 0.5 * size)
    hour = np.floor(start)[..., None] + np.arange(np.ceil(1.4 * kinds[:, 5].max()) + 1)
    overlap = np.clip(
        np.minimum(end[..., None], hour + 1) - np.maximum(start[..., None], hour), 0, 1
    )
    total = np.bincount(
        hour.astype(int).ravel(), (overlap * rate[..., None]).ravel(), 24 * len(days)
    )
    return total[: 24 * len(days)].astype(np.float64)
