"""Reading a timetable of either shape."""

from dataclasses import replace

from railsim.formats.files import FilePath, blame
from railsim.formats.tables import TableOptions
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import Grid, read_grid
from railsim.formats.timetables.days import Dated, dated_trains
from railsim.formats.timetables.doubts import report_doubts, without_classes
from railsim.formats.timetables.layout import check_width, find_layout
from railsim.formats.timetables.long import long_header, long_runs
from railsim.formats.timetables.printed import printed_runs
from railsim.formats.timetables.runs import Run
from railsim.formats.wording import quoted
from railsim.model.collector import no_collection
from railsim.model.errors import InputError, require
from railsim.model.line import Line
from railsim.model.scenario import Scenario
from railsim.model.timetable import Timetable


def read_timetable(
    path: FilePath, scenario: Scenario | Line, *, options: TableOptions | None = None
) -> Timetable:
    """Read a long or printed timetable, from CSV, TSV or xlsx, for a scenario or its line.

    `book.xlsx#Weekday` picks a sheet. Given a scenario, train types are checked against it.
    """
    return Timetable(tuple(read_trains(path, scenario, options).trains))


def read_trains(path: FilePath, scenario: Scenario | Line, options: TableOptions | None) -> Dated:
    """A timetable's trains, of which there is at least one, and the guesses about their times."""
    line = scenario if isinstance(scenario, Line) else scenario.line
    lenient = isinstance(scenario, Line) or not scenario.has_later_keys
    with no_collection(lasting=True):
        grid = read_grid(path, line, options, lambda each: long_header(each) or find_layout(each))
        runs = _runs(grid, lenient)
        require(runs, f"{grid.place}: The timetable has no trains. Add at least one.")
        _check_names(runs)
        if isinstance(scenario, Scenario):
            runs = [_with_known_type(run, scenario) for run in runs]
        dated = dated_trains(runs, line)
        report_doubts(runs, dated.trains, line)
        if lenient:
            types = () if isinstance(scenario, Line) else scenario.train_types
            dated = dated._replace(trains=without_classes(dated.trains, types, grid.place))
        del grid, runs
    return dated


def _runs(grid: Grid, lenient: bool) -> list[Run]:
    check_width(grid)
    if header := long_header(grid):
        return long_runs(header, lenient)
    if layout := find_layout(grid):
        return printed_runs(layout)
    raise InputError(
        f"{grid.place} is not a timetable of this line. It needs the columns "
        "train,station,arrival,departure, or a row for each station (such as "
        f"{quoted(grid.stations.line.names[0])}) and a column for each train."
    )


def _check_names(runs: list[Run]) -> None:
    names = set()
    for run in runs:
        if run.name in names:
            raise InputError(f"{run.place}: Two trains are called {quoted(run.name)}. Rename one.")
        names.add(run.name)


def _with_known_type(run: Run, scenario: Scenario) -> Run:
    names = [kind.name for kind in scenario.train_types]
    if run.type is None or run.type in names:
        return run
    spelt = {key(name): name for name in names}.get(key(run.type), run.type)
    with blame(run.place):
        return replace(run, type=scenario.train_type(spelt).name)
