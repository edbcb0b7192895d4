"""`[service]`: the timetable, how to take its times, and how its trains are worked."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from railsim.formats import findings
from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import Reading, Writing, exists
from railsim.formats.sections.fields import Duration, Flag, Frame, Share, TableSource
from railsim.formats.tables import TableOptions
from railsim.formats.timetables import long_text, read_trains
from railsim.formats.timetables.days import Dated
from railsim.formats.wording import some
from railsim.model import InputError, Line, Scenario, Timetable, Train
from railsim.model.units import clock


class ServiceSection(Section):
    timetable: TableSource | None = None
    running_margin: Share | None = None
    turnaround: Duration | None = None
    link_trains: Flag | None = None
    rounding: Duration | None = None


_LATER = ("turnaround", "link_trains", "rounding")


class _Source(NamedTuple):
    path: Path
    options: TableOptions


def read(reading: Reading) -> Scenario:
    """The scenario so far, with its service.

    Defaults come from its own timetable or `[search]`, so that other timetables are compared on
    equal terms. Only if it has neither does the other timetable stand in from the start.
    """
    section = reading.section("service", ServiceSection)
    scenario = replace(reading.scenario, **section.given("running_margin", *_LATER))
    own = _own(reading)
    if own is None or (reading.other_timetable and not exists(own.path)):
        return scenario if reading.has("search") else with_other(reading, scenario)
    dated = read_trains(own.path, scenario, own.options)
    if reading.other_timetable is None:
        _record_guesses(reading, dated)
    return scenario.with_timetable(Timetable(tuple(dated.trains)))


def with_other(reading: Reading, scenario: Scenario) -> Scenario:
    """`scenario` with the timetable that replaces its own, if one is still to be read."""
    source = _other(reading)
    if source is None:
        return scenario
    reading.other_timetable = None
    with placed():
        dated = read_trains(source.path, scenario, source.options)
    _record_guesses(reading, dated)
    return scenario.with_timetable(Timetable(tuple(dated.trains)))


def calls_at(reading: Reading, line: Line, station: str) -> bool:
    """Whether a timetable can be read for a `line` that is in doubt, and calls at `station`."""
    trial = replace(reading, frame=Frame(line, reading.units))
    for find in (_own, _other):
        with suppress(InputError), findings.collecting(pass_on=False):
            source = find(trial)
            trains = read_trains(source.path, line, source.options).trains if source else ()
            if any(station in train.stops for train in trains):
                return True
    return False


def _own(reading: Reading) -> _Source | None:
    table = reading.section("service", ServiceSection).timetable
    return _Source(reading.path(table.file), reading.options(table)) if table else None


def _other(reading: Reading) -> _Source | None:
    """A timetable in the working folder, or else in the scenario's, with its station codes."""
    file, own = reading.other_timetable, _own(reading)
    if file is None:
        return None
    beside = reading.file.parent / file
    path = beside if exists(beside) and not exists(file) else file
    return _Source(path, TableOptions(stations=own.options.stations if own else {}))


def _record_guesses(reading: Reading, dated: Dated) -> None:
    if dated.moved:
        reason = "listed after late trains; write 24:10 or 0:10+0 to say which day is meant"
        reading.assume("service.next_day", _listed(dated.moved), reason)
    if dated.early:
        reason = "listed after trains near noon; if the afternoon is meant, write 13:10 or 1:10 PM"
        reading.assume("service.small_hours", _listed(dated.early), reason)


def _listed(trains: Sequence[Train]) -> str:
    return some([f"{train.name} at {clock(train.start)}" for train in trains])


def record_margin(reading: Reading, scenario: Scenario) -> None:
    """The margin matters to calls that have no time, as those of a search do."""
    trains = scenario.timetable.trains if scenario.timetable else ()
    untimed = any(
        [call for call in train.calls if call.departure is None and call.arrival is None]
        for train in trains
    )
    if scenario.line.measured and (untimed or reading.has("search")):
        reading.defaults("service", ServiceSection, scenario, "running_margin")


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    timetable = scenario.timetable
    return {
        "timetable": timetable
        and writing.file("timetable.csv", long_text(timetable, scenario.line)),
        **writing.values(ServiceSection, scenario, "running_margin"),
        **writing.changed(ServiceSection, scenario, *_LATER),
    }
