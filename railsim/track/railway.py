"""A scenario's fixed parts, worked out once for any number of timetables and runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from railsim.model import Direction, Scenario, SpeedLimit, StopRule
from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.physics.profile import Profile
from railsim.track.itinerary import Itinerary
from railsim.track.layout import Layout, Place
from railsim.track.sections import Sections


@dataclass(slots=True, eq=False)
class Leg:
    """The quickest run between two stops, with the block events on the way.

    It stops at the chainage `end`. `entries` and `clears` are seconds from the departure, for
    consecutive blocks from `first_entered` and `first_cleared`.
    """

    profile: Profile
    duration: float
    end: float
    first_entered: int
    entries: list[float]
    first_cleared: int
    clears: list[float]


class Railway:
    """Stations are numbered in the order of travel of the direction asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._layouts: dict[Direction, Layout] = {}
        self._courses: dict[tuple[Direction, str, tuple[SpeedLimit, ...]], Course] = {}
        self._legs: dict[tuple[Course, int, int], Leg] = {}
        self._patterns: dict[tuple[Course, tuple[int, ...]], list[Leg]] = {}
        self._itineraries: dict[tuple[Direction, float, tuple[int, ...]], Itinerary] = {}
        self._standing: dict[tuple[Direction, float], tuple[list[int], list[int]]] = {}
        self._checked: set[tuple[Course, int, int]] = set()

    def with_tracks(self, scenario: Scenario) -> "Railway":
        """The railway of a scenario that differs only in its tracks, platforms or timetable."""
        other = Railway(scenario)
        other._courses = self._courses
        return other

    def layout(self, direction: Direction) -> Layout:
        if direction not in self._layouts:
            self._layouts[direction] = Layout(self.scenario, direction)
        return self._layouts[direction]

    @cached_property
    def sections(self) -> Sections:
        return Sections(self.scenario.line, {way: self.layout(way) for way in Direction})

    def itinerary(self, direction: Direction, length: float, stops: Sequence[int]) -> Itinerary:
        key = direction, length, tuple(stops)
        if key not in self._itineraries:
            tails, beyond = ([each[n] for n in stops] for each in self.standing(direction, length))
            layout = self.layout(direction)
            self._itineraries[key] = Itinerary(self.sections, layout, length, key[2], tails, beyond)
        return self._itineraries[key]

    def standing(self, direction: Direction, length: float) -> tuple[list[int], list[int]]:
        """By station, the first block under a train that calls there, and the first beyond it."""
        if (direction, length) not in self._standing:
            layout = self.layout(direction)
            self._standing[direction, length] = (
                [layout.tail_block(at, length) for at in layout.stations.tolist()],
                layout.signals.searchsorted(layout.stations).tolist(),
            )
        return self._standing[direction, length]

    def course(
        self, direction: Direction, kind: str | None = None, temporary: Sequence[SpeedLimit] = ()
    ) -> Course:
        scenario = self.scenario
        train_type = scenario.train_type(kind)
        key = direction, train_type.name, tuple(temporary)
        if key not in self._courses:
            self._courses[key] = Course(
                scenario.line, direction, train_type, scenario.units, temporary
            )
        return self._courses[key]

    def leg(self, course: Course, origin: int, destination: int) -> Leg:
        key = course, origin, destination
        if key not in self._legs:
            self._legs[key] = self.leg_of(course.leg(origin, destination), *key)
        return self._legs[key]

    def legs(self, course: Course, stops: Sequence[int]) -> list[Leg]:
        """Those between `stops`. The list is shared, and must not be changed."""
        key = course, tuple(stops)
        if key not in self._patterns:
            self._patterns[key] = [self.leg(course, *pair) for pair in pairwise(stops)]
        return self._patterns[key]

    def leg_of(self, profile: Profile, course: Course, origin: int, destination: int) -> Leg:
        """The block events of any `profile` between two stations."""
        layout, length = self.layout(course.direction), course.kind.length
        tails, beyond = self.standing(course.direction, length)
        return Leg(
            profile,
            profile.duration,
            profile.end,
            beyond[origin],
            profile.times_at(layout.signals[beyond[origin] : beyond[destination]]).tolist(),
            tails[origin],
            profile.times_at(layout.clearing(length)[tails[origin] : tails[destination]]).tolist(),
        )

    def turnouts(self, direction: Direction, places: Iterable[Place]) -> list[SpeedLimit]:
        """The limits for a train that leaves the straight track in each of `places`."""
        line = self.scenario.line
        return [
            SpeedLimit(line.position(at, direction), line.position(at + 1, direction), speed)
            for zone, _ in sorted(places, key=lambda place: place.blocks.start)
            if (speed := zone.speed)
            for at in (zone.start, zone.end - 1)
            if 0 < at < line.length - 1
        ]

    def check_braking(self, course: Course, origin: int, destination: int) -> None:
        """Refuse blocks in which a train running between two stations could not stop."""
        if (course, origin, destination) not in self._checked:
            self.layout(course.direction).check_braking(course, origin, destination)
            self._checked.add((course, origin, destination))

    def station(self, name: str, direction: Direction) -> int:
        """The number of a station in the order of travel."""
        line = self.scenario.line
        row = line.index(name)
        return row if direction is Direction.FORWARD else len(line.stations) - 1 - row

    def min_dwells(self, direction: Direction) -> Floats:
        stations = self.scenario.line.along(direction)
        return np.array([self.scenario.min_dwell(station) for station in stations], dtype=float)

    def all_stops(self, direction: Direction) -> list[int]:
        """The calls of an all-stop train: every station not marked never."""
        stations = self.scenario.line.along(direction)
        stops = [n for n, station in enumerate(stations) if station.stop is not StopRule.NEVER]
        return stops if len(stops) > 1 else [0, len(stations) - 1]

    def all_stop_times(self, direction: Direction) -> Floats:
        """When an empty all-stop train of the default type leaves or passes each station."""
        course, dwells = self.course(direction), self.min_dwells(direction)
        stops, stretch = self.all_stops(direction), 1 + self.scenario.running_margin
        times = np.zeros(len(dwells))
        for origin, destination in pairwise(stops):
            run = course.leg(origin, destination).times_at(course.stations[origin + 1 :])
            times[origin + 1 :] = times[origin] + run * stretch
            if destination != stops[-1]:
                times[destination] += dwells[destination]
        return times
