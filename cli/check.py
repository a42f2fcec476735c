"""`meterveil check`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import SimulationError


def check(scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO.toml")]) -> None:
    """Try the simulators that a scenario swaps in, for what a run relies on."""
    from ..scenarios import Scenario, check_simulators

    checks = check_simulators(Scenario.from_toml(scenario_file))
    for each in checks:
        print(f"{'ok' if each.passed else 'FAILED':<8}{each.role}: {each.name}: {each.detail}")
    if failed := sum(not each.passed for each in checks):
        raise SimulationError(f"{failed} of {len(checks)} checks failed.")
