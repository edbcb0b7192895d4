"""What a time-space diagram shows. The still figure and the page both draw from this."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from railsim.analysis.replay import Replayed
from railsim.analysis.verify.command import Verification
from railsim.analysis.verify.conflicts import Conflict
from railsim.analysis.verify.overtakes import Overtake
from railsim.analysis.verify.timekeeping import scheduled_times
from railsim.model import Direction, Scenario
from railsim.physics.forces import Floats
from railsim.physics.trajectory import Trajectory
from railsim.simulation.plan import Plan, TrainPlan
from railsim.simulation.records import TrainRun
from railsim.track.path import Path

SPEED_TOLERANCE = 0.25
"""Metres a second by which a drawn speed may differ from the simulated one."""

VISIBLE_DELAY = 2.0
"""A train that keeps within this many seconds of its plan is drawn with one line."""


class Stairway(NamedTuple):
    """Block `n` lies between `edges[n]` and `edges[n + 1]`, and is blocked between two times."""

    edges: Floats
    needed: Floats
    freed: Floats

    def outline(self) -> Floats:
        """Rows of (time, position): down the early side of the steps and back up the late one."""
        sides = self.edges.repeat(2)[1:-1]
        times = np.append(self.needed.repeat(2), self.freed.repeat(2)[::-1])
        return np.column_stack([times, np.append(sides, sides[::-1])])


@dataclass(frozen=True)
class Trace:
    """One train. `planned` is given only where it differs from `actual`.

    `stops` has a row of (time, position) for each call, and `lateness` seconds for each point of
    `actual`. `loads` and `aspects` are (time, value) pairs, each value holding until the next.
    """

    name: str
    direction: Direction
    actual: Trajectory
    planned: Trajectory | None
    stops: Floats
    stairway: Stairway
    lateness: Floats | None
    loads: Sequence[tuple[float, float]]
    aspects: Sequence[tuple[float, str]]

    @property
    def span(self) -> tuple[float, float]:
        lines = [line for line in (self.actual, self.planned) if line]
        return min(line.time[0] for line in lines), max(line.time[-1] for line in lines)


class Mark(NamedTuple):
    """A conflict, an overtake, or a pass on a passing track, with the sentence that explains it."""

    kind: Literal["conflict", "overtake", "pass"]
    leader: str
    follower: str
    direction: Direction
    time: float
    position: float
    sentence: str


@dataclass(frozen=True)
class TrainGraph:
    """Trains in the order in which they start. They run `alone` unless they were replayed."""

    scenario: Scenario
    traces: Sequence[Trace]
    marks: Sequence[Mark]
    alone: bool

    @property
    def ranks(self) -> list[int]:
        """The calls at each station: the busiest keep their names where names would collide."""
        trains = self.scenario.required_timetable().trains
        calls = Counter(stop for train in trains for stop in train.stops)
        return [calls[name] for name in self.scenario.line.names]


def train_graph(source: Verification | Replayed) -> TrainGraph:
    """The trains of a check or of a replay, with what the check found."""
    check = source.verification if isinstance(source, Replayed) else source
    if isinstance(source, Replayed):
        traces = [_trace(check.plan, run.plan, run, _aspects(run)) for run in source.run.trains]
    else:
        traces = [
            _trace(check.plan, train, train, _aspects_alone(train, check.conflicts))
            for train in check.plan.trains
        ]
    traces.sort(key=lambda trace: trace.actual.time[0])
    return TrainGraph(check.scenario, traces, marks(check), alone=source is check)


def marks(check: Verification) -> list[Mark]:
    """In order of time."""
    found = []
    meetings: list[Conflict | Overtake] = [*check.overtakes, *check.passes, *check.conflicts]
    for each in meetings:
        place = each.leader, each.follower, each.direction, each.time, each.position
        if isinstance(each, Conflict):
            found.append(Mark("conflict", *place, check.describe(each)))
        else:
            found.append(Mark("pass" if each.allowed else "overtake", *place, check.describe(each)))
    return sorted(found, key=lambda mark: mark.time)


def padded_span(graphs: Sequence[TrainGraph]) -> tuple[float, float]:
    """Times that hold every train of `graphs`, so that they can be compared on one scale."""
    starts, ends = zip(*(trace.span for graph in graphs for trace in graph.traces), strict=True)
    room = (max(ends) - min(starts)) * 0.015
    return min(starts) - room, max(ends) + room


def _trace(
    plan: Plan, train: TrainPlan, run: TrainPlan | TrainRun, aspects: list[tuple[float, str]]
) -> Trace:
    scenario = plan.railway.scenario
    line = scenario.line
    actual, due = thinned(run.trajectory), _as_scheduled(plan, train)
    lateness = _lateness(actual, due, line.sign(train.direction))
    differs = np.abs(lateness).max() >= VISIBLE_DELAY
    stations = [line.stations[line.index(name)].position for name in train.train.stops]
    loads = zip(run.departure[:-1].tolist(), run.load.tolist(), strict=False)
    return Trace(
        train.name,
        train.direction,
        actual,
        thinned(due) if differs else None,
        np.column_stack([(run.arrival + run.departure) / 2, stations]),
        _stairway(plan, train.direction, run.path),
        lateness if differs else None,
        list(loads) if scenario.demand.periods else [],
        aspects,
    )


def thinned(line: Trajectory) -> Trajectory:
    """The few points that give the speed within `SPEED_TOLERANCE`, and every stop and start."""
    keep = line.speed == 0
    keep[[0, -1]] = True
    while True:
        kept = np.flatnonzero(keep)
        error = np.abs(line.speed - np.interp(line.time, line.time[kept], line.speed[kept]))
        error[keep] = 0
        if error.max() <= SPEED_TOLERANCE:
            return Trajectory(line.time[keep], line.position[keep], line.speed[keep])
        worst_of_gap = np.maximum.reduceat(error, kept)[keep.cumsum() - 1]
        keep |= (error == worst_of_gap) & (error > SPEED_TOLERANCE)


def _as_scheduled(plan: Plan, train: TrainPlan) -> Trajectory:
    """The train's own run, with each leg fitted to the timetable's times."""
    alone = np.column_stack([train.arrival, train.departure]).ravel()
    due = np.column_stack(scheduled_times(plan, train)).ravel()
    due = np.minimum.accumulate(due[::-1])[::-1]
    line = train.trajectory
    return Trajectory(np.interp(line.time, alone, due), line.position, line.speed)


def _lateness(actual: Trajectory, due: Trajectory, sign: int) -> Floats:
    """Seconds behind `due`. At a stop, an arrival is set against the arrival, and so on."""
    due, ahead = due.smoothed(0.5), actual.position * sign
    arriving = np.append(False, np.diff(ahead) > 0)
    nudged = ahead + np.where(arriving, -1e-6, 1e-6)
    return actual.time - np.interp(nudged, due.position * sign, due.time)


def _stairway(plan: Plan, direction: Direction, path: Path) -> Stairway:
    line = plan.railway.scenario.line
    edges = np.append(plan.railway.layout(direction).signals, line.length)
    chainages = edges[path.first : path.blocks.stop + 1]
    positions = line.position(0, direction) + line.sign(direction) * chainages
    return Stairway(positions, path.needed, path.freed)


def _aspects(run: TrainRun) -> list[tuple[float, str]]:
    """The aspect under which the train entered each block, where it changes; Stop while held."""
    log, name = run.log, run.signals.aspect
    seen = [(time, name(free)) for time, free in zip(log.enter, log.aspects, strict=True)]
    seen += [(check.time, f"{name(0)} ahead") for check in log.checks if check.free_blocks == 0]
    seen.sort(key=lambda each: each[0])
    return [each for n, each in enumerate(seen) if n == 0 or each[1] != seen[n - 1][1]]


def _aspects_alone(train: TrainPlan, conflicts: Sequence[Conflict]) -> list[tuple[float, str]]:
    """A train run alone reads no signal, but they would all be Clear outside its conflicts."""
    line, sign = train.trajectory, train.course.line.sign(train.direction)
    ahead = line.position * sign
    stretches = [
        np.interp(sorted((each.start * sign, each.end * sign)), ahead, line.time).tolist()
        for each in conflicts
        if train.name in (each.leader, each.follower)
    ]
    seen = [(float(line.time[0]), "Clear")]
    for start, end in sorted(stretches):
        if start > seen[-1][0] or len(seen) == 1:
            seen += [(start, "in conflict"), (end, "Clear")]
        else:
            seen[-1] = max(seen[-1], (end, "Clear"))
    return seen
