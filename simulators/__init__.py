"""The mosaik simulators of a home's plant. docs/simulators.md lists their attributes."""

from .device import BatterySimulator, BuildingSimulator, DeviceSimulator, TankSimulator
from .meter import MeterSimulator
from .recorder import RecorderSimulator
from .replay import LoadSimulator, TariffSimulator, WeatherSimulator

__all__ = [
    "BatterySimulator",
    "BuildingSimulator",
    "DeviceSimulator",
    "LoadSimulator",
    "MeterSimulator",
    "RecorderSimulator",
    "TankSimulator",
    "TariffSimulator",
    "WeatherSimulator",
]
