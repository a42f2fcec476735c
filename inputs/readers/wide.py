"""Tables with a row for each day, or a column for each day, turned into a row for each value."""

import re
from dataclasses import replace

import numpy as np

from .stamps import stamp_kind
from .table import Column, Table

_CLOCK = r"\d\d?[:h]\d\d(?::\d\d)?(?: ?[ap]m\b)?|\d\d? ?[ap]m\b"
_TIME_IN_NAME = re.compile(rf"(?:{_CLOCK})(?: ?(?:-|–|to) ?(?:{_CLOCK}))?", re.IGNORECASE)
_NUMBER_IN_NAME = re.compile(r"(\D*)(\d{1,4})(?:h? ?- ?\d\d?)?(\D*)")
_INTERVALS_A_DAY = (24, 48, 96, 144, 288, 1440)


def lengthen(table: Table) -> Table:
    """The table itself, unless its header holds the times of day or the dates."""
    values = [column for column in table.columns if column.kind in ("number", "missing")]
    kinds = {column.kind for column in table.columns}
    if kinds & {"date", "datetime"}:
        for name, slots in (("time", _by_time(values)), ("period", _by_number(values))):
            if len(slots) >= 23:
                return _melt(table, name, slots, "a row a day")
    elif slots := [(c, c.name, "") for c in values if stamp_kind(c.name) in ("date", "datetime")]:
        return _melt(table, "date", slots, "a column a day")
    return table


Slot = tuple[Column, str, str]
"""A column, the time that it stands for, and the rest of its name."""


def _by_time(columns: list[Column]) -> list[Slot]:
    found = [(column, _TIME_IN_NAME.search(column.name)) for column in columns]
    return [(c, time[0], c.name.replace(time[0], "").strip()) for c, time in found if time]


def _by_number(columns: list[Column]) -> list[Slot]:
    if len(columns) in _INTERVALS_A_DAY and not any(column.name for column in columns):
        return [(column, str(number), "") for number, column in enumerate(columns, 1)]
    found = [(column, _NUMBER_IN_NAME.fullmatch(column.name)) for column in columns]
    slots = [(c, str(int(m[2])), f"{m[1]} {m[3]}".strip()) for c, m in found if m]
    numbers = len({slot[1] for slot in slots})
    return slots if any(0 <= numbers - n <= n // 24 for n in _INTERVALS_A_DAY) else []


def _melt(table: Table, name: str, slots: list[Slot], layout: str) -> Table:
    melted = {column for column, _, _ in slots}
    rows = np.repeat(np.arange(len(table.lines)), len(slots))
    slot = np.tile(np.arange(len(slots)), len(table.lines))
    offsets = np.cumsum([0, *(len(column.distinct) for column, _, _ in slots)])
    codes = np.column_stack([column.codes for column, _, _ in slots]) + offsets[:-1]
    cells = np.concatenate([column.distinct for column, _, _ in slots])[codes.ravel()]
    rests = np.array([rest for _, _, rest in slots], dtype=object)
    # Numbers beside the day's values are its total and the like, but may also name the meter.
    kept = [c for c in table.columns if c not in melted and (c.kind != "number" or _repeats(c))]
    columns = [
        *(
            replace(column.take(rows), name=column.name if column.kind != "number" else "id")
            for column in kept
        ),
        Column.of(name, 0, np.array([time for _, time, _ in slots], dtype=object)[slot]),
        Column.of(
            f"{rests[0]} values".strip() if len(set(rests)) == 1 else "values",
            slots[0][0].position,
            cells,
        ),
    ]
    if len(set(rests)) > 1:
        columns.append(Column.of("channel", 0, rests[slot]))
    # A total's header may be the only place that states the unit.
    others = [[c.name] for c in table.columns if c not in melted and c.kind == "number"]
    long = replace(
        table,
        format=f"{table.format}, {layout}",
        columns=columns,
        lines=table.lines[rows],
        preamble=table.preamble + others,
    )
    return long.take(cells != "")


def _repeats(column: Column) -> bool:
    whole = all(str(cell).isdigit() for cell in column.used)
    return whole and len(column.used) <= len(column.codes) / 2 and len(str(column.used[0])) > 3
