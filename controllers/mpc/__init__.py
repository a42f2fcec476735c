"""The paper's controller: model-predictive control of cost, comfort and mutual information."""

from .settings import MiMpc

__all__ = ["MiMpc"]
