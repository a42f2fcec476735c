"""The grid loads that the meter is meant to see."""

from math import ceil, floor

import numpy as np

from ...core.errors import UserError
from ...core.signals import FloatArray
from ...devices import Battery
from ..base import Setup

_WIDEST_STEP_KW = 0.5
_USUAL_MOST_LEVELS = 48
_MOST_LEVELS = 128


def ladder_kw(setup: Setup, step_kw: float | None) -> FloatArray:
    """At least two evenly spaced levels over the grid bins' range.

    A battery can hold the meter at zero, which is then a level. Other homes get the middle of
    each step, so that a small miss stays in its bin.
    """
    bins = setup.bins
    span_kw = bins.grid_max_kw - bins.grid_min_kw
    if step_kw is None:
        step_kw = bins.grid_width_kw / ceil(bins.grid_width_kw / _WIDEST_STEP_KW - 1e-9)
        step_kw = min(step_kw * ceil(span_kw / step_kw / _USUAL_MOST_LEVELS - 1e-9), span_kw / 2)
    elif not span_kw / _MOST_LEVELS <= step_kw <= span_kw / 2:
        raise UserError(
            f"levels: step_kw = {step_kw:g} must give 2 to {_MOST_LEVELS} levels between "
            f"{bins.grid_min_kw:g} and {bins.grid_max_kw:g} kW. Choose it from "
            f"{span_kw / _MOST_LEVELS:g} to {span_kw / 2:g}."
        )
    if any(isinstance(device, Battery) for device in setup.devices):
        lowest_kw = step_kw * ceil(bins.grid_min_kw / step_kw - 1e-9)
    else:
        lowest_kw = bins.grid_min_kw + step_kw / 2
    return lowest_kw + step_kw * np.arange(floor(span_kw / step_kw + 1e-9), dtype=float)
