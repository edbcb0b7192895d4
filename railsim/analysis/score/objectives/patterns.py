"""Stopping patterns as arrays, and the span of time that they serve."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from railsim.analysis.directions import trains_of
from railsim.model import Direction, InputError, Line, Scenario, Timetable

Calls = NDArray[np.uint8]
"""1 where a train calls. The last two axes are the train and the station, in order of travel."""

Mask = NDArray[np.bool_]


def calls_of(timetable: Timetable | None, line: Line, direction: Direction) -> Calls:
    """`calls[train, station]` of one direction's trains, in order of departure."""
    names = [station.name for station in line.along(direction)]
    stops = (set(train.stops) for train in trains_of(timetable, line, direction))
    rows = [[name in called for name in names] for called in stops]
    return np.array(rows, dtype=np.uint8).reshape(-1, len(names))


def first_calls(calls: Mask) -> Mask:
    """Each train's first call alone, from `calls[train, station]`."""
    return calls & (calls.cumsum(axis=1) == 1)


def last_calls(calls: Mask) -> Mask:
    return first_calls(calls[:, ::-1])[:, ::-1]


def period_of(scenario: Scenario) -> float:
    """The seconds that the trains serve: `scoring.period`, else the demand's windows."""
    if scenario.scoring.period:
        return scenario.scoring.period
    covered, reached = 0.0, -np.inf
    for window in sorted(scenario.demand.periods, key=lambda each: each.start):
        covered += max(0.0, window.end - max(window.start, reached))
        reached = max(reached, window.end)
    if not covered:
        raise InputError('Nothing gives the length of the period. Set scoring.period = "3 h".')
    return covered


def headway_of(scenario: Scenario, direction: Direction) -> float:
    """The interval between trains: `scoring.headway`, else the timetable's, else the search's."""
    if scenario.scoring.headway:
        return scenario.scoring.headway
    if departures := _departures(scenario, direction):
        return departures[1]
    raise InputError('Nothing gives the interval between trains. Set scoring.headway = "3 min".')


def span_of(scenario: Scenario, direction: Direction) -> float:
    """The seconds after which the service would repeat: its trains times their interval."""
    departures = _departures(scenario, direction)
    return departures[0] * departures[1] if departures else period_of(scenario)


def _departures(scenario: Scenario, direction: Direction) -> tuple[int, float] | None:
    """How many trains leave the station where most start, and their mean interval."""
    starts: dict[str, list[float]] = defaultdict(list)
    for train in trains_of(scenario.timetable, scenario.line, direction):
        starts[train.stops[0]].append(train.start)
    times = max(starts.values(), key=len, default=[])
    if times and times[-1] > times[0]:
        return len(times), (times[-1] - times[0]) / (len(times) - 1)
    search = scenario.search
    if search.block and search.trains:
        return search.trains, search.block / search.trains
    first, last = search.first_departure, search.last_departure
    if search.trains and search.trains > 1 and first is not None and last and last > first:
        return search.trains, (last - first) / (search.trains - 1)
    return None
