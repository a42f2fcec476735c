"""Series of prices, and of any other number that varies in time."""

import numpy as np

from ...core.signals import FloatArray
from ..recording import Recording
from ..specs import SeriesFile
from ..tariff import Tariff
from .assemble import assemble
from .channels import price_column, split_rows, stated_unit
from .intervals import add, to_intervals
from .stamped import Stamped
from .table import Column
from .units import Unit, price_unit

_PLAUSIBLE_CT_KWH = (0.5, 500)


def read_prices(stamped: Stamped, spec: SeriesFile) -> Recording:
    table, source = stamped.table, stamped.table.source
    added = table.find(spec.column, "column") or [price_column(stamped)]
    subtracted = table.find(spec.subtract, "subtract")
    split_rows(stamped, added + subtracted, is_load=False)
    parts = []
    for sign, columns in ((spec.scale, added), (-spec.scale, subtracted)):
        for column in columns:
            unit, factor = _unit(stamped, column, spec)
            readings = stamped.readings(table.numbers(column) * factor * sign)
            parts.append(to_intervals(readings, False, spec, source, holds=True))
    names = [column.name or f"column {column.position}" for column in added + subtracted]
    recording = assemble(
        {"price": add(parts, source)}, spec, source, table.format, names, unit.name, stamped
    )
    if isinstance(spec, Tariff):
        prices = recording.values["price"]
        if unit.factor != 1:
            source.note(f"prices in {unit.name} were turned into hundredths (ct) per kWh.")
        if not _PLAUSIBLE_CT_KWH[0] <= np.nanmean(np.abs(prices)) <= _PLAUSIBLE_CT_KWH[1]:
            source.note(
                f"a mean price of {np.nanmean(prices):.3g} ct/kWh is implausible. Check the unit "
                f"({source.flag('unit', 'UNIT')})."
            )
    return recording


def _unit(stamped: Stamped, column: Column, spec: SeriesFile) -> tuple[Unit, FloatArray | float]:
    """Only a tariff must state its unit: the other keys name their own."""
    source = stamped.table.source
    given = spec.unit if isinstance(spec, Tariff) else None
    if given is not None and (unit := price_unit(given)):
        return unit, unit.factor
    is_price = source.key.startswith("tariff")
    if given is None and is_price and (found := stated_unit(stamped, column, price_unit)):
        return found
    if not isinstance(spec, Tariff):
        if is_price:
            source.note(
                f"values are taken as ct/kWh; {source.flag('scale', 100)} would scale them."
            )
        return Unit("as given", 1.0), 1.0
    problem = (
        f"{given!r} is not a unit of price"
        if given
        else f"it does not state the unit of {column.title}"
    )
    raise source.error(
        f"{problem}. Add {source.flag('unit', 'ct/kWh')}, or a currency per kWh or MWh, as in "
        f"{source.flag('unit', 'EUR/kWh')} or {source.flag('unit', 'EUR/MWh')}."
    )
