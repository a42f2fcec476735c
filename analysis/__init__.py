"""Leakage, cost and comfort of a run. Works on arrays and run files, and knows no mosaik."""

from .attacker import attacker_gain
from .bins import Bins
from .evidence import local_hours
from .information import entropy, iid_mi, markov_mi
from .leakage import Leakage, measure_leakage
from .summary import Summary, summarise
from .verdict import Audit, audit

__all__ = [
    "Audit",
    "Bins",
    "Leakage",
    "Summary",
    "attacker_gain",
    "audit",
    "entropy",
    "iid_mi",
    "local_hours",
    "markov_mi",
    "measure_leakage",
    "summarise",
]
