"""What ties planned trains to the rest of a timetable: shared track, platforms and units."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from railsim.kernel.claims import LEAVES, ClaimBook, Run
from railsim.kernel.workings import FREE, Trips, new_scratch, work
from railsim.model import Direction, Scenario, Train
from railsim.physics.forces import Floats
from railsim.physics.pinned import pinned
from railsim.planning.optimize.task import Task
from railsim.simulation.plan import TrainPlan, make_plan
from railsim.track.itinerary import way_of
from railsim.track.railway import Railway
from railsim.track.vehicles import Trip, least_turn


def are_tied(scenario: Scenario) -> bool:
    """Whether a direction's trains can matter to the other's, or to each other at their ends."""
    line, trains = scenario.line, scenario.timetable.trains if scenario.timetable else ()
    trips = Counter(train.vehicle for train in trains if train.vehicle)
    return line.measured and bool(
        line.single_track
        or line.loops
        or line.junctions
        or any(station.platforms for station in line.stations)
        or max(trips.values(), default=0) > 1
        or scenario.search.max_fleet
        or scenario.scoring.operator.per_train_set
    )


class Ties:
    """Tests the trains of `tasks` against each other and all others, which keep their times."""

    def __init__(self, tasks: Sequence[Task], buffer: float) -> None:
        scenario = tasks[0].scenario
        railway, types = Railway(scenario), scenario.train_types
        ours = [(t, train) for t in tasks for train in t.build(t.today, t.slots)]
        others = _others(railway, tasks)
        trains = [train for _, train in ours] + [plan.train for plan in others]
        ways = [task.direction for task, _ in ours] + [plan.direction for plan in others]
        kinds = [types.index(scenario.train_type(train.type)) for train in trains]
        fixed = [
            Run(plan.direction, kind, plan.stops[0], plan.stops[-1])
            for plan, kind in zip(others, kinds[len(ours) :], strict=True)
        ]
        runs = dict.fromkeys([*(run for task in tasks for run in _runs(task)), *fixed])
        self.book = book = ClaimBook(railway, list(runs), buffer)
        marks = np.zeros((len(trains), book.width))
        marks[:, LEAVES] = [train.start for train in trains]
        for row, run, plan in zip(marks[len(ours) :], fixed, others, strict=True):
            row[:] = book.marks(run, plan.departure[0], plan.arrival[-1], plan.path)
        trips = Trips(
            len(ours),
            np.array([way_of(way) for way in ways], dtype=np.int64),
            np.array(kinds, dtype=np.int64),
            *_turns(scenario, trains, ways),
            marks,
            len(scenario.line.stations),
            scenario.link_trains,
            scenario.search.max_fleet or len(trains),
        )
        self.tables = pinned(trips), pinned(book.claims), pinned(new_scratch(trips, book.claims))

    def __call__(self, marks: Floats) -> tuple[Floats, Floats]:
        """By `marks[candidate, planned train, mark]`, the seconds lacking and the fleet."""
        short, fleet = np.empty(len(marks)), np.empty(len(marks))
        work(*self.tables, marks, short, fleet)
        return short, fleet


def _others(railway: Railway, tasks: Sequence[Task]) -> list[TrainPlan]:
    if railway.scenario.timetable is None:
        return []
    kept = {task.direction: {train.name for train in task.kept} for task in tasks}
    plans = make_plan(railway).trains
    return [p for p in plans if p.direction not in kept or p.name in kept[p.direction]]


def _runs(task: Task) -> Iterator[Run]:
    types = task.scenario.train_types
    for train, starts, ends in zip(task.trains, task.may_start, task.may_end, strict=True):
        kind = types.index(task.scenario.train_type(train.type))
        for first in np.flatnonzero(starts).tolist():
            lasts = np.flatnonzero(ends).tolist()
            yield from (Run(task.direction, kind, first, last) for last in lasts if first < last)


def _turns(
    scenario: Scenario, trains: Sequence[Train], ways: Sequence[Direction]
) -> tuple[np.ndarray, Floats]:
    """`Trips.before` and `Trips.turn`. A named vehicle works its trips in today's order."""
    before = np.array([-1 if train.vehicle else FREE for train in trains], dtype=np.int64)
    turn = np.full(len(trains), float(scenario.linking_turnaround))
    trips = [
        Trip(train.name, way, train.stops[0], train.start, train.stops[-1], 0.0, train.vehicle)
        for train, way in zip(trains, ways, strict=True)
    ]
    named = sorted((t.vehicle, t.departure, n) for n, t in enumerate(trips) if t.vehicle)
    for (vehicle, _, one), (same, _, other) in pairwise(named):
        if vehicle == same:
            before[other], turn[other] = one, least_turn(scenario, trips[one], trips[other])
    return before, turn
