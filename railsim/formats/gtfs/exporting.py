"""A scenario's timetable as a GTFS feed."""

import csv
import datetime
import io
import zipfile
import zoneinfo
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from railsim.formats.files import FilePath, write_file, write_files
from railsim.formats.gtfs.rows import given_date
from railsim.formats.gtfs.writing.estimates import with_estimates
from railsim.formats.gtfs.writing.records import (
    PLACEHOLDER_URL,
    Record,
    description,
    has_coordinates,
    service,
)
from railsim.formats.wording import some
from railsim.model import Assumption, Line, Scenario, Timetable
from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.public import public_timetable
from railsim.model.result import Result
from railsim.model.units import counted

FIRST_DATE, LAST_DATE = "2000-01-01", "2099-12-31"
CHANGE_THE_MEANING = ("calendar_dates.txt", "frequencies.txt")


@dataclass(frozen=True, eq=False, repr=False)
class GtfsExport(Result):
    """The `files` of a feed in which every train runs daily from `first_date` to `last_date`.

    `planned_calls` had no time in the timetable.
    """

    command: ClassVar[str] = "export-gtfs"
    scenario: Scenario
    files: tuple[Path, ...]
    first_date: datetime.date
    last_date: datetime.date
    planned_calls: int
    notes: tuple[str, ...]

    @property
    def verdict(self) -> str:
        trains = counted(len(self.scenario.required_timetable().trains), "train")
        return f"Exported {trains}, running every day from {self.first_date} to {self.last_date}."

    def summary(self) -> dict[str, Any]:
        return {
            "files": [str(file) for file in self.files],
            "trains": len(self.scenario.required_timetable().trains),
            "first_date": self.first_date.isoformat(),
            "last_date": self.last_date.isoformat(),
            "synthetic_coordinates": not has_coordinates(self.scenario.line),
            "findings": self.findings(),
        }

    def findings(self) -> list[str]:
        return list(self.notes)

    def assumptions(self) -> tuple[Assumption, ...]:
        """Only times that come from the planned run rest on any."""
        sections = ("line", "trains", "dwell", "demand", "service") if self.planned_calls else ()
        return self.scenario.assumptions_in(*sections)


def export_gtfs(
    scenario: Scenario,
    out: FilePath,
    *,
    first_date: datetime.date | str = FIRST_DATE,
    last_date: datetime.date | str = LAST_DATE,
    timezone: str = "Etc/UTC",
    force: bool = False,
    public: bool = False,
) -> GtfsExport:
    """Write the timetable to the folder `out`, or to a zip if its name ends so.

    Forward trains get direction_id 0. Calls with no time get estimates from the planned run. The
    `public` timetable is in whole minutes, departures rounded down and arrivals up, and has no
    passing times. No file is replaced without `force`.
    """
    first, last = given_date(first_date, "--first-date"), given_date(last_date, "--last-date")
    require(first <= last, f"The last date, {last}, is before the first, {first}. Change one.")
    _check_timezone(timezone)
    scenario.required_timetable()
    require(
        scenario.line.measured,
        "The stations have no positions, which GTFS needs. "
        "Add a position_km or position_mi column to the station table.",
    )
    timetable, estimated = with_estimates(scenario)
    timetable, repeats = _once_a_day(public_timetable(timetable) if public else timetable)
    tables = description(scenario, first, last, timezone)
    tables |= service(scenario.line, timetable, estimated)
    texts = {f"{name}.txt": _csv(records) for name, records in tables.items()}
    out = Path(out)
    if out.suffix.lower() == ".zip":
        files = [write_file(out, _zipped(texts), overwrite=force)]
    else:
        files = write_files(out, texts, overwrite=force)
    notes = _notes(scenario.line, len(estimated), repeats, out)
    return GtfsExport(
        scenario.with_timetable(timetable), tuple(files), first, last, len(estimated), tuple(notes)
    )


def _check_timezone(timezone: str) -> None:
    """Where the system has no list of zones, any name is taken."""
    known = zoneinfo.available_timezones()
    if known and timezone not in known:
        hint = did_you_mean(timezone, sorted(known)) or " Use one such as America/Chicago."
        raise InputError(f'--timezone: "{timezone}" is not a time zone.{hint}')


def _once_a_day(timetable: Timetable) -> tuple[Timetable, list[str]]:
    """Every train runs daily, so one that is the end of another's run a day earlier is left out."""
    names = timetable.repeats()
    return Timetable(tuple(t for t in timetable.trains if t.name not in names)), [*names]


def _notes(line: Line, untimed: int, repeats: Sequence[str], out: Path) -> Iterator[str]:
    for name in CHANGE_THE_MEANING:
        if (out / name).is_file():
            yield f"{out / name} is not part of this feed, and changes what it means. Remove it."
    if untimed:
        yield f"The times of {counted(untimed, 'call')} come from the planned run (timepoint 0)."
    if repeats:
        yield f"Left out, since the daily service already runs them after 24:00: {some(repeats)}."
    if not has_coordinates(line):
        yield (
            "The coordinates are synthetic, on a line in the Pacific that keeps the distances. "
            "For real ones, give every station a latitude and a longitude."
        )
    yield f"Before publishing, replace the placeholder {PLACEHOLDER_URL} and check agency.txt."


def _csv(records: Sequence[Record]) -> str:
    """Names are written as they are: a feed is read by programs, not opened as a spreadsheet."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def _zipped(texts: Mapping[str, str]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in texts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return data.getvalue()
