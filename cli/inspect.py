"""`meterveil inspect`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .common import Json, Settings, Timezone, parsed, print_json

_FIGURES = {
    "total_kwh": "Total|{total_kwh:,.3f} kWh",
    "mean_kw": "Power|mean {mean_kw:.3f} kW, peak {peak_kw:.3f} kW",
    "total_l": "Total|{total_l:,.1f} L, {mean_l_day:,.1f} L a day",
    "mean_outdoor_c": "Air|mean {mean_outdoor_c:.1f} °C, {min_outdoor_c:.1f} to "
    "{max_outdoor_c:.1f} °C",
    "mean_ghi_w_m2": "Sun|mean {mean_ghi_w_m2:.0f} W/m², peak {max_ghi_w_m2:.0f} W/m²",
    "mean_price_ct_kwh": "Price|mean {mean_price_ct_kwh:.2f} ct/kWh, {min_price_ct_kwh:.2f} to "
    "{max_price_ct_kwh:.2f} ct/kWh",
}
_GAPS_SHOWN = 5


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that a run would read.")],
    kind: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="load, hot_water, weather or tariff. Default: inferred."),
    ] = None,
    timezone: Timezone = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Show how a meter, hot water, weather or tariff file is understood."""
    from ..inputs import inspect_file

    found = inspect_file(file, kind, parsed(settings), timezone)
    if as_json:
        print_json(found)
        return
    rows = [("Kind", found["kind"].replace("_", " ")), ("Format", found["format"])]
    rows += _periods(found) if "periods" in found else _series(found)
    for label, text in rows:
        print(f"{label:<10}{''.join(char if char.isprintable() else ' ' for char in text)}")
    for note in found["notes"]:
        print(f"Note: {note[0].upper()}{note[1:]}")


def _series(found: dict[str, Any]) -> list[tuple[str, str]]:
    period = f"{found['days']:,.1f} days"
    if found["dating"] == "stamped":
        period += f", {_moment(found['start'])} to {_moment(found['end'])}"
    else:
        period += f", {found['dating']}"
    interval = f"{found['interval_minutes']:g} min"
    rows = [
        ("Columns", ", ".join(found["columns"])),
        ("Unit", found["unit"]),
        ("Interval", interval if found["regular"] else f"irregular, typically {interval}"),
        ("Period", period),
        ("Clock", found["timezone"] or "no zone stated"),
    ]
    for key, template in _FIGURES.items():
        if key in found:
            label, _, text = template.format(**found).partition("|")
            rows.append((label, text))
    return rows + _gaps(found)


def _gaps(found: dict[str, Any]) -> list[tuple[str, str]]:
    if not found["gap_count"]:
        return [("Gaps", "none")]
    longest = sorted(found["longest_gaps"], key=lambda gap: -gap["hours"])[:_GAPS_SHOWN]
    rows = [("Gaps", f"{found['gap_count']:,}; intervals missing: {found['missing_intervals']:,}")]
    for gap in longest:
        start = f" from {_moment(gap['start'])}" if gap["start"] else ""
        rows.append(("", f"{round(gap['hours'], 2):g} h{start}"))
    return rows


def _periods(found: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for period in found["periods"]:
        when = "; ".join(filter(None, (period[key] for key in ("season", "weekdays", "hours"))))
        rest = "at all other times" if len(found["periods"]) > 1 else "at all times"
        rows.append(("Price", f"{period['price_ct_kwh']:g} ct/kWh {when or rest}"))
    return rows


def _moment(iso: str) -> str:
    return iso[:16].replace("T", " ")
