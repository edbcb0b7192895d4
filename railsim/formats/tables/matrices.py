"""Tables with a row and a column for each station."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.formats.files import FilePath
from railsim.formats.numbers import leading_number
from railsim.formats.quantities import Kind, find_unit
from railsim.formats.tables.cells import is_blank, is_total, key
from railsim.formats.tables.grids import HEADER_ROWS, Grid, Record, read_grid
from railsim.formats.tables.options import TableOptions
from railsim.formats.tables.stations import SKIP_HINT
from railsim.formats.tables.unread import report_skipped
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, require
from railsim.model.line import Line

_MARGINS = ("entries", "exits", "all", "boardings", "alightings", "on", "off", "ons", "offs")
_DESTINATIONS_FIRST = re.compile(r"(to|destinations?|exit)\b.*\b(from|origins?|entry)\b")


@dataclass(frozen=True)
class Matrix:
    """`values[origin, destination]` by station row, NaN where the file gives none.

    `unknown` has the labels that are not stations of the line, each with the sum of its row and
    column. `elsewhere` is the sum of the values in any of those.
    """

    values: NDArray[np.float64]
    unknown: Mapping[str, float] = field(default_factory=dict)
    elsewhere: float = 0.0


class _Label(NamedTuple):
    """The heading of a row or column, and the station that it names."""

    text: str
    place: str
    station: int | None


def read_matrix(
    path: FilePath,
    line: Line,
    *,
    origins: str | None = None,
    unit: str | None = None,
    options: TableOptions | None = None,
) -> Matrix:
    """Read a matrix of values that are zero or more; with a `unit`, they are turned into SI.

    `origins` is `rows` or `columns`. With neither it is rows, unless the file's corner says
    otherwise, which is an error.
    """
    return matrix_in(read_grid(path, line, options, matrix_header), origins, unit)


def matrix_header(grid: Grid) -> Record | None:
    """The first row with two stations after its first cell, or else with one after a label."""
    find, top = grid.stations.find, grid.records[:HEADER_ROWS]
    named = [(record, len(set(map(find, record.cells[1:])) - {None})) for record in top]
    several = (record for record, count in named if count > 1)
    single = (record for record, count in named if count and find(record.cells[0]) is None)
    return next(several, None) or next(single, None)


def matrix_in(
    grid: Grid,
    origins: str | None = None,
    unit: str | None = None,
    skip_unknown: bool | None = None,
) -> Matrix:
    """The matrix in `grid`. With `skip_unknown`, other stations are tallied and not refused.

    None means that the user has no such setting to be told of.
    """
    require(origins in (None, "rows", "columns"), 'origins must be "rows" or "columns".')
    header = matrix_header(grid)
    if header is None:
        raise InputError(
            f"{grid.place}: no row names the line's stations. Head each column with a station, "
            "or map the file's codes with station_codes."
        )
    require(not grid.options.where, f"{grid.place} is a matrix. Remove the where setting.")
    records = [r for r in grid.records if r.number > header.number and r.cells != header.cells]
    side = _side(grid, header, records)
    if origins is None:
        _check_corner(grid, header, side)
    report_skipped(grid, (r for r in records if not _holds_data(grid, r, side)))
    records = [r for r in records if _holds_data(grid, r, side)]
    columns = _value_columns(grid, header, records, side)
    values = _values(grid, header, records, columns, unit)
    down = [_label(grid, record.cell(side), grid.at(record)) for record in records]
    across = [_label(grid, header.cell(n), f"{grid.at(header)}, column {n + 1}") for n in columns]
    down, values = _without_sums(down, values)
    across, values = _without_sums(across, values.T)
    for labels in (across, down):
        _check_labels(grid, labels, skip_unknown)
    if origins == "columns":
        return _placed(grid, across, down, values)
    return _placed(grid, down, across, values.T)


def _side(grid: Grid, header: Record, records: list[Record]) -> int:
    """The column of row labels: of those not headed by a station, the one that names most."""
    find = grid.stations.find
    counts = {
        column: len({find(record.cell(column)) for record in records} - {None})
        for column, cell in enumerate(header.cells)
        if find(cell) is None
    }
    if not any(counts.values()):
        raise InputError(
            f"{grid.place}: no column under row {header.number} names the line's stations. Start "
            'each row with a station, and the header with a cell such as "from/to".'
        )
    return max(counts, key=counts.__getitem__)


def _value_columns(grid: Grid, header: Record, records: list[Record], side: int) -> list[int]:
    """The stations' columns, and any others after the labels that hold numbers but no totals."""
    stations = [n for n, cell in enumerate(header.cells) if grid.stations.find(cell) is not None]
    others = (
        n
        for n in range(side + 1 if side < stations[0] else 0, len(header.cells))
        if n != side
        and not _is_margin(grid, header.cell(n))
        and any(leading_number(record.cell(n)) for record in records)
    )
    return sorted({*stations, *others})


def _check_corner(grid: Grid, header: Record, side: int) -> None:
    above = [record.cells for record in grid.records if record.number < header.number]
    for cells in (header.cells[: side + 1], *above[-1:]):
        if _DESTINATIONS_FIRST.match(key(" ".join(cells))):
            raise InputError(
                f"{grid.place}: its headings suggest that each column is an origin. "
                'Set origins = "columns" if so, or else origins = "rows".'
            )


def _is_margin(grid: Grid, label: str) -> bool:
    return grid.stations.find(label) is None and (is_total(label) or key(label) in _MARGINS)


def _holds_data(grid: Grid, record: Record, side: int) -> bool:
    if grid.stations.find(record.cell(side)) is not None:
        return True
    filled = any(leading_number(cell) for n, cell in enumerate(record.cells) if n != side)
    return filled and not grid.is_aside(record) and not _is_margin(grid, record.cell(side))


def _label(grid: Grid, text: str, place: str) -> _Label:
    return _Label(text, place, grid.stations.find(text))


def _values(
    grid: Grid, header: Record, records: list[Record], columns: list[int], unit: str | None
) -> NDArray[np.float64]:
    found = find_unit(unit) if unit else None
    kind = next((each for each in Kind if found and found.measures(each)), None)
    values = np.full((len(records), len(columns)), np.nan)
    for row, record in enumerate(records):
        grid.check_width(record, header)
        for column, position in enumerate(columns):
            if is_blank(cell := record.cell(position)):
                continue
            try:
                value = grid.quantity(cell, kind, unit) if kind else grid.number(cell)
                require(value >= 0, "The value is negative. Use 0 or more.")
            except InputError as error:
                raise InputError(f"{grid.at(record, header.cell(position))}: {error}") from None
            values[row, column] = value
    return values


def _without_sums(
    labels: list[_Label], values: NDArray[np.float64]
) -> tuple[list[_Label], NDArray[np.float64]]:
    """Drop a last row that names no station and is the sum of the others, whatever its label."""
    if len(labels) > 2 and labels[-1].station is None:
        last, sums = np.nan_to_num(values[-1]), np.nansum(values[:-1], axis=0)
        if last.any() and np.allclose(last, sums, rtol=1e-3):
            return labels[:-1], values[:-1]
    return labels, values


def _check_labels(grid: Grid, labels: list[_Label], skip_unknown: bool | None) -> None:
    seen: set[str] = set()
    for text, place, station in labels:
        require(text, f"{place} has values but no station. Name it or remove it.")
        if station is None and not skip_unknown:
            hint = "" if skip_unknown is None else f" {SKIP_HINT}"
            raise InputError(f"{place}: {grid.stations.complaint(text)}{hint}")
        if text in seen:
            raise InputError(f"{place}: {quoted(text)} comes twice. Keep one matrix in a table.")
        seen.add(text)


def _placed(
    grid: Grid, origins: list[_Label], destinations: list[_Label], values: NDArray[np.float64]
) -> Matrix:
    """Put the file's values in the line's order. Two codes for one station are added up."""
    size = len(grid.stations.line.stations)
    rows, columns = (
        [size if label.station is None else label.station for label in labels]
        for labels in (origins, destinations)
    )
    sums, given = np.zeros((2, size + 1, size + 1))
    np.add.at(sums, np.ix_(rows, columns), np.nan_to_num(values))
    np.add.at(given, np.ix_(rows, columns), ~np.isnan(values))
    unknown: dict[str, float] = defaultdict(float)
    for labels, axis in ((origins, 1), (destinations, 0)):
        for label, total in zip(labels, np.nansum(values, axis=axis).tolist(), strict=True):
            if label.station is None:
                unknown[str(label.text)] += total
    elsewhere = float(sums[size].sum() + sums[:size, size].sum())
    return Matrix(np.where(given > 0, sums, np.nan)[:size, :size], dict(unknown), elsewhere)
