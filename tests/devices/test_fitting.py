import numpy as np
import pytest

from meterveil.core import UserError
from meterveil.devices import HeatPump, fit_building

TRUE = {"loss_per_hour": 0.04, "heat_k_per_kwh": 0.35, "sun_k_per_kwh_m2": 0.9}


def make_log(days=10, step_minutes=10, noise_k=0.0, gammas=TRUE, seed=0):
    """A home on a thermostat with night setback. The room is read at each step's start."""
    random, hours = np.random.default_rng(seed), step_minutes / 60
    time_h = np.arange(0, 24 * days, hours)
    day = (time_h // 24).astype(int)
    outdoor_c = random.normal(2, 4, days)[day] - 4 * np.cos((time_h - 3) * np.pi / 12)
    ghi_w_m2 = random.uniform(50, 600, days)[day] * np.maximum(0, -np.cos(time_h * np.pi / 12))
    loss, heat, sun = gammas.values()
    room_c, heater_kw = [20.0], [0.0]
    for hour, air_c, sun_w_m2 in zip(time_h % 24, outdoor_c, ghi_w_m2, strict=True):
        wanted_c = (21 if 6 <= hour < 22 else 17) + (0.5 if heater_kw[-1] else -0.5)
        heater_kw.append(5.0 * (room_c[-1] < wanted_c))
        settled_c = air_c + (heat * heater_kw[-1] + sun * sun_w_m2 / 1000) / loss
        room_c.append(settled_c + (room_c[-1] - settled_c) * (1 - loss) ** hours)
    return {
        "room_c": room_c[:-1] + random.normal(0, noise_k, len(time_h)),
        "outdoor_c": outdoor_c,
        "heater_kw": np.array(heater_kw[1:]),
        "ghi_w_m2": ghi_w_m2,
    }


@pytest.mark.parametrize("step_minutes", [1, 15, 60, 120])
def test_an_exact_log_gives_the_exact_building_at_any_step(step_minutes):
    fit = fit_building(**make_log(4, step_minutes), step_minutes=step_minutes)
    assert fit.parameters == pytest.approx(TRUE, rel=1e-3)
    assert (fit.hours, fit.rmse_k, fit.explained) == pytest.approx((96, 0, 1), abs=1e-3)
    assert HeatPump(**fit.parameters).loss_per_hour == fit.parameters["loss_per_hour"]


def test_the_room_may_be_read_at_the_steps_end_or_averaged_over_it():
    log = make_log(step_minutes=60)
    at_end = {key: values[:-1] for key, values in log.items()} | {"room_c": log["room_c"][1:]}
    assert fit_building(**at_end, step_minutes=60).parameters == pytest.approx(TRUE, rel=1e-3)
    means = {key: values.reshape(-1, 6).mean(axis=1) for key, values in make_log().items()}
    assert fit_building(**means, step_minutes=60).parameters == pytest.approx(TRUE, rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_rounded_log_with_gaps_is_fitted_within_its_stated_error(seed):
    log = make_log(step_minutes=2, noise_k=0.2, seed=seed)
    log["room_c"] = log["room_c"].round(1)
    log["room_c"][1000:1500] = log["heater_kw"][::900] = np.nan
    fit = fit_building(**log, step_minutes=2)
    assert fit.rmse_k == pytest.approx(0.2, rel=0.05)
    for name, value in TRUE.items():
        assert abs(fit.parameters[name] - value) < 4 * fit.standard_errors[name] < 0.1 * value


def test_a_room_without_sun():
    dark = TRUE | {"sun_k_per_kwh_m2": 0}
    log = make_log(gammas=dark, noise_k=0.05)
    assert fit_building(**log, step_minutes=10).parameters == pytest.approx(dark, abs=0.01)
    del log["ghi_w_m2"]
    assert fit_building(**log, step_minutes=10).parameters == pytest.approx(dark, rel=0.01)


@pytest.mark.parametrize("noise_k", [0, 0.1])
def test_a_room_held_steady_shows_only_ratios(noise_k):
    log = make_log()
    log["heater_kw"] = (0.04 * (25 - log["outdoor_c"]) - 0.9 * log["ghi_w_m2"] / 1000) / 0.35
    log["room_c"] = np.random.default_rng(0).normal(25, noise_k, 1440)
    with pytest.raises(UserError, match="cannot identify loss_per_hour"):
        fit_building(**log, step_minutes=10)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("heater_kw", lambda log: 0 * log["heater_kw"], "cannot identify heat_k_per_kwh"),
        ("heater_kw", lambda log: 5 - log["heater_kw"], "cannot identify"),
        ("ghi_w_m2", lambda log: 0 * log["ghi_w_m2"], "cannot identify sun_k_per_kwh_m2"),
        ("ghi_w_m2", lambda log: 100 * log["heater_kw"], "cannot identify"),
        ("ghi_w_m2", lambda log: log["ghi_w_m2"] / 1000, "ghi_w_m2 .* Give it in W/m²"),
        ("room_c", lambda log: 0 * log["room_c"] + 20, "cannot identify"),
        ("room_c", lambda log: log["room_c"] * 1.8 + 32, "room_c reaches 68.* in °C"),
        ("heater_kw", lambda log: 1000 * log["heater_kw"], "heater_kw reaches 5000.* in kW"),
        ("room_c", lambda log: np.nan * log["room_c"], "0 usable hours"),
        ("outdoor_c", lambda log: log["outdoor_c"][1:], "as long as room_c"),
        ("outdoor_c", lambda log: ["mild"] * 1440, "numbers only"),
    ],
)
def test_a_log_that_cannot_tell_is_refused(name, change, message):
    log = make_log()
    with pytest.raises(UserError, match=message):
        fit_building(**log | {name: change(log)}, step_minutes=10)
