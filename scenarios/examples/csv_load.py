"""mosaik-csv in place of the load simulator. Needs `pip install mosaik-csv`."""

import numpy as np
import pandas as pd

from meterveil.scenarios import Attribute, Scenario, Swap, run

if __name__ == "__main__":
    quarters = pd.date_range("2025-01-06", periods=3 * 96, freq="15min", name="Time")
    power_w = np.random.default_rng(0).gamma(2.0, 350.0, len(quarters)).round()
    pd.DataFrame({"P": power_w}, index=quarters).to_csv("household.csv", mode="x")

    replay = Swap(
        python="mosaik_csv:CSV",
        start={"sim_start": "{start}", "datafile": "household.csv"},
        model="Data",
        outputs={"sensitive_kw": Attribute(name="P", unit="W")},
    )
    result = run(Scenario(simulators={"load": replay}, start=quarters[0].date(), days=3))
    print("\n".join(result.summary.lines()))
