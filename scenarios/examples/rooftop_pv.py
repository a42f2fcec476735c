"""Rooftop PV and a battery in June, with exports paid at 8 ct/kWh."""

from datetime import date

from meterveil.devices import Battery, RooftopPv
from meterveil.inputs import Tariff
from meterveil.scenarios import Scenario, run

if __name__ == "__main__":
    # The built-in weather is at 45° north, with solar noon at 12:00 on the run's clock (UTC).
    roof = RooftopPv(latitude_deg=45, longitude_deg=0, peak_kw=4, tilt_deg=30)
    tariff = Tariff(export_ct_kwh=8)
    result = run(Scenario(devices=(Battery(), roof), tariff=tariff, start=date(2025, 6, 2), days=4))
    print("\n".join(result.summary.lines()))
    print(f"Highest export: {-result.hourly['grid_kw'].min():.2f} kW")
