"""The plan: each train of a timetable run as if it were alone on the line."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.kernel.alone import OneWay, Riding, run_alone
from railsim.model import Call, Direction, Line, Timetable, Train
from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.arrivals import Arrivals, build_arrivals
from railsim.passengers.services import Calls, Services, build_services, encode_calls
from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.physics.trajectory import Motion, Trajectory, join
from railsim.track.blocking import end_times
from railsim.track.holds import Ends, standing_time
from railsim.track.itinerary import Itinerary
from railsim.track.layout import Place
from railsim.track.passing import assign_tracks
from railsim.track.path import Path, trace_path
from railsim.track.railway import Leg, Railway
from railsim.track.vehicles import Trip, fleet
from railsim.track.workings import Workings

Timing = dict[int, list[tuple[float, float]]]
Diverges = dict[str, frozenset[Place]]


@dataclass(frozen=True, eq=False)
class TrainPlan:
    """`stops` numbers its calls' stations in the order of travel; the times are by call.

    `row` is its place among the trains of its direction, and `load` the flow passengers on board
    as it leaves each call. `diverges` are the loops and passing tracks in which it slows for the
    turnouts, and `timing` holds by leg the chainage and time of each timing point.
    """

    train: Train
    row: int
    course: Course
    stops: list[int]
    legs: list[Leg]
    arrival: Floats
    departure: Floats
    load: Floats
    itinerary: Itinerary
    diverges: frozenset[Place]
    timing: Timing
    path: Path

    @property
    def name(self) -> str:
        return self.train.name

    @property
    def direction(self) -> Direction:
        return self.course.direction

    @property
    def trip(self) -> Trip:
        calls = self.train.calls
        ends = calls[0].station, float(self.departure[0]), calls[-1].station
        return Trip(self.name, self.direction, *ends, float(self.arrival[-1]), self.train.vehicle)

    @cached_property
    def motions(self) -> list[Motion]:
        """Each leg, with its slack spread evenly over it, or between its timing points."""
        times = zip(self.legs, self.departure.tolist(), self.arrival[1:].tolist(), strict=False)
        return [
            Motion.through(leg.profile, start, end, self.timing.get(number, ()))
            for number, (leg, start, end) in enumerate(times)
        ]

    @property
    def standing(self) -> list[float]:
        """The seconds at its first and last platform, if it comes from or goes to a siding."""
        scenario = self.itinerary.layout.scenario
        stations = scenario.line.along(self.direction)
        return [standing_time(scenario, stations[self.stops[end]]) for end in (0, -1)]

    @property
    def ends(self) -> Ends:
        (before, after), start, end = (
            self.standing,
            float(self.departure[0]),
            float(self.arrival[1]),
        )
        first = Motion.through(self.legs[0].profile, start, end, self.timing.get(0, ()))
        left = first.time_at(first.profile.chainage[0] + self.itinerary.length)
        return Ends(*end_times(start, left - start, float(self.arrival[-1]), before, after))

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

    def train(self, name: str) -> TrainPlan:
        return self.trains[self.numbers[name]]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each train's place in the timetable."""
        return {train.name: number for number, train in enumerate(self.trains)}

    @cached_property
    def workings(self) -> Workings:
        """The units that work the trains, and the shared track that they hold."""
        return Workings(self.railway, self.trains)

    @cached_property
    def fleet(self) -> int:
        return fleet(self.railway.scenario, [train.trip for train in self.trains])

    def timetable(self) -> Timetable:
        """The timetable with every missing time filled in, in whole seconds.

        With no running margin times are rounded down, so none holds a train back and the run is
        exactly the same. With a margin they are rounded up, and trains run up to a second later.
        """
        round_up = self.railway.scenario.running_margin > 0
        return Timetable(tuple(_timed(plan, round_up) for plan in self.trains))


def make_plan(railway: Railway, timetable: Timetable | None = None) -> Plan:
    """Plan `timetable`, or the scenario's own.

    Times decide who takes a side track, and its turnouts change the times. So a train that has been
    given one keeps to its speed, and the plan is made again until no more are.
    """
    timetable = timetable or railway.scenario.required_timetable()
    diverges: Diverges = dict.fromkeys((train.name for train in timetable.trains), frozenset())
    line = railway.scenario.line
    while True:
        plan = _plan(railway, timetable, diverges)
        if not any(each.speed for each in (*line.loops, *line.passing_tracks)):
            return plan
        more = {
            train.name: train.diverges.union(plan.workings.side_tracks(number))
            for number, train in enumerate(plan.trains)
        }
        if more == diverges:
            return plan
        diverges = more


def on_other_tracks(plan: Plan, line: Line) -> Plan:
    """The same runs on a line that differs only in its tracks and platforms.

    Passing tracks are not assigned, and no train slows for a turnout that it did not slow for.
    """
    railway = plan.railway.with_tracks(replace(plan.railway.scenario, line=line))
    same = all(
        np.array_equal(railway.layout(way).signals, plan.railway.layout(way).signals)
        for way in Direction
    )
    trains = []
    for train in plan.trains:
        itinerary = railway.itinerary(train.direction, train.itinerary.length, train.stops)
        moved = replace(train, itinerary=itinerary)
        if not same or line.single_track:
            legs = [railway.leg(train.course, *pair) for pair in pairwise(train.stops)]
            times = legs, train.timing, train.arrival, train.departure
            moved = replace(moved, legs=legs, path=_path(railway, train.course, itinerary, *times))
        trains.append(moved)
    parts = [
        replace(p, trains=[t for t in trains if t.direction is p.direction])
        for p in plan.directions
    ]
    return Plan(railway, trains, parts, plan.riding)


class _Draft(NamedTuple):
    """One direction's trains before they are timed."""

    direction: Direction
    trains: list[Train]
    courses: list[Course]
    patterns: list[list[int]]
    legs: list[list[Leg]]
    timing: list[Timing]
    services: Services
    calls: Calls


def _plan(railway: Railway, timetable: Timetable, diverges: Diverges) -> Plan:
    ways = {train.name: train.direction(railway.scenario.line) for train in timetable.trains}
    drafts = [
        _draft(railway, way, [t for t in timetable.trains if ways[t.name] is way], diverges)
        for way in Direction
    ]
    parts = [
        OneWay(
            _after_timing_points(draft),
            draft.calls,
            np.array([train.start for train in draft.trains], dtype=np.float64),
            build_arrivals(railway, draft.direction),
        )
        for draft in drafts
    ]
    riding, directions = run_alone(railway.scenario.demand, *parts), []
    for draft, part in zip(drafts, parts, strict=True):
        trains = _train_plans(railway, draft, riding, diverges)
        directions.append(
            DirectionPlan(draft.direction, trains, draft.services, draft.calls, part.arrivals)
        )
    planned = {train.name: train for each in directions for train in each.trains}
    return Plan(
        railway,
        [planned[train.name] for train in timetable.trains],
        [each for each in directions if each.trains or len(each.arrivals.rate)],
        riding,
    )


def _draft(railway: Railway, way: Direction, trains: list[Train], diverges: Diverges) -> _Draft:
    services, calls = build_services(railway, way, trains), encode_calls(railway, way, trains)
    courses = [railway.course(way, t.type, railway.turnouts(way, diverges[t.name])) for t in trains]
    if any(diverges.values()) and trains:
        kinds = {course: number for number, course in enumerate(dict.fromkeys(courses))}
        fastest = np.full((len(kinds), *services.fastest.shape[1:]), np.inf)
        services = services._replace(kind=np.array([kinds[c] for c in courses]), fastest=fastest)
    patterns = [np.flatnonzero(row).tolist() for row in calls]
    legs = []
    for train, course, kind, stops in zip(trains, courses, services.kind, patterns, strict=True):
        legs.append([railway.leg(course, *pair) for pair in pairwise(stops)])
        services.fastest[kind, stops[:-1], stops[1:]] = [leg.duration for leg in legs[-1]]
        railway.check_braking(railway.course(way, train.type), stops[0], stops[-1])
    timing = [_timing(railway, way, *each) for each in zip(trains, patterns, strict=True)]
    return _Draft(way, trains, courses, patterns, legs, timing, services, calls)


def _timing(railway: Railway, way: Direction, train: Train, stops: list[int]) -> Timing:
    timing: Timing = {}
    for point in train.passes:
        station = railway.station(point.station, way)
        chainage = float(railway.layout(way).stations[station])
        timing.setdefault(bisect_left(stops, station) - 1, []).append((chainage, point.time))
    return timing


def _after_timing_points(draft: _Draft) -> Services:
    """The services, with no arrival due sooner than the timing points before it allow."""
    services = draft.services
    if not any(draft.timing):
        return services
    due = services.due_arrival.copy()
    for row, timing in enumerate(draft.timing):
        for number, points in timing.items():
            leg, stop = draft.legs[row][number], draft.patterns[row][number + 1]
            chainages, times = np.array(points).T.copy()
            to_go = leg.duration - leg.profile.times_at(chainages)
            to_go *= 1 + services.margin * math.isnan(due[row, stop])
            due[row, stop] = np.fmax(due[row, stop], (times + to_go).max())
    return services._replace(due_arrival=due)


def _train_plans(
    railway: Railway, draft: _Draft, riding: Riding, diverges: Diverges
) -> list[TrainPlan]:
    plans, ledger = [], riding.ledger
    for row, (train, course, stops, legs, timing) in enumerate(zip(*draft[1:6], strict=True)):
        calls = riding.index(draft.direction, row, stops)
        arrival, departure = ledger.arrival[calls], ledger.departure[calls]
        load = np.cumsum(ledger.boarded[calls] - ledger.alighted[calls]).clip(0)
        itinerary = railway.itinerary(draft.direction, course.kind.length, stops)
        path = _path(railway, course, itinerary, legs, timing, arrival, departure)
        run, track = (
            (stops, legs, arrival, departure, load),
            (itinerary, diverges[train.name], timing, path),
        )
        plans.append(TrainPlan(train, row, course, *run, *track))
    if plans:
        assign_tracks(railway.layout(draft.direction).passing_places, [plan.path for plan in plans])
    return plans


def _path(
    railway: Railway,
    course: Course,
    itinerary: Itinerary,
    legs: list[Leg],
    timing: Timing,
    arrival: Floats,
    departure: Floats,
) -> Path:
    paced = list(legs)
    for n, points in timing.items():
        motion = Motion.through(legs[n].profile, departure[n], arrival[n + 1], points)
        paced[n] = railway.leg_of(motion.profile, course, *itinerary.stops[n : n + 2])
    return trace_path(itinerary, paced, arrival, departure)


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
