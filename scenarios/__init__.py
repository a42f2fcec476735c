"""Scenarios, and running them: alone, in your own mosaik world, or as a study."""

from .running import Result, run
from .scenario import Scenario
from .wiring import Home, add_home

__all__ = ["Home", "Result", "Scenario", "add_home", "run"]
