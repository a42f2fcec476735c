"""A dishwasher that may run from 18:00 and must be done by 07:00."""

from meterveil.controllers import MiMpc, Thermostat
from meterveil.devices import ShiftableAppliance
from meterveil.scenarios import Scenario, run

if __name__ == "__main__":
    dishwasher = ShiftableAppliance(
        cycle_kw=(1.8, 0.2, 1.2, 0.1), stage_minutes=30, earliest_hour=18, done_by_hour=7
    )
    for controller in (Thermostat(), MiMpc()):
        result = run(Scenario(devices=(dishwasher,), controller=controller, days=4))
        starts = result.hourly.query("appliance_run_min == 60").index
        print(
            f"{controller.kind}: {result.cost_per_day:.0f} ct a day, "
            f"starts at {', '.join(f'{start:%H:%M}' for start in starts)}"
        )
