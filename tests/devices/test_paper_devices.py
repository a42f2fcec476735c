"""The battery, tank and heater against their equations, solved another way."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from meterveil.devices import Battery, SpaceHeater, WaterTank
from meterveil.devices.linear import exact_step

KWH_L_K = 4.19 / 3600
LOSS_KW_K = 5.82e-4


def tank_at(low_c, up_c):
    return {"tank_low_c": low_c, "tank_up_c": up_c}


def duties(low, up):
    return {"tank_low_duty": low, "tank_up_duty": up}


def heat_kwh(state):
    return 85 * KWH_L_K * (state["tank_low_c"] + state["tank_up_c"])


@given(st.lists(st.floats(-8, 8), max_size=30))
def test_the_battery_loses_four_percent_each_way(asked):
    battery, balance_kwh = Battery(), 3.145
    state = battery.initial_state()
    for set_kw in asked:
        state, power_kw = battery.advance(state, {"battery_set_kw": set_kw}, {}, 1.0)
        balance_kwh += 0.96 * max(power_kw, 0) + min(power_kw, 0) / 0.96
        assert power_kw * set_kw >= 0
        assert abs(power_kw) <= abs(set_kw)
    assert state["battery_kwh"] == pytest.approx(balance_kwh, abs=1e-6)


def test_the_batterys_range_ends_at_empty_and_full():
    assert Battery().power_range({"battery_kwh": 2}, {}) == pytest.approx((-1.92, 4.29 / 0.96))
    assert Battery().power_range({"battery_kwh": 0}, {}) == (0, 5.5)


@given(*[st.floats(1e-4, 3)] * 2, *[st.just(0.0) | st.floats(0, 3)] * 2, st.floats(1 / 60, 1))
def test_the_two_state_step_is_the_matrix_exponential(first, second, back, forth, hours):
    rates = (-first - back, back, forth, -second - forth)
    whole = np.zeros((4, 4))
    whole[:2] = np.hstack([np.reshape(rates, (2, 2)), np.eye(2)])
    expected = expm(whole * hours)
    carry, gain = exact_step(rates, hours)
    assert carry == pytest.approx(expected[:2, :2].ravel(), abs=1e-9)
    assert gain == pytest.approx(expected[:2, 2:].ravel(), abs=1e-9)


@given(st.floats(20, 55), st.floats(0, 0.2), st.floats(0, 0.2), st.floats(0, 160), st.floats(5, 30))
def test_the_tank_solves_its_node_equations(low_c, low_duty, up_duty, draw_l_h, room_c):
    def slopes(_, nodes):
        low, up = nodes
        flow_kw_k = draw_l_h * KWH_L_K
        low_kw = 5.5 * low_duty + flow_kw_k * (10 - low) + LOSS_KW_K * (room_c - low)
        up_kw = 5.5 * up_duty + flow_kw_k * (low - up) + LOSS_KW_K * (room_c - up)
        return low_kw / (85 * KWH_L_K), up_kw / (85 * KWH_L_K)

    path = solve_ivp(slopes, (0, 1), (low_c, 75), rtol=1e-10, atol=1e-10).y
    assume((path[0] < path[1]).all())
    now = {"hot_water_l_h": draw_l_h, "room_c": room_c}
    end, _ = WaterTank().advance(tank_at(low_c, 75), duties(low_duty, up_duty), now, 1.0)
    assert end == pytest.approx(tank_at(*path[:, -1]), abs=1e-6)


@given(st.floats(20, 89), st.floats(0, 1), st.floats(0, 1), st.sampled_from([0.3, 0.5]))
def test_an_insulated_tank_keeps_every_kwh_through_mixing_and_cut_out(start_c, low, up, share):
    tank = WaterTank(low_loss_kw_k=1e-12, up_loss_kw_k=1e-12, upper_share=share)
    end, power_kw = tank.advance(
        tank_at(start_c, start_c), duties(low, up), {"hot_water_l_h": 0}, 1
    )
    mean_c = (1 - share) * end["tank_low_c"] + share * end["tank_up_c"]
    assert 170 * KWH_L_K * (mean_c - start_c) == pytest.approx(power_kw, abs=1e-6)


@given(st.floats(70, 90), st.floats(0, 30), st.floats(0, 0.3))
def test_the_valve_delivers_the_same_heat_at_any_temperature(start_c, draw_l_h, duty):
    tank = WaterTank(valve_band_c=(55, 90), low_loss_kw_k=1e-12, up_loss_kw_k=1e-12)
    start = tank_at(start_c, start_c)
    end, power_kw = tank.advance(start, duties(duty, 0), {"hot_water_l_h": draw_l_h}, 1.0)
    delivered_kwh = heat_kwh(start) + power_kw - heat_kwh(end)
    assert delivered_kwh == pytest.approx(draw_l_h * KWH_L_K * (75 - 10), abs=1e-6)


@given(st.floats(10, 95), st.floats(0, 30), st.floats(0, 200), st.floats(-1, 2), st.floats(-1, 2))
def test_the_tank_switches_one_element_and_guards_its_limits(up_c, gap_k, draw_l_h, low, up):
    tank, now = WaterTank(), {"hot_water_l_h": draw_l_h}
    state = tank_at(max(10, min(up_c, 90) - gap_k), min(up_c, 90))
    command = tank.switch(state, now, duties(low, up), 1 / 12)
    assert sorted(command.values()) in ([0, 0], [0, 1])
    end, power_kw = tank.advance(state, command, now, 1 / 12)
    assert power_kw == pytest.approx(5.5 * sum(command.values()), abs=0.01)
    assert end["tank_up_c"] >= 50 - 1e-6 or command["tank_up_duty"]


@pytest.mark.parametrize(("device", "margin_k"), [(WaterTank(), 1.0), (SpaceHeater(), 1e-9)])
def test_a_thermostat_cycles_across_its_band(device, margin_k):
    now = {"hot_water_l_h": 5, "outdoor_c": -5, "ghi_w_m2": 0}
    state, relay, seen = device.initial_state(), device.idle(), []
    for _ in range(24 * 60):
        relay = device.thermostat(state, now, relay)
        state, _ = device.advance(state, relay, now, 1 / 60)
        seen.append(state[device.states[0].name] - device.set_point_c)
    assert -1 - margin_k <= min(seen) < -0.9
    assert 0.9 < max(seen) <= 1 + margin_k


def test_the_room_follows_the_papers_hourly_update():
    # 20 + 0.015 (−4 − 20) + 0.186 × 2.25 + 0.345 × 0.4
    weather = {"outdoor_c": -4, "ghi_w_m2": 400}
    end, power_kw = SpaceHeater().advance({"room_c": 20}, {"heater_duty": 0.5}, weather, 1.0)
    assert (end["room_c"], power_kw) == pytest.approx((20.1965, 2.25))


@given(st.floats(21, 23), st.floats(-25, 20), st.floats(-1, 2))
def test_switching_keeps_the_room_in_its_band(room_c, outdoor_c, owed):
    heater, weather = SpaceHeater(), {"outdoor_c": outdoor_c, "ghi_w_m2": 0}
    command = heater.switch({"room_c": room_c}, weather, {"heater_duty": owed}, 1 / 12)
    end, _ = heater.advance({"room_c": room_c}, command, weather, 1 / 12)
    assert 21 <= end["room_c"] <= 23
    assert command["heater_duty"] == (owed >= 0.5) or not 21.1 < room_c < 22.9
