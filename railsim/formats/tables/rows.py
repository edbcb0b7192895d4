"""Tables with named columns, read a row at a time."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import compress
from operator import itemgetter
from typing import TypeVar

from railsim.formats.files import FilePath, blame
from railsim.formats.quantities import Kind
from railsim.formats.tables.cells import is_blank, key, may_head_aside
from railsim.formats.tables.grids import Grid, Record, clock_in, read_grid
from railsim.formats.tables.headers import Column, Header, find_header, likeliest_header
from railsim.formats.tables.options import TableOptions
from railsim.formats.tables.unread import report_skipped, report_unused_times
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, did_you_mean
from railsim.model.line import Line

T = TypeVar("T")
Choice = TypeVar("Choice", bound=StrEnum)

FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x"), True),
    **dict.fromkeys(("no", "n", "false", "0"), False),
}


@dataclass(frozen=True, slots=True)
class Row:
    """One row. Its getters raise `InputError` naming the file, row and column."""

    grid: Grid
    columns: dict[str, Column]
    record: Record

    @property
    def place(self) -> str:
        return self.grid.at(self.record)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def blame(self) -> AbstractContextManager[None]:
        """A context in which any `InputError` gains this row's file and number."""
        return blame(self.place)

    def cell(self, column: str) -> str:
        """The cell as it stands; empty if the table has no such column."""
        return self.record.cell(self.columns[column].position) if column in self.columns else ""

    def has(self, column: str) -> bool:
        """Whether the column is there and its cell holds more than a dash."""
        return not is_blank(self.cell(column))

    def read(self, column: str, parse: Callable[[str], T]) -> T:
        """A cell that must not be empty, passed through `parse`."""
        try:
            if not (cell := self.cell(column)):
                raise InputError("The cell is empty. Fill it in.")
            return parse(cell)
        except InputError as error:
            heading = self.columns[column].heading if column in self.columns else column
            raise InputError(f"{self.grid.at(self.record, heading)}: {error}") from None

    def text(self, column: str) -> str:
        return self.read(column, str)

    def number(self, column: str) -> float:
        return self.read(column, self.grid.number)

    def quantity(self, column: str, kind: Kind, *, unit: str | None = None) -> float:
        """In SI, by the unit in the cell, else that in the heading, else `unit`."""
        unit = (self.columns[column].unit if column in self.columns else None) or unit
        return self.read(column, lambda cell: self.grid.quantity(cell, kind, unit))

    def time(self, column: str) -> float:
        return self.read(column, clock_in).seconds

    def station(self, column: str) -> int:
        """The station's row in the line."""
        return self.read(column, self.grid.stations.index)

    def flag(self, column: str, default: bool = False) -> bool:
        """Yes or no, and `default` for an empty cell."""
        if not self.cell(column):
            return default
        return self.read(column, lambda cell: _one_of(cell, FLAGS, "yes or no"))

    def choice(self, column: str, choices: type[Choice]) -> Choice:
        known = {key(each.value): each for each in choices}
        return self.read(column, lambda cell: _one_of(cell, known, " or ".join(choices)))


def _one_of(cell: str, known: dict[str, T], offer: str) -> T:
    if key(cell) not in known:
        raise InputError(f"{quoted(cell)} is not understood. Use {offer}.")
    return known[key(cell)]


@dataclass(frozen=True)
class Table:
    """The `rows` under a header, less empty rows and the `asides`: what look like totals or notes.

    `unused` are the columns that were not asked for.
    """

    place: str
    columns: dict[str, Column]
    rows: tuple[Row, ...]
    asides: tuple[Row, ...] = ()
    unused: tuple[Column, ...] = ()

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        return column in self.columns

    def unit(self, column: str) -> str | None:
        """The unit in a column's heading, as written."""
        return self.columns[column].unit if column in self.columns else None


def read_table(
    path: FilePath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    line: Line | None = None,
    options: TableOptions | None = None,
    report_asides: bool = True,
) -> Table:
    """Read the named columns of a CSV, TSV or xlsx file. Other columns are ignored.

    `position` finds `Position`, `position_km` or `Position (mi)`. `start|from` is the column
    `start`, which may also be headed `from`. With a `line`, rows can look up its stations.
    """
    # With no column required, any that is known tells the header from a title.
    sought = required or ["|".join(optional)]
    grid = read_grid(path, line, options, lambda each: find_header(each, sought))
    header = likeliest_header(grid, sought)
    return table_under(header, required, optional, report_asides=report_asides)


def table_under(
    header: Header,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    report_asides: bool = True,
) -> Table:
    """The table that starts at `header`. Without `report_asides`, the caller sees to those."""
    grid = header.grid
    if len(header.record.cells) == 1 and grid.delimiter == ",":  # the commas are in numbers
        joined = [Record(number, [",".join(cells).rstrip(",")]) for number, cells in grid.records]
        grid = replace(grid, records=joined)
        header = Header(grid, header.record)
    columns = header.columns(required, optional)
    data, asides = records_under(header, report_asides=report_asides)
    report_unused_times(header, columns, data)
    rows, aside_rows = (
        tuple(Row(grid, columns, record) for record in records) for records in (data, asides)
    )
    return Table(grid.place, columns, rows, aside_rows, header.unused(columns))


def records_under(
    header: Header, *, report_asides: bool = True
) -> tuple[list[Record], list[Record]]:
    """The records of data that are selected, and those that look like totals or notes."""
    grid, headings = header.grid, header.record.cells
    below = grid.records[bisect_right(grid.records, header.record.number, key=itemgetter(0)) :]
    rows = list(map(itemgetter(1), below))
    doubtful = {*filter(may_head_aside, set(map(itemgetter(0), rows))), headings[0]}
    asides = []
    skipped = set()
    for record in compress(below, map(doubtful.__contains__, map(itemgetter(0), rows))):
        if record.cells == headings:
            skipped.add(record.number)
        elif grid.is_aside(record):
            skipped.add(record.number)
            asides.append(record)
    data = [record for record in below if record.number not in skipped] if skipped else below
    for record in data if max(map(len, rows), default=0) > len(headings) else ():
        grid.check_width(record, header.record)
    if report_asides or grid.options.where:
        report_skipped(grid, asides)
    return _selected(header, data), [] if grid.options.where else asides


def _selected(header: Header, records: list[Record]) -> list[Record]:
    """The records that the `where` option keeps."""
    kept = records
    for name, values in header.grid.options.where.items():
        found = header.matches(name) or header.headed(name)
        if not found:
            hint = did_you_mean(name, header.record.cells) or " Correct the where setting."
            raise InputError(f"{header.grid.place} has no column {quoted(name)}.{hint}")
        position = found[0].position
        wanted = {key(str(each)) for each in ([values] if isinstance(values, str) else values)}
        if absent := sorted(wanted - {key(record.cell(position)) for record in records}):
            raise InputError(
                f"{header.grid.place} has no row with {quoted(absent[0])} under {quoted(name)}. "
                "Correct the where setting."
            )
        kept = [record for record in kept if key(record.cell(position)) in wanted]
    return kept
