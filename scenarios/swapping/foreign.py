"""Drives one entity of another's simulator at its own steps, in meterveil's names and units."""

from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any

from mosaik.adapters import V2ToV1Adapter, V3ToV2Adapter
from mosaik.proxies import Proxy

from ...core.errors import SimulationError, UserError, describe
from ...core.signals import HOUR_S
from ...devices import Device
from .attributes import AttributeMap
from .remote import starter_for
from .settings import Swap


@dataclass(frozen=True)
class Part:
    """The part that a foreign simulator is to play in one home's run."""

    role: str
    swap: Swap
    device: Device | None
    """None for the load and the weather."""
    start: str
    until_s: int


class Foreign:
    """Its clock counts seconds from the run's start."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.map = AttributeMap(part.role, part.swap, part.device)
        self._proxy: Proxy | None = None
        self._eid = ""
        self._next_s = 0
        self._values: dict[str, float] = {}

    async def open(self, sim_id: str, mosaik_remote: Any) -> None:
        """Start it and create the entity, or raise `UserError` with every mistake on a line."""
        try:
            with _in(self.part.swap.folder):
                await self._open(sim_id, mosaik_remote)
        except UserError as error:
            self.map.mistakes.append(str(error))
        except Exception as error:
            self.map.mistakes.append(f"{self.part.swap.place} failed to start: {describe(error)}")
        if self.map.mistakes:
            await self.close()
            lines = (f"simulators.{self.part.role}: {text}" for text in self.map.mistakes)
            raise UserError("\n".join(lines))

    async def _open(self, sim_id: str, mosaik_remote: Any) -> None:
        swap = self.part.swap
        config: Any = {}
        self._proxy = base = await starter_for(swap).start(sim_id, mosaik_remote, config)
        start = {k: self.part.start if v == "{start}" else v for k, v in swap.start.items()}
        version = await base.init(sim_id, time_resolution=1.0, **start)
        if version < [2, 2]:
            self._proxy = V2ToV1Adapter(self._proxy)
        if version < [3]:
            self._proxy = V3ToV2Adapter(self._proxy)
        self.map.check_against(self._proxy.meta)
        if not self.map.mistakes:
            self._eid = (await self._send("create", 1, swap.model, **swap.params))[0]["eid"]
            await self._send("setup_done")

    async def close(self) -> None:
        proxy, self._proxy = self._proxy, None
        if proxy:
            await proxy.stop()

    async def _send(self, method: str, /, *args: Any, **kwargs: Any) -> Any:
        assert self._proxy is not None
        return await self._proxy.send([method, args, kwargs])

    async def advance(
        self, start_s: int, end_s: int, signals: Mapping[str, float]
    ) -> tuple[dict[str, float], dict[str, float]]:
        """Hold the inputs through an interval. Gives the outputs' means, and their last values."""
        sent = dict(self.part.swap.constants) | {
            link.attribute: link.factor * signals[link.signal] + link.offset
            for link in self.map.inputs
            if link.signal in signals
        }
        means = dict.fromkeys((link.signal for link in self.map.outputs), 0.0)
        time_s = start_s
        while time_s < end_s:
            if time_s >= self._next_s:
                await self._step(time_s, end_s, sent)
            share = (min(self._next_s, end_s) - time_s) / (end_s - start_s)
            means = {name: mean + share * self._values[name] for name, mean in means.items()}
            time_s = self._next_s
        return means, self._values

    async def _step(self, time_s: int, end_s: int, sent: Mapping[str, Any]) -> None:
        assert self._proxy is not None
        inputs = {self._eid: {name: {"meterveil": value} for name, value in sent.items()}}
        wanted = list(dict.fromkeys(link.attribute for link in self.map.outputs))
        is_timed = self._proxy.meta.get("type", "time-based") == "time-based"
        at = f"{self.part.swap.place}, {time_s / HOUR_S:g} h into the run"
        try:
            next_s = await self._send("step", time_s, inputs if sent else {}, self.part.until_s)
            data = (await self._send("get_data", {self._eid: wanted})).get(self._eid, {})
        except Exception as error:
            raise SimulationError(f"{at}: {describe(error)}") from error
        if self.part.device and not is_timed:
            next_s = min(next_s or end_s, end_s)  # New inputs set it off again.
        self._next_s = self.part.until_s if next_s is None else next_s
        if problem := self._bad_step(time_s, end_s) or _bad_value(data, wanted):
            raise SimulationError(f"{at}: {problem}")
        self._values = dict.fromkeys((link.signal for link in self.map.outputs), 0.0)
        for link in self.map.outputs:
            self._values[link.signal] += (float(data[link.attribute]) - link.offset) / link.factor

    def _bad_step(self, time_s: int, end_s: int) -> str:
        if not isinstance(self._next_s, Real) or self._next_s <= time_s:
            return f"its step returned {self._next_s!r}. It must return a later time, in seconds."
        if self.part.device and self._next_s > end_s:
            return (
                f"its step of {self._next_s - time_s} s runs past the end of the plant's. Give it "
                "a step that divides the plant's, which plant_step_minutes sets."
            )
        held_h = (min(self._next_s, self.part.until_s) - time_s) / HOUR_S
        if held_h > self.part.swap.max_hold_hours:
            return (
                f"it gives no new value for {held_h:g} hours, as when its data end or have a gap. "
                f"Shorten the run, or allow it with simulators.{self.part.role}.max_hold_hours."
            )
        return ""


def _bad_value(data: Mapping[str, Any], wanted: list[str]) -> str:
    for name in wanted:
        value = data.get(name)
        if not (isinstance(value, Real) and isfinite(value)):
            return f"its output {name} is {value!r}. It must be a finite number at every step."
    return ""


@contextmanager
def _in(folder: Path | None) -> Iterator[None]:
    """So that the paths among a simulator's parameters count from the scenario file."""
    if folder is None:
        yield
    else:
        with chdir(folder):
            yield
