"""Run candidates in the compiled replay, and measure what in their times is wrong."""

from typing import NamedTuple

import numpy as np

from railsim.analysis.directions import trains_of
from railsim.kernel.claims import ARRIVES, FIRST, LAST, LEAVES, WATCHED
from railsim.kernel.replay import Batch, Replay, Workspace, line_up, new_batch, replay
from railsim.model import Train
from railsim.passengers.costs import Weights, cost, default_weights
from railsim.passengers.services import Calls, Ledger
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats, Indices, Ints
from railsim.planning.optimize.candidates.excerpt import excerpt_of
from railsim.planning.optimize.candidates.genes import Plans
from railsim.planning.optimize.candidates.penalties import Measures
from railsim.planning.optimize.task import Task
from railsim.track.railway import Railway

ROUNDING_BUFFER = 2.0
"""Seconds kept in hand where a running margin makes rounding move the trains."""


class Limits(NamedTuple):
    planned: int  # the rows before the kept trains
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
        runs = Replay(railway, task.direction, trains, slack, overtakes=overtakes, ends=ends)
        runs.arrivals = self.excerpt.arrivals
        self.space, self.places = runs.workspace(), task.hold_places
        self.space.blocking.settled[len(planned) :] = True
        self.weights = default_weights(railway)._replace(missing=0.0)
        longest = np.full(len(task.names), np.inf)
        for station, gap in task.by_station(search.max_gap).items():
            longest[station] = gap - _rounding(task)
        opens, closes = (task.offset.astype(float) + edge for edge in task.window)
        turnaround, scratch = float(search.turnaround), np.zeros(len(trains) + 1)
        self.limits = Limits(len(planned), longest, opens, closes, turnaround, scratch)
        self.watched: Indices | None = None
        self.marks = np.zeros((0, 0, 0))

    def watch(self, times: Indices) -> None:
        """From now on keep each planned train's `marks`, which end with these block times."""
        self.watched = times

    def __call__(self, plans: Plans) -> Measures:
        batch = new_batch(plans.calls, plans.starts, plans.holds, self.places)
        return Measures(*self._run(batch), plans.broken, plans.changes)

    def alone(self, calls: Calls, starts: Floats, holds: Floats, places: Ints) -> Ledger:
        """The times of one plan."""
        self._run(new_batch(calls[None], starts[None], holds[None], places))
        return self.space.flows.ledger

    def shortfalls(self, calls: Calls, starts: Floats) -> Floats:
        """For one plan with no holds, the seconds that each row lacks behind the trains ahead."""
        self._run(new_batch(calls[None], starts[None]))
        return self.space.blocking.missing

    def _run(self, batch: Batch) -> Floats:
        out, watched = np.empty((3, len(batch.calls))), _NOTHING
        if self.watched is not None:
            watched = self.watched
            self.marks = np.empty((len(batch.calls), self.limits.planned, WATCHED + len(watched)))
        _run_all(self.space, self.weights, self.limits, batch, out, watched, self.marks)
        return out


_NOTHING = np.zeros(0, dtype=np.uint32)


def _opposing(task: Task) -> list[Train]:
    """The other direction's trains in the hours of the task's, if riders may change to them."""
    scenario, trip = task.scenario, task.offset[-1]
    if not scenario.demand.transfers:
        return []
    trains = trains_of(scenario.timetable, scenario.line, task.direction.opposite)
    first, last = task.window
    return [train for train in trains if first - 2 * trip <= train.start <= last + 2 * trip]


@compiled
def _run_all(
    space: Workspace,
    weights: Weights,
    limits: Limits,
    batch: Batch,
    out: Floats,
    watched: Indices,
    marks: Floats,
) -> None:
    """Fill in `out[(cost, unserved, short), candidate]`, and any `marks`."""
    line_up(space, batch)
    for candidate in batch.order:
        totals = replay(space, batch, candidate)
        short = totals.missing
        for station in range(len(limits.longest_gap)):
            if limits.longest_gap[station] < np.inf:
                short += _overlong_gaps(space, limits, batch.calls[candidate], station)
        if limits.turnaround:
            short += _short_turnarounds(space, limits, batch.starts[candidate])
        out[0, candidate], out[1, candidate] = cost(totals, weights), totals.unserved
        out[2, candidate] = short
        for row in range(marks.shape[1]):
            own, ledger = marks[candidate, row], space.flows.ledger
            first, last = space.progress.first[row], space.progress.latest[row]
            own[FIRST], own[LEAVES] = first, ledger.departure[row, first]
            own[LAST], own[ARRIVES] = last, ledger.arrival[row, last]
            for mark in range(len(watched)):
                own[WATCHED + mark] = space.stairs.times[row, watched[mark]]


@inlined
def _overlong_gaps(space: Workspace, limits: Limits, calls: Calls, station: int) -> float:
    """By how much the gaps between a station's calls, and to the window's ends, are too long."""
    ledger, times = space.flows.ledger, limits.times
    opens, closes, count = limits.opens[station], limits.closes[station], 0
    for row in range(len(calls)):
        if calls[row, station] and space.services.step[row] > 0:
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
                if first[other] == first[row] and space.services.step[other] > 0:
                    short += max(limits.turnaround - abs(starts[row] - starts[other]), 0.0)
    return short
