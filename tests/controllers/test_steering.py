import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterveil.controllers.steering import grid_load_kw, safe_command, steer
from meterveil.devices import Battery, ShiftableAppliance, SpaceHeater, WaterTank

BATTERY = Battery(capacity_kwh=4, charge_kw=2, discharge_kw=2, efficiency=1)
HEATER = SpaceHeater(loss_per_hour=0.05, heat_k_per_kwh=0.5, power_kw=6)
APPLIANCE = ShiftableAppliance(cycle_kw=(2,), stage_minutes=60)
# The battery can take −1 to 2 kW. Unheated, the room ends at 20.5 °C, so it needs 1 to 5 kW.
NOW = {"sensitive_kw": 1.5, "battery_kwh": 1, "room_c": 21.5, "outdoor_c": 1.5, "ghi_w_m2": 0}
NOW |= APPLIANCE.initial_state() | {"local_hour": 21}
PLAN = {"battery_set_kw": 0.0, "heater_duty": 0.5}


def powers_kw(targets_kw, **limit):
    commands = steer([BATTERY, HEATER], PLAN, NOW, targets_kw, **limit)
    return pytest.approx((commands["battery_set_kw"], 6 * commands["heater_duty"]))


def test_the_safe_command_is_the_least_that_keeps_comfort():
    assert safe_command(BATTERY, NOW) == {"battery_set_kw": 0}
    assert safe_command(HEATER, NOW) == pytest.approx({"heater_duty": 1 / 6})
    assert safe_command(APPLIANCE, NOW) == {"appliance_start": 1}


def test_each_device_moves_by_the_same_share_of_its_room():
    assert powers_kw([6.5]) == (1, 4)
    assert powers_kw([3]) == (-0.5, 2)


def test_without_a_target_the_plan_stands():
    assert powers_kw([]) == (0, 3)


def test_the_first_reachable_target_wins():
    assert powers_kw([9, 1, 6.5, 3]) == (1, 4)
    assert powers_kw([6.5, 3], limit_kw=5) == (-0.5, 2)


def test_comfort_overrules_a_target():
    assert powers_kw([9, 1]) == (2, 5)
    assert powers_kw([1, 9]) == (-1, 1)


def test_the_grids_limit_overrules_comfort():
    assert powers_kw([6.5], limit_kw=1) == (-1, 0.5)
    assert powers_kw([6.5], limit_kw=0) == (-1, 0)


def test_a_device_that_cannot_follow_is_held_back_only_if_the_others_cannot_make_room():
    plan = {"battery_set_kw": 0.0, "appliance_start": 1.0}
    roomy, tight = (steer([BATTERY, APPLIANCE], plan, NOW, [], kw) for kw in (3, 2))
    assert roomy == pytest.approx({"battery_set_kw": -0.5, "appliance_start": 1})
    assert tight["appliance_start"] == 0
    assert grid_load_kw([BATTERY, APPLIANCE], tight, NOW) <= 2


@given(st.floats(0, 4), st.floats(0, 40), st.floats(0, 15), st.floats(0, 12))
def test_the_meter_reads_the_target_or_the_nearest_allowed(load_kw, draw_l_h, target_kw, limit_kw):
    devices = [BATTERY, HEATER, WaterTank()]
    now = NOW | WaterTank().initial_state() | {"sensitive_kw": load_kw, "hot_water_l_h": draw_l_h}
    commands = steer(devices, PLAN | WaterTank().idle(), now, [target_kw], limit_kw)
    tank_least_kw, tank_most_kw = WaterTank().power_range(now, now)
    comfortable_kw = min(max(target_kw, load_kw + tank_least_kw), load_kw + 7 + tank_most_kw)
    expected_kw = max(min(comfortable_kw, limit_kw), load_kw - 1)
    assert grid_load_kw(devices, commands, now) == pytest.approx(expected_kw, abs=1e-6)
