"""The answer to one goal, and the answers to several, none worse than another's plan would be."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from railsim.model.units import MINUTE, counted
from railsim.planning.upgrade.appraisal import Appraisal
from railsim.planning.upgrade.goal import Goal, Totals
from railsim.planning.upgrade.searching import Search
from railsim.planning.upgrade.study import Judge
from railsim.search.controls import Progress

MILLION = 1e6

NEIGHBOURS = 2
"""A search in a sweep may take parts from the plans of this many searches before it."""


@dataclass(frozen=True, eq=False)
class Answer:
    """`nearest` is the best plan found, whether or not it meets the goal.

    It is None if doing nothing is already over a budget; then no search is made.
    """

    goal: Goal
    today: Appraisal
    nearest: Appraisal | None

    @cached_property
    def ok(self) -> bool:
        return self.nearest is not None and self.nearest.meets(self.goal)

    @property
    def best(self) -> Appraisal:
        """What to build: nothing, if the goal cannot be met."""
        return self.nearest if self.nearest and self.ok else self.today

    @cached_property
    def totals(self) -> Totals:
        return self.best.totals(self.goal.trains_per_day)

    @cached_property
    def baseline(self) -> Totals:
        return self.today.totals(self.goal.trains_per_day)

    @property
    def saved(self) -> float:
        """Seconds off the running time."""
        return float(self.baseline.time - self.totals.time)

    @property
    def minutes_per_million(self) -> float | None:
        """For each million dollars beyond the cost of doing nothing; None if it costs no more."""
        extra = self.totals.total - self.baseline.total
        return self.saved / MINUTE / (extra / MILLION) if extra > 0 else None


def answer_all(search: Search, goals: Sequence[Goal], progress: Progress | None) -> list[Answer]:
    """Every goal is offered the plans found for all, so more money never gives a slower plan."""
    today = Appraisal(search.study)
    affordable = [g for g in goals if not any(g.overruns(today.totals(g.trains_per_day)))]
    found = [Appraisal(search.study, search.study.least)]
    for number, goal in enumerate(affordable):
        if number and search.interrupted.is_set():
            search.cut_short = True
            break
        known = [each.plan for each in found[1:][-NEIGHBOURS:] if each.plan is not None]
        found.append(search.best(goal, known))
        if progress:
            progress(number + 1, len(affordable), counted(search.study.evaluations, "plan"))

    def best_for(goal: Goal) -> Appraisal:
        judge = Judge(search.study, goal)
        return min(found, key=lambda each: float(judge.score(each.totals(goal.trains_per_day))))

    return [Answer(goal, today, best_for(goal) if goal in affordable else None) for goal in goals]
