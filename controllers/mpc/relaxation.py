"""The convex part: a programme with its whole numbers relaxed, solved by PIQP."""

from typing import Any

import numpy as np
import piqp
from scipy import sparse

from ...core.signals import FloatArray
from .programme import TOLERANCE, Entries, Mask, Programme, Solution

OPT = dict(
    eps_abs=1e-7, eps_rel=1e-10, eps_duality_gap_abs=1e-6, eps_duality_gap_rel=1e-8, max_iter=100
)


def relax(programme: Programme, low: FloatArray, high: FloatArray) -> Solution | None:
    """The relaxation's optimum within these bounds, or None if there is none."""
    free = programme.used() & (low < high)
    x = np.where(free, 0.0, np.clip(0.0, low, high))
    matrix = programme.matrix.where(free[programme.matrix.columns])
    shift = programme.activity(x)
    row_low, row_high = programme.row_low - shift, programme.row_high - shift
    live = np.bincount(matrix.rows, minlength=len(shift)) > 0
    if (np.maximum(row_low, -row_high)[~live] > TOLERANCE).any():
        return None
    equal = live & (row_low == row_high)
    ranged = live & ~equal
    solver = piqp.SparseSolver()
    for k, v in OPT.items():
        setattr(solver.settings, k, v)
    count = int(free.sum())
    steps = np.arange(count + 1, dtype=np.int32)
    solver.setup(
        sparse.csc_matrix((2 * programme.square[free], steps[:-1], steps), shape=(count, count)),
        programme.linear[free],
        _submatrix(matrix, equal, free),
        row_low[equal],
        _submatrix(matrix, ranged, free),
        row_low[ranged],
        row_high[ranged],
        low[free],
        high[free],
    )
    status = solver.solve()
    if status != piqp.PIQP_SOLVED:
        return None
    x[free] = np.clip(solver.result.x, low[free], high[free])
    objective = programme.objective(x)
    return Solution(x, objective, objective)


def _submatrix(matrix: Entries, rows: Mask, columns: Mask) -> Any:
    kept = matrix.where(rows[matrix.rows])
    new_row = np.cumsum(rows, dtype=np.int32) - 1
    starts = np.zeros(np.count_nonzero(columns) + 1, dtype=np.int32)
    np.cumsum(np.bincount(kept.columns, minlength=len(columns))[columns], out=starts[1:])
    shape = np.count_nonzero(rows), len(starts) - 1
    return sparse.csc_matrix((kept.values, new_row[kept.rows], starts), shape=shape)
