"""How a direction's trains run with no passengers, and with the crowd of an even interval."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from railsim.analysis.directions import one_way
from railsim.analysis.headway.rotation import Rotation
from railsim.analysis.spacing import Slots, time_at_station, with_demand
from railsim.kernel.alone import OneWay, run_alone
from railsim.model import Demand, Direction, Period, Scenario, Timetable
from railsim.model.units import DAY, TIME_TOLERANCE
from railsim.passengers.arrivals import build_arrivals
from railsim.physics.forces import Floats, Ints
from railsim.simulation.plan import Plan, TrainPlan, make_plan
from railsim.track.path import trace_path
from railsim.track.railway import Railway

FEW = 7
"""Where a crowd makes trains bunch, long and short dwells alternate. So a cycle of no more trains
than this is run twice."""

STEADY = 0.01
"""The seconds within which its two runs must agree to count as one."""

FOLLOWERS = 3
"""The trains run after a cycle, for its riders to choose among, unless they change trains."""


def bare(railway: Railway) -> Railway:
    """With no passengers, and with no train forming another unless its vehicle says so."""
    other = copy(railway)
    other.scenario = replace(railway.scenario, demand=Demand(), link_trains=False)
    return other


def peak_rate(scenario: Scenario, direction: Direction) -> Floats | None:
    """Passengers a second by origin and destination when most are coming, if they slow a dwell."""
    if not (scenario.dwell.per_boarding or scenario.dwell.per_alighting):
        return None
    periods = scenario.demand.periods
    rates = [one_way(p.trips, direction) / (p.end - p.start) for p in periods]
    moments = (
        sum(r for r, p in zip(rates, periods, strict=True) if p.start <= at.start < p.end)
        for at in periods
    )
    peak = np.asarray(max(moments, key=np.sum, default=0.0))
    return peak if peak.any() else None


def empty_rotation(plan: Plan, slots: Slots, blocks: range) -> Rotation:
    """Each train as it runs with no passengers, and with none near to put it on a side track."""
    railway, numbers = bare(plan.railway), np.arange(len(slots.trains))
    if any(each.diverges for each in slots.trains):
        moves = zip(slots.trains, (DAY * numbers - slots.times).tolist(), strict=True)
        apart = Timetable(tuple(replace(t.train.shifted(by), vehicle=None) for t, by in moves))
        plan = make_plan(railway, apart)
        times = np.array([time_at_station(railway, each, slots.station) for each in plan.trains])
        return Rotation(slots, plan.trains, times, plan.riding, blocks)
    rotation = Rotation(slots, slots.trains, slots.times, plan.riding, blocks)
    if peak_rate(plan.railway.scenario, slots.trains[0].direction) is None:
        return rotation
    return replace(rotation, plans=_run(railway, rotation, numbers, 0.0, slice(None)))


def crowded_rotation(railway: Railway, empty: Rotation, rate: Floats, headway: float) -> Rotation:
    """One cycle, run after enough trains for the platforms to have forgotten the first."""
    count, all_stop = len(empty.plans), railway.all_stop_times(empty.plans[0].direction)
    trains = count * (2 if count <= FEW else 1)
    before = max(count, len(all_stop)) + math.ceil(all_stop[-1] / headway)
    after = trains if railway.scenario.demand.transfers else min(trains, FOLLOWERS)
    start = -(before + 1) * headway - all_stop[empty.slots.station]
    longest = max(train.arrival[-1] - train.departure[0] for train in empty.plans)
    end = (trains + after) * headway + 10 * longest
    demand = replace(
        railway.scenario.demand,
        periods=(Period(start, end, rate * (end - start)),),
        window_follows_trains=True,
    )
    numbers, kept = np.arange(-before, trains + after), slice(before, before + trains)
    plans = _run(with_demand(railway, demand), empty, numbers, headway, kept)
    again = zip(plans, plans[count:], strict=False)
    if all(np.abs(one.departure - other.departure).max() < STEADY for one, other in again):
        plans = plans[:count]
    if plans == list(empty.plans):
        return empty
    return replace(empty, plans=plans, times=np.resize(empty.times, len(plans)), crowded=True)


def _run(
    railway: Railway, rotation: Rotation, numbers: Ints, headway: float, kept: slice
) -> list[TrainPlan]:
    """Run the trains of these `numbers` in even slots, and put the `kept` back in their own."""
    riding, rows = rotation.riding, numbers % len(rotation.plans)
    places = [riding.place_of(each.direction, each.row, each.stops) for each in rotation.plans]
    theirs = np.array([row for row, _ in places])[rows]
    shifts = numbers * headway - rotation.times[rows]
    starts = np.array([each.train.start for each in rotation.plans])[rows] + shifts
    given, parts = riding.services, []
    for direction, part in zip(Direction, (slice(None), slice(0)), strict=True):
        taken, by = theirs[part], shifts[part, np.newaxis]  # these tables hold either direction
        services = given._replace(
            kind=given.kind[taken],
            step=given.step[taken],
            capacity=given.capacity[taken],
            due_arrival=given.due_arrival[taken] + by,
            due_departure=given.due_departure[taken] + by,
        )
        arrivals = build_arrivals(railway, direction)
        parts.append(OneWay(services, riding.calls[taken], starts[part], arrivals))
    ledger, plans = run_alone(railway.scenario.demand, *parts).ledger, []
    for n, row in list(enumerate(rows.tolist()))[kept]:
        times = (each[n, places[row][1]] - shifts[n] for each in (ledger.arrival, ledger.departure))
        plans.append(_retimed(railway, rotation.plans[row], *times))
    return plans


def _retimed(railway: Railway, plan: TrainPlan, arrival: Floats, departure: Floats) -> TrainPlan:
    """The plan itself if it has these times already."""
    moved = np.append(arrival[1:] - plan.arrival[1:], departure - plan.departure)
    if np.abs(moved).max() < TIME_TOLERANCE / 10:
        return plan
    plan, legs = replace(plan, arrival=arrival, departure=departure), list(plan.legs)
    for n in plan.timing:
        legs[n] = railway.leg_of(plan.motions[n].profile, plan.course, *plan.stops[n : n + 2])
    return replace(plan, path=trace_path(plan.itinerary, legs, arrival, departure))
