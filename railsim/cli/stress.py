"""`railsim stress`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import railsim
from railsim.cli import record_options
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName, Seed
from railsim.cli.study_options import Scheduler, WorkerCount

if TYPE_CHECKING:
    from railsim.model import Line
    from railsim.model.result import Result
    from railsim.model.stress import Hold

Runs = Annotated[
    int | None,
    typer.Option("--runs", metavar="N", min=1, help="Runs of each case.", show_default="200"),
]
Sweep = Annotated[
    str | None,
    typer.Option(
        "--headway",
        metavar="A:B:STEP",
        help="Respace the trains to each headway from A to B, in seconds; or to each of A,B,C.",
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


@result_command()
def stress(
    job: Job,
    scenario: ScenarioName,
    runs: Runs = None,
    headway: Sweep = None,
    compare: Other = None,
    observed: record_options.Observed = None,
    column: record_options.Columns = None,
    encoding: record_options.Encoding = None,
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
    if hold and not loaded.stress.scripted:
        raise railsim.InputError("--hold needs --disturbances all or scripted.")
    holds = (*loaded.stress.holds, *(_hold(each, loaded.line) for each in hold or ()))
    records = record_options.observed(observed, loaded.line, column, encoding)
    with job.progress("Simulating") as advance:
        return railsim.stress(
            replace(loaded, stress=replace(loaded.stress, holds=holds)),
            runs=runs,
            headways=headways,
            compare=railsim.read_timetable(compare, loaded) if compare else None,
            observed=records,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=advance,
        )


def _sweep(text: str) -> list[float]:
    from railsim.formats.files import blame
    from railsim.formats.quantities import Kind, parse_quantity
    from railsim.formats.sweeps import parse_sweep

    with blame(f'--headway "{text}"'):
        return parse_sweep(text, lambda part: parse_quantity(part, Kind.TIME, unit="s"))


def _hold(text: str, line: "Line") -> "Hold":
    """A station's name may hold commas of its own."""
    from railsim.formats.files import blame
    from railsim.formats.quantities import Kind, parse_quantity
    from railsim.formats.tables import StationFinder
    from railsim.model.errors import require
    from railsim.model.stress import Hold

    with blame(f'--hold "{text}"'):
        require(text.count(",") >= 2, 'Give a train, a station and a time, as in "L3,Zion,5 min".')
        train, *station, time = text.split(",")
        name = line.names[StationFinder(line).index(",".join(station).strip())]
        return Hold(train.strip(), name, parse_quantity(time, Kind.TIME, unit="s"))
