"""Share `search.max_changes`, which caps the whole timetable, between its two directions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railsim.model.errors import require
from railsim.model.units import counted
from railsim.planning.optimize.candidates.problem import StopProblem
from railsim.planning.optimize.task import Task


def share_changes(tasks: Sequence[Task]) -> list[Task]:
    """Each gets the changes that the constraints force on it, and a share of the rest by riders.

    Under the `ab` objective a change is made in both directions, so the shares go by trains.
    """
    most = tasks[0].search.max_changes
    if most is None or len(tasks) == 1:
        return list(tasks)
    forced = np.array([_forced_changes(task) for task in tasks])
    require(
        forced.sum() <= most,
        f"These constraints contradict each other: at most {counted(most, 'stop')} changed; the "
        f"others, which change {forced.sum()} in the two directions. Relax one.",
    )
    sizes = [len(task.trains) if task.objective == "ab" else task.trips.sum() for task in tasks]
    first = forced[0] + int((most - forced.sum()) * sizes[0] / sum(sizes))
    return [
        replace(task, scenario=replace(task.scenario, search=replace(task.search, max_changes=n)))
        for task, n in zip(tasks, (int(first), int(most - first)), strict=True)
    ]


def _forced_changes(task: Task) -> int:
    problem = StopProblem(task, task.objective)
    return int((problem.draft(problem.start).pattern != task.today).sum())
