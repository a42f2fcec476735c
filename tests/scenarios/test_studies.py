import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from typer.testing import CliRunner

from meterveil.cli.app import app
from meterveil.core import UserError
from meterveil.scenarios import Scenario, Study, run, run_study
from meterveil.scenarios.studies.findings import Cells, findings_of
from meterveil.scenarios.studies.published import (
    BILL_CHANGE_PERCENT,
    LARGE_TANK,
    LARGE_TANK_IID_BITS,
    LEAKAGE,
    ROWS,
)
from meterveil.storage import open_run

COMMAND = [sys.executable, "-m", "meterveil.cli", "study"]
CAPACITY = "devices.battery.capacity_kwh"


def written(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("runs/*.h5")}


def test_a_sweep_gives_each_runs_own_numbers_and_redoes_only_what_changed(tmp_path, winter):
    def study():
        homes = [Scenario(load=tmp_path / name, controller="nill") for name in ("a.csv", "=b.csv")]
        return Study(homes=homes, sweep={CAPACITY: [2, 8]})

    for name in ("a.csv", "=b.csv"):
        winter.load_kw[:48].to_csv(tmp_path / name)
    out = tmp_path / "out"
    table = run_study(study(), out, workers=1)
    assert table[["home", CAPACITY]].to_numpy().tolist() == [
        ["a", 2],
        ["a", 8],
        ["=b", 2],
        ["=b", 8],
    ]
    alone = run(study().homes[0].with_settings({CAPACITY: 8}))
    assert (table.iid_mi_bits[1], table.cost_ct_per_day[1]) == (
        alone.leakage.iid_bits,
        alone.cost_per_day,
    )
    assert open_run(out / table.run[1]).home().hourly.grid_kw.equals(alone.hourly.grid_kw)
    assert list(pd.read_csv(out / "results.csv").home) == ["a", "a", "'=b", "'=b"]

    before = written(out)
    pd.testing.assert_frame_equal(run_study(study(), out), table)
    assert written(out) == before

    (2 * winter.load_kw[:48]).to_csv(tmp_path / "=b.csv")
    (out / table.run[0]).write_bytes(b"damaged")
    again = run_study(study(), out, workers=1)
    redone = [written(out)[name[5:]] != before.get(name[5:]) for name in again.run]
    assert redone == [True, False, True, True]


MOODY = """
import os, pathlib, time
from meterveil.controllers import Controller, Plan

class Moody(Controller):
    kind = "moody"
    mood: str = "calm"
    mark: str = ""

    def planner(self, setup):
        first_try = self.mark and not os.path.exists(self.mark)
        if first_try:
            pathlib.Path(self.mark).touch()
        if first_try and self.mood == "dies":
            os._exit(1)
        if first_try and self.mood == "hangs":
            time.sleep(60)
        return self

    def plan(self, observation):
        if self.mood == "raises":
            raise ZeroDivisionError("no plan")
        return Plan()
"""


def moody_study(folder, moods):
    folder.mkdir(exist_ok=True)
    (folder / "moody.py").write_text(MOODY)
    cases = "".join(
        f'[[cases]]\nlabel = "{mood}"\ncontroller.mood = "{mood}"\n'
        f'controller.mark = "{folder / mood}"\n'
        for mood in moods
    )
    (folder / "study.toml").write_text(f'[scenario]\ndays = 1\ncontroller = "moody:Moody"\n{cases}')
    return [*COMMAND, str(folder / "study.toml"), "--out", str(folder / "out")]


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_separate_cluster_retries_a_lost_run_and_reports_a_failed_one(tmp_path):
    """The workers have a folder of their own, and neither the study's files nor its module."""
    (tmp_path / "far").mkdir()
    address_file = tmp_path / "far" / "scheduler.json"
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options += ["--scheduler-file", str(address_file)]
    started = [
        subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.dask_{name}", *options, *more],
            cwd=tmp_path / "far",
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        for name, more in (("scheduler", ["--port", "0"]), ("worker", ["--nthreads", "1"]))
    ]
    try:
        wait_for(lambda: address_file.exists() and address_file.stat().st_size)
        command = moody_study(tmp_path / "near", ["dies", "raises", "calm"])
        command += ["--scheduler", json.loads(address_file.read_text())["address"]]
        result = subprocess.run(command, capture_output=True, text=True, timeout=150)
    finally:
        for process in started:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    assert result.returncode == 1, result.stderr
    assert "1 of 3 runs failed" in result.stderr
    table = pd.read_csv(tmp_path / "near/out/results.csv", index_col="label")
    assert table.status.to_dict() == {"dies": "done", "raises": "failed", "calm": "done"}
    assert "no plan" in table.error["raises"]
    assert (tmp_path / "near/dies").exists()


def test_a_killed_study_resumes(tmp_path):
    command = [*moody_study(tmp_path, ["calm", "hangs"]), "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as first:
        wait_for(
            lambda: (tmp_path / "hangs").exists() and list(tmp_path.glob("out/runs/*[0-9a-f].json"))
        )
        time.sleep(0.2)
        first.kill()
    before = written(tmp_path / "out")
    subprocess.run(command, check=True, capture_output=True)
    after = written(tmp_path / "out")
    assert (len(before), len(after)) == (1, 2)
    assert before.items() <= after.items()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sweep]\nprivacy_prize = [1]", "Did you mean 'privacy_price'"),
        ("[sweep]\nprivacy_price = 1", "sweep.privacy_price"),
        ("[sweep]\ndays = []", "sweep.days is empty"),
        ("[sweep]\ndevices.tank.volume_l = [1]", "has no tank"),
        ("[[homes]]\n[[homes]]\ndayz = 1", "home 2: unknown key 'dayz'"),
        ("[homes]\ndays = 1", r"\[\[homes\]\]"),
        ("[scenario]\nload = 'absent.csv'", "absent.csv"),
        ("days = 3", "unknown key 'days'"),
    ],
)
def test_a_mistake_is_refused_before_any_run(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(UserError, match=message):
        run_study(Study.from_toml(tmp_path / "study.toml"), tmp_path / "out")
    assert not list(tmp_path.glob("out/**/*.*"))


def test_a_flag_that_a_case_would_overrule_is_refused(tmp_path):
    (tmp_path / "study.toml").write_text(f"[[cases]]\n{CAPACITY} = 3")
    arguments = [str(tmp_path / "study.toml"), "--set", f"{CAPACITY}=9", "--out", str(tmp_path)]
    result = CliRunner().invoke(app, ["study", *arguments])
    assert result.exit_code == 2
    assert f"varies {CAPACITY}" in result.stderr


def test_the_papers_own_tables_pass_the_tests_of_its_findings():
    def row(system, ignore_cost, mu):
        if system == LARGE_TANK:
            return {"iid_mi_bits": LARGE_TANK_IID_BITS[ignore_cost][1]}
        at, place = ROWS.index((system, ignore_cost)), mu // 5
        iid, markov = LEAKAGE["23618"][at][2 * place : 2 * place + 2]
        bill = 100 + BILL_CHANGE_PERCENT[at][place]
        return {"iid_mi_bits": iid, "markov_mi_bits": markov, "cost_ct_per_day": bill}

    def holds(rows):
        return [finding["holds"] for finding in findings_of("home", Cells(rows))]

    assert holds(row) == [True] * 5
    swapped = {"battery": "step tank", "step tank": "battery"}
    assert holds(lambda system, *rest: row(swapped.get(system, system), *rest))[0] is False
    assert holds(lambda *key: {}) == [""] * 5


def test_the_papers_study_writes_its_tables_figures_and_report(tmp_path):
    arguments = [
        "study",
        "paper",
        "--days",
        "2",
        "--set",
        "horizon_hours=3",
        "--out",
        str(tmp_path),
    ]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    assert "The space heater raises Markov MI" in result.stdout
    assert len(written(tmp_path)) == 26
    table = pd.read_csv(tmp_path / "table_iii.csv", index_col=["system", "cost", "mu"])
    cell = table.loc["step tank", "ignored", 5]
    settings = {"devices": "tank", "switching": "step", "ignore_cost": True, "horizon_hours": 3}
    assert cell.iid_mi_bits == pytest.approx(run(Scenario(days=2, **settings)).leakage.iid_bits)
    assert (len(table), cell.paper_iid_mi_bits, cell.paper_markov_mi_bits) == (24, 0.633, 0.817)
    for name in ("iv", "v", "large_tank", "theory"):
        assert len(pd.read_csv(tmp_path / f"table_{name}.csv")) >= 4
    assert len([*tmp_path.glob("figure_*.png"), *tmp_path.glob("figure_*.pdf")]) == 6
    CliRunner().invoke(app, ["report", str(tmp_path), "--out", str(tmp_path / "study.html")])
    assert "Against the paper" in (tmp_path / "study.html").read_text(encoding="utf-8")
