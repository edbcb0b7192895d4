"""The shortest even interval at which trains can repeat, with the crowd that it brings."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from railsim.analysis.directions import one_way
from railsim.analysis.headway.rotation import Rotation
from railsim.analysis.headway.search import STEP, Effort, Fit, Search
from railsim.analysis.headway.service import Service, turnaround_of
from railsim.analysis.spacing import Slots, with_demand
from railsim.model import Demand, Direction, Period, Scenario, Timetable, Train
from railsim.model.units import DAY
from railsim.physics.forces import Floats
from railsim.simulation.plan import TrainPlan, make_plan
from railsim.track.railway import Railway

FREE_ROUNDS = 15
"""Rounds in which the headway may fall as well as rise. After them it only rises, so it ends."""

MOST_ROUNDS = 200
RUNAWAY = 100
"""A crowd that multiplies the headway by this much has no headway at all."""

FEW = 7
FOLLOWERS = 3
"""The trains run after a cycle, for its riders to choose among, unless they change trains."""


def empty_rotation(railway: Railway, slots: Slots, blocks: range) -> Rotation:
    """Each train as it runs with no passengers, and with none near to put it on a side track."""
    plans, times = slots.trains, slots.times
    if _crowds_matter(railway.scenario) or any(each.diverges for each in plans):
        plans = make_plan(_bare(railway), _timetable(slots, DAY, range(len(plans)))).trains
        times = DAY * np.arange(len(plans), dtype=np.float64)
    return Rotation(slots, plans, times, [plan.train for plan in plans], blocks)


@dataclass(frozen=True, eq=False)
class Cycle:
    """A `service` with the dwells that the crowd gives at the headway of its `fit`.

    If `settled` is false, every longer headway brings a crowd that needs a longer one still, and
    the service is that of the empty trains.
    """

    empty: Service
    service: Service
    fit: Fit
    empty_headway: float
    settled: bool = True

    @property
    def headway(self) -> float:
        return self.fit.spacing.headway

    @property
    def crowded(self) -> bool:
        """Whether passengers play a part in it."""
        return not self.settled or self.service is not self.empty


def shortest_cycle(
    railway: Railway,
    rotations: Sequence[Rotation],
    sections: frozenset[int],
    *,
    lowest: tuple[float, float] = (0.0, 0.0),
    verifies: bool = True,
) -> Cycle:
    """The least interval with no conflict in `sections`, or in the blocks of empty `rotations`.

    It is known to be no less than `lowest`, with empty trains and with the crowd. Where dwell
    depends on that, passengers come steadily at the demand's peak rate.
    """
    scenario, effort = railway.scenario, Effort()
    empty = Service(_bare(railway), rotations, sections, turnaround_of(scenario))
    rates = [peak_rate(scenario.demand, each.slots.trains[0].direction) for each in rotations]
    crowded = _crowds_matter(scenario) and any(rate is not None for rate in rates)
    fit = Search(empty, effort, verifies=verifies).least(lowest[0])
    cycle = Cycle(empty, empty, fit, fit.spacing.headway)
    least = lowest[1]
    headway, last = max(cycle.headway, least), False
    for number in range(MOST_ROUNDS * crowded):
        full = [
            each if rate is None else _steady_state(railway, each, rate, headway)
            for each, rate in zip(rotations, rates, strict=True)
        ]
        service = replace(empty, rotations=full)
        least = headway if last or number >= FREE_ROUNDS else least
        fit = Search(service, effort, verifies=verifies and last).least(least)
        if fit.spacing.headway == headway and verifies and not last:
            fit, last = Search(service, effort, verifies=True).least(least), True
        if fit.spacing.headway == headway:
            return replace(cycle, service=service, fit=fit)
        if (headway := fit.spacing.headway) > RUNAWAY * cycle.empty_headway:
            break
    return replace(cycle, settled=not crowded)


def peak_rate(demand: Demand, direction: Direction) -> Floats | None:
    """Passengers a second by origin and destination, when most are coming; None if none do."""
    rates = [one_way(p.trips, direction) / (p.end - p.start) for p in demand.periods]
    moments = (
        sum(r for r, p in zip(rates, demand.periods, strict=True) if p.start <= at.start < p.end)
        for at in demand.periods
    )
    peak = np.asarray(max(moments, key=np.sum, default=0.0))
    return peak if peak.any() else None


def _crowds_matter(scenario: Scenario) -> bool:
    dwell = scenario.dwell
    return bool(scenario.demand.periods and (dwell.per_boarding or dwell.per_alighting))


def _bare(railway: Railway) -> Railway:
    """With no passengers, and with no train forming another unless its vehicle says so."""
    other = copy(railway)
    other.scenario = replace(railway.scenario, demand=Demand(), link_trains=False)
    return other


def _steady_state(railway: Railway, empty: Rotation, rate: Floats, headway: float) -> Rotation:
    """One cycle, run after enough trains for the platforms to have forgotten the first.

    Where a crowd makes trains bunch, long and short dwells alternate. So a few trains run twice.
    """
    slots = empty.slots
    all_stop = railway.all_stop_times(slots.trains[0].direction)
    count = len(slots.trains)
    trains = count * (2 if count <= FEW else 1)
    before = max(count, len(all_stop)) + math.ceil(all_stop[-1] / headway)
    after = trains if railway.scenario.demand.transfers else min(trains, FOLLOWERS)
    start = -(before + 1) * headway - all_stop[slots.station]
    longest = max(train.arrival[-1] - train.departure[0] for train in slots.trains)
    end = (trains + after) * headway + 10 * longest
    demand = replace(
        railway.scenario.demand,
        periods=(Period(start, end, rate * (end - start)),),
        window_follows_trains=True,
    )
    timetable = _timetable(slots, headway, range(-before, trains + after))
    plans = make_plan(with_demand(_bare(railway), demand), timetable).trains[before:][:trains]
    again = zip(plans, plans[count:], strict=False)
    if all(np.abs(b.departure - a.departure - count * headway).max() < STEP for a, b in again):
        plans = plans[:count]
    times = headway * np.arange(len(plans), dtype=np.float64)
    return Rotation(slots, plans, times, list(map(_as_run, plans)), empty.blocks)


def _as_run(plan: TrainPlan) -> Train:
    """The train with the times that the crowd gave it."""
    times = zip(plan.train.calls, plan.arrival.tolist(), plan.departure.tolist(), strict=True)
    calls = tuple(replace(call, arrival=at, departure=to) for call, at, to in times)
    return replace(plan.train, calls=(replace(calls[0], arrival=None), *calls[1:]))


def _timetable(slots: Slots, headway: float, numbers: range) -> Timetable:
    """The cycle's trains over and over, each in the slot of its number times `headway`."""
    trains = []
    for number in numbers:
        row = number % len(slots.trains)
        train = slots.trains[row].train.shifted(number * headway - float(slots.times[row]))
        trains.append(replace(train, name=str(number), vehicle=None))
    return Timetable(tuple(trains))
