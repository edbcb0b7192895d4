"""What a time-space diagram shows. The still figure and the page both draw from this."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.analysis.replay import Replayed
from railsim.analysis.verify.command import Verification
from railsim.analysis.verify.timekeeping import scheduled_times
from railsim.model import Direction, Line, Scenario
from railsim.physics.forces import Floats
from railsim.report.contents import Diagram, RecordedRun
from railsim.report.marks import Mark, marks
from railsim.report.stairways import Stairway, stairways
from railsim.report.text import short_names
from railsim.report.train_lines import Shapes, Tracer, TrainLine
from railsim.simulation.plan import TrainPlan
from railsim.simulation.records import TrainRun

Window = tuple[float, float]

VISIBLE_DELAY = 2.0
"""A train that keeps within this many seconds of its plan is drawn with one line."""


@dataclass(frozen=True, eq=False)
class Trace:
    """One train. `planned` is given only where it differs from `actual`.

    `run` has its times and loads by call, and `stations` the positions of those calls. A train is
    `aside` if the command's verdict is about others.
    """

    name: str
    direction: Direction
    actual: TrainLine
    planned: TrainLine | None
    run: TrainPlan | TrainRun
    stations: Floats
    aside: bool

    @cached_property
    def span(self) -> Window:
        lines = [line for line in (self.actual, self.planned) if line]
        return min(line.start[0] for line in lines), max(line.end[-1] for line in lines)

    @property
    def stop_times(self) -> Floats:
        return (self.run.arrival + self.run.departure) / 2


class Recorded(NamedTuple):
    """A `RecordedRun`, placed on the line."""

    run: RecordedRun
    direction: Direction
    time: Floats
    position: Floats


@dataclass(frozen=True, eq=False)
class TrainGraph:
    """Trains in the order in which they start. They run `alone` unless they were replayed."""

    diagram: Diagram
    shapes: Shapes
    traces: Sequence[Trace]
    marks: Sequence[Mark]
    recorded: Sequence[Recorded]

    @property
    def scenario(self) -> Scenario:
        return self.diagram.check.scenario

    @property
    def alone(self) -> bool:
        return not isinstance(self.diagram.source, Replayed)

    @cached_property
    def directions(self) -> list[Direction]:
        """Those to show at first: the ones that the verdict is about, or both on single track."""
        shared = bool(self.scenario.line.single_track)
        return sorted({each.direction for each in self.traces if shared or not each.aside})

    @cached_property
    def ranks(self) -> list[int]:
        """The calls at each station: the busiest keep their names where names would collide."""
        trains = self.scenario.required_timetable().trains
        calls: Counter[str] = Counter()
        for stops, count in Counter(train.stops for train in trains).items():
            calls.update(dict.fromkeys(stops, count))
        return [calls[name] for name in self.scenario.line.names]

    @cached_property
    def stairways(self) -> dict[str, Stairway]:
        source, plan = self.diagram.source, self.diagram.check.plan
        held = (h for h, _ in source.run.holds) if isinstance(source, Replayed) else None
        paths = {trace.name: trace.run.path for trace in self.traces}
        return stairways(plan, paths, plan.workings.holds if held is None else held)

    @cached_property
    def turns(self) -> list[tuple[Trace, Trace]]:
        """Each train whose unit stays on its track to form another, with that other."""
        plan, named = self.diagram.check.plan, {trace.name: trace for trace in self.traces}
        return [
            (named[plan.trains[turn.arriving].name], named[plan.trains[turn.leaving].name])
            for turn in plan.workings.turns.values()
            if not turn.sided
        ]

    @cached_property
    def tags(self) -> dict[str, str]:
        """What to write along each train's line."""
        return short_names([trace.name for trace in self.traces])

    def vehicle(self, trace: Trace) -> str | None:
        """The name of a train's unit, if it works other trains too."""
        workings = self.diagram.check.plan.workings
        unit = workings.units[workings.unit_of[trace.name]]
        return unit.name if len(unit.trips) > 1 else None

    def aspects(self, trace: Trace) -> list[tuple[float, str]]:
        """(time, what the train's signals show), each holding until the next."""
        if isinstance(trace.run, TrainRun):
            return _aspects(trace.run)
        return self._aspects_alone(trace)

    def _aspects_alone(self, trace: Trace) -> list[tuple[float, str]]:
        """A train run alone reads no signal, but they would all be Clear outside its conflicts."""
        seen = [(float(trace.actual.start[0]), "Clear")]
        if stretches := self._in_conflict[trace.name]:
            line, sign = (
                self.shapes.trajectory(trace.actual),
                self.scenario.line.sign(trace.direction),
            )
            times = np.interp(np.sort(np.array(stretches) * sign), line.position * sign, line.time)
            for start, end in sorted(times.tolist()):
                if start > seen[-1][0] or len(seen) == 1:
                    seen += [(start, "in conflict"), (end, "Clear")]
                else:
                    seen[-1] = max(seen[-1], (end, "Clear"))
        return seen

    @cached_property
    def _in_conflict(self) -> dict[str, list[tuple[float, float]]]:
        stretches = defaultdict(list)
        for each in self.diagram.check.conflicts:
            for name in (each.leader, each.follower):
                stretches[name].append((each.start, each.end))
        return stretches


def train_graph(diagram: Diagram) -> TrainGraph:
    """The trains of a check or of a replay, with what the check found."""
    check, line = diagram.check, diagram.check.scenario.line
    about = set(diagram.about or ())
    about = about if about & {train.name for train in check.plan.trains} else set()
    tracer = Tracer(line)
    traces = sorted(_traces(diagram.source, check, tracer, about), key=lambda t: t.actual.start[0])
    recorded = [_placed(line, run) for run in diagram.recorded if len(run.times) > 1]
    return TrainGraph(diagram, tracer.shapes(), traces, marks(check, about or None), recorded)


def whole_span(graphs: Sequence[TrainGraph]) -> Window:
    """Times that hold every train of `graphs`, so that they can be compared on one scale."""
    return _padded([trace for graph in graphs for trace in graph.traces])


def opening_window(graphs: Sequence[TrainGraph]) -> Window:
    """The hours that the answer, which is the last of `graphs`, is about."""
    subjects = [trace for graph in graphs for trace in graph.traces if not trace.aside]
    return graphs[-1].diagram.window or _padded(subjects)


def _padded(traces: Sequence[Trace]) -> Window:
    starts, ends = zip(*(trace.span for trace in traces), strict=True)
    room = (max(ends) - min(starts)) * 0.015
    return min(starts) - room, max(ends) + room


def _traces(
    source: Verification | Replayed, check: Verification, tracer: Tracer, about: set[str]
) -> Iterator[Trace]:
    runs = {run.name: run for run in source.run.trains} if isinstance(source, Replayed) else {}
    line = check.scenario.line
    places = {way: np.array([each.position for each in line.along(way)]) for way in Direction}
    for train in check.plan.trains:
        way, run = train.direction, runs.get(train.name)
        actual = tracer.trace(run.log.motions if run else train.motions, way)
        due = np.column_stack(scheduled_times(check.plan, train)).ravel()
        due = np.minimum.accumulate(due[::-1])[::-1]
        off = max(np.abs(_times(run or train) - due).max(), run.signal_delay if run else 0)
        planned = None
        if off >= VISIBLE_DELAY:
            shapes, *times = tracer.trace(train.motions, way) if run else actual
            start, end = (np.interp(each, _times(train), due) for each in times)
            planned = TrainLine(shapes, start, end)
        aside = bool(about) and train.name not in about
        yield Trace(train.name, way, actual, planned, run or train, places[way][train.stops], aside)


def _times(run: TrainPlan | TrainRun) -> Floats:
    return np.column_stack([run.arrival, run.departure]).ravel()


def _placed(line: Line, run: RecordedRun) -> Recorded:
    rows = [line.index(station) for station, _ in run.times]
    way = Direction.FORWARD if rows[-1] >= rows[0] else Direction.REVERSE
    positions = np.array([line.stations[row].position for row in rows])
    return Recorded(run, way, np.array([time for _, time in run.times]), positions)


def _aspects(run: TrainRun) -> list[tuple[float, str]]:
    """The aspect under which the train entered each block, where it changes; Stop while held."""
    log, name = run.log, run.signals.aspect
    stops = [(check.time, f"{name(0)} ahead") for check in log.checks if check.free_blocks == 0]
    changes = np.diff(log.aspects, prepend=-1) != 0
    after_stops = np.searchsorted(log.enter, [time for time, _ in stops], side="right")
    changes[after_stops[after_stops < len(changes)]] = True
    seen = [(log.enter[n], name(log.aspects[n])) for n in np.flatnonzero(changes).tolist()]
    return sorted(seen + stops, key=lambda each: each[0])
