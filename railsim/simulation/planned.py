"""A plan: each train of a timetable, run as if it were alone on the line."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from railsim.kernel.alone import Riding
from railsim.model import Call, Direction, Timetable, Train
from railsim.model.tracks import SAME_PLACE
from railsim.model.units import MINUTE, TIME_TOLERANCE
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.services import Calls, Services
from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.physics.trajectory import Motion, Trajectory, join
from railsim.track.blocking import end_times
from railsim.track.holds import Ends, standing_time
from railsim.track.itinerary import Itinerary
from railsim.track.layout import Place
from railsim.track.path import Path
from railsim.track.railway import Leg, Railway
from railsim.track.vehicles import Trip, Unit, units
from railsim.track.workings import Workings

Timing = dict[int, list[tuple[float, float]]]


@dataclass(frozen=True, eq=False)
class TrainPlan:
    """`stops` numbers its calls' stations in the order of travel; the times are by call.

    `row` is its place among the trains of its direction, and `load` the flow passengers on board
    as it leaves each call. `diverges` are the loops and passing tracks in which it slows for the
    turnouts, and `timing` holds by leg the chainage and time of each timing point. It needs
    `least_dwell` at each call. If its times are derived, `published` is the train as it was given.
    """

    train: Train
    row: int
    course: Course
    stops: list[int]
    legs: list[Leg]
    arrival: Floats
    departure: Floats
    load: Floats
    least_dwell: Floats
    itinerary: Itinerary
    diverges: frozenset[Place]
    timing: Timing
    path: Path
    published: Train | None = None

    @property
    def name(self) -> str:
        return self.train.name

    @property
    def direction(self) -> Direction:
        return self.course.direction

    @property
    def given(self) -> Train:
        """The train as the timetable has it, whether or not its working times are derived."""
        return self.published or self.train

    @property
    def trip(self) -> Trip:
        """Trains are linked by the times that were published, so the fleet is not of our making.

        An arrival that the train misses by a minute or more is no ground for a link.
        """
        train, arrival = self.given, float(self.arrival[-1])
        first, last = train.calls[0], train.calls[-1]
        if self.published and last.arrival is not None and arrival < last.arrival + MINUTE:
            arrival = last.arrival
        ends = first.station, train.start, last.station, arrival
        return Trip(self.name, self.direction, *ends, train.vehicle)

    def motion(self, leg: int) -> Motion:
        """A leg with its slack spread evenly over it, or between its timing points."""
        start, end = self.departure.item(leg), self.arrival.item(leg + 1)
        return Motion.through(self.legs[leg].profile, start, end, self.timing.get(leg, ()))

    @cached_property
    def motions(self) -> list[Motion]:
        return [self.motion(leg) for leg in range(len(self.legs))]

    @cached_property
    def station_times(self) -> Floats:
        """By station, when it arrives and when it leaves. NaN where it does not."""
        passing, stations = [math.nan] * len(self.course.stations), self.course.stations
        for leg in (np.diff(self.stops) > 1).nonzero()[0].tolist():
            time_at = self.motion(leg).time_at
            for station in range(self.stops[leg] + 1, self.stops[leg + 1]):
                passing[station] = time_at(stations.item(station))
        times, stops = np.repeat(passing, 2).reshape(-1, 2), np.array(self.stops)
        times[stops[:-1], 1], times[stops[1:], 0] = self.departure[:-1], self.arrival[1:]
        return times

    def times_at(self, places: Floats) -> Floats:
        """The same at `places`, which are the chainages of every station and of any signals."""
        layout, path, beyond = self.itinerary.layout, self.path, self.itinerary.beyond
        by_signal = np.full(len(layout) + 1, np.nan)
        by_signal[beyond[0] : beyond[-1]] = path.enter[beyond[0] - path.first :]
        times = by_signal[layout.signals.searchsorted(places - SAME_PLACE)].repeat(2).reshape(-1, 2)
        times[places.searchsorted(layout.stations)] = self.station_times
        return times

    @cached_property
    def standing(self) -> list[float]:
        """The seconds at its first and last platform, if it comes from or goes to a siding."""
        scenario = self.itinerary.layout.scenario
        stations = scenario.line.along(self.direction)
        return [standing_time(scenario, stations[self.stops[end]]) for end in (0, -1)]

    @property
    def ends(self) -> Ends:
        (before, after), first = self.standing, self.motion(0)
        left = first.time_at(first.profile.chainage[0] + self.itinerary.length)
        return Ends(
            *end_times(first.start, left - first.start, float(self.arrival[-1]), before, after)
        )

    @cached_property
    def trajectory(self) -> Trajectory:
        return join(self.motions, self.course)


@dataclass(frozen=True, eq=False)
class DirectionPlan:
    """The trains of one direction, in the timetable's order, and its passengers."""

    direction: Direction
    trains: list[TrainPlan]
    services: Services
    calls: Calls
    arrivals: Arrivals


@dataclass(frozen=True, eq=False)
class Plan:
    """A timetable on a railway. Directions with neither trains nor passengers are left out."""

    railway: Railway
    trains: list[TrainPlan]
    directions: list[DirectionPlan]
    riding: Riding

    def direction(self, direction: Direction) -> DirectionPlan:
        return next(each for each in self.directions if each.direction is direction)

    @property
    def published(self) -> Timetable | None:
        """The timetable as it was given, if the plan's times are derived from rounded ones."""
        if self.trains[0].published is None:
            return None
        return Timetable(tuple(train.given for train in self.trains))

    def train(self, name: str) -> TrainPlan:
        return self.trains[self.numbers[name]]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each train's place in the timetable."""
        return {train.name: number for number, train in enumerate(self.trains)}

    @cached_property
    def ledger_index(self) -> dict[TrainPlan, tuple[int, list[int]]]:
        """Where the tables of `riding` have each train's calls."""
        return {t: self.riding.place_of(t.direction, t.row, t.stops) for t in self.trains}

    @cached_property
    def workings(self) -> Workings:
        """The units that work the trains, and the shared track that they hold."""
        return Workings(self.railway, self.trains)

    @cached_property
    def units(self) -> list[Unit]:
        """Those of the fleet, for which trains are linked even if the scenario does not."""
        return units(self.railway.scenario, [train.trip for train in self.trains])

    @property
    def fleet(self) -> int:
        return len(self.units)

    def timetable(self) -> Timetable:
        """The timetable with every missing time filled in, in whole seconds.

        With no running margin times are rounded down, so none holds a train back and the run is
        exactly the same. With a margin they are rounded up, and trains run up to a second later.
        """
        round_up = self.railway.scenario.running_margin > 0
        return Timetable(tuple(_timed(plan, round_up) for plan in self.trains))


def _timed(plan: TrainPlan, round_up: bool) -> Train:
    """The train with planned times wherever it has none, and none later than a given one."""
    times = np.array([plan.arrival, plan.departure])
    whole = np.ceil(times - TIME_TOLERANCE) if round_up else np.floor(times + TIME_TOLERANCE)
    arrivals, departures = whole.tolist()
    calls: list[Call] = []
    latest = math.inf
    for call, arrival, departure in reversed(
        list(zip(plan.train.calls, arrivals, departures, strict=True))
    ):
        if call.time is None:
            call = replace(call, arrival=min(arrival, latest), departure=min(departure, latest))
        elif call.departure is None and calls:
            call = replace(call, departure=min(departure, latest))
        latest = min(time for time in (call.arrival, call.departure) if time is not None)
        calls.append(call)
    return replace(plan.train, calls=tuple(reversed(calls)))
