"""The figures that meterveil promises for the paper's house 23618, over 180 days at μ = 5."""

import pytest

from meterveil.analysis import attacker_gain, measure_leakage
from meterveil.scenarios import Scenario, run


@pytest.fixture
def house(real_data):
    home = Scenario(
        load=real_data / "houses/23618_load.csv",
        hot_water=real_data / "houses/23618_hot_water.csv",
        weather=real_data / "weather/boulder.epw",
        days=180,
    )
    return lambda **settings: run(home.with_settings(settings))


def saving_ct(result):
    return result.summary.sensitive_cost_ct_per_day - result.cost_per_day


def gain(result):
    return attacker_gain(result.hourly.sensitive_kw, result.hourly.grid_kw)


def test_the_battery(house):
    mpc, levels = house(), house(controller="levels")
    assert mpc.summary.sensitive_cost_ct_per_day == pytest.approx(343.57, abs=0.005)
    assert saving_ct(mpc) == pytest.approx(62.4, abs=0.5)
    assert mpc.leakage.iid_bits <= 0.20
    # A third of the run is enough for so wide a gap.
    first = mpc.hourly[: 60 * 24]
    battery_bits = measure_leakage(first.sensitive_kw, first.grid_kw).iid_bits
    assert house(devices="tank", days=60).leakage.iid_bits > 2 * battery_bits

    assert levels.leakage.iid_bits <= 0.05
    assert levels.leakage.markov_bits <= 0.45
    assert saving_ct(levels) >= 0.88 * saving_ct(mpc)
    assert gain(levels) <= 0.6 * gain(mpc)


def test_the_tank_and_heater(house):
    mpc = house(devices="tank,heater")
    levels = house(devices="tank,heater", controller="levels", privacy_price=10)
    assert min(mpc.hourly.room_c.min(), levels.hourly.room_c.min()) > 20.5
    assert levels.leakage.iid_bits <= 0.15
    assert levels.leakage.markov_bits <= 0.80
    assert levels.cost_per_day <= 1.04 * mpc.cost_per_day
    assert levels.summary.discomfort_kelvin_hours <= mpc.summary.discomfort_kelvin_hours
