"""The plan: each train of a timetable run as if it were alone on the line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from railsim.kernel.timing import run_alone
from railsim.model import Call, Direction, Timetable, Train
from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.arrivals import Arrivals, build_arrivals
from railsim.passengers.flows import new_flows
from railsim.passengers.routing import Routes, new_routes
from railsim.passengers.services import Calls, Services, build_services, encode_calls, new_ledger
from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.physics.trajectory import Motion, Trajectory, join
from railsim.track.passing import assign_tracks
from railsim.track.path import Path, trace_path
from railsim.track.railway import Leg, Railway
from railsim.track.vehicles import Trip, fleet


@dataclass(frozen=True, eq=False)
class TrainPlan:
    """`stops` numbers its calls' stations in the order of travel; the times are by call.

    `row` is its place among the trains of its direction, and `load` the flow passengers on board
    as it leaves each call.
    """

    train: Train
    row: int
    course: Course
    stops: list[int]
    legs: list[Leg]
    arrival: Floats
    departure: Floats
    load: Floats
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
        """Each leg, with its slack spread evenly over it."""
        times = zip(self.departure.tolist(), self.arrival[1:].tolist(), strict=False)
        return [
            Motion.timed(leg.profile, start, end)
            for leg, (start, end) in zip(self.legs, times, strict=True)
        ]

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
    routes: Routes
    arrivals: Arrivals


@dataclass(frozen=True, eq=False)
class Plan:
    """A timetable on a railway. Directions with neither trains nor passengers are left out."""

    railway: Railway
    trains: list[TrainPlan]
    directions: list[DirectionPlan]

    def direction(self, direction: Direction) -> DirectionPlan:
        return next(each for each in self.directions if each.direction is direction)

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
    """Plan `timetable`, or the scenario's own."""
    timetable = timetable or railway.scenario.required_timetable()
    ways = {train.name: train.direction(railway.scenario.line) for train in timetable.trains}
    directions = [
        _plan_direction(railway, way, [t for t in timetable.trains if ways[t.name] is way])
        for way in Direction
    ]
    planned = {train.name: train for each in directions for train in each.trains}
    return Plan(
        railway,
        [planned[train.name] for train in timetable.trains],
        [each for each in directions if each.trains or len(each.arrivals.rate)],
    )


def _plan_direction(railway: Railway, way: Direction, trains: Sequence[Train]) -> DirectionPlan:
    services, calls = build_services(railway, way, trains), encode_calls(railway, way, trains)
    courses = [railway.course(way, train.type) for train in trains]
    patterns = [np.flatnonzero(row).tolist() for row in calls]
    legs = []
    for course, kind, stops in zip(courses, services.kind, patterns, strict=True):
        legs.append([railway.leg(course, *pair) for pair in pairwise(stops)])
        services.fastest[kind, stops[:-1], stops[1:]] = [leg.profile.duration for leg in legs[-1]]
        railway.check_braking(course, stops[0], stops[-1])

    arrivals, routes = build_arrivals(railway, way), new_routes(*calls.shape)
    ledger = new_ledger(*calls.shape)
    starts = np.array([train.start for train in trains], dtype=np.float64)
    run_alone(services, calls, starts, new_flows(arrivals, routes, ledger))

    plans = []
    for row, (train, course, stops) in enumerate(zip(trains, courses, patterns, strict=True)):
        arrival, departure = ledger.arrival[row, stops], ledger.departure[row, stops]
        departure[-1] = arrival[-1]
        load = np.cumsum(ledger.boarded[row, stops] - ledger.alighted[row, stops]).clip(0)
        path = trace_path(legs[row], arrival, departure, railway.scenario.signals)
        plans.append(
            TrainPlan(train, row, course, stops, legs[row], arrival, departure, load, path)
        )
    if plans:
        assign_tracks(railway.layout(way).passing, [plan.path for plan in plans])
    return DirectionPlan(way, plans, services, calls, routes, arrivals)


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
