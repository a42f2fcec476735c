"""What every other package builds on: errors, validated parameters and named signals."""

from .errors import SimulationError, UserError
from .parameters import Parameters
from .signals import Signal

__all__ = ["Parameters", "Signal", "SimulationError", "UserError"]
