"""Matches meterveil's signals with another simulator's attributes and units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...core.parameters import unknown_name
from ...core.signals import SERIES, Signal
from ...devices import Device
from .roles import SOURCES, replaced_series
from .settings import Attribute, Swap


@dataclass(frozen=True)
class Link:
    """The attribute's value is `factor` × the signal's + `offset`."""

    signal: str
    attribute: str
    factor: float = 1.0
    offset: float = 0.0


class AttributeMap:
    """One swap's links, and every mistake in them."""

    def __init__(self, role: str, swap: Swap, device: Device | None) -> None:
        self.mistakes: list[str] = []
        self._swap, self._device = swap, device
        if device is None:
            offered, taken = list(SOURCES[role].values()), []
            given = [SOURCES[role][name] for name in replaced_series({role: swap})]
            needed: list[Signal] = []
        else:
            offered = given = [*device.states, device.power()]
            needed = [*device.commands, *(SERIES[n] for n in device.conditions if n in SERIES)]
            taken = needed + _neighbours(device)
        self.outputs = self._links("outputs", swap.outputs, offered, given)
        self.inputs = self._links("inputs", swap.inputs, taken, needed)

    def _links(
        self,
        side: str,
        stated: Mapping[str, Sequence[Attribute]],
        allowed: Sequence[Signal],
        needed: Sequence[Signal],
    ) -> list[Link]:
        """A needed signal that is not stated goes by its own name."""
        signals = {signal.name: signal for signal in allowed}
        links = []
        for name, attributes in (
            {s.name: [Attribute(name=s.name)] for s in needed} | dict(stated)
        ).items():
            if name not in signals:
                self.mistakes.append(f"{side}: {unknown_name('signal', name, list(signals))}")
                continue
            if side == "outputs" and not attributes:
                self.mistakes.append(f"outputs.{name}: name the attribute that gives it.")
            for attribute in attributes:
                try:
                    factor, offset = _conversion(signals[name], attribute.unit, self._device)
                except ValueError as error:
                    self.mistakes.append(f"{side}.{name}: {error}")
                    factor, offset = 1.0, 0.0
                sign = -1 if attribute.negate else 1
                links.append(Link(name, attribute.name, sign * factor, sign * offset))
        return links

    def check_against(self, meta: Mapping[str, Any]) -> None:
        """Add what the started simulator turns out not to have."""
        swap, models = self._swap, meta["models"]
        if swap.model not in models:
            self.mistakes.append(f"model: {unknown_name('model', str(swap.model), list(models))}")
            return
        model = models[swap.model]
        for name in swap.params:
            if name not in model["params"]:
                self.mistakes.append(f"params: {unknown_name('parameter', name, model['params'])}")
        kinds = ("attrs", "trigger", "non-trigger", "persistent", "non-persistent")
        known = list(dict.fromkeys(name for kind in kinds for name in model.get(kind, ())))
        used = [(f"outputs.{link.signal}", link.attribute) for link in self.outputs]
        if not model.get("any_inputs"):
            used += [(f"inputs.{link.signal}", link.attribute) for link in self.inputs]
            used += [("constants", name) for name in swap.constants]
        for key, name in used:
            if name not in known:
                self.mistakes.append(f"{key}: {unknown_name('attribute', name, known)}")


def _neighbours(device: Device) -> list[Signal]:
    """The other devices' states that it may be sent."""
    states = {signal.name: signal for kind in Device.kinds().values() for signal in kind.states}
    return [states[name] for name in device.conditions if name in states]


def _conversion(signal: Signal, unit: str | None, device: Device | None) -> tuple[float, float]:
    """Also turns a duty into a power, and a store's content into a share of its range."""
    if unit is None or unit == signal.unit:
        return 1.0, 0.0
    own, other = _unit(signal.unit), _unit(unit)
    quantity = _registry().Quantity
    if own.is_compatible_with(other):
        zero, one = (float(quantity(value, own).m_as(other)) for value in (0.0, 1.0))
        return one - zero, zero
    rated_kw = getattr(device, "power_kw", None)
    if own.dimensionless and rated_kw and other.is_compatible_with("kW"):
        return float(quantity(rated_kw, "kW").m_as(other)), 0.0
    low, high = device.limits().get(signal.name, (1.0, 1.0)) if device else (1.0, 1.0)
    if other.dimensionless and low == 0:
        return float(quantity(1 / high, "").m_as(other)), 0.0
    raise ValueError(f"{unit!r} cannot be converted to {signal.unit}. Give a unit of that kind.")


def _unit(text: str) -> Any:
    # To pint, C and F are coulombs and farads.
    written = {"1": "", "C": "degC", "F": "degF"}.get(text, re.sub(r"m([23])\b", r"m**\1", text))
    try:
        return _registry().Unit(written)
    except Exception:  # pint's parser raises errors of many kinds.
        raise ValueError(f"unknown unit {text!r}. Write it as W, kWh, degC, L/s or %.") from None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
