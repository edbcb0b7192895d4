"""Where a timetable asks more than its trains can give."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railsim.model import Timetable
from railsim.model.assumed_track import WORKING_TIMES
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
from railsim.physics.profile import time_at
from railsim.simulation.plan import Plan, TrainPlan


@dataclass(frozen=True)
class Unreachable:
    """A train is given `allowed` seconds between two timed calls, and takes at least `needed`."""

    train: str
    origin: str
    destination: str
    time: float
    allowed: float
    needed: float


def find_unreachable(plan: Plan) -> list[Unreachable]:
    """The legs that an empty train misses by more than the rounding, in order of time.

    That is the timetable's, or a train's own if it alone is timed in minutes. Working times that
    were derived have used up their rounding, and only their whole seconds are left.
    """
    found = []
    late = [
        t for t in plan.trains if t.timing or (t.arrival - scheduled_times(plan, t)[0]).max() > 1
    ]
    derived = any(each.key == WORKING_TIMES for each in plan.railway.scenario.assumptions)
    rounding = Timetable(tuple(each.train for each in plan.trains)).rounding if late else 1.0
    for train in late:
        origin, left, needed = train.train.calls[0].station, train.train.start, 0.0
        tolerance = (1.0 if derived else max(rounding, train.train.rounding)) + TIME_TOLERANCE
        for station, running, due, dwell, departure in _points(plan, train):
            needed += running
            if math.isnan(due):
                needed += dwell
                continue
            if needed - (due - left) > tolerance:
                found.append(
                    Unreachable(train.name, origin, station, float(left), due - left, needed)
                )
            origin, needed, left = station, 0.0, max(due + dwell, departure or 0.0)
    return sorted(found, key=lambda each: each.time)


def _points(
    plan: Plan, train: TrainPlan
) -> Iterator[tuple[str, float, float, float, float | None]]:
    """Each timing point and call: its station, least running time, arrival, dwell and departure."""
    services, passes = plan.direction(train.direction).services, iter(train.train.passes)
    due = services.due_arrival[train.row, train.stops].tolist()
    dwells = services.min_dwell[train.stops].tolist()
    for number, (leg, call) in enumerate(zip(train.legs, train.train.calls[1:], strict=True)):
        run = 0.0
        for chainage, time in train.timing.get(number, ()):
            before, run = run, time_at(leg.profile.points, chainage)
            yield next(passes).station, run - before, time, 0.0, None
        yield call.station, leg.duration - run, due[number + 1], dwells[number + 1], call.departure


def scheduled_times(plan: Plan, train: TrainPlan) -> tuple[Floats, Floats]:
    """Arrivals and departures by call: the timetable's, and the plan's where it gives none."""
    services = plan.direction(train.direction).services
    arrival = services.due_arrival[train.row, train.stops]
    departure = services.due_departure[train.row, train.stops]
    arrival = np.where(np.isnan(arrival), train.arrival, arrival)
    departure = np.where(np.isnan(departure), train.departure, departure)
    departure[-1] = arrival[-1]
    return arrival, departure
