"""What each row of the long shape says: a call, one time of a call, or a pass."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby, repeat
from operator import itemgetter

from railsim.formats import findings, limits
from railsim.formats.tables import Row
from railsim.formats.tables.cells import is_blank, key
from railsim.formats.tables.headers import Column, Header
from railsim.formats.tables.rows import FLAGS, records_under
from railsim.formats.timetables.calls import Calls, Written, call_in
from railsim.formats.timetables.clocks import has_lost_zeros, plain_times
from railsim.formats.timetables.layout import ARRIVAL, DEPARTURE, PASSING, mark_of, read_label
from railsim.formats.timetables.runs import Entry
from railsim.formats.wording import quoted
from railsim.model.errors import InputError

_TIMES = ("arrival", "departure")
_STOP_WORDS = ("stop", "stops", "call", "calls", "stopping")
_END_WORDS = ("origin", "start", "destination", "end", "terminate", "terminus")
_ABOUT_MARKS = re.compile(r"^$|^a ?d\b|event|activity|action|type|kind|\bmark|arr|dep|stop|call")
_MOST_MARKS = 30
_NOT_MARKS = ("platform", "track", "line", "route", "zone", "days")


class LongRows:
    """The table, read a column at a time. A *spot* counts its rows from 0."""

    def __init__(self, header: Header, columns: dict[str, Column]) -> None:
        self.grid = header.grid
        self.columns = columns
        self.records, _ = records_under(header)
        self._rows = list(map(itemgetter(1), self.records))
        self._cells: dict[int, list[str]] = {}
        self._calls = Calls(self.grid.place, has_lost_zeros(chain(*map(self.cells, _TIMES))))
        self._settle_pass_column()
        self._find_marks(header)

    def cells(self, name: str) -> list[str]:
        """A column's cells, all empty if there is no such column."""
        return self._under(self.columns[name]) if name in self.columns else self._blanks

    @cached_property
    def _blanks(self) -> list[str]:
        return [""] * len(self.records)

    def _under(self, column: Column) -> list[str]:
        at = column.position
        if at not in self._cells:
            try:
                self._cells[at] = list(map(itemgetter(at), self._rows))
            except IndexError:
                self._cells[at] = [row[at] if at < len(row) else "" for row in self._rows]
        return self._cells[at]

    def row(self, spot: int) -> Row:
        return Row(self.grid, self.columns, self.records[spot])

    def locate(self, spot: int) -> str:
        return self.grid.at(self.records[spot])

    def _settle_pass_column(self) -> None:
        """`pass` holds times, or flags the times beside it. It may also count passengers."""
        filled = {cell for cell in set(self.cells("pass")) if not is_blank(cell)}
        if all(key(cell) in FLAGS or mark_of(cell) for cell in filled):
            return
        beside = zip(*map(self.cells, ("pass", *_TIMES)), strict=True)
        alone = (cell in filled and all(map(is_blank, times)) for cell, *times in beside)
        if not any(":" in cell for cell in filled) and not (
            any(map(call_in, filled)) and any(alone)
        ):
            del self.columns["pass"]

    def _find_marks(self, header: Header) -> None:
        """Find, by what it holds, a column that says of each row `arr`, `dep` or `pass`."""
        self._marks: dict[str, str | None] = {}
        kind = [self.columns["type"]] if "type" in self.columns else []
        for column in (*header.unused(self.columns), *kind):
            cells = set(self._under(column))
            if len(cells) <= _MOST_MARKS and (marks := _marks_in(key(column.heading), cells)):
                self._marks, self.columns["mark"] = marks, column
                if not _ABOUT_MARKS.search(key(column.heading)):
                    findings.report(
                        f"{self.grid.place}: {quoted(column.heading)} is taken to say which times "
                        'are arrivals, departures or passes. If so, rename it "event". '
                        "If not, remove it."
                    )
                if column in kind:
                    del self.columns["type"]
                return

    def trains(self) -> dict[str, list[slice]]:
        """Each train's stretches of rows."""
        names = self.cells("train")
        if names and not names[0]:
            self.row(0).text("train")
        if not all(names):
            above = ""
            names = [above := name or above for name in names]
        limits.TRAINS.check(len(set(names)), self.grid.place)
        trains: dict[str, list[slice]] = {}
        end = 0
        for name, rows in groupby(names):
            start, end = end, end + len(list(rows))
            trains.setdefault(str(name), []).append(slice(start, end))
        return trains

    def fact(self, column: str, train: str, spans: Sequence[slice], lenient: bool) -> str | None:
        """The one value that a train's rows give in a column."""
        if column not in self.columns:
            return None
        cells = self.cells(column)
        values = dict.fromkeys(cell for span in spans for cell in dict.fromkeys(cells[span]))
        given = [str(cell) for cell in values if not is_blank(cell)]
        for other in given:
            if other.casefold() != given[0].casefold():
                span = next(span for span in spans if other in cells[span])
                place = self.locate(cells.index(other, span.start))
                fault = f"{place}: Train {quoted(train)} has two {column}s. Give it one."
                if not lenient:
                    raise InputError(fault)
                findings.report(f"{fault} Until then, it has none.")
                return None
        return given[0] if given else None

    def entries(self) -> list[Entry]:
        """An entry for each row. Rows of plain times are read in bulk, and the rest one by one."""
        labels = self._labels()
        rows = {cell: station for cell, (station, _) in labels.items()}
        stations = list(map(rows.__getitem__, self.cells("station")))
        odd = set()
        times = []
        for name in _TIMES:
            plain, others = self._times(name)
            times.append(plain)
            odd |= others
        for name in ("pass", "mark") if self.columns.keys() & {"pass", "mark"} else ():
            odd |= {spot for spot, cell in enumerate(self.cells(name)) if cell}
        if any(mark for _, mark in labels.values()):
            odd |= {spot for spot, cell in enumerate(self.cells("station")) if labels[cell][1]}
        flags = self._flags("pickup"), self._flags("drop_off")
        columns = stations, range(len(stations)), *times, *flags, repeat(False)
        entries = list(map(tuple.__new__, repeat(Entry), zip(*columns, strict=False)))
        for spot in sorted(odd):
            entries[spot] = self._odd(entries[spot], labels[self.cells("station")[spot]][1])
        return entries

    def _labels(self) -> dict[str, tuple[int, str | None]]:
        """The station that each text names, and any mark with it, as in `Zion (arr)`."""
        cells, labels = self.cells("station"), {}
        for cell in dict.fromkeys(cells):
            station, mark = read_label(cell, self.grid.stations)
            if station is None:
                station = self.row(cells.index(cell)).station("station")
            labels[cell] = station, mark
        return labels

    def _times(self, name: str) -> tuple[list[float | None], set[int]]:
        """A column's plain times, and the spots of the cells that hold something else."""
        cells, clocks = self.cells(name), self._calls.clocks
        if plain := plain_times(cells):
            return plain, set()
        others = set()
        try:
            times = list(map(clocks.__getitem__, cells))
        except InputError:
            others = {cell for cell in set(cells) if not clocks.reads(cell)}
            times = [None if cell in others else clocks[cell] for cell in cells]
        others |= clocks.untimed - {""}
        return times, {
            spot for spot, cell in enumerate(cells) if cell in others
        } if others else set()

    def _flags(self, name: str) -> Iterator[bool]:
        if name not in self.columns:
            return repeat(True)
        cells = self.cells(name)
        flags = {c: self.row(cells.index(c)).flag(name, True) for c in dict.fromkeys(cells)}
        return map(flags.__getitem__, cells)

    def _odd(self, entry: Entry, mark: str | None) -> Entry:
        """The entry for a row with a mark, a dash or a passing time."""
        row = self.row(entry.spot)
        arrives, departs = (self._written(row, name) for name in _TIMES)
        mark = self._marks.get(row.cell("mark")) or mark
        flag = FLAGS.get(key(row.cell("pass")), mark_of(row.cell("pass")) == PASSING or None)
        through = self._written(row, "pass") if flag is None else None
        given = [each for each in (arrives, departs, through) if each]
        if not given and all(map(row.cell, _TIMES)) and mark != PASSING and not flag:
            raise row.error(
                "Two dashes could mean no call, or a call with no time. "
                "Remove the row for no call; for a call, leave both times empty."
            )
        times = [time for each in given for time in each[:2] if time is not None]
        if mark == PASSING or flag or through or any(each[4] for each in given):
            if len(set(times)) > 1:
                raise row.error("The train both stops and passes here. Keep one time for a pass.")
            return Entry(entry.station, entry.spot, None, times[0] if times else None, passes=True)
        if len(times) > 2:
            raise row.error("The call has more than two times. Remove one.")
        arrival: float | None = None
        departure: float | None = None
        if len(times) == 2:
            arrival, departure = times
        elif times and _is_arrival(mark, arrives, departs):
            arrival = times[0]
        elif times:
            departure = times[0]
        pickup = entry.pickup and all(each[2] for each in given)
        drop_off = entry.drop_off and all(each[3] for each in given)
        return Entry(entry.station, entry.spot, arrival, departure, pickup, drop_off)

    def _written(self, row: Row, name: str) -> Written | None:
        return row.read(name, self._calls.read) if row.cell(name) else None


def _is_arrival(mark: str | None, arrives: Written | None, departs: Written | None) -> bool:
    """Whether a row's one time is an arrival: by its mark, or else by where it stands."""
    if mark:
        return mark == ARRIVAL
    return not departs or departs[1] is None


def _marks_in(heading: str, cells: set[str]) -> dict[str, str | None]:
    """What each cell of a column marks its row as; nothing if it is not a column of marks.

    Letters alone may be footnotes, so they count only if every row has one.
    """
    words = {cell: key(cell) for cell in cells if not is_blank(cell)}
    if heading in _STOP_WORDS and words and all(word in FLAGS for word in words.values()):
        return {cell: None if FLAGS[word] else PASSING for cell, word in words.items()}
    marks = {cell: PASSING if word == "p" else mark_of(cell) for cell, word in words.items()}
    plain = (*_STOP_WORDS, *_END_WORDS, "s")
    if heading in _NOT_MARKS or not all(
        marks[cell] or word in plain for cell, word in words.items()
    ):
        return {}
    in_words = any(marks[cell] and len(word) > 2 for cell, word in words.items())
    in_letters = len(words) == len(cells) and {ARRIVAL, DEPARTURE} <= set(marks.values())
    return marks if in_words or in_letters else {}
