"""Turn drafts into trains with every time filled in, in whole seconds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railsim.analysis.score.objectives.legs import legs_of, time_calls
from railsim.kernel.batch import ARRIVAL, DEPARTURE
from railsim.model import Train
from railsim.model.units import TIME_TOLERANCE
from railsim.planning.optimize.candidates.genes import hold_end
from railsim.planning.optimize.candidates.trial_runs import TrialRuns
from railsim.planning.optimize.task import Draft, Task
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway


def timed_trains(tasks: Sequence[Task], drafts: Sequence[Draft]) -> list[list[Train]]:
    """For each task, its trains in the order of `Task.build`."""
    scenario, pairs = tasks[0].scenario, list(zip(tasks, drafts, strict=True))
    parts = [(task, _with_holds(task, draft)) for task, draft in pairs]
    if not scenario.line.measured:
        return [[_timed_by_table(task, train) for train in trains] for task, trains in parts]
    timetable = scenario.timetable
    for task, trains in parts:
        timetable = task.merged(timetable, trains)
    timed = {t.name: t for t in make_plan(Railway(scenario), timetable).timetable().trains}
    return [[timed[train.name] for train in trains] for _, trains in parts]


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
    for row, place in np.argwhere(times[: len(ends), DEPARTURE, places] == ends).tolist():
        calls, name = list(trains[row].calls), task.names[places[place]]
        for number, call in enumerate(calls[1:-1], start=1):
            if call.station == name:
                arrival = _whole(times[row, ARRIVAL, places[place]], task)
                calls[number] = replace(call, arrival=arrival, departure=float(ends[row, place]))
        trains[row] = replace(trains[row], calls=tuple(calls))
    return trains


def _whole(arrival: float, task: Task) -> float:
    """Rounded as `Plan.timetable` rounds the other times."""
    if task.scenario.running_margin:
        return float(np.ceil(arrival - TIME_TOLERANCE))
    return float(np.floor(arrival + TIME_TOLERANCE))


def _timed_by_table(task: Task, train: Train) -> Train:
    """On a line that cannot be simulated, times come from its running-time table."""
    row, leaves = task.encode([train])[0] & 1, np.zeros(len(task.names))
    time_calls(legs_of(task.scenario, task.direction), row, 1, leaves)
    times = (train.start + leaves[row > 0].round()).tolist()
    calls = (replace(c, departure=time) for c, time in zip(train.calls, times, strict=True))
    return replace(train, calls=tuple(calls))
