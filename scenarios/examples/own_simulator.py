"""Your own battery simulator, in your own names and units: checked, then swapped in."""

from typing import Any

import mosaik_api_v3

from meterveil.scenarios import Scenario, Swap, check_simulators, run


class LeakyBattery(mosaik_api_v3.Simulator):
    """Loses a little of its charge at every five-minute step."""

    def __init__(self) -> None:
        model = {"public": True, "params": ["capacity_wh"], "attrs": ["P_set", "P", "soc"]}
        meta = {"type": "time-based", "models": {"Battery": model}}
        super().__init__(meta)  # type: ignore[no-untyped-call]

    def create(self, num: int, model: str, **params: Any) -> Any:
        self.capacity_wh, self.soc, self.power_w = params["capacity_wh"], 0.5, 0.0
        return [{"eid": "battery", "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        (wanted_w,) = inputs["battery"]["P_set"].values()
        full_w = 12 * self.capacity_wh
        self.soc *= 0.9999
        most_w, least_w = (1 - self.soc) * full_w / 0.96, -self.soc * full_w * 0.96
        self.power_w = max(least_w, -5500, min(wanted_w, most_w, 5500))
        self.soc += self.power_w * (0.96 if self.power_w > 0 else 1 / 0.96) / full_w
        return time + 300

    def get_data(self, outputs: Any) -> Any:
        return {"battery": {"P": self.power_w, "soc": 100 * self.soc}}


BATTERY = Swap(
    python=LeakyBattery,
    model="Battery",
    params={"capacity_wh": 6290},
    inputs={"battery_set_kw": {"name": "P_set", "unit": "W"}},
    outputs={"battery_kw": {"name": "P", "unit": "W"}, "battery_kwh": {"name": "soc", "unit": "%"}},
)

if __name__ == "__main__":
    home = Scenario(simulators={"battery": BATTERY}, days=3)
    for check in check_simulators(home):
        print("ok    " if check.passed else "FAILED", f"{check.name}: {check.detail}")
    print("\n".join(run(home).summary.lines()))
