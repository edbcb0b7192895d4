"""`railsim repair`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName
from railsim.cli.study_options import option, seconds

if TYPE_CHECKING:
    from railsim.model.result import Result

MaxShift = Annotated[
    str,
    typer.Option(metavar="TIME", help='The most that any time may move: seconds, or as "5 min".'),
]
Buffer = Annotated[
    str, typer.Option(metavar="TIME", help="Slack to keep between trains beyond the conflict rule.")
]
Reorder = Annotated[bool, typer.Option("--reorder/--no-reorder", help="Let trains change order.")]
Holds = Annotated[bool, typer.Option("--holds/--no-holds", help="Let trains wait at stations.")]
Evenness = Annotated[
    float, typer.Option(metavar="WEIGHT", help="How much even gaps count against small changes.")
]
Grid = Annotated[
    str | None, option("--grid", "TIME", 'Start trains, and move them, in steps such as "1 min".')
]
Earlier = Annotated[
    bool, typer.Option("--earlier/--no-earlier", help="Let trains leave earlier than published.")
]
Retime = Annotated[
    bool, typer.Option("--retime/--no-retime", help="Lengthen legs that are timed too fast to run.")
]
TimeLimit = Annotated[
    str, typer.Option(metavar="TIME", help="The longest to spend on choosing the trains' order.")
]


@result_command(writes_timetable=True)
def repair(
    job: Job,
    scenario: ScenarioName,
    max_shift: MaxShift = "30 min",
    buffer: Buffer = "0 s",
    reorder: Reorder = False,
    holds: Holds = True,
    evenness: Evenness = 1.0,
    grid: Grid = None,
    earlier: Earlier = True,
    retime: Retime = True,
    time_limit: TimeLimit = "30 s",
) -> "Result":
    """Remove a timetable's conflicts with the least change.

    Shifts departures, adds holds, moves meets to loops and retimes legs that cannot be run; every
    train keeps its stops. Writes timetable.csv. Exits with 1, naming the trains, when no repair
    exists within --max-shift.
    """
    spans: dict[str, Any] = {
        "max_shift": seconds("--max-shift", max_shift),
        "buffer": seconds("--buffer", buffer),
        "time_limit": seconds("--time-limit", time_limit),
        "grid": None if grid is None else seconds("--grid", grid),
    }
    allowed: dict[str, Any] = {
        "reorder": reorder,
        "holds": holds,
        "earlier": earlier,
        "retime": retime,
    }
    loaded = job.load(scenario)
    with job.progress("Repairing") as advance:
        return railsim.repair(loaded, **spans, **allowed, evenness=evenness, progress=advance)
