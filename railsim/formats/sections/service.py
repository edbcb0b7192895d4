"""`[service]`: the timetable, and the margin on legs that it leaves untimed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import Reading, Writing, exists
from railsim.formats.sections.fields import Share, TableSource
from railsim.formats.tables import TableOptions
from railsim.formats.timetables import long_text, read_timetable
from railsim.model import Scenario, Timetable


class ServiceSection(Section):
    timetable: TableSource | None = None
    running_margin: Share | None = None


def read(reading: Reading) -> Scenario:
    """The scenario so far, with its service."""
    section = reading.section("service", ServiceSection)
    scenario = replace(reading.scenario, **section.given("running_margin"))
    if section.timetable is None:
        return scenario
    options = reading.options(section.timetable)
    path = reading.path(section.timetable.file)
    return scenario.with_timetable(read_timetable(path, scenario, options=options))


def read_other(reading: Reading, file: Path) -> Timetable:
    """A timetable in the working folder, or else in the scenario's, with its station codes."""
    beside = reading.file.parent / file
    path = beside if exists(beside) and not exists(file) else file
    own = reading.section("service", ServiceSection).timetable
    options = TableOptions(stations=reading.options(own).stations) if own else None
    with placed():
        return read_timetable(path, reading.scenario, options=options)


def record_margin(reading: Reading, scenario: Scenario) -> None:
    """The margin matters to calls that have no time, as those of a search do."""
    trains = scenario.timetable.trains if scenario.timetable else ()
    untimed = any(call.time is None for train in trains for call in train.calls)
    if scenario.line.measured and (untimed or reading.has("search")):
        reading.defaults("service", ServiceSection, scenario, "running_margin")


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    timetable = scenario.timetable
    return {
        "timetable": timetable and writing.file("timetable.csv", long_text(timetable)),
        **writing.values(ServiceSection, scenario, "running_margin"),
    }
