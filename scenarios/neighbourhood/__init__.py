"""Many homes in one world, on a pandapower feeder."""

from .coupling import run_neighbourhood
from .settings import Feeder, Neighbourhood

__all__ = ["Feeder", "Neighbourhood", "run_neighbourhood"]
