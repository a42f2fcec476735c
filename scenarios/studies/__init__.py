"""Sweeps of a scenario over settings and homes."""
