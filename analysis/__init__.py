"""Leakage, cost and comfort of a run. Works on arrays and run files, and knows no mosaik."""

from .bins import Bins
from .information import entropy, iid_mi, markov_mi
from .leakage import Leakage, measure_leakage
from .summary import Summary, summarise

__all__ = [
    "Bins",
    "Leakage",
    "Summary",
    "entropy",
    "iid_mi",
    "markov_mi",
    "measure_leakage",
    "summarise",
]
