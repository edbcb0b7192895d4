"""Today's stops, timed like any new plan and moved as little as it takes to clear the conflicts.

A search sets out from this plan, and its result is measured against it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railsim.analysis.verify.command import verify
from railsim.model import Search, Timetable
from railsim.model.scoring import Operator
from railsim.planning.optimize.candidates.penalties import Measures
from railsim.planning.optimize.candidates.problem import StopProblem
from railsim.planning.optimize.candidates.shape import encode
from railsim.planning.optimize.candidates.tied import joined, searched_together
from railsim.planning.optimize.effort import Effort
from railsim.planning.optimize.finishing import timed_trains
from railsim.planning.optimize.methods.searcher import Searcher
from railsim.planning.optimize.task import Draft, Task
from railsim.search.genetic import Best, Genes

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
    overtakes = tasks[0].search.overtakes or _overtakes_today(tasks)
    groups = searched_together([_frozen(task, overtakes) for task in tasks])
    drafts = [draft for group in groups for draft in _repaired(group)]
    return [replace(task, repaired=draft) for task, draft in zip(tasks, drafts, strict=True)]


def _overtakes_today(tasks: Sequence[Task]) -> bool:
    """Those that there is track for stay in the baseline, though the search may plan none."""
    scenario = tasks[0].scenario
    if not (scenario.timetable and (scenario.line.passing_tracks or scenario.line.loops)):
        return False
    names = {train.name for task in tasks if task.known for train in task.trains}
    return any(names & {each.leader, each.follower} for each in verify(scenario).passes)


def _frozen(task: Task, overtakes: bool) -> Task:
    """`task` with the rules of the track and of departure times, and no others."""
    given, turnaround = task.search, task.scenario.scoring.operator.turnaround
    search = Search(
        buffer=given.buffer,
        block=given.block,
        turnaround=given.turnaround,
        grid=given.grid,
        overtakes=overtakes,
        first_departure=given.first_departure,
        last_departure=given.last_departure,
        populations=2,
    )
    scoring = replace(task.scenario.scoring, operator=Operator(turnaround=turnaround))
    scenario = replace(task.scenario, search=search, scoring=scoring)
    return replace(task, scenario=scenario, objective="simulated", family="free", frozen=True)


def _repaired(tasks: Sequence[Task]) -> list[Draft]:
    problem = joined([_Retiming(task) for task in tasks])
    evaluations = min(EFFORT_PER_TRAIN * sum(len(task.trains) for task in tasks), MOST_EFFORT)
    starts = [problem.start]
    if problem.rugged:
        starts.append(np.concatenate([encode(task, _held_as_today(task)) for task in tasks]))
    found: list[Best] = []
    for problem.start in starts:
        search = Searcher(problem, Effort((0,), evaluations=evaluations))
        if not found and not search.finalists[0].fault:
            return problem.drafts(problem.start)
        found.append(search.run("anneal").finalists[0])
    return problem.drafts(min(found, key=lambda best: best.rank).genes)


def _held_as_today(task: Task) -> Draft:
    """Today's trains, each leaving every station no sooner than it does today."""
    draft = Draft.unheld(task.today, task.slots)
    for row, train in enumerate(task.trains):
        lead = task.offset[task.names.index(train.stops[0])] - train.start
        for call in train.calls[1:-1]:
            if call.departure is not None:
                draft.holds[row, task.names.index(call.station)] = call.departure + lead
    return draft


class _Retiming(StopProblem):
    """The cost of a plan is mostly how far it is from today's."""

    def __init__(self, task: Task) -> None:
        self.moved = 0.0
        start = encode(task, Draft.unheld(task.today, task.slots))
        super().__init__(task, "simulated", fixed=start)
        self.prices = self.prices._replace(shuns_stranding=False)
        self.moved = MOVING * self.prices.riders

    def measure(self, genes: Genes) -> Measures:
        measures = super().measure(genes)
        away = np.abs(genes[:, self.shape.slots : self.shape.holds] - self.task.slots).sum(axis=1)
        measures.cost[:] = RIDING * measures.cost + self.moved * away
        return measures
