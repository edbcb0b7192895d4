"""Counts of who gets on and off, turned into trips by the gravity model."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.formats import limits
from railsim.formats.demand.tally import DemandFile, Tally, counted_rows, riders_in
from railsim.formats.demand.windows import PERIOD_COLUMNS, Slot, Window, Windows
from railsim.formats.files import FilePath
from railsim.formats.tables import Row, TableOptions
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import HEADER_ROWS, Grid, read_grid
from railsim.formats.tables.headers import Header, likeliest_header
from railsim.formats.tables.rows import table_under
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, require
from railsim.model.gravity import DISTANCE_EXPONENT, direction_of, gravity_trips
from railsim.model.line import Direction, Line

BOTH = "both"

_STATION = "station|station name|stop|stop name"
_ON = "boardings|boarding|on|ons|entries"
_OFF = "alightings|alighting|off|offs|exits"
_ON_WORD = re.compile(rf"\b({_ON})\b")
_WAYS = tuple(Direction)

Counts = NDArray[np.float64]
"""Boardings in row 0 and alightings in row 1, by station."""


class _Pair(NamedTuple):
    """Two columns of counts, and the direction that their headings name, such as `inbound`."""

    label: str
    on: str
    off: str


def read_counts(
    path: FilePath,
    line: Line,
    *,
    window: Window | None = None,
    periods: Mapping[str, Window] | None = None,
    direction: str | None = None,
    directions: Mapping[str, Direction] | None = None,
    exponent: float = DISTANCE_EXPONENT,
    skip_unknown: bool = False,
    options: TableOptions | None = None,
) -> DemandFile:
    """Read `station,boardings,alightings`; rows for one station, such as each train's, add up.

    Directions are labelled in a `direction` column or in the headings (`inbound_boardings`). The
    counts show which way each label runs, unless `directions` says. `direction` keeps one label,
    `forward` or `reverse`; for counts with no labels it says how they run, which may be `both`.
    The other settings are those of `read_trips`.
    """
    grid = read_grid(path, line, options, _find_pairs)
    tally = Tally(grid.place, line, skip_unknown)
    counted = _Counted(grid, tally, Windows(window, periods or {}))
    ways = _ways(grid.place, counted.by_label(), key(direction or ""), directions or {})
    for (label, slot), (on, off) in counted.counts.items():
        if label in ways:
            trips = gravity_trips(line, on, off, ways[label], exponent)
            tally.trips(slot)[:] += trips
            for row in np.flatnonzero(~trips.any(axis=1)):
                reason = "nobody is counted getting off beyond where they board"
                tally.leave_out(float(on[row]), reason, {line.names[row]: float(on[row])})
    for label, name, boardings, alightings in counted.elsewhere:
        if label in ways:
            tally.drop_counts(name, boardings, alightings)
    return tally.result()


def _pairs(header: Header) -> list[_Pair]:
    if header.matches(_ON) and header.matches(_OFF):
        return [_Pair("", _ON, _OFF)]
    pairs = []
    for words in map(key, header.record.cells):
        if (word := _ON_WORD.search(words)) and (label := key(_ON_WORD.sub("", words))):
            offs = (f"{words[: word.start()]}{off}{words[word.end() :]}" for off in _OFF.split("|"))
            pairs.append(_Pair(label, words, "|".join(offs)))
    return [pair for pair in pairs if header.matches(pair.off) and pair.label != "total"]


def _find_pairs(grid: Grid) -> tuple[Header, list[_Pair]] | None:
    for header in (Header(grid, record) for record in grid.records[:HEADER_ROWS]):
        if header.matches(_STATION) and (pairs := _pairs(header)):
            return header, pairs
    return None


class _Counted:
    """A table's `counts` by direction label and period, and those `elsewhere`."""

    def __init__(self, grid: Grid, tally: Tally, windows: Windows) -> None:
        size = len(grid.stations.line.stations)
        self.counts: dict[tuple[str, Slot], Counts] = defaultdict(lambda: np.zeros((2, size)))
        self.elsewhere: list[tuple[str, str, float, float]] = []
        self._tally = tally
        plain = likeliest_header(grid, (_STATION, _ON, _OFF)), [_Pair("", _ON, _OFF)]
        header, pairs = _find_pairs(grid) or plain
        required = [_STATION, *(column for pair in pairs for column in (pair.on, pair.off))]
        table = table_under(header, required, ("direction|dir|direction id", *PERIOD_COLUMNS))
        require(
            len(pairs) == 1 or not table.has("direction"),
            f"{grid.place} has a direction column and several columns of boardings. Choose a pair "
            'with columns = { boardings = "its heading", alightings = "its heading" }.',
        )
        for row in counted_rows(table, required[1:]):
            for pair in pairs:
                label = key(row.text("direction")) if table.has("direction") else pair.label
                self._add(row, pair, label, windows.of(row))

    def _add(self, row: Row, pair: _Pair, label: str, slot: Slot) -> None:
        on, off = (riders_in(row, column.partition("|")[0]) for column in (pair.on, pair.off))
        station = self._tally.station(row, "station", on + off)
        if station is None:
            self.elsewhere.append((label, row.text("station"), on, off))
        else:
            self.counts[label, slot][:, station] += on, off
            limits.PERIODS.check(len(self.counts) / len(Direction), row.grid.place)

    def by_label(self) -> dict[str, Counts]:
        sums: dict[str, Counts] = {}
        for (label, _), counts in self.counts.items():
            sums[label] = sums.get(label, 0) + counts
        return sums


def _ways(
    place: str, counts: dict[str, Counts], wanted: str, given: Mapping[str, Direction]
) -> dict[str, Direction | None]:
    """The labels to load, each with the way that it runs; None is both ways."""
    declared = {key(label): Direction(way) for label, way in given.items()}
    declared |= {way.value: way for way in _WAYS}
    if wanted in counts and wanted:
        counts = {wanted: counts[wanted]}
    elif wanted not in ("", BOTH, *_WAYS):
        choices = ", ".join(map(quoted, dict.fromkeys((*filter(None, counts), *_WAYS, BOTH))))
        raise InputError(f"{place} has no direction {quoted(wanted)}. Use one of {choices}.")
    elif len(counts) == 1 and wanted == BOTH and not direction_of(*next(iter(counts.values()))):
        return dict.fromkeys(counts)
    elif list(counts) == [""] and wanted in _WAYS:
        return {"": _checked(place, counts[""], Direction(wanted))}
    ways = {
        label: declared.get(label) or _shown(place, label, each)
        for label, each in counts.items()
        if each[0].any()
    }
    if len(set(ways.values())) < len(ways) and not set(ways) <= set(declared):
        raise InputError(
            f"{place}: the counts for {', '.join(map(quoted, ways))} are not two directions. "
            f'Choose one with direction = "{next(iter(ways))}", or give each a way in directions.'
        )
    kept = {label: way for label, way in ways.items() if wanted not in _WAYS or way == wanted}
    require(kept, f"{place} counts nobody boarding in that direction. Check the file and settings.")
    return dict(kept)


def _checked(place: str, counts: Counts, way: Direction) -> Direction:
    if (shown := direction_of(*counts)) not in (None, way):
        raise InputError(
            f'{place}: direction is "{way}", but that way people would get off before they get '
            f'on. Use "{shown}": forward runs down the station table.'
        )
    return way


def _shown(place: str, label: str, counts: Counts) -> Direction:
    if way := direction_of(*counts):
        return way
    fix = 'direction = "forward", "reverse" or "both"'
    if label:
        fix = f'directions = {{ {quoted(label)} = "forward" }} or "reverse"'
    raise InputError(
        f"{place}: the counts do not show which way people ride. Set {fix}; "
        "forward runs down the station table."
    )
