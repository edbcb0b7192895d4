"""Making the plan of a timetable."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.kernel.alone import OneWay, Riding, run_alone
from railsim.model import Assumption, Direction, Line, Scenario, Timetable, Train
from railsim.model.assumed_track import WORKING_TIMES, rounding_step
from railsim.passengers.arrivals import build_arrivals
from railsim.passengers.services import Calls, Services, build_services, encode_calls
from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.physics.trajectory import Motion
from railsim.simulation.planned import DirectionPlan, Plan, Timing, TrainPlan
from railsim.simulation.working_times.deriving import derive
from railsim.track.itinerary import Itinerary
from railsim.track.layout import Place
from railsim.track.passing import assign_tracks
from railsim.track.path import Pacing, Path, trace_path
from railsim.track.railway import Leg, Railway

Diverges = dict[str, frozenset[Place]]


def make_plan(railway: Railway, timetable: Timetable | None = None) -> Plan:
    """Plan `timetable`, or the scenario's own.

    If the scenario's times are rounded, the plan is of the working times derived from them. Its own
    scenario then has those times, and takes any others as exact.
    """
    scenario = railway.scenario
    timetable = timetable or scenario.required_timetable()
    if scenario.rounding is None:
        return _exactly(railway, timetable)
    derived = Assumption(WORKING_TIMES, str(rounding_step(scenario)), "derived within the step")
    railway = copy(railway)
    railway.scenario = replace(
        scenario, rounding=None, assumptions=(*scenario.assumptions, derived)
    )
    published = {train.name: train for train in timetable.trains}
    plan = derive(
        _exactly(railway, timetable),
        scenario.rounding,
        lambda working: _exactly(railway, working, published),
    )
    working = Timetable(tuple(train.train for train in plan.trains))
    railway.scenario = railway.scenario.with_timetable(working)
    return plan


def with_working_times(scenario: Scenario) -> Scenario:
    """The scenario with exact times: its own, or those derived from its rounded ones."""
    if scenario.rounding is None or scenario.timetable is None or not scenario.line.measured:
        return replace(scenario, rounding=None)
    return make_plan(Railway(scenario)).railway.scenario


def _exactly(
    railway: Railway, timetable: Timetable, published: Mapping[str, Train] | None = None
) -> Plan:
    """Times decide who takes a side track, and its turnouts change the times.

    So a train that is given one keeps to its speed, and the plan is made again until it holds.
    """
    diverges: Diverges = dict.fromkeys((train.name for train in timetable.trains), frozenset())
    line = railway.scenario.line
    while True:
        plan = _plan(railway, timetable, diverges, published or {})
        if not line.has_turnout_speeds:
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
            legs = railway.legs(train.course, train.stops)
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


def _plan(
    railway: Railway, timetable: Timetable, diverges: Diverges, published: Mapping[str, Train]
) -> Plan:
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
        trains = _train_plans(railway, draft, riding, diverges, published)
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
    legs = [railway.legs(course, stops) for course, stops in zip(courses, patterns, strict=True)]
    for row in {id(each): row for row, each in enumerate(legs)}.values():  # once for each pattern
        stops, durations = patterns[row], [leg.duration for leg in legs[row]]
        services.fastest[services.kind[row], stops[:-1], stops[1:]] = durations
        railway.check_braking(railway.course(way, trains[row].type), stops[0], stops[-1])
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
    railway: Railway,
    draft: _Draft,
    riding: Riding,
    diverges: Diverges,
    published: Mapping[str, Train],
) -> list[TrainPlan]:
    plans, ledger, services = [], riding.ledger, draft.services
    pacings: dict[tuple[Course, Itinerary], Pacing] = {}
    for row, (train, course, stops, legs, timing) in enumerate(zip(*draft[1:6], strict=True)):
        place, stations = riding.place_of(draft.direction, row, stops)
        calls = place, np.array(stations)
        arrival, departure = ledger.arrival[calls], ledger.departure[calls]
        on, off = ledger.boarded[calls], ledger.alighted[calls]
        dwell = (
            riding.services.min_dwell[calls[1]]
            + services.per_boarding * on
            + services.per_alighting * off
        )
        itinerary = railway.itinerary(draft.direction, course.kind.length, stops)
        if timing:
            path = _path(railway, course, itinerary, legs, timing, arrival, departure)
        else:
            if (course, itinerary) not in pacings:
                pacings[course, itinerary] = Pacing(itinerary, legs)
            path = pacings[course, itinerary].path(arrival, departure)
        run = stops, legs, arrival, departure, np.maximum((on - off).cumsum(), 0), dwell
        track = itinerary, diverges[train.name], timing, path
        plans.append(TrainPlan(train, row, course, *run, *track, published.get(train.name)))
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
