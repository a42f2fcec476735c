"""The planner interface: an observation in, a plan out, once an hour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf, nan
from typing import ClassVar, Protocol

from ..analysis.bins import Bins
from ..core.parameters import Plugin
from ..core.signals import FloatArray
from ..devices.base import Device, Values


@dataclass(frozen=True)
class Setup:
    """What a planner knows before the first hour."""

    devices: tuple[Device, ...]
    bins: Bins = field(default_factory=Bins)
    horizon_hours: int = 24
    ignore_cost: bool = False
    exact_forecast: bool = True
    """False if the hour may turn out otherwise than forecast. Devices then follow its target."""
    seed: int = 0


@dataclass(frozen=True)
class Observation:
    """All that a planner sees at the start of an hour."""

    state: Values
    """Every device's states."""
    ahead: Mapping[str, FloatArray]
    """Forecasts of the hourly series, from this hour on. All have one length, which is the
    horizon, or less where the data end."""
    last_sensitive_kw: float | None = None
    last_grid_kw: float | None = None
    """The meter's readings for the hour before. None in the first hour."""
    grid_limit_kw: float = inf
    """The most that the grid lets the home draw in this hour."""

    @property
    def now(self) -> dict[str, float]:
        """This hour's forecasts and the states: the `conditions` that devices' methods take."""
        return {name: float(values[0]) for name, values in self.ahead.items()} | dict(self.state)


class Status(StrEnum):
    """How a plan came about."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    """Valid, but not proven best: see the plan's gap."""
    RULE = "rule"
    """Nothing was optimised."""
    FAILED = "failed"
    """No plan was found. Every device takes its safe action."""


@dataclass(frozen=True)
class Plan:
    """What to do for the next hour.

    A device without commands is steered to the grid-load target, or takes its safe action if
    there is none.
    """

    commands: Values = field(default_factory=dict)
    grid_targets_kw: Sequence[float] = ()
    """Grid loads to aim for, best first. Devices take the first that the actual hour allows."""
    status: Status = Status.RULE
    gap: float = 0.0
    """The objective less its proven lower bound."""
    objective: float = nan
    breach: float = 0.0
    """How far this hour's plan has to break hard limits, in kelvin and kW together."""


class Planner(Protocol):
    """One home's controller at work. It may remember what it has seen."""

    def plan(self, observation: Observation) -> Plan: ...


class Controller(Plugin):
    """A controller's settings, which make a planner for each home."""

    real_time: ClassVar[bool] = False
    """True for a rule that reacts to the present: it sees the actual hour and nothing ahead."""

    def check(self, setup: Setup) -> None:
        """Raise `UserError` before the run if this controller cannot drive the home."""

    def planner(self, setup: Setup) -> Planner:
        raise NotImplementedError(f"{type(self).__name__} needs a `planner` method.")
