"""`railsim optimize`."""

from typing import TYPE_CHECKING, Annotated

import typer

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName, Seed
from railsim.cli.parallel import Scheduler, WorkerCount
from railsim.cli.score import ObjectiveName

if TYPE_CHECKING:
    from railsim.model.result import Result


def _option(name: str, metavar: str, help: str) -> typer.models.OptionInfo:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


FamilyName = Annotated[
    str | None, _option("--family", "NAME", "free, ab or zonal. [default: free]")
]
MethodName = Annotated[
    str | None, _option("--method", "NAME", "ga, anneal, descent or exact. [default: ga]")
]
TimeLimit = Annotated[
    float | None,
    _option("--time-limit", "SECONDS", "Search this long. [default: a fixed, repeatable effort]"),
]
Evaluations = Annotated[
    int | None, _option("--evaluations", "N", "Score about this many candidates.")
]
Heading = Annotated[
    str | None,
    _option("--direction", "WAY", 'Plan one direction: forward, reverse or "toward STATION".'),
]
Between = Annotated[
    str | None,
    _option("--between", "FROM-TO", "Plan only the trains that leave then, as in 06:00-09:00."),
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
    seed: Seed = 1,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> "Result":
    """Find the stops and departures that save most time.

    Ctrl-C keeps the best so far. Exits with 1 if no conflict-free timetable was found.
    """
    picks = {"direction": direction, "between": between}
    settings = [f"search.{key}={value}" for key, value in picks.items() if value is not None]
    job.settings = [*(job.settings or ()), *settings]
    loaded = job.load(scenario)
    with job.progress("Searching") as advance:
        return railsim.optimize(
            loaded,
            objective=objective,
            family=family,
            method=method,
            time_limit=time_limit,
            evaluations=evaluations,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=advance,
        )
