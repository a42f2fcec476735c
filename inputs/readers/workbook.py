"""An .xlsx workbook, as the same table that its CSV would give."""

import csv
import datetime as dt
import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from ...core.errors import UserError
from ..limits import MAX_COLUMNS, MAX_FILE_BYTES
from ..recording import Source
from ..specs import TableFile
from .layout import find_layout, read_table
from .table import Table
from .text import check_rows


def read_workbook(raw: bytes, spec: TableFile, source: Source) -> Table:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which we skip.
            book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            text = "".join(_lines(_choose(book.worksheets, spec.sheet, source), source))
    except UserError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise source.error(
            f"it is not a readable workbook ({type(error).__name__}). Save it as .xlsx or CSV."
        ) from None
    return replace(read_table(text, spec, source, ","), format="Excel workbook")


def _choose(sheets: list[Any], wanted: str | None, source: Source) -> Any:
    names = ", ".join(f"{i} {sheet.title!r}" for i, sheet in enumerate(sheets, 1))
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.lower() == wanted.lower()]
        found += [sheet for i, sheet in enumerate(sheets, 1) if str(i) == wanted]
        if not found:
            raise source.error(f"it has no sheet {wanted!r}. Its sheets are {names}.")
        return found[0]
    if len(sheets) == 1:
        return sheets[0]
    sizes = [_values_at_top(sheet, source) for sheet in sheets]
    full = [i for i, size in enumerate(sizes) if size >= min(24, max(sizes))]
    if len(full) > 1 and max(sizes):
        raise source.error(
            f"several sheets hold data. Pick one with {source.flag('sheet', full[0] + 1)}: {names}."
        )
    source.note(f"sheet {full[0] + 1} of {len(sheets)} holds the data.")
    return sheets[full[0]]


def _values_at_top(sheet: Any, source: Source) -> int:
    layout = find_layout([line.rstrip("\n") for line in islice(_lines(sheet, source), 200)], ",")
    if layout is None:
        return 0
    rows = sum(len(row) >= len(layout.kinds) for row in layout.rows[layout.first :])
    return rows * (24 if len(layout.kinds) > 24 else 1)


def _lines(sheet: Any, source: Source) -> Iterator[str]:
    sheet.reset_dimensions()  # Many exporters state a wrong size.
    size = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(map(_text, row[:MAX_COLUMNS]))
        size += line.tell()
        check_rows(number, source)
        if size > MAX_FILE_BYTES:
            raise source.error("its cells hold more text than the limit on a file's size.")
        yield line.getvalue()


def _text(cell: object) -> str:
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.datetime) and cell.date() == dt.date(1900, 1, 1):
        cell = cell - dt.datetime(1899, 12, 31)  # How a spreadsheet holds 24:00.
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, dt.datetime):
        return (cell + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return "" if cell is None else " ".join(str(cell).splitlines())
