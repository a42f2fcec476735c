"""The default solver: PIQP on relaxations, with a short and repeatable search for whole numbers."""

from math import inf
from typing import NamedTuple

import numpy as np

from ...core.signals import FloatArray
from .programme import Programme, Solution
from .relaxation import relax
from .rounding import Choices, Rounder

PROVEN_GAP = 1e-5
"""A plan this near its bound, in the objective's units or as a share of it, counts as optimal."""

_MOST_SOLVES_WITHOUT_PLAN = 200


class _Node(NamedTuple):
    bound: float
    low: FloatArray
    high: FloatArray


def solve_piqp(programme: Programme, node_budget: int) -> Solution | None:
    """The best plan found within `node_budget` solves of the first valid one."""
    return _Search(programme, node_budget).run()


class _Search:
    """Branch and bound, with a dive from every node."""

    def __init__(self, programme: Programme, node_budget: int) -> None:
        self._programme = programme
        self._rounder = Rounder(programme)
        self._node_budget = node_budget
        self._solves_left = _MOST_SOLVES_WITHOUT_PLAN
        self._best: Solution | None = None
        self._open = [_Node(-inf, programme.low, programme.high)]

    def run(self) -> Solution | None:
        while self._open and self._solves_left > 0:
            # Depth first until there is a plan, then the lowest bound first.
            if self._best:
                self._open.sort(key=lambda node: -node.bound)
            node = self._open.pop()
            if self._promising(node.bound):
                self._explore(node)
        if self._best is None:
            return None
        bound = min([self._best.objective, *(node.bound for node in self._open)])
        return Solution(self._best.x, self._best.objective, bound, not self._promising(bound))

    def _promising(self, bound: float) -> bool:
        if self._best is None:
            return True
        return self._best.objective - bound > PROVEN_GAP * max(1.0, abs(self._best.objective))

    def _relax(self, low: FloatArray, high: FloatArray) -> Solution | None:
        self._solves_left -= 1
        return relax(self._programme, low, high)

    def _offer(self, x: FloatArray) -> None:
        objective = self._programme.objective(x)
        if self._best is None:
            self._solves_left = self._node_budget
        if self._best is None or objective < self._best.objective:
            self._best = Solution(x, objective)

    def _explore(self, node: _Node) -> None:
        relaxed = self._relax(node.low, node.high)
        if relaxed is None or not self._promising(relaxed.bound):
            return
        choices = self._rounder.choices(relaxed.x, node.low, node.high)
        rounded = self._rounder.in_place(relaxed.x, choices)
        if rounded is not None:
            self._offer(rounded)
        elif self._solves_left > 0:
            self._dive(choices, node)
        if self._promising(relaxed.bound):
            self._branch(relaxed, choices, node)

    def _dive(self, choices: Choices, node: _Node) -> None:
        bounds = self._rounder.dive(choices, node.low, node.high)
        if bounds and (solution := self._relax(*bounds)):
            self._offer(solution.x)

    def _branch(self, relaxed: Solution, choices: Choices, node: _Node) -> None:
        value = relaxed.x[self._rounder.columns]
        fraction = np.minimum(value - choices.down, choices.up - value)
        harm = np.minimum(choices.down_harm, choices.up_harm)
        pick = int(np.argmax(harm + 1e-6 * fraction))
        column = self._rounder.columns[pick]
        low, high = node.low.copy(), node.high.copy()
        low[column], high[column] = choices.up[pick], choices.down[pick]
        children = [_Node(relaxed.bound, low, node.high), _Node(relaxed.bound, node.low, high)]
        up_first = choices.up_harm[pick] < choices.down_harm[pick]
        self._open += reversed(children) if up_first else children
