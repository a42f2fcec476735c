from itertools import groupby, product
from math import log

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from meterveil.controllers import Observation, Setup, Thermostat
from meterveil.devices import HeatPump

COLD = {"outdoor_c": -12.0, "ghi_w_m2": 0.0}


def powers_kw(pump, duties, hours, state=None):
    state, powers = state or pump.initial_state(), []
    for duty in duties:
        state, power_kw = pump.advance(state, {"heat_pump_duty": duty}, COLD, hours)
        powers.append(power_kw)
    return powers


@pytest.mark.parametrize(
    ("outdoor_c", "cop"), [(7, 3.5), (-12, 3.5 * 38 / 57), (-100, 1), (30, 6), (45, 6), (50, 6)]
)
def test_the_cop_falls_with_the_lift(outdoor_c, cop):
    assert HeatPump().cop(outdoor_c) == pytest.approx(cop)


def test_a_run_that_ends_within_the_hour_matches_the_differential_equation():
    rate = -log(1 - 0.015)

    def room_after(room_c, heat_kw, hours):
        settled_c = -12 + 0.186 * heat_kw / 0.015
        path = solve_ivp(lambda _, c: rate * (settled_c - c), (0, hours), [room_c], rtol=1e-11)
        return path.y[0, -1]

    start = {"room_c": 21.0, "heat_pump_run_min": 100.0}
    end, power_kw = HeatPump().advance(start, {"heat_pump_duty": 0}, COLD, 1.0)
    expected_c = room_after(room_after(21, 0.6 * 3.5 * 38 / 57, 1 / 3), 0, 2 / 3)
    assert end == pytest.approx({"room_c": expected_c, "heat_pump_run_min": 0}, abs=1e-6)
    assert power_kw == pytest.approx(0.2)


def test_a_small_duty_goes_to_the_nearer_of_off_and_the_minimum():
    pump = HeatPump(min_run_minutes=0)
    assert powers_kw(pump, [0.14, 0.16, 0.5, 0, 3], 1) == pytest.approx([0, 0.6, 1, 0, 2])


@given(st.lists(st.sampled_from([0, 0, 0, 1]), max_size=60), st.integers(1, 12))
def test_no_run_is_shorter_than_the_minimum(duties, steps):
    powers = powers_kw(HeatPump(min_run_minutes=5 * steps), duties + [0] * 12, 1 / 12)
    runs = [len(list(run)) for on, run in groupby(powers, bool) if on]
    assert bool(runs) == any(duties)
    assert all(length >= steps for length in runs)


@pytest.mark.parametrize("run_min", [0, 60, 120, 180])
def test_the_block_allows_just_the_schedules_that_the_plant_obeys(run_min):
    pump, hours = HeatPump(min_run_minutes=180), range(5)
    state, block = {"room_c": 22, "heat_pump_run_min": run_min}, pyo.ConcreteModel()
    pump.add_constraints(block, hours)
    values = pump.constraint_values(state, {key: np.full(5, COLD[key]) for key in COLD})
    block.was_on = values["was_on"]
    block.must_run.store_values(dict(enumerate(values["must_run"])))
    for schedule in product([0, 1], repeat=5):
        for t, on in enumerate(schedule):
            block.on[t] = block.heat_pump_duty[t] = on
            block.starts[t] = int(on > (schedule[t - 1] if t else run_min > 0))
        allowed = all(rule.slack() >= 0 for rule in block.rules.values())
        assert allowed == (powers_kw(pump, schedule, 1, state) == [2 * on for on in schedule])


@pytest.mark.parametrize("outdoor_c", [-18, 0, 10, 17])
def test_its_thermostat_keeps_comfort(outdoor_c):
    pump, rooms_c = HeatPump(), []
    planner, state = Thermostat().planner(Setup((pump,))), pump.initial_state()
    for _ in range(72):
        seen = Observation(state, {"outdoor_c": np.array([outdoor_c]), "ghi_w_m2": np.zeros(1)})
        state, _ = pump.advance(state, planner.plan(seen).commands, seen.now, 1.0)
        rooms_c.append(state["room_c"])
    assert 21 <= min(rooms_c) <= max(rooms_c) <= 23
