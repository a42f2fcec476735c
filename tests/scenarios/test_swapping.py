import socket
import subprocess
import sys

import pandas as pd
import pytest

from meterveil.core import SimulationError, UserError
from meterveil.scenarios import Scenario, Swap, check_simulators, run
from meterveil.scenarios.examples.own_simulator import BATTERY, LeakyBattery
from meterveil.storage import open_run


def assert_same(one, other, tolerance=0.0):
    tables = (result.hourly.drop(columns="solver_s") for result in (one, other))
    pd.testing.assert_frame_equal(*tables, rtol=0, atol=tolerance)


def changed(swap, **settings):
    return Swap(**dict(swap) | settings)


def test_every_simulator_gives_the_same_in_a_process_of_its_own():
    home = Scenario(devices="battery,tank,heater,appliance", switching="step", days=1)
    home = home.with_settings({"forecast": "persistence", "horizon_hours": 12})
    here, apart = run(home), run(home.with_settings({"simulators.all": "process"}))
    assert_same(here, apart)
    pd.testing.assert_frame_equal(here.record.plant, apart.record.plant, check_exact=True)


def test_a_simulator_that_listens_gives_the_same_over_tcp():
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    home = Scenario(days=1)
    command = [sys.executable, "-m", "meterveil.cli", "serve", "battery", address, "--listen"]
    with subprocess.Popen(command) as server:
        try:
            assert_same(run(home.with_settings({"simulators.battery.connect": address})), run(home))
            assert server.wait(20) == 0
        finally:
            server.kill()


CSV_LOAD = """
start = 2024-01-01
days = {days}
controller = "levels"

[simulators.load]
python = "mosaik_csv:CSV"
model = "Data"
start = {{ sim_start = "{{start}}", datafile = "watts.csv" }}
outputs.sensitive_kw = {{ name = "P", unit = "W" }}
"""


@pytest.fixture
def csv_load(tmp_path, winter):
    pytest.importorskip("mosaik_csv")
    halves = (
        winter.load_kw[:48]
        .resample("30min")
        .ffill()
        .reindex(pd.date_range("2024-01-01", periods=96, freq="30min", name="Time"), method="ffill")
    )
    (1000 * halves * ([0.5, 1.5] * 48)).rename("P").to_csv(tmp_path / "watts.csv")

    def scenario(days):
        (tmp_path / "home.toml").write_text(CSV_LOAD.format(days=days))
        return Scenario.from_toml(tmp_path / "home.toml")

    return scenario


def test_mosaik_csv_as_the_load_gives_what_the_same_data_give(csv_load, winter):
    swapped = run(csv_load(days=2))
    assert_same(swapped, run(Scenario(load=winter.load_kw[:48], controller="levels")), 1e-9)
    assert not any("synthetic" in note for note in swapped.summary.notes)


def test_a_source_that_holds_its_last_value_stops_the_run(csv_load):
    with pytest.raises(SimulationError, match=r"'load of home'.*no new value for 24\.5 hours"):
        run(csv_load(days=3))


def test_one_of_ours_as_a_foreign_weather_and_building_changes_nothing(winter):
    series = {name: winter[name].tolist() for name in ("outdoor_c", "ghi_w_m2")}
    swaps = {
        "weather": Swap(
            python="meterveil.simulators:WeatherSimulator",
            model="Weather",
            params={"series": series},
        ),
        "building": Swap(
            python="meterveil.simulators:BuildingSimulator",
            model="Building",
            params={"step_s": 600},
        ),
    }
    home = Scenario(load=winter.load_kw[:48], devices="tank,heater", controller="thermostat")
    plain = run(home.with_settings({"weather": winter[list(series)]}))
    assert_same(run(home.with_settings({"simulators": swaps})), plain, 1e-9)


def test_units_are_converted_both_ways():
    hourly = run(Scenario(simulators={"battery": BATTERY}, days=2)).hourly
    gain_kwh = hourly.battery_kw * 0.96 ** hourly.battery_kw.clip(-1e-9, 1e-9).mul(1e9)
    assert hourly.battery_kwh.diff()[1:].to_numpy() == pytest.approx(gain_kwh[1:], abs=0.01)
    assert hourly.battery_kw.to_numpy() == pytest.approx(hourly.battery_set_kw, abs=0.02)
    assert hourly.battery_kw.abs().max() > 1


def test_all_wiring_mistakes_are_told_at_once(tmp_path):
    battery = changed(
        BATTERY,
        params={"capacity": 1},
        inputs={"battery_set_kw": {"name": "P_set", "unit": "degC"}},
        outputs={"battery_kw": {"name": "Q", "unit": "wats"}, "battery_kWh": "soc"},
    )
    swaps = {
        "battery": battery,
        "tank": Swap(process=True),
        "load": Swap(cmd="%(python)s -c 'exit(3)' %(addr)s", model="Data"),
        "weather": Swap(python="absent:Weather", model="Sky"),
    }
    with pytest.raises(UserError) as caught:
        run(Scenario(simulators=swaps, days=1), tmp_path / "run.h5")
    for part in (
        "unknown role 'tank'",
        "Did you mean 'capacity_wh'",
        "'degC' cannot be converted to kW",
        "unknown unit 'wats'",
        "unknown attribute 'Q'",
        "unknown signal 'battery_kWh'",
        "outputs.battery_kwh: unknown attribute",
        "ended with status 3",
        "cannot import absent:Weather",
    ):
        assert part in str(caught.value)
    assert not list(tmp_path.iterdir())


FAULTY = """
import os, sys, threading
import mosaik_api_v3
from meterveil.scenarios.examples.own_simulator import LeakyBattery

fault = sys.argv.pop(1)

class Faulty(LeakyBattery):
    def step(self, time, inputs, max_advance):
        if time == 10 * 3600 and fault == "raises":
            raise ZeroDivisionError("flat")
        if time == 10 * 3600 and fault == "dies":
            os._exit(1)
        return super().step(time, inputs, max_advance)

    def get_data(self, outputs):
        self.asked = getattr(self, "asked", 0) + 1
        if self.asked == 120 and fault == "dies idle":
            threading.Timer(0.002, os._exit, [1]).start()
        return super().get_data(outputs)

mosaik_api_v3.start_simulation(Faulty(), configure_logging=False)
"""


@pytest.mark.parametrize(
    ("fault", "told"),
    [("raises", "ZeroDivisionError: flat"), ("dies", "died"), ("dies idle", "died")],
)
def test_a_remote_fault_is_named_and_leaves_a_readable_file(tmp_path, fault, told):
    (tmp_path / "faulty.py").write_text(FAULTY)
    command = f"%(python)s faulty.py '{fault}' %(addr)s"
    swap = changed(BATTERY, python=None, cmd=command, folder=tmp_path)
    with pytest.raises(SimulationError, match=rf"'battery of home' failed.*faulty\.py.*{told}"):
        run(Scenario(simulators={"battery": swap}, days=3), tmp_path / "run.h5")
    kept = open_run(tmp_path / "run.h5")
    assert not kept.complete
    assert 9 <= len(kept.home().hourly) < 72


class Overfills(LeakyBattery):
    def step(self, time, inputs, max_advance):
        super().step(time, inputs, max_advance)
        self.soc += 0.2 * (sum(inputs["battery"]["P_set"].values()) > 1e5)
        return time + 300


class Slow(LeakyBattery):
    def step(self, time, inputs, max_advance):
        return time + 7200


@pytest.mark.parametrize(
    ("settings", "failed"),
    [
        ({}, set()),
        ({"python": Overfills}, {"battery_kwh keeps its limits"}),
        ({"python": Slow}, {"stepping"}),
        ({"model": "Flywheel"}, {"wiring"}),
        (
            {"outputs": BATTERY.outputs | {"battery_kw": "P"}},
            {"battery_kw is near the planner's model"},
        ),
    ],
)
def test_the_contract_check_finds_each_fault(settings, failed):
    checks = check_simulators(
        Scenario(simulators={"battery": changed(BATTERY, **settings)}, days=3)
    )
    assert checks
    assert {check.name for check in checks if not check.passed} == failed


def test_opening_a_run_file_runs_nothing(tmp_path):
    run(Scenario(simulators={"battery": BATTERY}, days=1), tmp_path / "run.h5")
    script = (
        "import sys; from meterveil.analysis import write_report;"
        "write_report('run.h5', 'run.html');"
        "assert not [name for name in sys.modules if 'own_simulator' in name or 'mosaik' in name]"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert "own_simulator:LeakyBattery" in (tmp_path / "run.html").read_text(encoding="utf-8")
