"""Where a timetable asks more than its trains can give."""

import math
from dataclasses import dataclass

import numpy as np

from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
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


def find_unreachable(plan: Plan, rounding: float) -> list[Unreachable]:
    """The legs that an empty train misses by more than the rounding, in order of time.

    That is the timetable's `rounding`, or a train's own if it alone is timed in minutes.
    """
    found = []
    for part in plan.directions:
        services = part.services
        for train in part.trains:
            origin, left, needed = train.train.calls[0].station, train.train.start, 0.0
            tolerance = max(rounding, train.train.rounding) + TIME_TOLERANCE
            calls = zip(train.train.calls[1:], train.stops[1:], train.legs, strict=True)
            for call, station, leg in calls:
                needed += leg.profile.duration
                due, dwell = services.due_arrival[train.row, station], services.min_dwell[station]
                if math.isnan(due):
                    needed += dwell
                    continue
                allowed = float(due - left)
                if needed - allowed > tolerance:
                    times = float(left), allowed, float(needed)
                    found.append(Unreachable(train.name, origin, call.station, *times))
                origin, needed = call.station, 0.0
                left = max(due + dwell, call.departure or 0.0)
    return sorted(found, key=lambda each: each.time)


def scheduled_times(plan: Plan, train: TrainPlan) -> tuple[Floats, Floats]:
    """Arrivals and departures by call: the timetable's, and the plan's where it gives none."""
    services = plan.direction(train.direction).services
    arrival = services.due_arrival[train.row, train.stops]
    departure = services.due_departure[train.row, train.stops]
    arrival = np.where(np.isnan(arrival), train.arrival, arrival)
    departure = np.where(np.isnan(departure), train.departure, departure)
    departure[-1] = arrival[-1]
    return arrival, departure
