"""`railsim runtime`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import SCENARIO_HELP

if TYPE_CHECKING:
    from railsim.model import Scenario
    from railsim.model.result import Result


@result_command(diagram=False)
def runtime(
    job: Job,
    scenario: Annotated[str | None, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP)] = None,
    train: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A railtoolkit rolling-stock file, or FILE#ID."),
    ] = None,
    path: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A railtoolkit running-path file, or FILE#ID."),
    ] = None,
) -> "Result":
    """Work out running times and energy, flat out.

    Give a SCENARIO, or else both --train and --path.
    """
    if scenario and not train and not path:
        return railsim.runtime(job.load(scenario))
    if train and path and not scenario:
        return railsim.runtime(_load_railtoolkit(job, train, path))
    raise railsim.InputError("Give either a SCENARIO, or both --train FILE and --path FILE.")


def _load_railtoolkit(job: Job, train: str, path: str) -> "Scenario":
    from railsim.formats.railtoolkit import load_run, split_id

    if job.settings or job.timetable:
        raise railsim.InputError("--set and --timetable need a SCENARIO, not --train and --path.")
    job.name = "-".join(Path(split_id(file)[0]).stem for file in (train, path))
    return load_run(train, path)
