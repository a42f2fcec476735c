"""Parameters and pure physics, shared by the plant and the planners."""

from .base import Device
from .battery import Battery
from .heater import SpaceHeater
from .tank import WaterTank

__all__ = ["Battery", "Device", "SpaceHeater", "WaterTank"]
