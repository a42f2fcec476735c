"""A controller that holds the grid load on a ladder of levels, planned by dynamic programming."""

from .settings import Levels

__all__ = ["Levels"]
