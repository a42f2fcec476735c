"""A heat pump in place of the resistance heater: what it saves, and what it can still hide."""

from meterveil.devices import HeatPump, SpaceHeater
from meterveil.scenarios import Scenario, run

if __name__ == "__main__":
    for device in (SpaceHeater(), HeatPump(rated_cop=3.5, min_run_minutes=120)):
        result = run(Scenario(devices=(device,), days=2))
        room_c = result.hourly["room_c"]
        print(
            f"{device.kind}: {result.cost_per_day:.0f} ct a day, "
            f"IID MI {result.leakage.iid_bits:.2f} bit "
            f"(floor {result.leakage.iid_shuffled_floor_bits:.2f}), "
            f"room {room_c.min():.1f} to {room_c.max():.1f} °C"
        )
