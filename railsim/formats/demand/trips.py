"""Origin-destination trips, as rows or as a matrix."""

from collections.abc import Iterator, Mapping

import numpy as np

from railsim.formats.demand.tally import OFF_THE_LINE, DemandFile, Tally, counted_rows, riders_in
from railsim.formats.demand.windows import PERIOD_COLUMNS, Window, Windows
from railsim.formats.files import FilePath, csv_text
from railsim.formats.tables import Row, TableOptions
from railsim.formats.tables.grids import Grid, read_grid
from railsim.formats.tables.headers import find_header, likeliest_header
from railsim.formats.tables.matrices import matrix_header, matrix_in
from railsim.formats.tables.rows import table_under
from railsim.formats.times import format_time
from railsim.model.demand import Demand
from railsim.model.line import Line
from railsim.model.timetable import Timetable

_ORIGIN = "origin|from|origin station|from station|entry|entry station"
_DESTINATION = "destination|to|destination station|to station|exit|exit station"
_TRIPS = "trips|passengers|riders|ridership|journeys|count|demand|flow"
_COLUMNS = (_ORIGIN, _DESTINATION, _TRIPS)
_ENDS = ("origin", "destination")


def read_trips(
    path: FilePath,
    line: Line,
    *,
    window: Window | None = None,
    periods: Mapping[str, Window] | None = None,
    origins: str | None = None,
    skip_unknown: bool = False,
    options: TableOptions | None = None,
    timetable: Timetable | None = None,
) -> DemandFile:
    """Read `origin,destination,trips` rows, or a matrix with its `origins` in rows or columns.

    A row travels between its own `start` and `end`, else in its `hour`, else in the one of
    `periods` that its `period` names, else in `window`. A `timetable` tells whether hour 0 ends the
    day. With `skip_unknown`, trips to or from stations that are not on the line are reported as
    left out and not refused.
    """
    grid = read_grid(path, line, options, lambda g: find_header(g, _COLUMNS) or matrix_header(g))
    tally = Tally(grid.place, line, skip_unknown)
    windows = Windows(window, periods or {}, timetable)
    if _is_matrix(grid):
        matrix = matrix_in(grid, origins, skip_unknown=skip_unknown)
        tally.trips(windows.whole(grid.place))[:] = np.nan_to_num(matrix.values)
        tally.leave_out(matrix.elsewhere, OFF_THE_LINE, matrix.unknown)
    else:
        table = table_under(likeliest_header(grid, _COLUMNS), _COLUMNS, PERIOD_COLUMNS)
        for row in counted_rows(table, [_TRIPS]):
            _add(row, tally, windows)
    return tally.result()


def _is_matrix(grid: Grid) -> bool:
    """A table with none of the columns of the row shape, or with stations for a header."""
    if find_header(grid, _COLUMNS):
        return False
    header, across = likeliest_header(grid, _COLUMNS), matrix_header(grid)
    if across is None:
        return len(header.record.cells) > 6 and not header.matches(_TRIPS)
    return across.number <= header.record.number or not any(map(header.matches, _COLUMNS[:2]))


def _add(row: Row, tally: Tally, windows: Windows) -> None:
    if not row.cell("trips"):
        raise row.error("The number of trips is missing. Fill it in, with 0 for none.")
    riders = riders_in(row, "trips")
    trips = tally.trips(windows.of(row))
    origin, destination = (tally.station(row, column, riders) for column in _ENDS)
    if origin is None or destination is None:
        ends = zip(_ENDS, (origin, destination), strict=True)
        unknown = [row.text(column) for column, station in ends if station is None]
        tally.leave_out(riders, OFF_THE_LINE, dict.fromkeys(unknown, riders))
    else:
        trips[origin, destination] += riders


def demand_text(demand: Demand, line: Line) -> str:
    """CSV rows that `read_trips` reads back as the same periods.

    Rows give their start and end only if there are several periods: one period's window is a
    setting.
    """
    windows = [(period.start, period.end) for period in demand.periods]
    width = 3 if len(windows) == 1 else 5 if len(set(windows)) == len(windows) else 6
    return csv_text(row[:width] for row in _rows(demand, line))


def _rows(demand: Demand, line: Line) -> Iterator[tuple[object, ...]]:
    yield "origin", "destination", "trips", "start", "end", "period"
    names = line.names
    for number, period in enumerate(demand.periods, 1):
        start, end = format_time(period.start), format_time(period.end)
        for origin, destination in np.argwhere(period.trips).tolist() or [[0, 1]]:
            trips = float(period.trips[origin, destination])
            yield names[origin], names[destination], trips, start, end, number
