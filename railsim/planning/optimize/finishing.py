"""Turn a draft into trains with every time filled in, in whole seconds."""

from dataclasses import replace

import numpy as np

from railsim.analysis.score.objectives.legs import legs_of, time_calls
from railsim.model import Timetable, Train
from railsim.planning.optimize.task import Draft, Task
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway


def timed_trains(task: Task, draft: Draft) -> list[Train]:
    """The task's trains, in the order of `Task.build`."""
    trains = task.build(draft.pattern, draft.slots)
    if not task.scenario.line.measured:
        return [_timed_by_table(task, train) for train in trains]
    plan = make_plan(Railway(task.scenario), Timetable((*trains, *task.kept)))
    return list(plan.timetable().trains[: len(trains)])


def _timed_by_table(task: Task, train: Train) -> Train:
    """On a line that cannot be simulated, times come from its running-time table."""
    row, leaves = task.encode([train])[0] & 1, np.zeros(len(task.names))
    time_calls(legs_of(task.scenario, task.direction), row, 1, leaves)
    times = (train.start + leaves[row > 0].round()).tolist()
    calls = (replace(c, departure=time) for c, time in zip(train.calls, times, strict=True))
    return replace(train, calls=tuple(calls))
