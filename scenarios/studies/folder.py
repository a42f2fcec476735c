"""A study's folder: a run file and its figures for each finished run, and the results table."""

import hashlib
import inspect
import json
import re
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from ...analysis.report.study import RESULTS
from ...core.errors import UserError
from ...core.files import as_cell, replacing
from ...inputs.prepare import Inputs
from ..scenario import Scenario
from .job import Outcome
from .study import Run

_RUNS = "runs"
_READ_INTO_INPUTS = {"load", "hot_water", "weather", "tariff", "privacy_price", "comfort_price"}
"""Keys that count by the data they lead to, so that moving a file redoes nothing."""


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        if (path / RESULTS).exists() and not (path / _RUNS).is_dir():
            raise UserError(f"{path} holds a {RESULTS} that is not a study's. Pick another folder.")
        try:
            (path / _RUNS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UserError(
                f"cannot make {path / _RUNS}: {error.strerror}. Pick another."
            ) from None

    def finished(self, name: str) -> dict[str, Any] | None:
        """A run's figures, if its file is there and is the one that they were measured on."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads((self.path / name).with_suffix(".json").read_bytes())
            if kept["sha256"] == hashlib.sha256((self.path / name).read_bytes()).hexdigest():
                return dict(kept["figures"])
        return None

    def keep(self, name: str, outcome: Outcome) -> None:
        kept = {"sha256": hashlib.sha256(outcome.content).hexdigest(), "figures": outcome.figures}
        for suffix, content in ((".h5", outcome.content), (".json", json.dumps(kept).encode())):
            with replacing((self.path / name).with_suffix(suffix), force=True) as draft:
                draft.write_bytes(content)


def file_name(run: Run, inputs: Inputs) -> str:
    """Ends in a digest of all that decides the run's numbers."""
    scenario = run.scenario
    facts = [
        scenario.model_dump(mode="json", exclude=_READ_INTO_INPUTS),
        [inputs.hours, inputs.timezone, inputs.checksums, metadata.version("meterveil")],
        _own_code(scenario),
    ]
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode())
    digest.update(inputs.series.to_numpy().tobytes())
    return f"{_RUNS}/{file_stem(f'{scenario.name} {run.label}')}_{digest.hexdigest()[:12]}.h5"


def file_stem(text: str) -> str:
    """Text as part of a file name that every system and shell takes as it is."""
    return "-".join(re.findall(r"\w+", text.replace("μ", "mu")))[:80]


def _own_code(scenario: Scenario) -> list[str]:
    """The files that define the user's own devices and controller, where there are files."""
    texts = []
    for plugin in (scenario.controller, *scenario.devices):
        if not plugin.is_built_in():
            with suppress(OSError, TypeError, KeyError):
                texts.append(inspect.getsource(sys.modules[type(plugin).__module__]))
    return texts


def write_table(table: pd.DataFrame, path: Path) -> None:
    """CSV in which no text can pass for a formula."""
    safe = table.map(lambda cell: as_cell(cell) if isinstance(cell, str) else cell)
    with replacing(path, force=True) as draft:
        safe.rename(columns=as_cell).to_csv(draft, index=False, lineterminator="\n")
