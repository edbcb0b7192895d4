"""Turn drafts into trains with every time filled in, in whole seconds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railsim.analysis.score.objectives.legs import legs_of, time_calls
from railsim.model import Train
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
    return task.build(draft.pattern, draft.slots)


def _timed_by_table(task: Task, train: Train) -> Train:
    """On a line that cannot be simulated, times come from its running-time table."""
    row, leaves = task.encode([train])[0] & 1, np.zeros(len(task.names))
    time_calls(legs_of(task.scenario, task.direction), row, 1, leaves)
    times = (train.start + leaves[row > 0].round()).tolist()
    calls = (replace(c, departure=time) for c, time in zip(train.calls, times, strict=True))
    return replace(train, calls=tuple(calls))
