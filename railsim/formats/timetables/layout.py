"""Where things are in a printed timetable, which may have its trains in columns or in rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from railsim.formats import limits
from railsim.formats.tables import StationFinder
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import HEADER_ROWS, Grid, Record

ARRIVAL, DEPARTURE = "arrival", "departure"

_MARKS = {
    **dict.fromkeys(("a", "ar", "arr", "arrive", "arrives", "arrival", "an"), ARRIVAL),
    **dict.fromkeys(("d", "dp", "dep", "depart", "departs", "departure", "ab"), DEPARTURE),
    **dict.fromkeys(("lv", "leave"), DEPARTURE),
}
_MARK = "|".join(_MARKS)
_CLOCK = re.compile(r"[0-9]+:[0-9]")
_MARKED = (
    re.compile(rf"(?P<name>.*?)(?:^|[ (\[_]+)(?P<mark>{_MARK})\.?[)\]]?", re.IGNORECASE),
    re.compile(rf"(?P<mark>{_MARK})\.? (?P<name>.+)", re.IGNORECASE),
)


class Label(NamedTuple):
    """What heads a band: a station, whether its times are arrivals or departures, or neither."""

    station: int | None
    mark: str | None = None


def mark_of(cell: str) -> str | None:
    """`ARRIVAL` or `DEPARTURE`, for a cell such as `arr.` or `(dep)`."""
    return _MARKS.get(key(cell))


def read_label(cell: str, stations: StationFinder) -> Label:
    """Read `Zion`, `Zion (arr)`, `Lv Zion` or `dep` alone."""
    if (station := stations.find(cell)) is not None or len(cell) > 200:
        return Label(station)
    for form in _MARKED:
        found = form.fullmatch(cell)
        if found and ((station := stations.find(found["name"])) is not None or not found["name"]):
            return Label(station, mark_of(found["mark"]))
    return Label(None)


@dataclass(frozen=True)
class Layout:
    """A grid turned so that each *band* belongs to a station or a heading, and each *slot*
    across the bands to a train. Slot `side` holds the bands' labels.
    """

    grid: Grid
    records: Sequence[Record]
    bands: Sequence[Sequence[str]]
    side: int
    turned: bool

    def place(self, band: int, slot: int, train: str = "") -> str:
        record = self.records[slot if self.turned else band]
        if train and not self.turned:
            return self.grid.at(record, train)
        return f"{self.grid.at(record)}, column {(band if self.turned else slot) + 1}"


def find_layout(grid: Grid) -> Layout | None:
    """The layout, or None if no column or row names a station."""
    width = max(len(record.cells) for record in grid.records)
    limits.CELLS.check(width * len(grid.records), grid.place)
    columns = list(zip_longest(*(record.cells for record in grid.records), fillvalue=""))
    rows = list(zip(*columns, strict=True))
    down, side = _best(columns, grid.stations)
    across, top = _best(rows[:HEADER_ROWS], grid.stations)
    if max(down, across) == (0, 0):
        return None
    if across > down and not (down[1] > 1 and key(rows[top][side]) == "station"):
        return Layout(grid, grid.records[top:], [each[top:] for each in columns], 0, turned=True)
    return Layout(grid, grid.records, rows, side, turned=False)


def _best(
    candidates: Sequence[Sequence[str]], stations: StationFinder
) -> tuple[tuple[int, int], int]:
    """The best score among `candidates`, and the first to reach it."""
    scores = [_score(cells, stations) for cells in candidates]
    return max(scores), scores.index(max(scores))


def _score(cells: Iterable[str], stations: StationFinder) -> tuple[int, int]:
    """How many stations are named in words, and how many at all: a number may be a train's."""
    names = set(stations.line.names)
    named = {
        cell: station
        for cell in set(cells)
        if (cell in names or not _CLOCK.match(cell))
        and (station := read_label(cell, stations).station) is not None
    }
    in_words = {station for cell, station in named.items() if not cell.isdigit()}
    return len(in_words) if len(in_words) > 1 else 0, len(set(named.values()))
