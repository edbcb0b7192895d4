"""Turn drafts into trains with every time filled in, in whole seconds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railsim.analysis.score.objectives.legs import legs_of, time_calls
from railsim.kernel.batch import ARRIVAL, DEPARTURE
from railsim.model import Timetable, Train
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
from railsim.planning.optimize.candidates.genes import hold_end
from railsim.planning.optimize.candidates.trial_runs import TrialRuns
from railsim.planning.optimize.task import Draft, Task
from railsim.simulation.plan import Plan, TrainPlan, make_plan
from railsim.track.railway import Railway

ROUNDS = 4
"""How often arrivals at holds are put back for turnouts, each of which may move the next."""


def timed_trains(tasks: Sequence[Task], drafts: Sequence[Draft]) -> list[list[Train]]:
    """For each task, its trains in the order of `Task.build`."""
    if not tasks[0].scenario.line.measured:
        return [
            [_timed_by_table(task, train) for train in task.build(draft.pattern, draft.slots)]
            for task, draft in zip(tasks, drafts, strict=True)
        ]
    return trains_in(loose_plan(tasks, drafts).timetable(), tasks)


def loose_plan(tasks: Sequence[Task], drafts: Sequence[Draft]) -> Plan:
    """The whole timetable, with no times for the tasks' trains but their starts and holds."""
    timetable = tasks[0].scenario.timetable
    for task, draft in zip(tasks, drafts, strict=True):
        timetable = task.merged(timetable, _with_holds(task, draft))
    railway, margin = Railway(tasks[0].scenario), tasks[0].scenario.running_margin
    plan = make_plan(railway, timetable)
    held = {t.name for task in tasks for t in task.build(task.today, task.slots)}
    for _ in range(ROUNDS if railway.scenario.line.has_turnout_speeds else 0):
        trains = tuple(
            _slowed(each, margin) if each.name in held else each.train for each in plan.trains
        )
        if trains == tuple(each.train for each in plan.trains):
            break
        plan = make_plan(railway, Timetable(trains))
    return plan


def _slowed(plan: TrainPlan, margin: float) -> Train:
    """The replay knows no turnout speeds, so a train may reach a hold later than it says."""
    calls = list(plan.train.calls)
    running = np.array([leg.duration for leg in plan.legs]) * (1 + margin)
    arrivals = whole_seconds(plan.departure[:-1] + running, margin).tolist()
    for number, arrival in enumerate(arrivals, start=1):
        call = calls[number]
        if call.arrival is not None and call.departure is not None and arrival > call.arrival + 1:
            waits = arrival + plan.least_dwell[number] <= call.departure
            times = (arrival, call.departure) if waits else (None, None)
            calls[number] = replace(call, arrival=times[0], departure=times[1])
    return replace(plan.train, calls=tuple(calls))


def trains_in(timetable: Timetable, tasks: Sequence[Task]) -> list[list[Train]]:
    built = (task.build(task.today, task.slots) for task in tasks)
    return [[timetable.train(train.name) for train in trains] for trains in built]


def whole_seconds(times: Floats, margin: float) -> Floats:
    """Rounded as `Plan.timetable` rounds."""
    return np.ceil(times - TIME_TOLERANCE) if margin else np.floor(times + TIME_TOLERANCE)


def _with_holds(task: Task, draft: Draft) -> list[Train]:
    """The trains of `Task.build`, with both times at each call where a hold keeps one waiting."""
    trains = task.build(draft.pattern, draft.slots)
    places = np.flatnonzero(draft.holds.any(axis=0))
    if not len(places):
        return trains
    runs = TrialRuns(task)
    ends = np.vectorize(hold_end)(draft.slots[:, None], draft.holds[:, places], task.grid)
    ends = np.concatenate([ends + repeat * task.block for repeat in range(task.repeats)])
    rows = [*trains, *runs.others]
    times = runs.times(task.encode(rows), np.array([row.start for row in rows]), ends, places)
    arrivals = whole_seconds(times[:, ARRIVAL, places], task.scenario.running_margin)
    for row, place in np.argwhere(times[: len(ends), DEPARTURE, places] == ends).tolist():
        calls, name = list(trains[row].calls), task.names[places[place]]
        for number, call in enumerate(calls[1:-1], start=1):
            if call.station == name:
                arrival = float(arrivals[row, place])
                calls[number] = replace(call, arrival=arrival, departure=float(ends[row, place]))
        trains[row] = replace(trains[row], calls=tuple(calls))
    return trains


def _timed_by_table(task: Task, train: Train) -> Train:
    """On a line that cannot be simulated, times come from its running-time table."""
    row, leaves = task.encode([train])[0] & 1, np.zeros(len(task.names))
    time_calls(legs_of(task.scenario, task.direction), row, 1, leaves)
    times = (train.start + leaves[row > 0].round()).tolist()
    calls = (replace(c, departure=time) for c, time in zip(train.calls, times, strict=True))
    return replace(train, calls=tuple(calls))
