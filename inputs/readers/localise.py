"""From a local clock to UTC, through both clock changes as files really write them."""

import numpy as np
import pandas as pd

from ..clock import DAY_S, BoolArray, IntArray, to_local


def to_moments(clock_s: IntArray, zone: str) -> tuple[IntArray, IntArray, BoolArray]:
    """The earlier and later UTC moment at which the clock shows each time, and whether it does.

    They differ only in the hour that is repeated. A skipped time keeps the offset from before.
    """
    days, day = np.unique(clock_s // DAY_S * DAY_S, return_inverse=True)
    before, after = ((to_local(days + k, zone) - days - k)[day] for k in (-DAY_S, 2 * DAY_S))
    early, late = clock_s - before, clock_s - after
    exists = np.ones(len(clock_s), dtype=bool)
    if (near := before != after).any():
        old, new = (to_local(utc_s[near], zone) == clock_s[near] for utc_s in (early, late))
        exists[near] = old | new
        early[near] = np.where(new & ~old, late[near], early[near])
        late[near] = np.where(new, late[near], early[near])
    return early, late, exists


def localise(clock_s: IntArray, zone: str) -> tuple[IntArray, BoolArray]:
    """UTC for one series of stamps in the file's order, oldest first; and which stamps exist."""
    utc_s, late, exists = to_moments(clock_s, zone)
    twice = np.flatnonzero(late != utc_s)
    for _, rows in pd.Series(twice).groupby(clock_s[twice] // DAY_S):
        times = pd.Series(clock_s[rows])
        second_time = times.groupby(times).cumcount().to_numpy() % 2 == 1
        went_back = np.cumsum(np.r_[False, np.diff(times) < 0])
        later = went_back == 1 if went_back[-1] == 1 else second_time
        utc_s[rows[later]] = late[rows[later]]
    return utc_s, exists
