"""What the HEMS, the follower and the switching controller share: they all command devices."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..core.signals import SERIES, TARIFF
from ..devices import Device
from ..simulators.base import Simulator


def state_names(devices: Iterable[Device | type[Device]]) -> list[str]:
    return [signal.name for device in devices for signal in device.states]


def command_names(devices: Iterable[Device | type[Device]]) -> list[str]:
    return [signal.name for device in devices for signal in device.commands]


def series_names(devices: Iterable[Device]) -> list[str]:
    """The hourly series that these devices depend on."""
    wanted = {name for device in devices for name in device.conditions}
    return [name for name in SERIES if name in wanted]


def planning_series(devices: Iterable[Device]) -> list[str]:
    """The hourly series that a planner is given."""
    return list(dict.fromkeys(["sensitive_kw", *series_names(devices), *TARIFF]))


def build_devices(devices: Sequence[Any]) -> tuple[Device, ...]:
    return tuple(Device.build(device) for device in devices)


class StageSimulator(Simulator):
    """Has attributes for every built-in device, and for the `kinds` that it is started with."""

    def configure_run(self, kinds: Sequence[str | type[Device]] = ()) -> None:
        built_in = [kind for kind in Device.kinds().values() if kind.is_built_in()]
        self._kinds = [*built_in, *map(Device.class_for, kinds)]

    def attributes(self) -> list[str]:
        return [*state_names(self._kinds), *command_names(self._kinds)]
