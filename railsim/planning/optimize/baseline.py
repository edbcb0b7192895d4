"""The timetable against which a search is measured, and new trains put in its place."""

from collections.abc import Sequence
from dataclasses import replace

from railsim.analysis.score.command import Score, score
from railsim.analysis.score.evaluating import unserved_price
from railsim.model import Direction, Timetable, Train
from railsim.planning.optimize.task import Task


def scored_baseline(tasks: Sequence[Task]) -> tuple[list[Task], Score]:
    """The baseline's score, and the tasks in the scenario that holds it.

    It is the scenario's timetable. A formula cannot compare different numbers of trains, so there
    the tasks' own all-stop trains may take its place.
    """
    scenario, objective = tasks[0].scenario, tasks[0].objective
    timetable: Timetable | None = scenario.timetable
    if timetable is None or (objective != "simulated" and not all(task.known for task in tasks)):
        timetable = even_baseline(tasks)
    scenario = scenario.with_timetable(timetable)
    if objective == "simulated" and scenario.line.measured:
        # The default grows with a timetable's span, and the two scores must use one price.
        price = unserved_price(scenario, timetable)
        pinned = replace(scenario, demand=replace(scenario.demand, unserved_penalty=price))
    else:
        pinned = scenario
    return [replace(task, scenario=scenario) for task in tasks], score(pinned, objective=objective)


def even_baseline(tasks: Sequence[Task]) -> Timetable:
    """The trains from which the tasks start, in place of those of the timetable."""
    timetable = tasks[0].scenario.timetable
    for task in tasks:
        timetable = merged(timetable, task, task.build(task.today, task.slots))
    assert timetable is not None
    return timetable


def merged(timetable: Timetable | None, task: Task, trains: Sequence[Train]) -> Timetable:
    """`timetable` with `trains` in place of those that `task` plans, each direction in order."""
    line = task.scenario.line
    ours = sorted([*task.kept, *trains], key=lambda train: train.start)
    others = (
        [t for t in timetable.trains if t.direction(line) is not task.direction]
        if timetable
        else []
    )
    both = (ours, others) if task.direction is Direction.FORWARD else (others, ours)
    return Timetable((*both[0], *both[1]))
