"""`railsim replay`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

import railsim
from railsim.cli import record_options
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName, Seed

if TYPE_CHECKING:
    from railsim.model.result import Result


class Passengers(StrEnum):
    INDIVIDUAL = "individual"
    FLOW = "flow"


@result_command()
def replay(
    job: Job,
    scenario: ScenarioName,
    passengers: Annotated[
        Passengers, typer.Option(help="People who arrive at random, or steady flows.")
    ] = Passengers.INDIVIDUAL,
    seed: Seed = 1,
    observed: record_options.Observed = None,
    day: Annotated[
        str | None,
        typer.Option(
            "--day",
            metavar="YYYY-MM-DD",
            help="The recorded day to draw.",
            show_default="a typical one",
        ),
    ] = None,
    column: record_options.Columns = None,
    encoding: record_options.Encoding = None,
) -> "Result":
    """Simulate a timetable, with its signals and passengers."""
    if day and not observed:
        raise railsim.InputError("--day chooses among the records of --observed. Add that.")
    from railsim.model.collector import no_collection

    loaded = job.load(scenario)
    records = record_options.observed(observed, loaded.line, column, encoding)
    with no_collection(lasting=True):  # the run lasts as long as the process
        return railsim.replay(
            loaded, passengers=passengers.value, seed=seed, observed=records, day=day
        )
