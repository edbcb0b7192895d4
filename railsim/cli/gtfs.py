"""`railsim import-gtfs` and `railsim export-gtfs`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import railsim
from railsim.cli.common import Job, Written, file_command
from railsim.cli.options import ScenarioName, TimetableFile


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


DATE = "YYYY-MM-DD"
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


@file_command
def import_gtfs(
    job: Job,
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip file or folder.")],
    date: Annotated[str, _option("--date", DATE, "The service day to take.")],
    routes: Annotated[
        list[str] | None,
        _option("--route", "ID", "A route's id or name. May be repeated. [default: all rail]"),
    ] = None,
    direction: Annotated[
        int | None,
        _option("--direction", "0|1", "Only trains of this direction_id. [default: both]"),
    ] = None,
    start: Annotated[
        str | None, _option("--from", "STATION", "One end of the corridor, by name or id.")
    ] = None,
    end: Annotated[str | None, _option("--to", "STATION", "The other end.")] = None,
    force: Force = False,
) -> Written:
    """Make a scenario from one day of a GTFS feed.

    Signals and trains are assumed by mode and fitted to the feed's running times.
    """
    job.name = feed.absolute().stem or job.name
    result = railsim.import_gtfs(
        feed,
        date=date,
        routes=routes or (),
        direction=direction,
        start=start,
        end=end,
        overrides=job.settings or (),
    )
    files = result.save(job.folder, force=force)
    return Written(result.verdict, files, result.summary(), result.findings(), result.assumptions())


@file_command
def export_gtfs(
    job: Job,
    scenario: ScenarioName,
    timetable: TimetableFile = None,
    first_date: Annotated[
        str | None, _option("--first-date", DATE, "The first day. [default: 2000-01-01]")
    ] = None,
    last_date: Annotated[
        str | None, _option("--last-date", DATE, "The last day. [default: 2099-12-31]")
    ] = None,
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", "Such as America/Chicago. [default: Etc/UTC]")
    ] = None,
    force: Force = False,
) -> Written:
    """Write a scenario's timetable as a GTFS feed.

    Every train runs daily. The feed is a folder, or a zip if --out ends in .zip.
    """
    job.timetable = timetable
    given = {"first_date": first_date, "last_date": last_date, "timezone": timezone}
    chosen = {name: value for name, value in given.items() if value is not None}
    result = railsim.export_gtfs(job.load(scenario), job.folder, force=force, **chosen)
    return Written(
        result.verdict, result.files, result.summary(), result.findings(), result.assumptions()
    )
