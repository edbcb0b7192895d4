"""`railsim calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

import railsim
from railsim.cli import record_options
from railsim.cli.common import Job, Written, file_command
from railsim.cli.options import Force, Seed, option
from railsim.cli.study_options import WorkerCount


@file_command
def calibrate(
    job: Job,
    records: Annotated[
        Path, typer.Argument(metavar="RECORDS", help="A table of planned and actual times.")
    ],
    stations: Annotated[
        Path | None, option("--stations", metavar="FILE", help="The stations of a new scenario.")
    ] = None,
    scenario: Annotated[
        str | None, option("--scenario", metavar="SCENARIO", help="A scenario to refine instead.")
    ] = None,
    column: record_options.Columns = None,
    encoding: record_options.Encoding = None,
    seed: Seed = 1,
    workers: WorkerCount = None,
    force: Force = False,
) -> Written:
    """Learn a line from records of its real running.

    Writes a scenario with the usual day's timetable, and the running times, dwells and
    disturbances under which a stress test matches the records. What --set gives is not learned.
    """
    from railsim.formats.files import check_folder
    from railsim.formats.scenario_reader import SCENARIO_FILE

    job.name = records.name.partition(".")[0] or job.name
    check_folder(job.folder)
    if (job.folder / SCENARIO_FILE).exists() and not force:
        raise railsim.InputError(
            f"{job.folder / SCENARIO_FILE} exists. Use --force to replace it, or another --out."
        )
    with job.progress("Learning") as advance:
        result = railsim.calibrate(
            records,
            stations=stations,
            scenario=scenario,
            options=record_options.table_options(column, encoding),
            overrides=job.settings or (),
            seed=seed,
            workers=workers,
            progress=advance,
        )
    files = result.save(job.folder, force=force)
    return Written(result.verdict, files, result.summary(), result.findings(), result.assumptions())
