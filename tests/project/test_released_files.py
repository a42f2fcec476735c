"""Files that a release wrote. They never change, and every later release must open them whole."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from meterveil.analysis import summarise, summarise_feeder, write_report
from meterveil.scenarios import Neighbourhood, Scenario, Study, run
from meterveil.storage import open_run

FOLDER = Path(__file__).with_name("format_1")


def test_a_format_1_run_file_opens_whole(tmp_path):
    opened = open_run(FOLDER / "run.h5")
    assert (opened.complete, opened.planned_hours, list(opened.homes)) == (True, 24, ["a", "b"])
    tables = {"feeder/hourly": opened.feeder.hourly, "homes/b/plant": opened.home("b").plant}
    tables |= {f"homes/{name}/hourly": home.hourly for name, home in opened.homes.items()}
    with h5py.File(FOLDER / "run.h5") as file:
        assert file.attrs["format_version"] == 1
        for place, table in tables.items():
            assert {"time", *table} == set(file[place])
            assert [stamp.timestamp() for stamp in table.index] == list(file[place]["time"])
            for name in table:
                np.testing.assert_array_equal(table[name], file[place][name])
    home = opened.home("b")
    assert home.columns["tank_up_c"].limits == (50, 90)
    assert Scenario.model_validate(home.scenario).switching == "step"
    bill_ct = home.hourly.grid_kw @ home.hourly.price_ct_kwh
    assert summarise(home).cost_ct_per_day == pytest.approx(bill_ct)
    assert summarise_feeder(opened).grid.peak_kw == pytest.approx(
        opened.feeder.hourly.grid_kw.max()
    )
    assert write_report(opened.path, tmp_path / "run.html").exists()


def test_a_format_1_scenario_file_keeps_its_meaning():
    home = Scenario.from_toml(FOLDER / "scenario.toml")
    assert (home.devices[0].capacity_kwh, home.devices[1].valve_band_c) == (10, (55, 85))
    assert (home.controller.kind, home.controller.history_hours) == ("mi-mpc", 48)
    hourly = run(home).hourly.tz_convert("Europe/Berlin")
    assert str(hourly.index[0]) == "2024-01-05 00:00:00+01:00"
    assert list(hourly.sensitive_kw) == pytest.approx([0.3 + hour % 5 / 10 for hour in range(24)])
    assert list(hourly.price_ct_kwh) == [20] * 16 + [40] * 4 + [20] * 4
    assert list(hourly.privacy_price) == [2] * 12 + [8] * 12


def test_format_1_study_and_neighbourhood_files_keep_their_meaning():
    study = Study.from_toml(FOLDER / "study.toml")
    assert study.sweep == {"devices.battery.capacity_kwh": (3, 6)}
    assert [(home.name, home.seed) for home in study.homes] == [("home-1", 0), ("home-2", 1)]
    street = Neighbourhood.from_toml(FOLDER / "neighbourhood.toml")
    assert (street.feeder.feedback, street.homes[1].switching) == ("limit", "step")
