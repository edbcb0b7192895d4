"""A long table as columns of codes, so that a million rows take little time and memory."""

import csv
import gzip
import io
import os
import re
import zlib
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railsim.formats import limits
from railsim.formats.encodings import ANY_PAGE, decode_file
from railsim.formats.files import FilePath, read_bytes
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

BATCH_ROWS = 250
"""Few enough to stay in the processor's cache, and to go before garbage is next looked for."""

UNPACKED_BYTES = limits.Limit(300_000_000, "bytes of records", "Keep fewer days, or fewer columns.")

_STAMP = re.compile(
    r"(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{8})[ T,]+(?P<clock>\d\d?:.*?)(?:Z|[-+]\d\d:?\d\d)?"
)
_SHORTEST_STAMP = len("1/2/30 4:05")
_GZIP, _WORKBOOKS = b"\x1f\x8b", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Coded(NamedTuple):
    """A column: the distinct `texts` in it, and for each row a place among them."""

    heading: str
    texts: list[str]
    codes: Ints


@dataclass(frozen=True)
class Columns:
    """The wanted columns that a file has. `numbers` are the rows' as a spreadsheet shows them.

    A column of times has only their clocks, and `dates` has the dates that were written with them.
    """

    place: str
    headings: Sequence[str]
    by_name: dict[str, Coded]
    dates: dict[str, Coded]
    numbers: Ints


def read_columns(
    path: FilePath,
    required: Sequence[str],
    optional: Sequence[str],
    times: Collection[str],
    line: Line,
    how: TableOptions,
) -> Columns:
    """The columns of a CSV, TSV or xlsx file. Text may be gzipped."""
    place = os.fspath(path)
    data = b"" if "#" in place and not os.path.exists(place) else _read(place)
    rows: Iterator[tuple[int, list[str]]]
    if not data or data.startswith(_WORKBOOKS):
        grid = read_grid(path, line, how, lambda each: find_header(each, required))
        rows = iter(grid.records)
    else:
        data = _unpacked(data, place) if data.startswith(_GZIP) else data
        if how.encoding or not data.isascii() or b"\0" in data:
            setting = f"--encoding {ANY_PAGE}"
            data = decode_file(data, place, how.encoding, line.names, setting).encode()
        limits.ROWS.check(max(data.count(b"\n"), data.count(b"\r")), place)
        grid = _head(data, place, how)
        rows = _rows(data, place, grid.delimiter or ",")
    header = likeliest_header(grid, required)
    found = header.columns(required, ())
    for wanted in optional:  # one at a time, since an operator's other columns may look alike
        if header.matches(wanted):
            found |= header.columns([wanted], ())
    coders = {name: _Coder(column.heading) for name, column in found.items()}
    dates = {name: _Coder(found[name].heading) for name in found if name in times}
    numbers, data_rows = array("q"), _data(rows, header)
    while batch := list(islice(data_rows, BATCH_ROWS)):
        numbers.extend([number for number, _ in batch])
        for name, (position, *_) in found.items():
            texts = [cells[position] for _, cells in batch]
            if name in dates:
                days, texts = _parted(texts)
                dates[name].add(days)
            coders[name].add(texts)
    by_name, by_time = ({name: c.column() for name, c in each.items()} for each in (coders, dates))
    return Columns(grid.place, header.record.cells, by_name, by_time, np.array(numbers, np.int64))


def _read(place: str) -> bytes:
    """Records may be larger than other files, since they are never held as cells."""
    with suppress(OSError, ValueError):
        if (size := os.path.getsize(place)) > limits.FILE_BYTES.most:
            UNPACKED_BYTES.check(size, place)
            return Path(place).read_bytes()
    return read_bytes(place)


def _parted(texts: list[str]) -> tuple[list[str], list[str]]:
    """Dates and clocks. Each repeats often, where the two together seldom do."""
    dates, clocks = [""] * len(texts), texts
    if max(map(len, texts)) >= _SHORTEST_STAMP:
        for row, stamp in enumerate(map(_STAMP.fullmatch, map(str.strip, texts))):
            if stamp:
                dates[row], clocks[row] = stamp.groups()
    return dates, clocks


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

    def __init__(self, heading: str) -> None:
        self._heading = heading
        self._known: dict[str, int] = defaultdict(count().__next__)
        self._codes = array("i")

    def add(self, texts: list[str]) -> None:
        self._codes.fromlist([*map(self._known.__getitem__, texts)])

    def column(self) -> Coded:
        """Texts that differ only in their spaces become one."""
        tidied: dict[str, int] = defaultdict(count().__next__)
        same = [
            tidied[text if isinstance(text, SheetNumber) else tidy(text)] for text in self._known
        ]
        codes = np.array(same, np.int64)[np.array(self._codes, np.int32)]
        return Coded(self._heading, list(tidied), codes)
