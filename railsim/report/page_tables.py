"""Tables and lists as the page shows them.

Rows are made into HTML here, since a template takes seconds over the cells of a large day.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from html import escape
from operator import add
from typing import NamedTuple

from markupsafe import Markup

from railsim.model import Direction, Line, Timetable, Train
from railsim.model.result import Table
from railsim.model.units import MINUTE, TIME_TOLERANCE, clock, counted
from railsim.report import style
from railsim.report.marks import GROUPS, Mark
from railsim.report.text import plain, table_text, width
from railsim.report.train_graph import TrainGraph
from railsim.simulation.plan import Plan, TrainPlan

MOST_ROWS = 1000
OPEN_ROWS = 50
"""A table of up to this many rows is shown unfolded, and so is printed."""

SHEET_LETTERS = 125
"""About how many letters of a grid fit across A4 or Letter paper."""


MOST_MARKS = 500
"""The longest list beside a diagram."""


class Grid(NamedTuple):
    """`rows` are HTML. On paper a sheet holds `trains_across`."""

    title: str
    columns: Sequence[str]
    rows: Markup
    trains_across: int


class ShownTable(NamedTuple):
    title: str
    note: str
    short: bool
    columns: list[str]
    numeric: list[bool]
    rows: Markup


class MarkList(NamedTuple):
    """A group of a diagram's marks. Those `listed` come with their numbers."""

    name: str
    heading: str
    total: int
    listed: list[tuple[int, Mark]]
    open: bool


def mark_lists(graph: TrainGraph) -> list[MarkList]:
    """The faults, even if there are none, and each other group that has marks.

    Only the first group with marks is unfolded, and never the one that is apart from the verdict.
    """
    lists: list[MarkList] = []
    for name, (heading, _) in GROUPS.items():
        marks = [(number, mark) for number, mark in enumerate(graph.marks) if mark.group == name]
        if marks or name == "faults":
            unfolded = name != "apart" and not any(each.total for each in lists)
            lists.append(MarkList(name, heading, len(marks), marks[:MOST_MARKS], unfolded))
    return lists


def shown_table(table: Table) -> ShownTable:
    note = counted(len(table.rows), "row")
    if len(table.rows) > MOST_ROWS:
        note = f"the first {MOST_ROWS:,} of {note}; {table.name}.csv has them all"
    columns, numeric, rows = table_text(table, MOST_ROWS)
    tags = ["<td class=number>" if each else "<td>" for each in numeric]
    cells = (map(add, tags, map(_escaped, row)) for row in rows)
    body = Markup("".join(f"<tr>{''.join(row)}\n" for row in cells))
    return ShownTable(table.title, note, len(table.rows) <= OPEN_ROWS, columns, numeric, body)


def printed_grids(line: Line, timetable: Timetable, plan: Plan | None) -> list[Grid]:
    """A grid for each direction: a row per station and a column per train.

    A call with no time shows, in brackets, the one that it has in `plan`.
    """
    times = [[call.time for call in train.calls] for train in timetable.trains]
    known = [time for each in times for time in each if time is not None]
    in_minutes = sum(time % MINUTE == 0 for time in known) >= 0.9 * len(known)
    step, show = (MINUTE, cache(style.short_clock)) if in_minutes else (1.0, cache(clock))
    planned = {train.name: train for train in plan.trains} if plan else {}
    grids = []
    for way in Direction:
        names, heads, columns = [station.name for station in line.along(way)], ["Station"], []
        for train, own in sorted(zip(timetable.trains, times, strict=True), key=_start):
            if train.direction(line) is way:
                cells = [None if time is None else show(time) for time in own]
                if None in cells:
                    cells = _filled(cells, train, planned.get(train.name), step, show)
                heads.append(train.name)
                columns.append(_column(train, cells, names))
        if columns:
            grids.append(_grid(f"Trains {line.heading(way)}", heads, names, columns))
    return grids


def _start(timed: tuple[Train, object]) -> float:
    return timed[0].start


def _filled(
    cells: list[str | None],
    train: Train,
    plan: TrainPlan | None,
    step: float,
    show: Callable[[float], str],
) -> list[str | None]:
    if plan is None or plan.train.stops != train.stops:
        return [cell or "x" for cell in cells]
    times = ((plan.departure + TIME_TOLERANCE) // step * step).tolist()
    return [cell or f"({show(time)})" for cell, time in zip(cells, times, strict=True)]


def _column(train: Train, cells: Sequence[str | None], names: Sequence[str]) -> list[str]:
    run = names[names.index(train.stops[0]) : names.index(train.stops[-1])]
    at = dict.fromkeys(run, "|") | dict(zip(train.stops, cells, strict=True))
    return [at.get(name) or "" for name in names]


def _grid(title: str, heads: list[str], names: list[str], columns: list[list[str]]) -> Grid:
    rows = zip(map(_escaped, names), zip(*columns, strict=True), strict=True)
    body = "".join(f"<tr><th scope=row>{name}<td>{'<td>'.join(row)}\n" for name, row in rows)
    widest = max(*map(width, heads[1:]), *(max(map(len, column)) for column in columns))
    fitting = max((SHEET_LETTERS - max(map(width, [heads[0], *names])) - 2) // (widest + 2), 1)
    across = math.ceil(len(columns) / math.ceil(len(columns) / fitting))
    return Grid(title, heads, Markup(body), across)


def _escaped(text: str) -> str:
    return escape(plain(text))
