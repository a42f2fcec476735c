"""Planners, forecasts, and the simulators that put them to work."""

from .base import Controller, Observation, Plan, Planner, Setup, Status
from .thermostat import Thermostat

__all__ = ["Controller", "Observation", "Plan", "Planner", "Setup", "Status", "Thermostat"]
