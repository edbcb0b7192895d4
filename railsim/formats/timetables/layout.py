"""Where things are in a printed timetable, which may have its trains in columns or in rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import filterfalse, islice, zip_longest
from typing import NamedTuple

from railsim.formats import limits
from railsim.formats.tables import StationFinder
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import HEADER_ROWS, Grid, Record

ARRIVAL, DEPARTURE, PASSING = "arrival", "departure", "pass"

_MARKS = {
    **dict.fromkeys(("a", "ar", "arr", "arrive", "arrives", "arrival", "an"), ARRIVAL),
    **dict.fromkeys(("d", "dp", "dep", "depart", "departs", "departure", "ab"), DEPARTURE),
    **dict.fromkeys(("lv", "leave"), DEPARTURE),
    **dict.fromkeys(("pass", "passes", "passing", "through", "thru"), PASSING),
}
_MARK = "|".join(_MARKS)
_CLOCK = re.compile(r"[0-9]+:[0-9]")
_MARKED = (
    re.compile(rf"(?P<name>.*?)(?:^|[ (\[_]+)(?P<mark>{_MARK})\.?[)\]]?", re.IGNORECASE),
    re.compile(rf"(?P<mark>{_MARK})\.? (?P<name>.+)", re.IGNORECASE),
)


class Label(NamedTuple):
    """What heads a band: a station, whether its times are arrivals, departures or passes."""

    station: int | None
    mark: str | None = None


def mark_of(cell: str) -> str | None:
    """`ARRIVAL`, `DEPARTURE` or `PASSING`, for a cell such as `arr.` or `(dep)`."""
    return _MARKS.get(key(cell))


def read_label(cell: str, stations: StationFinder) -> Label:
    """Read `Zion`, `Zion (arr)`, `Lv Zion` or `dep` alone."""
    if (station := stations.find(cell)) is not None or len(cell) > 200:
        return Label(station)
    for form in _MARKED:
        found = form.fullmatch(cell)
        if (
            found
            and not _is_mountain_pass(found)
            and ((station := stations.find(found["name"])) is not None or not found["name"])
        ):
            return Label(station, mark_of(found["mark"]))
    return Label(None)


def _is_mountain_pass(found: re.Match[str]) -> bool:
    """`Zion Pass` is more likely another place than a passing time at Zion."""
    return bool(found["name"]) and found["mark"] == "Pass" and found[0][-1] not in ")]"


@dataclass(frozen=True)
class Layout:
    """A grid turned so that each *band* belongs to a station or a heading, and each *slot*
    across the bands to a train. Slot `side` holds the bands' labels. `bands` and `slots` are the
    same cells.
    """

    grid: Grid
    records: Sequence[Record]
    bands: Sequence[tuple[str, ...]]
    slots: Sequence[tuple[str, ...]]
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
    _check_depth(grid)
    columns = list(zip_longest(*(record.cells for record in grid.records), fillvalue=""))
    rows = list(zip(*columns, strict=True))
    down, side = _best(columns, grid.stations)
    across, top = _best(rows[:HEADER_ROWS], grid.stations)
    if max(down, across) == (0, 0):
        return None
    if across > down and not (down[1] > 1 and key(rows[top][side]) == "station"):
        bands = [each[top:] for each in columns]
        return Layout(grid, grid.records[top:], bands, rows[top:], 0, turned=True)
    return Layout(grid, grid.records, rows, columns, side, turned=False)


def check_width(grid: Grid) -> None:
    """Refuse at once a grid with far too many trains across it."""
    filled = (len(cells) - cells.count("") for _, cells in grid.records[:HEADER_ROWS])
    limits.TRAINS.check(max(filled) - HEADER_ROWS, grid.place)


def _check_depth(grid: Grid) -> None:
    """Refuse at once a grid with stations across it, and far too many trains down it."""
    top = [cells for _, cells in grid.records[:HEADER_ROWS]]
    if len(grid.records) > limits.TRAINS.most and _best(top, grid.stations)[0][0]:
        timed = (any(map(_CLOCK.match, cells)) for _, cells in grid.records)
        count = sum(islice(filter(None, timed), limits.TRAINS.most + HEADER_ROWS + 1))
        limits.TRAINS.check(count - HEADER_ROWS, grid.place)


def _best(
    candidates: Sequence[Sequence[str]], stations: StationFinder
) -> tuple[tuple[int, int], int]:
    """The best score among `candidates`, and the first to reach it."""
    names = set(stations.line.names)
    scores = [_score(cells, stations, names) for cells in candidates]
    return max(scores), scores.index(max(scores))


def _score(cells: Iterable[str], stations: StationFinder, names: set[str]) -> tuple[int, int]:
    """How many stations are named in words, and how many at all: a number may be a train's."""
    distinct = set(cells)
    named = {
        cell: station
        for cell in {*filterfalse(_CLOCK.match, distinct), *(distinct & names)}
        if (station := read_label(cell, stations).station) is not None
    }
    in_words = {station for cell, station in named.items() if not cell.isdigit()}
    return len(in_words) if len(in_words) > 1 else 0, len(set(named.values()))
