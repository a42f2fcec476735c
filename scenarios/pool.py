"""The simulators that all homes in one world share."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakKeyDictionary

from mosaik import World
from mosaik.async_scenario import Entity
from mosaik.starters import PythonStarter

from ..core.errors import UserError
from ..inputs import Inputs
from ..simulators.base import Simulator

_POOLS: "WeakKeyDictionary[World, Pool]" = WeakKeyDictionary()


class Pool:
    """Starts each simulator once. A step of mosaik costs far more than one more entity does."""

    def __init__(self) -> None:
        self._factories: dict[Hashable, Any] = {}
        self._started: Counter[str] = Counter()
        self._period: tuple[Any, int, str] | None = None
        self.names: set[str] = set()
        self.on_hour: Callable[[], None] | None = None
        """Called once for each hour that the first home plans."""

    @staticmethod
    def of(world: World) -> "Pool":
        return _POOLS.setdefault(world, Pool())

    def admit(self, name: str, inputs: Inputs) -> None:
        """Refuse a home that clashes with those already in the world."""
        if name in self.names:
            raise UserError(f"there already is a home named {name!r}. Give each its own name.")
        period = inputs.series.index[0], inputs.hours, inputs.timezone
        if self._period not in (None, period):
            described = ["{1} hours from {0} ({2})".format(*p) for p in (period, self._period)]
            raise UserError(
                f"{name!r} covers {described[0]}, but the homes before it {described[1]}. "
                "Give every home the same start, days and timezone."
            )
        self._period = period
        self.names.add(name)

    def create(
        self, world: World, simulator: type[Simulator], start: dict[str, Any], **params: Any
    ) -> Entity:
        """A new entity, in the instance of `simulator` that was started with `start`."""
        key = simulator, *start.items()
        if key not in self._factories:
            self._started[simulator.model] += 1
            count = self._started[simulator.model]
            sim_id = f"meterveil-{simulator.model}" + (f"-{count}" if count > 1 else "")
            self._factories[key] = world.start(PythonStarter(simulator), sim_id=sim_id, **start)
        entity: Entity = getattr(self._factories[key], simulator.model)(**params)
        return entity
