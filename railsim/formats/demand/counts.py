"""Counts of who gets on and off, turned into trips by the gravity model."""

import re
from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.formats import findings, limits
from railsim.formats.demand.by_train import TRAIN_COLUMN, Ridden, Trains, over_the_day
from railsim.formats.demand.tally import DemandFile, Tally, counted_rows, riders_in
from railsim.formats.demand.windows import PERIOD_COLUMNS, Slot, Window, Windows
from railsim.formats.files import FilePath
from railsim.formats.tables import Row, Table, TableOptions, read_table
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import HEADER_ROWS, Grid, read_grid
from railsim.formats.tables.headers import Header, likeliest_header
from railsim.formats.tables.rows import table_under
from railsim.formats.wording import quoted, some
from railsim.model.errors import InputError, require
from railsim.model.gravity import DISTANCE_EXPONENT, direction_of, gravity_trips
from railsim.model.line import Direction, Line
from railsim.model.scenario import Scenario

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
    scenario: Scenario | None = None,
    by_train: bool = False,
) -> DemandFile:
    """Read `station,boardings,alightings`; rows for one station, such as each train's, add up.

    Directions are labelled in a `direction` column or in the headings (`inbound_boardings`). The
    counts show which way each label runs, unless `directions` says. `direction` keeps one label,
    `forward` or `reverse`; for counts with no labels it says how they run, which may be `both`.
    With `by_train`, rows that name trains of the `scenario`, and no time, travel around the times
    of those trains. The other settings are those of `read_trips`.
    """
    grid = read_grid(path, line, options, _find_pairs)
    tally = Tally(grid.place, line, skip_unknown)
    windows = Windows(window, periods or {}, scenario.timetable if scenario else None)
    counted = _Counted(grid, tally, windows, Trains(scenario) if scenario else None, by_train)
    headings = {key(line.heading(way)): way.value for way in Direction}
    if (wanted := key(direction or "")) not in counted.by_label():
        wanted = headings.get(wanted, wanted)
    ways = _ways(grid.place, counted.by_label(), wanted, directions or {})
    ridden, untimed = [], np.zeros((len(line.stations),) * 2)
    for (label, when), (on, off) in counted.counts.items():
        if label not in ways:
            continue
        trips = gravity_trips(line, on, off, ways[label], exponent, balanced=isinstance(when, str))
        if (lacking := on * ~trips.any(axis=1)).any():  # they got off later, or on another's count
            trips += gravity_trips(
                line, lacking, counted.by_label()[label][1], ways[label], exponent
            )
        for row in np.flatnonzero(~trips.any(axis=1)):
            reason = "nobody is counted getting off beyond where they board"
            tally.leave_out(float(on[row]), reason, {line.names[row]: float(on[row])})
        if isinstance(when, Slot):
            tally.trips(when)[:] += trips
        elif counted.trains and (train := counted.trains.find(when)):
            ridden.append(Ridden(trips, counted.trains.leaves(train)))
        else:
            untimed += trips
    if counted.timed_by_train:
        require(
            any(each.trips.any() for each in ridden),
            f"{grid.place} counts nobody on the timetable's trains in that direction. Set window.",
        )
        for slot, trips in over_the_day(ridden, untimed).items():
            tally.trips(slot)[:] += trips
    for label, name, boardings, alightings in counted.elsewhere:
        if label in ways:
            tally.drop_counts(name, boardings, alightings)
    return replace(tally.result(), counted=counted.by_train(ways), smoothed=counted.timed_by_train)


def read_boardings(
    path: FilePath, scenario: Scenario, options: TableOptions | None = None
) -> tuple[tuple[str, float], ...]:
    """Read `train,boardings`. Rows for one train, such as each station's, add up."""
    table = read_table(path, (TRAIN_COLUMN, _ON), line=scenario.line, options=options)
    trains, sums = Trains(scenario), defaultdict[str, float](float)
    for row in counted_rows(table, [_ON]):
        sums[trains.name(row.text("train"))] += riders_in(row, "boardings")
    return tuple(sums.items())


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
    """A table's `counts` by direction label and period or train, and those `elsewhere`."""

    def __init__(
        self, grid: Grid, tally: Tally, windows: Windows, trains: Trains | None, by_train: bool
    ) -> None:
        size = len(grid.stations.line.stations)
        self.counts: dict[tuple[str, Slot | str], Counts] = defaultdict(lambda: np.zeros((2, size)))
        self.elsewhere: list[tuple[str, str, float, float]] = []
        self.trains, self._tally = trains, tally
        self._boardings: dict[tuple[str, str], float] = defaultdict(float)
        self._sums: dict[str, Counts] = defaultdict(lambda: np.zeros((2, size)))
        plain = likeliest_header(grid, (_STATION, _ON, _OFF)), [_Pair("", _ON, _OFF)]
        header, pairs = _find_pairs(grid) or plain
        required = [_STATION, *(column for pair in pairs for column in (pair.on, pair.off))]
        optional = "direction|dir|direction id", TRAIN_COLUMN, *PERIOD_COLUMNS
        table = table_under(header, required, optional)
        require(
            len(pairs) == 1 or not table.has("direction"),
            f"{grid.place} has a direction column and several columns of boardings. Choose a pair "
            'with columns = { boardings = "its heading", alightings = "its heading" }.',
        )
        rows = counted_rows(table, required[1:])
        self.timed_by_train = self._can_time(table, rows, by_train)
        for row in rows:
            train = trains.name(row.cell("train")) if trains else row.cell("train")
            when = train if self.timed_by_train else windows.of(row)
            for pair in pairs:
                label = key(row.text("direction")) if table.has("direction") else pair.label
                self._add(row, pair, label, when, train)
        if self.timed_by_train and list(self._sums) == [""]:
            self._label_by_train()

    def by_label(self) -> dict[str, Counts]:
        return dict(self._sums)

    def by_train(self, labels: Container[str]) -> tuple[tuple[str, float], ...]:
        """The boardings with these labels on each train, if the timetable has any of them."""
        sums = defaultdict[str, float](float)
        for (label, name), count in self._boardings.items():
            if name and label in labels:
                sums[name] += count
        return tuple(sums.items()) if self.trains and any(map(self.trains.find, sums)) else ()

    def _can_time(self, table: Table, rows: list[Row], wanted: bool) -> bool:
        """Whether the rows are to take their times from their trains. Says why, if not all can."""
        if not (self.trains and table.has("train")) or table.has("start") or table.has("hour"):
            return False
        names = dict.fromkeys(row.cell("train") for row in rows)
        unknown = [name or "no name" for name in names if not self.trains.find(name)]
        if not wanted and len(unknown) < len(names):
            findings.report(
                f"{table.place} names trains, but its riders are spread evenly over their window. "
                "For demand by time of day, remove window, periods and window_follows_trains."
            )
        elif wanted and unknown:
            fate = (
                "are spread evenly" if len(unknown) == len(names) else "travel when the others do"
            )
            findings.report(
                f"{table.place} names trains that the timetable does not have ({some(unknown)}), "
                f"so their riders {fate}. Use the timetable's names."
            )
        return wanted and len(unknown) < len(names)

    def _add(self, row: Row, pair: _Pair, label: str, when: Slot | str, train: str) -> None:
        on, off = (riders_in(row, column.partition("|")[0]) for column in (pair.on, pair.off))
        station = self._tally.station(row, "station", on + off)
        if station is None:
            self.elsewhere.append((label, row.text("station"), on, off))
            return
        self.counts[label, when][:, station] += on, off
        self._sums[label][:, station] += on, off
        self._boardings[label, train] += on
        limit = limits.TRAINS if self.timed_by_train else limits.PERIODS
        limit.check(len(self.counts) / len(Direction), row.grid.place)

    def _label_by_train(self) -> None:
        """With no direction column, each train's counts run the way that it does."""
        assert self.trains is not None
        ways = {
            str(name): self.trains.direction(str(name)) or direction_of(*counts)
            for (_, name), counts in self.counts.items()
        }
        known = {way for way in ways.values() if way}
        labels = {name: str(way or min(known)) for name, way in ways.items()}
        self.counts = {(labels[str(name)], name): each for (_, name), each in self.counts.items()}
        self._boardings = {(labels[name], name): on for (_, name), on in self._boardings.items()}
        self.elsewhere = [(str(min(known)), *each[1:]) for each in self.elsewhere]
        self._sums.clear()
        for (label, _), counts in self.counts.items():
            self._sums[label] += counts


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
