"""One home's `levels` planner."""

from typing import TYPE_CHECKING

import numpy as np

from ..base import Observation, Plan, Setup, Status
from . import tables
from .ladder import ladder_kw
from .pool import STORE, pool_stores, share_power
from .search import HOUR, search
from .stores import store_for

if TYPE_CHECKING:
    from .settings import Levels


class LevelsPlanner:
    def __init__(self, settings: "Levels", setup: Setup) -> None:
        self._settings, self._setup = settings, setup
        self._devices = [device for device in setup.devices if device.commands]
        self._stores = [store_for(device) for device in self._devices]
        self._records = np.array([(*s.ratings, 0, 0, 0) for s in self._stores], STORE)
        self._ladder = ladder_kw(setup, settings.step_kw)
        n, bins = len(self._ladder), setup.bins
        self._joint = np.zeros((bins.sensitive_bins, n))
        self._moves = np.zeros((24, n, n), np.float32)
        self._bits = np.zeros((24, n, n), np.float32)
        self._pooled = np.zeros((n, n))
        for hour in range(24):
            tables.count_move(self._moves, self._pooled, self._bits, hour, -1, 0, settings.surprise_weight, tables.P)
        self._previous, self._hour = -1, 0
        self._top_kw = bins.sensitive_max_kw or 1e-3
        horizon = setup.horizon_hours
        self._per_bit = horizon / (120 + horizon + 0.1 * bins.sensitive_bins * bins.grid_bins)

    def plan(self, observation: Observation) -> Plan:
        ahead, now, bins, s = observation.ahead, observation.now, self._setup.bins, self._settings
        load = ahead["sensitive_kw"]
        peak = max(load.max(), observation.last_sensitive_kw or 0)
        if not bins.sensitive_max_kw and peak > self._top_kw:
            self._joint, self._top_kw = tables.widened(self._joint, peak / self._top_kw), peak
        if observation.last_grid_kw is not None:
            level = int(np.abs(self._ladder - observation.last_grid_kw).argmin())
            self._joint[bins.of_sensitive(observation.last_sensitive_kw, self._top_kw), level] += 1
            tables.count_move(self._moves, self._pooled, self._bits, self._hour, self._previous, level, s.surprise_weight, tables.P)
            self._previous = level
        self._hour = int(now["local_hour"])
        drain = np.empty((len(self._stores), len(load)))
        for i, (device, store) in enumerate(zip(self._devices, self._stores, strict=True)):
            drain[i] = store.drain_kw(now, ahead)
            self._records[i] = (*store.ratings, store.stored_kwh(now), *device.power_range(now, now))
        pool = pool_stores(self._records, drain)
        hours = np.zeros(len(load), HOUR)
        hours["of_day"] = ahead["local_hour"]
        price = ahead["price_ct_kwh"] * (not self._setup.ignore_cost)
        bit = ahead["privacy_price"] * self._per_bit
        scale = max(np.abs(price).max(), bit.max()) or 1
        hours["price"], hours["bit_price"] = price / scale, bit / scale
        hours["off_level_price"] = bit / scale * s.off_level_bits
        hours["least_kw"], hours["most_kw"] = bins.grid_min_kw, min(bins.grid_max_kw - 1e-4, observation.grid_limit_kw)
        cases = load[:, None].copy()
        leak = tables.leak_bits(self._joint, cases, self._top_kw, s.leak_weight, tables.P)
        best, _ = search(hours, pool, self._ladder, cases, np.ones(1), leak, self._bits, self._previous, price.mean() / scale)
        commands: dict[str, float] = {}
        for device, power in zip(self._devices, share_power(self._records, drain, best[0] - load[0]).tolist(), strict=True):
            commands |= device.command_for(now, now, power)
        return Plan(commands, (float(best[0]),), Status.OPTIMAL)
