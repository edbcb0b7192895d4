"""Run candidates in the compiled replay, and measure what in their times is wrong."""

from typing import NamedTuple

import numpy as np

from railsim.analysis.directions import trains_of
from railsim.kernel.batch import ARRIVAL, DEPARTURE, Batch, new_batch
from railsim.kernel.replay import Replay
from railsim.model import Train
from railsim.passengers.costs import Totals, cost, default_weights
from railsim.passengers.services import Calls
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats, Ints
from railsim.planning.optimize.candidates.excerpt import excerpt_of
from railsim.planning.optimize.candidates.genes import Plans
from railsim.planning.optimize.candidates.penalties import Measures
from railsim.planning.optimize.task import Task
from railsim.track.railway import Railway

ROUNDING_BUFFER = 2.0
"""Seconds kept in hand where a running margin makes rounding move the trains."""


class Limits(NamedTuple):
    planned: int  # the rows before the kept trains
    rows: int  # and those before the other direction's
    longest_gap: Floats  # [station]
    opens: Floats  # [station] gaps count from this time
    closes: Floats
    turnaround: float
    times: Floats  # scratch


def slack_of(task: Task) -> float:
    """The seconds to keep between trains."""
    return task.search.buffer + _rounding(task)


def _rounding(task: Task) -> float:
    return ROUNDING_BUFFER * (task.scenario.running_margin > 0)


class TrialRuns:
    """Measures each plan of a batch. The cost is in passenger-seconds, without conflicts.

    The rows of a plan are the task's trains, block after block, and then the `others`: those of the
    `excerpt`, and any on which riders can double back. Trains keep `spare` seconds more apart.
    """

    def __init__(self, task: Task, spare: float = 0.0) -> None:
        railway, search = Railway(task.scenario), task.search
        planned, self.excerpt = task.build(task.today, task.slots), excerpt_of(task, railway)
        self.others = [*self.excerpt.kept, *_opposing(task)]
        trains, ends = [*planned, *self.others], np.flatnonzero(task.may_end.any(axis=0)).tolist()
        slack, overtakes = slack_of(task) + spare, search.overtakes
        self.replay = Replay(railway, task.direction, trains, slack, overtakes=overtakes, ends=ends)
        self.replay.arrivals, self.places = self.excerpt.arrivals, task.hold_places
        self.replay.blocking.settled[len(planned) :] = True
        # The cost is linear in the totals, so one product gives it with the other two measures.
        unit, weights = Totals(*np.eye(len(Totals._fields))), default_weights(railway)
        self._sums = np.array(
            [cost(unit, weights._replace(missing=0.0)), unit.unserved, unit.missing]
        )
        longest = np.full(len(task.names), np.inf)
        for station, gap in task.by_station(search.max_gap).items():
            longest[station] = gap - _rounding(task)
        opens, closes = (task.offset.astype(float) + edge for edge in task.window)
        turnaround, scratch = float(search.turnaround), np.zeros(len(trains) + 1)
        rows = len(planned), len(planned) + len(self.excerpt.kept)
        limits = Limits(*rows, longest, opens, closes, turnaround, scratch)
        self.limits = limits if search.max_gap or turnaround else None
        self.marks = np.zeros((0, 0, 0))

    def __call__(self, plans: Plans) -> Measures:
        """The planned trains' `marks` are kept until the next call."""
        outcome = self.replay.run(Batch(plans.calls, plans.starts, plans.holds, self.places))
        costs, unserved, short = np.einsum("mt,ct->mc", self._sums, outcome.totals, order="C")
        if self.limits:
            _add_limits(self.limits, outcome.times, plans.starts, short)
        self.marks = outcome.marks
        return Measures(costs, unserved, short, plans.broken, plans.changes)

    def times(self, calls: Calls, starts: Floats, holds: Floats, places: Ints) -> Floats:
        """Those of one plan, by row, `ARRIVAL` or `DEPARTURE`, and station."""
        return self.replay.run(Batch(calls[None], starts[None], holds[None], places)).times[0]

    def shortfalls(self, calls: Calls, starts: Floats) -> Floats:
        """For one plan with no holds, the seconds that each row lacks behind the trains ahead."""
        self.replay.run(new_batch(calls[None], starts[None]))
        return self.replay.blocking.missing


def _opposing(task: Task) -> list[Train]:
    """The other direction's trains in the hours of the task's, if riders may change to them."""
    scenario, trip = task.scenario, task.offset[-1]
    if not scenario.demand.transfers:
        return []
    trains = trains_of(scenario.timetable, scenario.line, task.direction.opposite)
    first, last = task.window
    return [train for train in trains if first - 2 * trip <= train.start <= last + 2 * trip]


@compiled
def _add_limits(limits: Limits, times: Floats, starts: Floats, short: Floats) -> None:
    for candidate in range(len(times)):
        for station in range(len(limits.longest_gap)):
            if limits.longest_gap[station] < np.inf:
                short[candidate] += _overlong_gaps(limits, times[candidate], station)
        if limits.turnaround:
            short[candidate] += _short_turnarounds(limits, times[candidate], starts[candidate])


@inlined
def _overlong_gaps(limits: Limits, plan: Floats, station: int) -> float:
    """By how much the gaps between a station's calls, and to the window's ends, are too long."""
    times, opens, closes, count = limits.times, limits.opens[station], limits.closes[station], 0
    for row in range(limits.rows):
        time = np.floor(plan[row, DEPARTURE, station])
        if row < limits.planned and time < np.inf:  # a call beyond the window moves its end
            opens, closes = min(opens, time), max(closes, time)
        if opens <= time <= closes:
            place = count
            while place > 0 and times[place - 1] > time:
                times[place] = times[place - 1]
                place -= 1
            times[place], count = time, count + 1
    times[count], excess = closes, 0.0
    for time in times[: count + 1]:
        excess, opens = excess + max(time - opens - limits.longest_gap[station], 0.0), time
    return excess


@inlined
def _short_turnarounds(limits: Limits, plan: Floats, starts: Floats) -> float:
    first, short = limits.times, 0.0
    for row in range(limits.rows):
        station = 0
        while station < plan.shape[2] - 1 and plan[row, ARRIVAL, station] == np.inf:
            station += 1
        first[row] = station
        for other in range(min(row, limits.planned) if station else 0):
            if first[other] == station:
                short += max(limits.turnaround - abs(starts[row] - starts[other]), 0.0)
    return short
