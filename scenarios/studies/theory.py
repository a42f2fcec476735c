"""What the paper's Section IV predicts for one home of the study."""

from pathlib import Path
from typing import Any

from ... import analysis
from ...analysis.summary import bins_of
from ...storage import open_run
from .findings import Cells
from .published import BATTERY_PRICES_PER_KWH


def theory_of(home: str, cells: Cells, folder: Path) -> list[dict[str, Any]]:
    thermal, battery = cells.row("step tank and heater", True, 0), cells.row("battery", False, 5)
    if not (thermal and battery):
        return []
    record = open_run(folder / thermal["run"]).home()
    load_kw, bins = record.hourly["sensitive_kw"], bins_of(record)
    (device,) = open_run(folder / battery["run"]).home().scenario["devices"]
    ideal = analysis.ideal_battery(load_kw, device["efficiency"])
    rows = [
        ("ideal battery", "flat grid load", ideal.flat_kw, "kW"),
        ("ideal battery", "capacity needed", ideal.capacity_kwh, "kWh"),
    ]
    saving_ct = battery["sensitive_cost_ct_per_day"] - battery["cost_ct_per_day"]
    for price in BATTERY_PRICES_PER_KWH:
        years = analysis.payback_years(device["capacity_kwh"], price, saving_ct)
        rows.append(("battery", f"payback at {price} a kWh", years, "years"))
    storage = analysis.equivalent_storage_kwh(record)
    rows += [(kind, "equivalent storage", kwh, "kWh") for kind, kwh in storage.items()]
    for system, kwh in (("tank", storage["tank"]), ("tank and heater", sum(storage.values()))):
        flat = analysis.ideal_thermal_load(load_kw, kwh / 24, bins)
        figures = {
            "IID MI, closed form": flat.closed_form_iid_bits,
            "IID MI, simulated": flat.simulated.iid_bits,
            "Markov MI, closed form": flat.closed_form_markov_bits,
            "Markov MI, simulated": flat.simulated.markov_bits,
            "least IID MI of any memoryless policy": analysis.least_leakage_bits(
                load_kw, kwh / 24, bins
            ),
        }
        rows.append((f"ideal {system}", "flat grid load", flat.flat_kw, "kW"))
        rows += [(f"ideal {system}", name, bits, "bit") for name, bits in figures.items()]
    keys = ("system", "quantity", "value", "unit")
    return [{"home": home} | dict(zip(keys, row, strict=True)) for row in rows]
