"""Directions that track, platforms or vehicles tie together."""

from collections.abc import Sequence

from railsim.planning.optimize.candidates.problem import PlanProblem, StopProblem
from railsim.planning.optimize.task import Task


def searched_together(tasks: Sequence[Task]) -> list[list[Task]]:
    return [[task] for task in tasks]


def problem_of(tasks: Sequence[Task], objective: str, *, timed: bool = False) -> PlanProblem:
    return StopProblem(tasks[0], objective, timed=timed)
