"""Real exports against the figures that come with them."""

import numpy as np
import pandas as pd
import pytest

from meterveil.core import UserError
from meterveil.inputs import inspect_file, read_load

EXPORTS = {
    "greenbutton_nine_days.xml": (199.563, 60, None, {}),
    "greenbutton_pge_smd.xml": (60.657, 60, None, {}),
    "pge_opower.csv": (3912.35, 60, "America/Los_Angeles", {}),
    "nem12_month_solar.csv": (270.738, 5, None, {}),
    "enedis_conso_heure.csv": (5830.467, 30, None, {}),
    "fluvius_en.csv": (1462.321, 15, "Europe/Brussels", {}),
    "spain_cnmc.csv": (472.931, 60, None, {}),
    "dsmr_reader_hour.csv": (3743.131, 60, None, {}),
    "homewizard_p1.csv": (1356.427, 15, None, {}),
    "enel_italy.csv": (269.281, 15, None, {"unit": "kWh"}),
    "home_assistant_history.csv": (3862.022, None, None, {"unit": "kWh"}),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_total(real_data, name):
    total_kwh, minutes, zone, settings = EXPORTS[name]
    path = real_data / "exports" / name
    found = inspect_file(path, settings=settings, timezone=zone)
    assert found["total_kwh"] == pytest.approx(total_kwh, abs=0.001)
    assert found["interval_minutes"] == minutes if minutes else not found["regular"]
    if settings:
        with pytest.raises(UserError, match="unit=kWh"):
            inspect_file(path)


def test_what_is_odd_about_an_export_is_said(real_data):
    assert inspect_file(real_data / "exports/dsmr_reader_hour.csv")["missing_intervals"] == 30
    notes = inspect_file(real_data / "exports/nem12_month_solar.csv")["notes"]
    assert any("net meter's import is not the home's load" in note for note in notes)


@pytest.mark.parametrize(
    ("name", "mean_c", "mean_w_m2"),
    [
        ("boulder.epw", 9.9, 193),
        ("boise_tmy3.csv", 11.2, 185),
        ("fort_collins_nsrdb.csv", 10.6, 191),
    ],
)
def test_a_weather_file_gives_its_means(real_data, name, mean_c, mean_w_m2):
    found = inspect_file(real_data / "weather" / name)
    assert (round(found["mean_outdoor_c"], 1), round(found["mean_ghi_w_m2"])) == (mean_c, mean_w_m2)


def test_field_weather_has_a_gap_each_day(real_data):
    found = inspect_file(real_data / "weather/golden_15min.csv")
    assert found["interval_minutes"] == 15
    assert found["gap_count"] == pytest.approx(found["days"], abs=1.1)


@pytest.mark.parametrize(
    ("name", "minutes", "unit", "litres"),
    [("flow_1min.csv", 1, "L/min", 176.5), ("dhwcalc_15min.txt", 15, "L/h", 160.0)],
)
def test_draws_without_stamps_give_their_daily_volume(real_data, name, minutes, unit, litres):
    path = real_data / "water" / name
    found = inspect_file(path, settings={"interval_minutes": minutes, "unit": unit})
    assert found["mean_l_day"] == pytest.approx(litres, abs=0.05)
    with pytest.raises(UserError, match="interval_minutes"):
        inspect_file(path)


def test_a_difference_of_raw_columns_is_the_sensitive_load(real_data):
    raw = {"path": real_data / "houses/rbsa_23618_raw.csv", "unit": "kWh", "max_gap_hours": 1e4}
    found = read_load(raw | {"column": "Service", "subtract": "WaterHeating,Heating,HeatCool"}).kw
    expected = pd.read_csv(real_data / "houses/23618_load.csv").iloc[:, 1].to_numpy()
    close = np.isclose(found["2013-11-01":][: len(expected)], expected, atol=1e-3)
    assert (~close).sum() <= 1  # The prepared file fills one hour of zero.
