"""`railsim replay`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

import railsim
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
) -> "Result":
    """Simulate a timetable, with its signals and passengers."""
    return railsim.replay(job.load(scenario), passengers=passengers.value, seed=seed)
