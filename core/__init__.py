"""What every other package builds on: errors, validated parameters and named signals."""

from .errors import SimulationError, UserError

__all__ = ["SimulationError", "UserError"]
