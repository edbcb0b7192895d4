"""Run candidates in the compiled replay, and measure what in their times is wrong."""

from typing import NamedTuple

import numpy as np

from railsim.kernel.replay import Batch, Replay, Workspace, line_up, new_batch, replay
from railsim.passengers.costs import Weights, cost, default_weights
from railsim.passengers.services import Calls
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats
from railsim.planning.optimize.candidates.genes import Plans
from railsim.planning.optimize.candidates.penalties import Measures
from railsim.planning.optimize.task import Task
from railsim.track.railway import Railway

ROUNDING_BUFFER = 2.0
"""Seconds kept in hand where a running margin makes rounding move the trains."""


class Limits(NamedTuple):
    planned: int  # the rows before the kept trains
    excused: Floats  # [row] a kept train's shortfall behind other kept trains
    longest_gap: Floats  # [station]
    opens: Floats  # [station] gaps count from this time
    closes: Floats
    turnaround: float
    times: Floats  # scratch


class TrialRuns:
    """Measures each plan of a batch. The cost is in passenger-seconds, without conflicts."""

    def __init__(self, task: Task, spare: float = 0.0) -> None:
        railway, search = Railway(task.scenario), task.search
        rounding = ROUNDING_BUFFER * (task.scenario.running_margin > 0)
        planned = task.build(task.today, task.slots)
        trains = [*planned, *task.kept]
        self.space = Replay(
            railway, task.direction, trains, search.buffer + rounding + spare
        ).workspace()
        self.weights = default_weights(railway)._replace(missing=0.0)
        longest = np.full(len(task.names), np.inf)
        for station, gap in task.by_station(search.max_gap).items():
            longest[station] = gap - rounding
        opens, closes = (task.offset.astype(float) + edge for edge in task.window)
        excused, scratch = np.zeros(len(trains)), np.zeros(len(trains) + 2)
        turnaround = float(search.turnaround)
        self.limits = Limits(len(planned), excused, longest, opens, closes, turnaround, scratch)
        if task.kept:
            calls, starts = task.encode(trains), np.array([float(t.start) for t in trains])
            today = self.shortfalls(calls, starts)
            calls[: len(planned)] = 0
            alone = np.minimum(self.shortfalls(calls, starts), today)
            excused[:] = alone + (alone > 0)

    def __call__(self, plans: Plans) -> Measures:
        return self._measure(plans.calls, plans.starts)

    def _measure(self, calls: Calls, starts: Floats) -> Measures:
        measures = Measures(np.empty(len(calls)), np.empty(len(calls)), np.empty(len(calls)))
        _run_all(self.space, self.weights, self.limits, new_batch(calls, starts), measures)
        return measures

    def shortfalls(self, calls: Calls, starts: Floats) -> Floats:
        """For one plan, the seconds that each row lacks behind the trains ahead of it."""
        self._measure(calls[None], starts[None])
        return np.maximum(self.space.blocking.missing - self.limits.excused, 0.0)


@compiled
def _run_all(
    space: Workspace, weights: Weights, limits: Limits, batch: Batch, out: Measures
) -> None:
    line_up(space, batch)
    for candidate in batch.order:
        totals = replay(space, batch, candidate)
        missing = late = 0.0
        for row in range(len(limits.excused)):
            missing += max(space.blocking.missing[row] - limits.excused[row], 0.0)
        for station in range(len(limits.longest_gap)):
            if limits.longest_gap[station] < np.inf:
                late += _overlong_gaps(space, limits, batch.calls[candidate], station)
        if limits.turnaround:
            late += _short_turnarounds(space, limits, batch.starts[candidate])
        out.cost[candidate], out.unserved[candidate] = cost(totals, weights), totals.unserved
        out.short[candidate] = missing + late


@inlined
def _overlong_gaps(space: Workspace, limits: Limits, calls: Calls, station: int) -> float:
    """By how much the gaps between a station's calls, and to the window's ends, are too long."""
    ledger, times = space.flows.ledger, limits.times
    opens, closes, count = limits.opens[station], limits.closes[station], 0
    for row in range(len(calls)):
        if calls[row, station]:
            ends = space.progress.latest[row] == station
            time = np.floor(
                ledger.arrival[row, station] if ends else ledger.departure[row, station]
            )
            if row < limits.planned:  # a call beyond the window moves its end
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
def _short_turnarounds(space: Workspace, limits: Limits, starts: Floats) -> float:
    first, short = space.progress.first, 0.0
    for row in range(limits.planned):
        if first[row] > 0:
            for other in range(row + 1, len(starts)):
                if first[other] == first[row]:
                    short += max(limits.turnaround - abs(starts[row] - starts[other]), 0.0)
    return short
