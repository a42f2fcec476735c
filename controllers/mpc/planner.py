"""One home's `mi-mpc`: it keeps the history, fills in the programme and reads off the plan."""

from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import UserError
from ...core.signals import FloatArray
from ...devices.base import Device
from ...devices.battery import Battery
from ..base import Observation, Plan, Setup, Status
from .affine import Instance, ModelError
from .model import Shape, compiled, home_values
from .privacy import privacy_values
from .programme import Indices, Programme, Solution
from .search import solve_piqp

if TYPE_CHECKING:
    from .settings import MiMpc

_LEAST_BREACH = 2e-4
"""Anything less is the margin kept from the bins' edges, or solver noise."""


class MpcPlanner:
    """Solves the programme over the horizon each hour, and commands its first hour."""

    def __init__(self, settings: "MiMpc", setup: Setup) -> None:
        self._settings, self._setup = settings, setup
        self._past_sensitive_kw: deque[float] = deque(maxlen=settings.history_hours)
        self._past_grid_bins: deque[int] = deque(maxlen=settings.history_hours)
        self._peak_kw = 0.0

    def check(self) -> None:
        """Raise `UserError` if a device or the solver cannot take part."""
        setup = self._setup
        shape = Shape(setup.devices, setup.bins, setup.horizon_hours)
        for device in setup.devices:
            try:
                compiled(replace(shape, devices=(device,), private=False))
            except (ModelError, NotImplementedError) as error:
                raise UserError(f"mi-mpc cannot plan the {device.kind}: {error}") from None

    def plan(self, observation: Observation) -> Plan:
        shape, instance = self.formulate(observation)
        solution = self._solve(instance.programme)
        if solution is None:
            return Plan(status=Status.FAILED)
        grid_kw, breach, *values = instance.read(solution.x).tolist()
        idle = {name: 0.0 for device in self._setup.devices for name in device.idle()}
        return Plan(
            commands=idle | dict(zip(shape.command_names, values, strict=True)),
            grid_targets_kw=(grid_kw,),
            status=Status.OPTIMAL if solution.proven else Status.FEASIBLE,
            gap=max(solution.objective - solution.bound, 0.0),
            objective=solution.objective,
            breach=breach if breach > _LEAST_BREACH else 0.0,
        )

    def formulate(self, observation: Observation) -> tuple[Shape, Instance]:
        """Take the last hour into the history, and state this hour's programme."""
        self._remember(observation)
        ahead, bins = dict(observation.ahead), self._setup.bins
        load_kw, privacy_price = ahead["sensitive_kw"], float(ahead["privacy_price"][0])
        if self._setup.ignore_cost:
            ahead["price_ct_kwh"] = ahead["export_price_ct_kwh"] = np.zeros(len(load_kw))
        import_price, export_price = ahead["price_ct_kwh"], ahead["export_price_ct_kwh"]
        exports = bins.grid_min_kw < 0
        priced = privacy_price > 0 or import_price.any() or (exports and export_price.any())
        shape = Shape(
            self._setup.devices if priced else self._without_battery(),
            bins,
            len(load_kw),
            private=privacy_price > 0,
            binary_z=self._settings.binary_z,
            export_pays_more=exports and bool((export_price > import_price).any()),
        )
        values = home_values(ahead, bins, observation.grid_limit_kw)
        if len(shape.devices) == 1:
            ahead["most_feed_kw"] = np.maximum(load_kw - bins.grid_min_kw, 0.0)
        for device in shape.devices:
            given = device.constraint_values(observation.state, ahead)
            values |= {f"device[{device.kind}].{name}": value for name, value in given.items()}
        if shape.private:
            given = privacy_values(*self.histogram(load_kw), privacy_price)
            values |= {f"privacy.{name}": value for name, value in given.items()}
        return shape, compiled(shape).at(values)

    def histogram(self, load_kw: FloatArray) -> tuple[FloatArray, Indices]:
        """The history's joint counts, smoothed, and the X bin of each of these loads."""
        bins = self._setup.bins
        peak_kw = max(self._peak_kw, float(load_kw.max()))
        past = bins.of_sensitive(np.array(self._past_sensitive_kw), peak_kw)
        cells = past * bins.grid_bins + np.array(self._past_grid_bins, dtype=np.intp)
        counts = np.bincount(cells, minlength=bins.sensitive_bins * bins.grid_bins)
        smoothed = counts.reshape(-1, bins.grid_bins) + self._settings.pseudo_count
        return smoothed, bins.of_sensitive(load_kw, peak_kw)

    def _remember(self, observation: Observation) -> None:
        sensitive_kw, grid_kw = observation.last_sensitive_kw, observation.last_grid_kw
        if sensitive_kw is not None and grid_kw is not None:
            self._past_sensitive_kw.append(sensitive_kw)
            self._past_grid_bins.append(int(self._setup.bins.of_grid(grid_kw)))
            self._peak_kw = max(self._peak_kw, sensitive_kw)

    def _without_battery(self) -> tuple[Device, ...]:
        """With nothing priced every use of a battery ties, so it is left idle."""
        return tuple(device for device in self._setup.devices if not isinstance(device, Battery))

    def _solve(self, programme: Programme) -> Solution | None:
        return solve_piqp(programme, self._settings.node_budget)
