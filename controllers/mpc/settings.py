"""The settings of `mi-mpc`. Importing them loads no solver."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..base import Controller, Planner, Setup


class MiMpc(Controller):
    """Minimises cost + μ × approximate MI + ρ × squared discomfort. Defaults: Table I."""

    kind: ClassVar[str] = "mi-mpc"

    solver: Literal["piqp", "gurobi", "scip"] = "piqp"
    history_hours: int = Field(120, ge=0)
    """M: how many past hours the histogram holds."""
    pseudo_count: float = Field(0.1, gt=0)
    """ε: added to each cell of the histogram."""
    binary_z: bool = False
    """Put each hour in one grid bin, not a blend of them. Needs Gurobi or SCIP."""
    node_budget: int = Field(1, ge=0)
    """PIQP: how many more solves may go to improving an hour's first valid plan."""
    time_limit_s: float | None = Field(None, gt=0)
    """Gurobi and SCIP: the most time for one hour's plan. Unset: until it is proven best."""

    @model_validator(mode="after")
    def _check_solver(self) -> Self:
        if self.solver == "piqp" and self.binary_z:
            raise ValueError('binary_z needs an exact solver: set solver to "gurobi" or "scip".')
        if self.solver == "piqp" and self.time_limit_s is not None:
            raise ValueError(
                'time_limit_s is for the solvers "gurobi" and "scip". PIQP is limited by '
                "node_budget, which gives the same plans on a fast and a slow machine."
            )
        return self

    def check(self, setup: Setup) -> None:
        from .planner import MpcPlanner

        MpcPlanner(self, setup).check()

    def planner(self, setup: Setup) -> Planner:
        from .planner import MpcPlanner

        return MpcPlanner(self, setup)
