"""The running times of a timetable's legs, for one trial after another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railsim.model import Direction, Scenario
from railsim.physics.course import Course
from railsim.physics.forces import Floats


class Piece(NamedTuple):
    """The part from `start` to `end` of a leg between two calls. All are rows of stations."""

    origin: int
    destination: int
    start: int
    end: int


class Stopwatch:
    """Times `pieces` flat out, on a line of so many `gaps` between stations.

    Trials share their stations, grades and curves, and differ little from one to the next. So with
    the same train, a piece is run again only if the speed allowed somewhere on its leg has changed.
    """

    def __init__(self, pieces: Sequence[Piece], gaps: int) -> None:
        rows = np.array(pieces)
        reverse = rows[:, 0] > rows[:, 1]
        self._pieces = np.where(reverse[:, None], gaps - rows, rows)
        self._ways = {
            way: own for way, own in zip(Direction, (~reverse, reverse), strict=True) if own.any()
        }
        self._seconds = np.zeros(len(pieces))
        self._last: dict[Direction, Course] = {}

    def seconds(self, scenario: Scenario) -> Floats:
        for way, own in self._ways.items():
            course = Course(scenario.line, way, scenario.train_type(), scenario.units)
            stale = own.copy()
            if way in self._last and self._last[way].kind == course.kind:
                starts, ends = _changes(self._last[way], course)
                origins, destinations = course.stations[self._pieces[:, :2]].T
                stale &= starts.searchsorted(destinations) > ends.searchsorted(origins, "right")
            self._seconds[stale] = [_run(course, *piece) for piece in self._pieces[stale].tolist()]
            self._last[way] = course
        return self._seconds.copy()


def _changes(old: Course, new: Course) -> tuple[Floats, Floats]:
    """The starts and the ends of the stretches on which the allowed speed differs."""
    bounds = np.union1d(old.track.bounds, new.track.bounds)
    before, after = (
        track.limit[track.bounds.searchsorted(bounds[:-1], "right") - 1]
        for track in (old.track, new.track)
    )
    return bounds[:-1][before != after], bounds[1:][before != after]


def _run(course: Course, origin: int, destination: int, start: int, end: int) -> float:
    places = course.stations
    if (origin, destination) == (start, end):
        return course.totals(places[origin], places[destination]).time
    entered, left = course.leg(origin, destination).times_at(places[[start, end]])
    return float(left - entered)
