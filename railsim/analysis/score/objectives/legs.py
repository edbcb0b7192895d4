"""Stop-to-stop times for the analytic objectives, from a table or from the physics."""

from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from railsim.analysis.directions import opposite, turned
from railsim.analysis.score.objectives.patterns import Calls
from railsim.model import Direction, InputError, Line, Scenario, TrainType, Units
from railsim.model.errors import require
from railsim.model.scoring import RunningTimes
from railsim.physics.compiled import inlined
from railsim.physics.course import Course
from railsim.physics.forces import Floats


class Legs(NamedTuple):
    """`seconds[i, j]` from leaving station i to stopping at j, and the `dwell` at each station.

    Stations are in one direction's order of travel, so entries with i > j are the way back.
    """

    seconds: Floats
    dwell: Floats


def legs_of(scenario: Scenario, direction: Direction, *, both_ways: bool = False) -> Legs:
    """The legs of `direction`, and of the way back if asked for."""
    stations = scenario.line.along(direction)
    table = scenario.scoring.running_times
    if table is None:
        seconds = physical_legs(scenario, direction, both_ways)[0]
        dwell = np.array([scenario.min_dwell(station) for station in stations], dtype=np.float64)
        return Legs(seconds * (1 + scenario.running_margin), dwell)
    require(
        len(table.seconds) == len(stations),
        "The running times must have a row and a column for every station.",
    )
    given = turned(table.seconds, direction)
    given = np.where(given > 0, given, given.T)  # A table of one direction serves for both.
    seconds = given - _skip_savings(scenario, table)
    wanted = ~np.eye(len(stations), dtype=bool)
    wanted = wanted if both_ways else np.triu(wanted)
    for origin, destination in np.argwhere(wanted & (seconds <= 0))[:1]:
        pair = f"from {stations[origin].name} to {stations[destination].name}"
        require(given[origin, destination], f"The running times have none {pair}. Add it.")
        raise InputError(f"scoring.skip_saving leaves no time to run {pair}. Lower it.")
    return Legs(np.where(wanted, seconds, 0.0), np.zeros(len(stations)))


def _skip_savings(scenario: Scenario, table: RunningTimes) -> Floats:
    rows = np.arange(len(table.seconds))
    skipped = np.maximum(np.abs(rows[:, None] - rows) - 1, 0)
    return skipped * (scenario.scoring.skip_saving if table.all_stop else 0.0)


def physical_legs(
    scenario: Scenario, direction: Direction, both_ways: bool
) -> tuple[Floats, Floats]:
    """The seconds and the joules at the rail of the default train type, flat out on every leg."""
    require(
        scenario.line.measured,
        "The stations have no positions and there is no table of running times. "
        "Give the stations positions, or set scoring.nonstop_times.",
    )
    line, kind, units = scenario.line, scenario.train_type(), scenario.units
    tables = _drive_every_leg(line, direction, kind, units)
    if both_ways:
        tables = tables + _drive_every_leg(line, opposite(direction), kind, units)[:, ::-1, ::-1]
    return tables[0].copy(), tables[1].copy()


@lru_cache(maxsize=4)
def _drive_every_leg(line: Line, direction: Direction, kind: TrainType, units: Units) -> Floats:
    course = Course(line, direction, kind, units)
    tables = np.zeros((2, len(line.stations), len(line.stations)))
    for origin, stop in combinations(range(len(line.stations)), 2):
        outcome = course.totals(course.stations[origin], course.stations[stop])
        tables[:, origin, stop] = outcome.time, outcome.work
    return tables


def longest_run(legs: Legs) -> float:
    """The seconds of the slowest pattern from end to end, in either direction."""
    slowest = 0.0
    for seconds, dwell in (legs, (legs.seconds[::-1, ::-1], legs.dwell[::-1])):
        reached = np.zeros(len(dwell))
        for station in range(1, len(dwell)):
            reached[station] = (reached + seconds[:, station])[:station].max() + dwell[station]
        slowest = max(slowest, float(reached[-1]))
    return slowest


def quickest_rides(legs: Legs) -> Floats:
    """The shortest ride that any pattern gives each pair: in a table, a stop may save time."""
    rides = np.triu(legs.seconds)
    for stop in range(1, len(rides) - 1):
        by_stop = rides[:stop, stop, None] + legs.dwell[stop] + rides[stop, stop + 1 :]
        rides[:stop, stop + 1 :] = np.minimum(rides[:stop, stop + 1 :], by_stop)
    return rides


@inlined
def time_calls(legs: Legs, calls: Calls, step: int, leaves: Floats) -> None:
    """Fill in when one train `leaves` each call, going up (`step` 1) or down (-1) the stations."""
    stations = len(calls)
    previous = -1
    for count in range(stations):
        station = count if step > 0 else stations - 1 - count
        leaves[station] = 0.0
        if calls[station]:
            if previous >= 0:
                run = legs.seconds[previous, station]
                leaves[station] = leaves[previous] + run + legs.dwell[station]
            previous = station
