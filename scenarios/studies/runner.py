"""Runs what is left to do of a study, and gathers its table."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from ...analysis.report.study import RESULTS
from ...core.errors import UserError
from ...inputs.prepare import Inputs
from ..running import Progress
from ..scenario import planning_setup, read_inputs
from .folder import StudyFolder, file_name, write_table
from .job import Outcome, expected_effort, perform
from .study import Run, Study, runs_of

_LEAST_WAITING = 64
"""Runs handed to the cluster at a time. The rest are not read yet, which bounds memory."""

Job = tuple[str, Run, Inputs]


def run_study(
    study: Study,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run a study into the folder `out`, skipping the runs that it already holds.

    Gives the table that is written as results.csv. A run that fails has the `status` "failed"
    and an `error`, and does not stop the others.
    """
    if workers is not None and (workers < 1 or scheduler):
        raise UserError("--workers is 1 or more, and only for this machine: not with --scheduler.")
    runs = runs_of(study)
    ledger = _Ledger(runs, StudyFolder(Path(out)), progress)
    try:
        jobs = ledger.unfinished()
        first = list(islice(jobs, _LEAST_WAITING))
        if first:
            count = workers or min(_cores(), len(first))
            _work(ledger, chain(first, jobs), scheduler, count)
        elif len(ledger.refusals) == len(runs):
            raise ledger.refusals[0]
    finally:
        if len(ledger.refusals) < len(runs):
            write_table(ledger.table(), Path(out) / RESULTS)
    return ledger.table()


class _Ledger:
    """Each run's row. Runs that come to the same file are done once."""

    def __init__(self, runs: list[Run], folder: StudyFolder, progress: Progress | None) -> None:
        self.runs, self._folder, self._progress = runs, folder, progress
        self.refusals: list[UserError] = []
        self._rows: dict[int, dict[str, Any]] = {}
        self._waiting: dict[str, list[int]] = {}

    def unfinished(self) -> Iterator[Job]:
        order = sorted(enumerate(self.runs), key=lambda item: -expected_effort(item[1].scenario))
        for index, run in order:
            try:
                inputs = read_inputs(run.scenario)
                name = file_name(run, inputs)
                figures = self._folder.finished(name)
                if figures is None:
                    run.scenario.controller.check(planning_setup(run.scenario))
            except UserError as error:
                self.refusals.append(error)
                self._enter(index, {"status": "failed", "error": str(error)})
                continue
            if figures is not None:
                self._enter(index, {"run": name, "status": "done"} | figures)
            elif name in self._waiting:
                self._waiting[name].append(index)
            else:
                self._waiting[name] = [index]
                yield name, run, inputs

    def settle(self, name: str, outcome: Outcome) -> None:
        row = {"status": "failed", "error": outcome.error}
        if not outcome.error:
            self._folder.keep(name, outcome)
            row = {"run": name, "status": "done"} | outcome.figures
        for index in self._waiting.pop(name):
            self._enter(index, row)

    def _enter(self, index: int, row: dict[str, Any]) -> None:
        self._rows[index] = row
        if self._progress:
            self._progress(len(self._rows), len(self.runs))

    def table(self) -> pd.DataFrame:
        keys = dict.fromkeys(key for run in self.runs for key in run.settings)
        heads = [
            {"run": "", "label": run.label, "home": run.scenario.name, "status": "waiting"}
            | {"error": ""}
            | keys
            | run.settings
            for run in self.runs
        ]
        return pd.DataFrame([head | self._rows.get(at, {}) for at, head in enumerate(heads)])


def _work(ledger: _Ledger, jobs: Iterator[Job], scheduler: str | None, workers: int) -> None:
    from distributed import KilledWorker, as_completed

    from .cluster import connected, send_own_code

    with connected(scheduler, workers) as client:
        send_own_code(client, (run.scenario for run in ledger.runs))
        names, running = {}, as_completed(loop=client.loop)

        def hand_out(count: int) -> None:
            for name, run, inputs in islice(jobs, count):
                effort = expected_effort(run.scenario)
                future = client.submit(perform, run.scenario, inputs, pure=False, priority=effort)
                names[future.key] = name
                running.add(future)

        hand_out(max(_LEAST_WAITING, 2 * sum(client.nthreads().values())))
        for future in running:
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome(error="its worker died at every try. It may need more memory.")
            except Exception as error:
                outcome = Outcome(error=repr(error))
            ledger.settle(names.pop(future.key), outcome)
            future.release()
            hand_out(1)


def _cores() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)
