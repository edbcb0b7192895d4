"""`railsim headway`."""

from typing import TYPE_CHECKING, Annotated

import typer

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName

if TYPE_CHECKING:
    from railsim.model.result import Result

Start = Annotated[
    str | None, typer.Option("--from", metavar="STATION", help="One end of the section.")
]
End = Annotated[str | None, typer.Option("--to", metavar="STATION", help="Its other end.")]
Hours = Annotated[
    str | None,
    typer.Option("--window", metavar="FROM-TO", help="Count only these hours, as in 07:00-09:00."),
]


@result_command(diagram=False)
def headway(
    job: Job, scenario: ScenarioName, start: Start = None, end: End = None, hours: Hours = None
) -> "Result":
    """Find how close trains can run, and where the line binds.

    Gives the least gap between stopping patterns, the shortest even interval for the timetable's
    sequence, what single lines and terminals can take, and UIC 406 occupancy. By default these
    cover the whole line and every train.
    """
    from railsim.formats.tables import StationFinder
    from railsim.report.contents import read_view

    window = read_view(hours, stairways=False).window
    loaded = job.load(scenario)
    stations = StationFinder(loaded.line)
    first, last = (name and loaded.line.names[stations.index(name)] for name in (start, end))
    return railsim.headway(loaded, section=(first, last), window=window)
