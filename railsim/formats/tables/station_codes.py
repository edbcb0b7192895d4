"""A table that maps an agency's own station codes to the line's stations."""

from railsim.formats.files import FilePath
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import Grid, Record, read_grid
from railsim.formats.tables.headers import find_header
from railsim.formats.tables.options import TableOptions
from railsim.formats.tables.rows import table_under
from railsim.formats.wording import quoted
from railsim.model.errors import InputError
from railsim.model.line import Line

_COLUMNS = ("code", "station")


def read_station_codes(
    path: FilePath, line: Line, *, options: TableOptions | None = None
) -> dict[str, str]:
    """Each code with the name or code of the station that it stands for.

    The columns are `code` and `station`. Under other headings, the stations are the column that
    names most of the line's, and the codes the first other one. Rows may name stations elsewhere.
    """
    grid = read_grid(path, line, options, lambda each: max(_stations_by_column(each)))
    codes: dict[str, str] = {}
    seen: dict[str, str] = {}
    for record, code, station in _pairs(grid):
        if key(seen.setdefault(key(code), station)) != key(station):
            raise InputError(
                f"{grid.at(record)}: {quoted(code)} already stands for "
                f"{quoted(seen[key(code)])}. Remove one of the two rows."
            )
        codes[str(code)] = str(station)
    return codes


def _pairs(grid: Grid) -> list[tuple[Record, str, str]]:
    if header := find_header(grid, _COLUMNS):
        rows = table_under(header, _COLUMNS)
        return [(row.record, row.text("code"), row.text("station")) for row in rows]
    counts = _stations_by_column(grid)
    stations = max(reversed(range(len(counts))), key=counts.__getitem__)
    named = [each for each in grid.records if grid.stations.find(each.cell(stations)) is not None]
    others = (n for n in range(len(counts)) if n != stations and any(r.cell(n) for r in named))
    codes = next(others, None)
    if codes is None:
        raise InputError(
            f'{grid.place} needs a column "code" and a column "station" that names stations of '
            "the line."
        )
    pairs = ((each, each.cell(codes), each.cell(stations)) for each in grid.records)
    return [pair for pair in pairs if all(pair)]


def _stations_by_column(grid: Grid) -> list[int]:
    counts = [0] * max(len(record.cells) for record in grid.records)
    for record in grid.records:
        for column, cell in enumerate(record.cells):
            counts[column] += grid.stations.find(cell) is not None
    return counts
