import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterveil.devices import ShiftableAppliance

NIGHT = ShiftableAppliance(
    cycle_kw=(2, 0, 1), stage_minutes=40, earliest_hour=22, done_by_hour=4
)  # 4/3 kWh in its first hour and 2/3 in its second.


def powers_kw(appliance, local_hours, starts, state=None):
    state, powers = state or appliance.initial_state(), []
    for hour, start in zip(local_hours, starts, strict=False):
        command, now = {"appliance_start": start}, {"local_hour": hour % 24}
        state, power_kw = appliance.advance(state, command, now, 1.0)
        powers.append(power_kw)
    return powers


@pytest.mark.parametrize(
    ("starts", "expected"),
    [
        ([0] * 9, [0, 0, 0, 0, 0, 4, 2, 0, 0]),
        ([1] * 9, [0, 4, 2, 0, 0, 0, 0, 0, 0]),
        ([1, 0, 0.4, 0.6, 0, 1, 0, 0, 1], [0, 0, 0, 4, 2, 0, 0, 0, 0]),
    ],
)
def test_one_unbroken_cycle_in_a_window_across_midnight(starts, expected):
    assert powers_kw(NIGHT, range(21, 30), starts) == pytest.approx(np.array(expected) / 3)


def test_short_steps_show_each_stage():
    state, powers = NIGHT.initial_state(), []
    for hour in (22, 22, 22, 23, 23, 23, 0):
        state, power_kw = NIGHT.advance(state, {"appliance_start": 1}, {"local_hour": hour}, 1 / 3)
        powers.append(power_kw)
    assert powers == [2, 2, 0, 0, 1, 1, 0]


def test_a_run_that_begins_too_late_for_the_cycle_skips_it():
    assert powers_kw(NIGHT, range(3, 22), [1] * 19) == [0] * 19
    assert sum(powers_kw(NIGHT, range(2, 22), [0] * 20)) == pytest.approx(2)


@given(st.integers(0, 23), st.integers(2, 24), st.lists(st.booleans(), min_size=72, max_size=72))
def test_each_window_holds_one_whole_cycle(opens, length, starts):
    appliance = ShiftableAppliance(earliest_hour=opens, done_by_hour=(opens + length) % 24)
    days = np.reshape(powers_kw(appliance, range(opens, opens + 72), starts), (3, 24))
    assert days[:, :length].sum(axis=1) == pytest.approx([1.65] * 3)
    assert not days[:, length:].any()


@pytest.mark.parametrize("night", [[0, 1, 3], [0, 1, 1, 2, 3], [0, 1, 2, 2, 3]])
@pytest.mark.parametrize("window", [(22, 4), (2, 4), (1, 9), (2, 2), (4, 4)])
@pytest.mark.parametrize("start", [0, 1])
def test_a_clock_change_neither_drops_nor_repeats_a_cycle(night, window, start):
    appliance = ShiftableAppliance(earliest_hour=window[0], done_by_hour=window[1])
    day, starts = list(range(12, 24)), [start] * 99
    changed = powers_kw(appliance, [*day, *night, *range(4, 36)], starts)
    assert sum(changed) == pytest.approx(sum(powers_kw(appliance, range(12, 60), starts)))


def test_the_planner_learns_the_window_and_what_is_still_running():
    running = {"appliance_due": 0, "appliance_run_min": 60, "appliance_window_h": 0}
    values = NIGHT.constraint_values(running, {"local_hour": np.arange(23.0, 52) % 24})
    assert values["running_kw"] == pytest.approx([2 / 3] + [0] * 28)
    assert values["most_starts"] == [0] * 23 + [1] * 6
    assert values["fewest_starts"] == [0] * 27 + [1] * 2


def test_a_window_shorter_than_the_cycle_is_refused():
    with pytest.raises(ValueError, match="120 minutes does not fit between 23:00 and 0:00"):
        ShiftableAppliance(earliest_hour=23, done_by_hour=0)
