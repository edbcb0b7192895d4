"""A long table as columns of codes, so that a million rows take little time and memory."""

import csv
import gzip
import io
import os
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from railsim.formats import limits
from railsim.formats.encodings import decode
from railsim.formats.files import FilePath, blame, read_bytes
from railsim.formats.tables import TableOptions
from railsim.formats.tables.cells import SheetNumber, key, tidy
from railsim.formats.tables.delimited import split_cells
from railsim.formats.tables.grids import Grid, Record, read_grid
from railsim.formats.tables.headers import Header, find_header, likeliest_header
from railsim.formats.wording import quoted
from railsim.model import InputError, Line
from railsim.model.errors import require
from railsim.physics.forces import Ints

HEAD_LINES = 300
"""The delimiter and the header are found in so many lines."""

BATCH_ROWS = 20_000
UNPACKED_BYTES = limits.Limit(300_000_000, "bytes unpacked", "Keep fewer days, or fewer columns.")

_GZIP, _WORKBOOKS = b"\x1f\x8b", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Coded(NamedTuple):
    """A column: the distinct `texts` in it, and for each row a place among them."""

    heading: str
    texts: list[str]
    codes: Ints


@dataclass(frozen=True)
class Columns:
    """The wanted columns that a file has. `numbers` are the rows' as a spreadsheet shows them."""

    place: str
    headings: Sequence[str]
    by_name: dict[str, Coded]
    numbers: Ints


def read_columns(
    path: FilePath, required: Sequence[str], optional: Sequence[str], line: Line, how: TableOptions
) -> Columns:
    """The columns of a CSV, TSV or xlsx file. Text may be gzipped."""
    place = os.fspath(path)
    data = b"" if "#" in place and not os.path.exists(place) else read_bytes(place)
    rows: Iterator[tuple[int, list[str]]]
    if not data or data.startswith(_WORKBOOKS):
        grid = read_grid(path, line, how, lambda each: find_header(each, required))
        rows = iter(grid.records)
    else:
        data = _unpacked(data, place) if data.startswith(_GZIP) else data
        with blame(place):
            data = decode(data, how.encoding, line.names).encode()
        limits.ROWS.check(max(data.count(b"\n"), data.count(b"\r")), place)
        grid = _head(data, place, how)
        rows = _rows(data, place, grid.delimiter or ",")
    header = likeliest_header(grid, required)
    found = header.columns(required, ())
    for wanted in optional:  # one at a time, since an operator's other columns may look alike
        if header.matches(wanted):
            found |= header.columns([wanted], ())
    coders = {name: _Coder(column.position) for name, column in found.items()}
    numbers = [np.empty(0, np.int64)]
    data_rows = _data(rows, header)
    while batch := list(islice(data_rows, BATCH_ROWS)):
        numbers.append(np.array([number for number, _ in batch]))
        for coder in coders.values():
            coder.add(cells for _, cells in batch)
    by_name = {name: coders[name].column(found[name].heading) for name in found}
    return Columns(grid.place, header.record.cells, by_name, np.concatenate(numbers))


def _unpacked(data: bytes, place: str) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            parts = list(islice(iter(lambda: file.read(10**6), b""), UNPACKED_BYTES.most // 10**6))
            UNPACKED_BYTES.check(sum(map(len, parts)) + len(file.read(1)), place)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{place} is damaged or cut short. Pack or fetch it again.") from None
    return b"".join(parts)


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline=None)


def _head(data: bytes, place: str, options: TableOptions) -> Grid:
    rows, delimiter = split_cells("".join(islice(_lines(data), HEAD_LINES)), place)
    records = [Record(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]
    require(records, f"{place} is empty. It needs a header and rows.")
    return replace(Grid(place, records, options), delimiter=delimiter)


def _rows(data: bytes, place: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    number, reader = 0, csv.reader(_lines(data), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
        if reader.line_num > number and data.count(b'"') % 2:
            number -= 1
            raise csv.Error
    except csv.Error:
        raise InputError(
            f'{place}, row {number + 1}: a quotation mark (") is not closed, or a cell is far too '
            "long. Correct the row."
        ) from None


def _data(rows: Iterable[tuple[int, list[str]]], header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows under the header that `where` keeps, each as wide as the header."""
    grid, headings = header.grid, header.record.cells
    tests = []
    for name, values in grid.options.where.items():
        found = header.matches(name) or header.headed(name)
        require(found, f"{grid.place} has no column {quoted(name)}. Correct the where setting.")
        tests.append((found[0].position, set(map(key, values))))
    for number, cells in rows:
        if number <= header.record.number or cells == headings or not any(cells):
            continue
        if len(cells) > len(headings):
            grid.check_width(Record(number, list(map(tidy, cells))), header.record)
        elif len(cells) < len(headings):
            cells = cells + [""] * (len(headings) - len(cells))
        if not tests or all(key(cells[position]) in wanted for position, wanted in tests):
            yield number, cells


class _Coder:
    """Numbers the texts of one column as it meets them."""

    def __init__(self, position: int) -> None:
        self._position = position
        self._known: dict[str, int] = defaultdict(count().__next__)
        self._codes = [np.empty(0, np.int64)]

    def add(self, rows: Iterable[list[str]]) -> None:
        known, position = self._known, self._position
        self._codes.append(np.array([known[cells[position]] for cells in rows]))

    def column(self, heading: str) -> Coded:
        """Texts that differ only in their spaces become one."""
        tidied: dict[str, int] = defaultdict(count().__next__)
        same = [
            tidied[text if isinstance(text, SheetNumber) else tidy(text)] for text in self._known
        ]
        return Coded(heading, list(tidied), np.array(same, np.int64)[np.concatenate(self._codes)])
