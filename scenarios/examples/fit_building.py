"""Fit a building to a log. A simulated home with a noisy sensor stands in for yours."""

import numpy as np

from meterveil.controllers import Thermostat
from meterveil.devices import SpaceHeater, fit_building
from meterveil.scenarios import Scenario, run

if __name__ == "__main__":
    real = SpaceHeater(loss_per_hour=0.03, heat_k_per_kwh=0.3, sun_k_per_kwh_m2=0.6)
    log = run(Scenario(devices=(real,), controller=Thermostat(), days=14)).hourly
    sensed_c = log["room_c"] + np.random.default_rng(0).normal(0, 0.05, len(log))

    fit = fit_building(
        sensed_c, log["outdoor_c"], log["heater_kw"], log["ghi_w_m2"], step_minutes=60
    )
    for name, value in fit.parameters.items():
        print(f"{name}: {value:.4f} ± {fit.standard_errors[name]:.4f}, truly {getattr(real, name)}")
