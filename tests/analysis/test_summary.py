import json

import numpy as np
import pandas as pd
import pytest

from meterveil.analysis import summarise
from meterveil.storage import open_run

FOUR_HOURS = {
    "sensitive_kw": [1, 1, 2, 12],
    "grid_kw": [3, -1, 2, 13],
    "price_ct_kwh": [10, 30, 30, 10],
    "battery_kw": [2, -2, 0, 0],
    "battery_kwh": [4, 2, 2, 2],
    "tank_kw": [0, 0, 0, 1],
    "tank_low_c": [75, 72, 40, 74],
    "tank_up_c": [77, 75, 49, 75],
    "room_c": [22, 23.5, 20, 21],
    "solver_status": [0, 1, 3, 0],
    "solver_gap": [0, 0.3, np.nan, 0],
    "planned_breach": [0, 1.0, 0, 0],
}


@pytest.fixture
def summary_of(write_run, tmp_path):
    def measure(series, **options):
        return summarise(open_run(write_run(tmp_path / "r.h5", {"h": series}, **options)).home())

    return measure


def test_figures_of_four_hours(summary_of):
    summary = summary_of(FOUR_HOURS)
    assert summary.cost_ct_per_day == pytest.approx((30 - 5 + 60 + 130) * 6)
    assert summary.sensitive_cost_ct_per_day == pytest.approx((10 + 30 + 60 + 120) * 6)
    assert summary.device_kwh_per_day == {"battery": 0, "tank": 6}
    assert summary.battery_cycles_per_day == pytest.approx(0.5 * 6)
    assert summary.device_discomfort_kelvin_hours == {"tank": 2 + 34 + 1, "heater": 1.5}
    assert summary.breach_hours == {"battery_kwh": 0, "tank_up_c": 1, "grid_kw": 2}
    assert summary.planned_breach_hours == 1
    assert summary.solver.steps == {"optimal": 2, "feasible": 1, "rule": 0, "failed": 1}
    assert summary.solver.mean_gap == pytest.approx(0.1)


def test_five_minute_states_count_where_recorded(summary_of):
    upper = np.full(48, 75.0)
    upper[[3, 4, 30]] = 94
    summary = summary_of(FOUR_HOURS, plant={"tank_low_c": np.full(48, 75.0), "tank_up_c": upper})
    assert summary.device_discomfort_kelvin_hours["tank"] == pytest.approx(3 * 18 / 12)
    assert summary.breach_hours["tank_up_c"] == 2


def test_text_hides_no_trouble(summary_of):
    text = "\n".join(summary_of(FOUR_HOURS, notes=["synthetic load"]).lines())
    for part in ("1 fallback", "tank_up_c in 1 hour", "38.5 kelvin-hours", "synthetic load"):
        assert part in text


@pytest.mark.parametrize("hours", [0, 1, 4])
def test_rows_are_flat_strict_json_at_any_length(summary_of, hours):
    summary = summary_of({name: values[:hours] for name, values in FOUR_HOURS.items()})
    row = json.loads(json.dumps(summary.to_dict(), allow_nan=False))
    assert not any(isinstance(value, list | dict) for value in row.values())
    assert (row["iid_mi_bits"] is None) == (hours == 0)
    assert row["failed_solves"] == (hours == 4)
    assert "nan" not in " ".join(summary.lines()).split()


@pytest.mark.parametrize(("house", "expected"), [("23618", 343.57), ("21355", 352.76)])
def test_real_houses_bills(summary_of, real_data, house, expected):
    load = pd.read_csv(real_data / "houses" / f"{house}_load.csv").load_kw[:4320]
    prices = np.tile([13.15] * 7 + [24.6] * 13 + [13.15] * 4, 180)
    summary = summary_of({"sensitive_kw": load, "grid_kw": load, "price_ct_kwh": prices})
    assert summary.cost_ct_per_day == pytest.approx(expected, abs=0.005)
