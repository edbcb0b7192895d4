"""`railsim import-gtfs` and `railsim export-gtfs`."""

from pathlib import Path
from typing import Annotated

import typer

import railsim
from railsim.cli.common import Job, Written, file_command
from railsim.cli.options import Force, ScenarioName, TimetableFile, option

DATE = "YYYY-MM-DD"


@file_command
def import_gtfs(
    job: Job,
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip file or folder.")],
    date: Annotated[str, option("--date", metavar=DATE, help="The service day to take.")],
    routes: Annotated[
        list[str] | None,
        option(
            "--route",
            metavar="ID",
            help="A route's id or name. May be repeated. [default: all rail]",
        ),
    ] = None,
    direction: Annotated[
        int | None,
        option(
            "--direction", metavar="0|1", help="Only trains of this direction_id. [default: both]"
        ),
    ] = None,
    start: Annotated[
        str | None,
        option("--from", metavar="STATION", help="One end of the corridor, by name or id."),
    ] = None,
    end: Annotated[str | None, option("--to", metavar="STATION", help="The other end.")] = None,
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
        str | None,
        option("--first-date", metavar=DATE, help="The first day. [default: 2000-01-01]"),
    ] = None,
    last_date: Annotated[
        str | None, option("--last-date", metavar=DATE, help="The last day. [default: 2099-12-31]")
    ] = None,
    timezone: Annotated[
        str | None,
        option("--timezone", metavar="ZONE", help="Such as America/Chicago. [default: Etc/UTC]"),
    ] = None,
    public: Annotated[
        bool, option("--public", help="Whole minutes: departures rounded down, arrivals up.")
    ] = False,
    force: Force = False,
) -> Written:
    """Write a scenario's timetable as a GTFS feed.

    Every train runs daily. The feed is a folder, or a zip if --out ends in .zip.
    """
    job.timetable = timetable
    given = {"first_date": first_date, "last_date": last_date, "timezone": timezone}
    chosen = {name: value for name, value in given.items() if value is not None}
    result = railsim.export_gtfs(
        job.load(scenario), job.folder, force=force, public=public, **chosen
    )
    return Written(
        result.verdict, result.files, result.summary(), result.findings(), result.assumptions()
    )
