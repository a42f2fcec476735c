"""mosaik-heatpump's hot water tank as the plant, under meterveil's planner.

It needs pandas 1.5, so give this script the Python of an environment of its own:

    python -m venv heatpump && heatpump/bin/pip install mosaik-heatpump "numpy<2"
    python -m meterveil.scenarios.examples.foreign_tank heatpump/bin/python
"""

import math
import shlex
import sys

import numpy as np
import pandas as pd

from meterveil.devices import WaterTank
from meterveil.scenarios import Scenario, Swap, run

TANK = WaterTank()
HEIGHT_M = 1.0


def their_tank(python: str) -> Swap:
    """Two layers with the volume, losses and elements of `TANK`."""
    radius_m = math.sqrt(TANK.volume_l / 1000 / HEIGHT_M / math.pi)
    node_m2 = math.pi * radius_m * (HEIGHT_M + radius_m)
    stages_w = np.linspace(0, 1000 * TANK.power_kw, 1101).tolist()
    rod = {"T_max": TANK.max_c, "P_th_stages": stages_w, "eta": 1}
    tank = {
        "height": 1000 * HEIGHT_M,
        "volume": TANK.volume_l,
        "n_layers": 2,
        "n_sensors": 2,
        "T_env": TANK.ambient_c,
        "htc_walls": 1000 * TANK.low_loss_kw_k / node_m2,
        "htc_layers": 0.6,
        "connections": {"cold": {"pos": 10}, "hot": {"pos": 990}},
        "heating_rods": {"lower": rod | {"pos": 250}, "upper": rod | {"pos": 750}},
    }
    module = "mosaik_components.heatpump.hotwatertank.hotwatertank_mosaik"
    return Swap(
        cmd=f"{shlex.quote(python)} -m {module} %(addr)s --log-level warning",
        start={"step_size": 60, "config": tank},
        model="HotWaterTank",
        params={"params": tank, "init_vals": {"layers": {"T": TANK.set_point_c}}},
        constants={"cold.T": TANK.mains_c},
        inputs={
            "tank_low_duty": {"name": "lower.P_th_set", "unit": "W"},
            "tank_up_duty": {"name": "upper.P_th_set", "unit": "W"},
            "hot_water_l_h": [
                {"name": "cold.F", "unit": "L/s"},
                {"name": "hot.F", "unit": "L/s", "negate": True},
            ],
        },
        outputs={
            "tank_low_c": "sensor_00.T",
            "tank_up_c": "sensor_01.T",
            "tank_kw": [
                {"name": f"{rod}.P_el", "unit": "W", "negate": True} for rod in ("lower", "upper")
            ],
        },
    )


def our_tank_on(hourly: pd.DataFrame) -> pd.DataFrame:
    """What meterveil's tank does with the same draws and the same commands."""
    state, rows = TANK.initial_state(), []
    for _, row in hourly.iterrows():
        now = {str(name): value for name, value in row.items()}
        state, power_kw = TANK.advance(state, now, now, 1.0)
        rows.append(state | {"tank_kw": power_kw})
    return pd.DataFrame(rows, index=hourly.index)


if __name__ == "__main__":
    home = Scenario(devices=(TANK,), days=int(sys.argv[2]) if len(sys.argv) > 2 else 7)
    swapped = run(home.with_settings({"simulators.tank": their_tank(sys.argv[1])}))
    ours = our_tank_on(swapped.hourly)
    for name in ("tank_low_c", "tank_up_c"):
        off_k = swapped.hourly[name] - ours[name]
        print(
            f"{name}: {math.sqrt((off_k**2).mean()):.2f} K RMS, {off_k.abs().max():.2f} K at most"
        )
    for label, result in (("theirs", swapped), ("ours", run(home))):
        kwh = result.summary.device_kwh_per_day["tank"]
        print(f"{label}: {kwh:.2f} kWh a day, IID MI {result.leakage.iid_bits:.3f} bit")
