"""The intervals between trains, and timetables respaced to an even one."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.analysis.directions import one_way
from railsim.model import Demand, Period, Timetable
from railsim.physics.forces import Floats
from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.railway import Railway


class Slots(NamedTuple):
    """One direction's `trains` in the order, and at the `times`, that they leave or pass `station`.

    Stations are numbered in the order of travel.
    """

    station: int
    trains: list[TrainPlan]
    times: Floats

    @classmethod
    def of(
        cls, railway: Railway, trains: Sequence[TrainPlan], stations: range | None = None
    ) -> "Slots":
        """Measured at the first of `stations` from which the most trains run on."""
        stations = stations or range(len(railway.scenario.line.stations))
        station = max(stations, key=lambda n: sum(t.stops[0] <= n < t.stops[-1] for t in trains))
        times = np.array([time_at_station(railway, train, station) for train in trains])
        order = np.argsort(times, kind="stable")
        return cls(station, [trains[n] for n in order], times[order])

    @property
    def interval(self) -> float | None:
        """The mean interval, if there are two trains."""
        return float(np.diff(self.times).mean()) if len(self.times) > 1 else None

    def even(self, headway: float) -> Floats:
        """The times at an even `headway`, the first train keeping its own."""
        return self.times[0] + headway * np.arange(len(self.times))


def time_at_station(railway: Railway, train: TrainPlan, station: int) -> float:
    """When a train leaves or passes a station. Beyond its ends it is taken to run all-stop."""
    call = max(int(np.searchsorted(train.stops, station, side="right")) - 1, 0)
    if train.stops[call] == station:
        return float(train.departure[call])
    if train.stops[0] < station < train.stops[-1]:
        return float(train.motions[call].time_at(train.course.stations[station]))
    all_stop = railway.all_stop_times(train.direction)
    return float(train.departure[call] + all_stop[station] - all_stop[train.stops[call]])


def with_demand(railway: Railway, demand: Demand) -> Railway:
    """The same railway, sharing all the physics it has worked out, with other passengers."""
    other = copy(railway)
    other.scenario = replace(railway.scenario, demand=demand)
    return other


def respaced(plan: Plan, headway: float) -> tuple[Railway, Timetable]:
    """Each direction's trains at an even `headway`, in the same order.

    Passengers come at the same rate as before, in windows that move with the trains. Named
    vehicles cannot keep their rosters, so their trains are linked anew.
    """
    railway, demand = plan.railway, plan.railway.scenario.demand
    moved, periods = {}, []
    for part in plan.directions:
        ours = [replace(p, trips=one_way(p.trips, part.direction)) for p in demand.periods]
        ours = [period for period in ours if period.trips.any()]
        if part.trains:
            slots = Slots.of(railway, part.trains)
            shifts = slots.even(headway) - slots.times
            for train, shift in zip(slots.trains, shifts.tolist(), strict=True):
                moved[train.name] = replace(train.train.shifted(shift), vehicle=None)
            ours = [_carried(railway, period, slots, headway) for period in ours]
        periods += ours
    timetable = Timetable(tuple(moved[train.name] for train in plan.trains))
    railway = with_demand(railway, replace(demand, periods=tuple(periods)))
    if any(train.train.vehicle for train in plan.trains):
        railway.scenario = replace(railway.scenario, link_trains=True)
    return railway, timetable


def _carried(railway: Railway, period: Period, slots: Slots, headway: float) -> Period:
    """Each end of a window keeps its place among the trains, and the first train its interval."""
    if not slots.interval:
        return period
    lead = 0.0
    if railway.scenario.demand.window_follows_trains:
        lead = railway.all_stop_times(slots.trains[0].direction)[slots.station]
    before = np.append(slots.times[0] - slots.interval, slots.times) - lead
    after = np.append(slots.times[0] - headway, slots.even(headway)) - lead
    ends = np.array([period.start, period.end])
    start, end = (ends + np.interp(ends, before, after - before)).tolist()
    return Period(start, end, period.trips * (end - start) / (period.end - period.start))
