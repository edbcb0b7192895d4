"""`railsim optimize`."""

from typing import TYPE_CHECKING, Annotated

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName, Seed
from railsim.cli.study_options import (
    Evaluations,
    FamilyName,
    Grid,
    MaxFleet,
    MaxPatterns,
    MethodName,
    ObjectiveName,
    Overtakes,
    Scheduler,
    TimeLimit,
    WorkerCount,
    option,
    search_settings,
    seconds,
)

if TYPE_CHECKING:
    from railsim.model.result import Result


Heading = Annotated[
    str | None,
    option("--direction", "WAY", 'Plan one direction: forward, reverse or "toward STATION".'),
]
Between = Annotated[
    str | None,
    option("--between", "FROM-TO", "Plan only the trains that leave then, as in 06:00-09:00."),
]


@result_command(writes_timetable=True)
def optimize(
    job: Job,
    scenario: ScenarioName,
    objective: ObjectiveName = None,
    family: FamilyName = None,
    method: MethodName = None,
    time_limit: TimeLimit = None,
    evaluations: Evaluations = None,
    direction: Heading = None,
    between: Between = None,
    max_patterns: MaxPatterns = None,
    grid: Grid = None,
    overtakes: Overtakes = None,
    max_fleet: MaxFleet = None,
    seed: Seed = 1,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> "Result":
    """Find the stops and departures that save most time.

    Ctrl-C keeps the best so far. Exits with 1 if the planned trains have a conflict or break a
    constraint.
    """
    settings = search_settings(
        direction=direction,
        between=between,
        max_patterns=max_patterns,
        grid=grid,
        overtakes=overtakes,
        max_fleet=max_fleet,
    )
    job.settings = [*(job.settings or ()), *settings]
    job.writes = ("baseline.csv", "timetable_public.csv")
    loaded = job.load(scenario)
    with job.progress("Searching") as advance:
        return railsim.optimize(
            loaded,
            objective=objective,
            family=family,
            method=method,
            time_limit=seconds("--time-limit", time_limit),
            evaluations=evaluations,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=advance,
        )
