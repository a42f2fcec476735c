"""Each hour's prices and grid range, on the scale that the search works in."""

import numpy as np

from ...core.signals import FloatArray
from ..base import Setup
from ..mpc import MiMpc
from .jit import Records, compiled
from .tables import DAY

HOUR = np.dtype(
    [
        ("of_day", "i8"),
        ("price", "f8"),
        ("export_price", "f8"),
        ("bit_price", "f8"),
        ("off_level_price", "f8"),
        ("least_kw", "f8"),
        ("most_kw", "f8"),
    ]
)


def bit_share(setup: Setup) -> float:
    """T / N_ε: what the paper's objective charges for one hour's bit, as a share of μ."""
    paper, cells = MiMpc(), setup.bins.sensitive_bins * setup.bins.grid_bins
    return setup.horizon_hours / (
        paper.history_hours + setup.horizon_hours + paper.pseudo_count * cells
    )


@compiled
def price_hours(
    local_hour: FloatArray,
    price: FloatArray,
    export_price: FloatArray,
    privacy_price: FloatArray,
    day_prices: FloatArray,
    shares: tuple[float, float, float],
    range_kw: tuple[float, float],
) -> tuple[Records, float]:
    """One `HOUR` row for each hour, and the worth of a kWh left at the horizon's end.

    That worth is the mean of `day_prices`, the latest price seen at each hour of the day, which
    this updates. `shares` weigh energy and bits, and give the bits of a reading off the ladder.
    """
    cost_share, bit_share, off_level_bits = shares
    hours = np.empty(len(price), HOUR)
    scale = 1e-9
    for t in range(len(hours)):
        hours[t].of_day = int(local_hour[t]) % DAY
        day_prices[0, hours[t].of_day], day_prices[1, hours[t].of_day] = price[t], 1.0
        dearest = max(abs(price[t]), abs(export_price[t]))
        scale = max(scale, cost_share * dearest, bit_share * privacy_price[t])
    total, known = 0.0, 0.0
    for of_day in range(DAY):
        total, known = total + day_prices[0, of_day], known + day_prices[1, of_day]
    end_price = cost_share * total / known
    scale = max(scale, abs(end_price))
    for t in range(len(hours)):
        hour = hours[t]
        hour.price = cost_share * price[t] / scale
        hour.export_price = cost_share * export_price[t] / scale
        hour.bit_price = bit_share * privacy_price[t] / scale
        hour.off_level_price = off_level_bits * hour.bit_price
        hour.least_kw, hour.most_kw = range_kw
    return hours, end_price / scale
