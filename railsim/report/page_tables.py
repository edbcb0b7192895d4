"""Tables as the page shows them."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from railsim.model import Direction, Line, Timetable, Train
from railsim.model.result import Table
from railsim.model.units import MINUTE, clock, counted
from railsim.report import style
from railsim.report.text import table_text, width

MOST_ROWS = 1000
OPEN_ROWS = 50
"""A table of up to this many rows is shown unfolded, and so is printed."""

SHEET_LETTERS = 125
"""About how many letters of a grid fit across A4 or Letter paper."""


class Grid(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


class ShownTable(NamedTuple):
    title: str
    note: str
    short: bool
    columns: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]


def shown_table(table: Table) -> ShownTable:
    note = counted(len(table.rows), "row")
    if len(table.rows) > MOST_ROWS:
        note = f"the first {MOST_ROWS:,} of {note}; {table.name}.csv has them all"
    return ShownTable(
        table.title, note, len(table.rows) <= OPEN_ROWS, *table_text(table, MOST_ROWS)
    )


def printed_grids(line: Line, timetable: Timetable, planned: Timetable | None) -> list[Grid]:
    """A grid for each direction: a row per station and a column per train.

    A call with no time shows, in brackets, the one that it has in `planned`.
    """
    times = (time for train in timetable.trains for _, time in train.times())
    step = MINUTE if all(time % MINUTE == 0 for time in times) else 1.0
    show = style.short_clock if step == MINUTE else clock
    worked_out = {
        (train.name, call.station): f"({show(call.time // step * step)})"
        for train in (planned.trains if planned else ())
        for call in train.calls
        if call.time is not None
    }
    grids = []
    for way in Direction:
        trains = [train for train in timetable.trains if train.direction(line) is way]
        trains.sort(key=lambda train: train.start)
        names = [station.name for station in line.along(way)]
        columns = [_column(train, names, show, worked_out) for train in trains]
        if trains:
            heads = ["Station", *(train.name for train in trains)]
            rows = list(zip(names, *columns, strict=True))
            grids.append(Grid(f"Trains {line.heading(way)}", heads, rows))
    return grids


def _column(
    train: Train,
    names: Sequence[str],
    show: Callable[[float], str],
    worked_out: dict[tuple[str, str], str],
) -> list[str]:
    run = names[names.index(train.stops[0]) : names.index(train.stops[-1])]
    cells = dict.fromkeys(run, "|")
    for call in train.calls:
        untimed = worked_out.get((train.name, call.station), "x")
        cells[call.station] = untimed if call.time is None else show(call.time)
    return [cells.get(name, "") for name in names]


def sheets(grid: Grid) -> Iterator[Grid]:
    """The grid in parts that fit across a sheet of paper, each with the stations' names."""
    trains = len(grid.columns) - 1
    names, *others = (
        max(map(width, each)) + 2 for each in zip(grid.columns, *grid.rows, strict=True)
    )
    fitting = max((SHEET_LETTERS - names) // max(others), 1)
    step = math.ceil(trains / math.ceil(trains / fitting))
    for start in range(1, trains + 1, step):
        heads, *rows = [[row[0], *row[start : start + step]] for row in (grid.columns, *grid.rows)]
        yield Grid(grid.title, heads, rows)
