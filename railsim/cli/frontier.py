"""`railsim frontier`."""

from typing import TYPE_CHECKING, Annotated

import typer

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName, Seed
from railsim.cli.study_options import (
    Evaluations,
    FamilyName,
    Grid,
    MaxFleet,
    MethodName,
    ObjectiveName,
    Overtakes,
    Scheduler,
    TimeLimit,
    WorkerCount,
    search_settings,
    seconds,
)

if TYPE_CHECKING:
    from railsim.model.result import Result

Weights = Annotated[
    str | None,
    typer.Option(
        "--weights",
        metavar="LIST",
        show_default=False,
        help="The weights on waiting, as in 0.5,1,2 or FROM:TO:STEP. [default: five or more]",
    ),
]
Patterns = Annotated[
    str | None,
    typer.Option(
        "--patterns",
        "--max-patterns",
        metavar="LIST",
        show_default=False,
        help="Sweep the most stopping patterns instead, as in 2,3,4 or 1:6:1.",
    ),
]


@result_command(diagram=False)
def frontier(
    job: Job,
    scenario: ScenarioName,
    objective: ObjectiveName = None,
    weights: Weights = None,
    patterns: Patterns = None,
    grid: Grid = None,
    overtakes: Overtakes = None,
    max_fleet: MaxFleet = None,
    family: FamilyName = None,
    method: MethodName = None,
    time_limit: TimeLimit = None,
    evaluations: Evaluations = None,
    seed: Seed = 1,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> "Result":
    """Trade riding against waiting, or time saved against simplicity.

    One search is run for each weight on waiting, or for each number of stopping patterns. They
    share --time-limit and --evaluations.
    """
    from railsim.formats.files import blame
    from railsim.formats.numbers import parse_number
    from railsim.formats.sweeps import parse_sweep

    with blame("--weights"):
        sweep = None if weights is None else parse_sweep(weights, parse_number)
    with blame("--patterns"):
        limits = None if patterns is None else parse_sweep(patterns, parse_number)
    flags = search_settings(grid=grid, overtakes=overtakes, max_fleet=max_fleet)
    job.settings, job.writes = [*(job.settings or ()), *flags], ("baseline.csv",)
    loaded = job.load(scenario)
    with job.progress("Searching") as advance:
        return railsim.frontier(
            loaded,
            objective=objective,
            weights=sweep,
            patterns=limits,
            family=family,
            method=method,
            time_limit=seconds("--time-limit", time_limit),
            evaluations=evaluations,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=advance,
        )
