"""`meterveil fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .common import Json, Settings, Timezone, parsed, print_json, tell

if TYPE_CHECKING:
    from ..devices import BuildingFit


def _column(text: str) -> Any:
    return typer.Option(metavar="COLUMN", help=text)


def fit(
    log: Annotated[Path, typer.Argument(metavar="LOG.csv", help="A time-stamped table.")],
    room: Annotated[str, _column("Indoor temperature, °C.")] = "room_c",
    outdoor: Annotated[str, _column("Outdoor temperature, °C.")] = "outdoor_c",
    heater: Annotated[str, _column("Heat delivered, mean kW.")] = "heater_kw",
    ghi: Annotated[str, _column("Irradiance, W/m², or none to fit without sun.")] = "ghi_w_m2",
    timezone: Timezone = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Fit the building's γ₁, γ₂ and γ₃ to logged temperatures and heater power."""
    from dataclasses import asdict

    from ..core.errors import UserError
    from ..devices import fit_building
    from ..inputs.read import read_columns
    from ..inputs.specs import TableFile

    columns = [room, outdoor, heater] + ([] if ghi == "none" else [ghi])
    if len(set(columns)) < len(columns):
        raise UserError("--room, --outdoor, --heater and --ghi must name different columns.")
    table = TableFile.model_validate(parsed(settings) | {"path": log})
    hourly = read_columns(table, columns, timezone)
    for note in hourly.notes:
        tell(f"Note: {note}")
    try:
        found = fit_building(*hourly.table.to_numpy().T, step_minutes=60)
    except UserError as error:
        raise UserError(f"{log}: {error}") from None
    if as_json:
        print_json(asdict(found))
    else:
        print(_as_toml(found))


def _as_toml(found: "BuildingFit") -> str:
    lines = [
        f"# Fitted to {found.hours:.0f} hours. Simulated a day at a time, the room is "
        f"{found.rmse_k:.2f} K off (RMS),",
        f"# and {100 * found.explained:.0f} % of its variance within days is explained.",
        "[devices.heater]",
    ]
    for name, value in found.parameters.items():
        error = found.standard_errors.get(name)
        remark = "not fitted" if error is None else f"standard error {error:.2g}"
        lines.append(f"{name} = {value:.4g}  # {remark}")
    return "\n".join(lines)
