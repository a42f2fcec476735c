"""A home in your own mosaik world, with your own simulator watching its meter."""

from typing import Any

import mosaik
import mosaik_api_v3
from mosaik.starters import PythonStarter

from meterveil.scenarios import Scenario, add_home

META: Any = {
    "type": "time-based",
    "models": {"Watcher": {"public": True, "params": [], "attrs": ["P[W]"]}},
}
seen_w: list[float] = []


class Watcher(mosaik_api_v3.Simulator):
    def create(self, num: int, model: str, **params: Any) -> Any:
        return [{"eid": "watcher", "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        seen_w.append(sum(inputs["watcher"]["P[W]"].values()))
        return time + 3600

    def get_data(self, outputs: Any) -> Any:
        return {}


if __name__ == "__main__":
    with mosaik.World(cache=False, skip_greetings=True, configure_logging=False) as world:
        home = add_home(world, Scenario(days=2), out="composed.h5")
        watcher = world.start(PythonStarter(Watcher, args=(META,)), sim_id="mine").Watcher()
        world.connect(home.meter, watcher, ("grid_kw", "P[W]"), transform=lambda kw: 1000 * kw)
        world.run(until=home.until, print_progress=False)
    print(f"Saw {len(seen_w)} hours, with a peak of {max(seen_w):.0f} W")
