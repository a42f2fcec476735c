import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from meterveil.analysis import (
    equivalent_storage_kwh,
    ideal_battery,
    ideal_thermal_load,
    least_leakage_bits,
    measure_leakage,
    payback_years,
    privacy_power_bits,
)
from meterveil.core import UserError
from meterveil.storage import open_run

loads = st.lists(st.floats(0, 6, width=16), min_size=2, max_size=60).map(np.array)


def h(p):
    return -sum(share * math.log2(share) for share in (p, 1 - p) if share > 0)


def test_ideal_battery_of_a_square_wave():
    battery = ideal_battery([0, 0, 2, 2] * 3, efficiency=0.8)
    flat = 2 / (1 + 0.8**2)  # From 0.8·y = (2 − y) / 0.8.
    assert battery.flat_kw == pytest.approx(flat)
    assert battery.loss_kw == pytest.approx(flat - 1)
    assert battery.capacity_kwh == pytest.approx(2 * 0.8 * flat)
    assert battery.power_kw == pytest.approx(flat)


@given(loads)
def test_a_lossless_battery_holds_the_mean(load):
    assert ideal_battery(load, efficiency=1).flat_kw == pytest.approx(load.mean(), abs=1e-9)


def test_closed_forms_of_a_square_wave():
    thermal = ideal_thermal_load([0, 0, 4, 4] * 500, demand_kw=0.5)
    assert (thermal.flat_kw, thermal.exposed_share) == (2.5, 0.5)
    assert thermal.closed_form_iid_bits == pytest.approx(0.5 * 1)
    # g2 = g3 = k/4, and the four pairs are equally common.
    assert thermal.closed_form_markov_bits == pytest.approx(0.25 * 2, abs=1e-3)
    assert thermal.simulated.iid_bits == pytest.approx(1)
    assert (thermal.drawn_kw, thermal.balanced_flat_kw) == (1.25, 1)


def test_a_demand_that_covers_the_peak_leaks_nothing(household):
    load = household(10, 0)
    thermal = ideal_thermal_load(load, demand_kw=load.max())
    assert thermal.closed_form_iid_bits == thermal.closed_form_markov_bits == 0
    assert thermal.simulated.iid_bits == 0


@given(loads, st.floats(0, 8))
def test_the_balanced_level_takes_exactly_the_demand(load, demand_kw):
    level = ideal_thermal_load(load, demand_kw).balanced_flat_kw
    assert np.maximum(level - load, 0).mean() == pytest.approx(demand_kw, abs=1e-9)


def test_payback_is_the_papers_eleven_to_twenty_years():
    assert [int(payback_years(6.29, price, 62.4)) for price in (400, 750)] == [11, 20]
    assert payback_years(6.29, 400, -3) == math.inf


def test_equivalent_storage_is_a_thermal_devices_daily_use(write_run, tmp_path):
    values = {"sensitive_kw": 1, "grid_kw": 2, "battery_kw": 0.75, "tank_kw": 0.25, "tank_up_c": 75}
    path = write_run(tmp_path / "r.h5", {"h": {key: [v] * 48 for key, v in values.items()}})
    assert equivalent_storage_kwh(open_run(path).home()) == {"tank": 6}


@pytest.mark.parametrize("power", [0, 0.05, 0.25, 0.4, 0.5])
def test_binary_demand_has_a_known_bound(power):
    exact = pytest.approx(h(0.5 - power) - h(2 * power) / 2, abs=1e-6)
    assert privacy_power_bits([0, 1], [0.5, 0.5], power) == exact
    assert privacy_power_bits([0, 1], [0.5, 0.5], power, supplies=True) == exact
    assert least_leakage_bits([0, 1] * 12, power) == exact


def test_three_levels_match_a_general_optimiser():
    shares = np.array([0.5, 0.3, 0.2])

    def leakage(moves):
        a, b, c = moves
        joint = shares[:, None] * np.array([[1 - a - b, a, b], [0, 1 - c, c], [0, 0, 1]])
        used = joint > 0
        return joint[used] @ np.log2((joint / np.outer(shares, joint.sum(axis=0)))[used])

    budget = {"type": "ineq", "fun": lambda m: 0.6 - 0.5 * (m[0] + 3 * m[1]) - 0.3 * 2 * m[2]}
    best = minimize(leakage, [0.1] * 3, bounds=[(0, 0.9)] * 3, constraints=budget, tol=1e-12)
    assert privacy_power_bits([0, 1, 3], shares, 0.6) == pytest.approx(best.fun, abs=1e-5)
    mirrored = privacy_power_bits([3, 2, 0], shares, 0.6, supplies=True)
    assert mirrored == pytest.approx(best.fun, abs=1e-5)


@settings(max_examples=8)
@given(loads, st.floats(0, 3))
def test_no_added_load_beats_the_bound(load, level):
    grid = np.maximum(load, level)
    bound = least_leakage_bits(load, float((grid - load).mean()))
    assert bound <= measure_leakage(load, grid).iid_bits + 1e-4


@pytest.mark.parametrize(
    "call",
    [
        lambda: ideal_battery([1, 2], efficiency=96),
        lambda: ideal_battery([]),
        lambda: ideal_thermal_load([1, 2], -1),
        lambda: least_leakage_bits([1, 2], math.nan),
        lambda: privacy_power_bits([0, 1], [1], 0.1),
    ],
)
def test_impossible_settings_are_refused(call):
    with pytest.raises(UserError):
        call()
