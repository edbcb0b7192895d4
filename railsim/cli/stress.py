"""`railsim stress`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName, Seed
from railsim.cli.parallel import Scheduler, WorkerCount

if TYPE_CHECKING:
    from railsim.model import Line
    from railsim.model.disturbances import Hold
    from railsim.model.result import Result

Runs = Annotated[
    int | None,
    typer.Option("--runs", metavar="N", min=1, help="Runs of each case.", show_default="200"),
]
Sweep = Annotated[
    str | None,
    typer.Option(
        "--headway",
        metavar="A:B:STEP",
        help="Respace the trains to each headway from A to B, in seconds; or to A alone.",
    ),
]
Other = Annotated[
    Path | None,
    typer.Option("--compare", metavar="FILE", help="A timetable to meet the same disturbances."),
]
Holds = Annotated[
    list[str] | None,
    typer.Option(
        "--hold",
        metavar="TRAIN,STATION,TIME",
        help='Hold a train at a station, as in --hold "L3,Waukegan,5 min". May be repeated.',
    ),
]
Disturbances = Annotated[
    str | None,
    typer.Option(
        "--disturbances",
        metavar="all|random|scripted|none",
        help="Which are switched on. Random passenger arrivals are among the random ones.",
        show_default="all",
    ),
]


@result_command(diagram=False)
def stress(
    job: Job,
    scenario: ScenarioName,
    runs: Runs = None,
    headway: Sweep = None,
    compare: Other = None,
    hold: Holds = None,
    disturbances: Disturbances = None,
    seed: Seed = 1,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> "Result":
    """Test a timetable against delays and incidents.

    Runs it many times with late starts, long dwells, slow running, random passengers and any
    incidents of the scenario's [stress] section. Ctrl-C reports the runs that are finished.
    """
    headways = () if headway is None else _sweep(headway)
    if disturbances is not None:
        job.settings = [*(job.settings or ()), f"stress.disturbances={disturbances}"]
    loaded = job.load(scenario)
    holds = (*loaded.stress.holds, *(_hold(each, loaded.line) for each in hold or ()))
    with job.progress("Simulating") as advance:
        return railsim.stress(
            replace(loaded, stress=replace(loaded.stress, holds=holds)),
            runs=runs,
            headways=headways,
            compare=railsim.read_timetable(compare, loaded) if compare else None,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=lambda done, total: advance(done, total, f"{done:,} of {total:,} runs"),
        )


def _sweep(text: str) -> list[float]:
    """Every headway from A to B, whichever is larger, with B included if a step lands on it."""
    from railsim.analysis.stressing import MOST_HEADWAYS
    from railsim.formats.files import blame
    from railsim.formats.quantities import Kind, parse_quantity
    from railsim.model.errors import require

    with blame(f'--headway "{text}"'):
        parts = text.split(":")
        require(len(parts) in (1, 3), "Give A:B:STEP in seconds, as in 300:600:30, or A alone.")
        first, *rest = (parse_quantity(part, Kind.TIME, unit="s") for part in parts)
        last, step = rest or (first, 1.0)
        require(step > 0, "The step must be above zero.")
        steps = abs(last - first) / step + 1e-9
        require(steps < MOST_HEADWAYS, f"That is over {MOST_HEADWAYS} headways. Use a larger step.")
    return [round(first + n * math.copysign(step, last - first), 6) for n in range(int(steps) + 1)]


def _hold(text: str, line: "Line") -> "Hold":
    """A station's name may hold commas of its own."""
    from railsim.formats.files import blame
    from railsim.formats.quantities import Kind, parse_quantity
    from railsim.formats.tables import StationFinder
    from railsim.model.disturbances import Hold
    from railsim.model.errors import require

    with blame(f'--hold "{text}"'):
        require(text.count(",") >= 2, 'Give a train, a station and a time, as in "L3,Zion,5 min".')
        train, *station, time = text.split(",")
        name = line.names[StationFinder(line).index(",".join(station).strip())]
        return Hold(train.strip(), name, parse_quantity(time, Kind.TIME, unit="s"))
