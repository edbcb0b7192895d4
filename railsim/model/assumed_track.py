"""What a scenario that says nothing of its track or platforms is taken to have."""

from collections.abc import Iterator

from railsim.model.scenario import Assumption, Scenario
from railsim.model.units import MINUTE

DOUBLE_TRACK, PLATFORMS = "line.single_track", "line.platforms"
WORKING_TIMES = "service.working_times"
"""The key under which a scenario notes that its times were derived from rounded ones."""


def track_assumptions(scenario: Scenario) -> Iterator[Assumption]:
    """Double track, unlimited platforms and sidings, where the timetable's trains rest on them."""
    line, trains = scenario.line, scenario.timetable.trains if scenario.timetable else ()
    both_ways = len({train.direction(line) for train in trains}) > 1
    if both_ways and not line.single_track:
        yield Assumption(DOUBLE_TRACK, "none", "double track throughout")
    ends = {train.calls[end].station for train in trains for end in (0, -1)}
    looped = {loop.start for loop in line.loops if loop.start == loop.end}
    unlimited = [
        each.name
        for each in line.stations
        if each.name in ends and not each.platforms and each.position not in looped
    ]
    if unlimited and len(trains) > 1:
        yield Assumption(PLATFORMS, "unlimited", f"no platform count at {_few(unlimited)}")
    throats = [
        each.name
        for each in line.stations
        if each.name in ends
        and (each.platforms or 0) > 1
        and not any(single.low <= each.position <= single.high for single in line.single_track)
    ]
    if throats and both_ways:
        reason = "moves that cross outside the platforms are not checked"
        yield Assumption("line.throats", f"free at {_few(throats)}", reason)
    limited = len(unlimited) < len(ends) or line.single_track
    if limited and not scenario.link_trains and not all(train.vehicle for train in trains):
        reason = "a train with no vehicle comes from a siding and goes to one"
        yield Assumption("service.link_trains", "false", reason)


def rounding_step(scenario: Scenario) -> str | None:
    """In words, the step within which working times are or were derived, if they are."""
    if (step := scenario.rounding) is not None:
        return f"{step / MINUTE:g} min" if step % MINUTE == 0 else f"{step:g} s"
    return next((each.value for each in scenario.assumptions if each.key == WORKING_TIMES), None)


def _few(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
