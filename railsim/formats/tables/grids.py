"""A file's cells before any meaning is given to them, whatever form the file has."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, repeat
from typing import NamedTuple

from railsim.formats.encodings import decode_file
from railsim.formats.files import FilePath, read_bytes
from railsim.formats.numbers import ambiguous_number, decimal_marks, leading_number, parse_number
from railsim.formats.quantities import Kind, find_unit, parse_quantity
from railsim.formats.tables.cells import SheetNumber, is_blank, is_note, is_total, may_head_aside
from railsim.formats.tables.delimited import split_cells
from railsim.formats.tables.options import TableOptions
from railsim.formats.tables.stations import StationFinder
from railsim.formats.tables.workbooks import read_sheets
from railsim.formats.times import ClockTime, read_clock
from railsim.formats.wording import quoted
from railsim.model.errors import InputError
from railsim.model.line import Line
from railsim.model.units import DAY

HEADER_ROWS = 50
"""A header is looked for in so many rows that are not empty."""

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_COUNTED_IN_THOUSANDS = ("m", "ft", "kg", "lb", "n", "lbf", "kw", "hp", "usd", "s")


class Record(NamedTuple):
    """The cells of one row, with its `number` as a spreadsheet shows it."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def label(self) -> str:
        """The first cell that holds more than a dash; empty if none does."""
        return next((cell for cell in self.cells if not is_blank(cell)), "")


@dataclass(frozen=True)
class Grid:
    """The rows of a file or sheet that are not empty. A workbook has no `delimiter`."""

    place: str
    records: list[Record]
    options: TableOptions
    finder: StationFinder | None = None
    delimiter: str | None = None

    @property
    def stations(self) -> StationFinder:
        if self.finder is None:
            raise TypeError("Stations can be looked up only in a table read with a line.")
        return self.finder

    def at(self, record: Record, column: str = "") -> str:
        return f"{self.place}, row {record.number}" + (f", column {quoted(column)}" * bool(column))

    def is_aside(self, record: Record) -> bool:
        """Whether a row is a total, a note or a rule, and so holds no data."""
        label = record.label
        if not label:
            return True
        if not may_head_aside(label):
            return False
        note = is_note(label) and (label.startswith("# ") or sum(map(bool, record.cells)) == 1)
        if not (note or is_total(label)):
            return False
        return not any(map(self._names_station, record.cells))

    def _names_station(self, cell: str) -> bool:
        """A number that is only a station's code is more likely a value."""
        if self.finder is None or self.finder.find(cell) is None:
            return False
        return not decimal_marks(cell) or cell in self.finder.line.names

    def check_width(self, record: Record, header: Record) -> None:
        """Refuse a line of text with more cells than its header: its values have slid along."""
        if self.delimiter and any(record.cells[len(header.cells) :]):
            raise InputError(
                f"{self.at(record)} has more cells than the header. Put quotes around any name "
                f"or number that holds {quoted(self.delimiter)}, or add the missing heading."
            )

    @cached_property
    def _shown_marks(self) -> set[str]:
        """The decimal marks of those numbers in the file that can be read only one way."""
        cells = {c for each in self.records for c in each.cells if not isinstance(c, SheetNumber)}
        numbers = ((leading_number(cell), cell) for cell in cells if "." in cell or "," in cell)
        marks = {
            decimal_marks(digits)
            for digits, cell in numbers
            if digits == cell or (digits and find_unit(cell[len(digits) :]))
        }
        return marks & {".", ","}

    def _decimal(self, cell: str, large: bool) -> str | None:
        """The decimal mark of a cell. `large` says that values in the thousands are usual."""
        if isinstance(cell, SheetNumber):
            return "."
        digits = leading_number(cell)
        if self.options.decimal or ("." not in digits and "," not in digits):
            return self.options.decimal
        if len(decimal_marks(digits)) < 2:
            return None
        if len(self._shown_marks) == 1:
            return next(iter(self._shown_marks))
        if self.delimiter == "," and not self._shown_marks and (large or "." in digits):
            return "."
        raise ambiguous_number(digits, ', or set decimal = "." or "," for this table')

    def number(self, cell: str) -> float:
        return parse_number(cell, self._decimal(cell, large=True))

    def quantity(self, cell: str, kind: Kind, unit: str | None) -> float:
        """A cell in SI. A unit in the cell holds over the column's `unit`."""
        if kind is Kind.TIME and cell.count(":") == 2:
            return read_clock(cell).seconds
        spelt = cell[len(leading_number(cell)) :].strip() or unit or ""
        decimal = self._decimal(cell, large=spelt.casefold() in _COUNTED_IN_THOUSANDS)
        return parse_quantity(cell, kind, unit=unit, decimal=decimal)


def clock_in(cell: str) -> ClockTime:
    """The time in a cell. A workbook keeps a time as a part of a day."""
    if isinstance(cell, SheetNumber) and cell.startswith(("0.", "1.")) and "%" not in cell:
        seconds = float(round(float(cell) * DAY))
        return ClockTime(seconds, seconds >= DAY)
    return read_clock(cell)


def read_grid(
    path: FilePath, line: Line | None, options: TableOptions | None, fits: Callable[[Grid], object]
) -> Grid:
    """The cells of a file. Of a workbook, take the sheet that is named or the one that `fits`."""
    options = options or TableOptions()
    place, sheet = _file_and_sheet(os.fspath(path), options.sheet)
    finder = StationFinder(line, options.stations) if line else None
    data = read_bytes(place)
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{place} is an old or locked workbook. Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        sheets = read_sheets(data, place, sheet)
        grids = {
            title: Grid(f"{place}, sheet {quoted(title)}", _records(rows), options, finder)
            for title, rows in sheets.items()
        }
        grid = _one_sheet(grids, place, fits)
    else:
        names = (*line.names, *options.stations) if line else ()
        text = decode_file(data, place, options.encoding, names, options.encoding_setting)
        rows, delimiter = split_cells(text, place)
        grid = Grid(place, _records(rows), options, finder, delimiter)
    if not grid.records:
        raise InputError(f"{grid.place} is empty. It needs a header and rows.")
    return grid


def _file_and_sheet(path: str, sheet: str | None) -> tuple[str, str | None]:
    """Split `book.xlsx#Weekday`."""
    for suffix in (".xlsx#", ".xlsm#"):
        if (end := path.lower().find(suffix)) >= 0 and not os.path.exists(path):
            return path[: end + len(suffix) - 1], sheet or path[end + len(suffix) :]
    return path, sheet


def _records(rows: Sequence[list[str]]) -> list[Record]:
    filled = compress(enumerate(rows, 1), map(any, rows))
    return list(map(tuple.__new__, repeat(Record), filled))  # quicker than calling `Record`


def _one_sheet(grids: dict[str, Grid], place: str, fits: Callable[[Grid], object]) -> Grid:
    filled = {title: grid for title, grid in grids.items() if grid.records}
    if not filled:
        raise InputError(f"{place} is empty. It needs a header and rows.")
    fitting = [title for title, grid in filled.items() if len(filled) > 1 and fits(grid)]
    if len(fitting) > 1:
        raise InputError(
            f"{place} has several sheets that could be meant: {', '.join(map(quoted, fitting))}. "
            f'Set sheet = "{fitting[0]}", or add #{fitting[0]} to the file name.'
        )
    return filled[fitting[0]] if fitting else next(iter(filled.values()))
