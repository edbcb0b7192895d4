"""Today's stops, timed like any new plan and moved as little as it takes to clear the conflicts.

A search sets out from this plan, and its result is measured against it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railsim.model import Search, Timetable
from railsim.planning.optimize.candidates.genes import Plans
from railsim.planning.optimize.candidates.penalties import Measures
from railsim.planning.optimize.candidates.problem import StopProblem
from railsim.planning.optimize.candidates.shape import encode
from railsim.planning.optimize.effort import Effort
from railsim.planning.optimize.finishing import timed_trains
from railsim.planning.optimize.methods.searcher import Searcher
from railsim.planning.optimize.task import Draft, Task

EFFORT_PER_TRAIN, MOST_EFFORT = 1500, 30_000
"""The candidates that are scored, if today's times do not do."""

MOVING, RIDING = 0.25, 0.08
"""Weights against the faults: of moving a train a second, as if its riders lost it, and of the
passengers' own time, which decides the holds."""


def retimed_today(tasks: Sequence[Task], objective: str) -> Timetable:
    """The scenario's timetable, with the trains of `tasks` as `with_repairs` has them."""
    tasks, timetable = with_repairs(tasks), tasks[0].scenario.timetable
    drafts = [task.opening for task in tasks]
    for task, trains in zip(tasks, timed_trains(tasks, drafts), strict=True):
        timetable = task.merged(timetable, trains)
    assert timetable is not None
    return timetable


def with_repairs(tasks: Sequence[Task]) -> list[Task]:
    """Each task with a plan that has today's stops and no conflict, or else the least found."""
    if not tasks[0].scenario.line.measured or all(task.repaired for task in tasks):
        return list(tasks)
    drafts = [_repaired(_frozen(task)) for task in tasks]
    return [replace(task, repaired=draft) for task, draft in zip(tasks, drafts, strict=True)]


def _frozen(task: Task) -> Task:
    """`task` with the rules of the track and of departure times, and no others."""
    given = task.search
    search = Search(
        buffer=given.buffer,
        block=given.block,
        turnaround=given.turnaround,
        grid=given.grid,
        overtakes=given.overtakes,
        first_departure=given.first_departure,
        last_departure=given.last_departure,
        populations=2,
    )
    scenario = replace(task.scenario, search=search)
    return replace(task, scenario=scenario, objective="simulated", family="free", frozen=True)


def _repaired(task: Task) -> Draft:
    problem = _Retiming(task)
    evaluations = min(EFFORT_PER_TRAIN * len(task.trains), MOST_EFFORT)
    search = Searcher(problem, Effort((0,), evaluations=evaluations))
    if search.finalists[0].fault:
        search.run("anneal")
    return problem.draft(search.finalists[0].genes)


class _Retiming(StopProblem):
    """The cost of a plan is mostly how far it is from today's."""

    def __init__(self, task: Task) -> None:
        leads = task.offset[task.today.argmax(axis=1)]
        self.usual, self.moved = task.slots + leads, 0.0
        start = encode(task, Draft.unheld(task.today, task.slots))
        super().__init__(task, "simulated", fixed=start)
        self.prices, self.operator = self.prices._replace(shuns_stranding=False), None
        self.moved = MOVING * self.prices.riders

    def measure(self, plans: Plans) -> Measures:
        measures = super().measure(plans)
        away = np.abs(plans.starts[:, : len(self.usual)] - self.usual).sum(axis=1)
        measures.cost[:] = RIDING * measures.cost + self.moved * away
        return measures
