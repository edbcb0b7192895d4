"""The four methods, and the effort that each is given."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from railsim.model import InputError
from railsim.model.units import counted
from railsim.planning.optimize.candidates.penalties import CONFLICTS, for_stranding
from railsim.planning.optimize.candidates.problem import PlanProblem
from railsim.planning.optimize.candidates.shape import encode
from railsim.planning.optimize.effort import Effort
from railsim.planning.optimize.methods.descent import descend
from railsim.planning.optimize.methods.enumeration import Enumeration
from railsim.planning.optimize.task import Draft, Task
from railsim.search.genetic import (
    ANNEALING,
    LEE,
    RAILSIM,
    SOGIN,
    Best,
    Budget,
    Preset,
    Step,
    evolve,
)
from railsim.search.genetic.problem import Trial

PRESETS = {"railsim": RAILSIM, "sogin": SOGIN, "lee": LEE}

EFFORT_PER_GENE, LEAST_EFFORT = 2000, 12_000
"""With no limit set, the candidates that a search scores."""

MOST_WORK = 120e6
"""The cap on that effort, in candidates × trains × stations. A formula gets three times as much."""

SMALL = 80
"""Up to so many genes, a time limit is used in rounds, until two in a row find nothing better."""

OPENING, OPENING_PER_GENE = 0.1, 80
"""A long annealing stays among conflicts at first. So that Ctrl-C finds a good clean plan, a short
one goes before it: at most this share of the effort, and so many candidates."""

FRESH_STARTS, FRESH_START_PER_GENE = 0.5, 200
"""A rugged problem's first moves decide more than a long annealing does. So this share of the
effort goes to further short ones of so many candidates, if each can have over half of those."""

POLISH = 0.02
"""The share of the effort that is kept for a last descent."""

APART = 0.6
"""On a rugged problem, populations keep to themselves for this share of a search."""

SOLVER_SECONDS = 30.0
"""The integer program's time limit, if none is set."""

PLANS_UNLIMITED, PLANS_LIMITED = 3e6, 1e8
"""The most plans that are enumerated without a time limit, and with one."""


@dataclass
class Searcher:
    """One search of one problem. Its `finalists` are the best plans found, best first.

    `gap` is the share that a better plan could save at most, if proven. `notes` qualify the result.
    """

    problem: PlanProblem
    effort: Effort
    finalists: list[Best] = field(default_factory=list)
    history: list[Step] = field(default_factory=list)
    gap: float | None = None
    converged: bool = False
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        trial = self._trial()
        trial.score(self.problem.start[None].copy())
        self.problem.mutate(self.problem.start[None].copy(), trial.rng)  # compiles
        self.finalists, self.history = [trial.best], [Step(1, 0.0, *trial.best[1:])]
        effort = self.effort
        limited = effort.evaluations is not None or effort.time_limit is not None
        self.budget = Budget(effort.evaluations if limited else self._usual(), effort.time_limit)

    @property
    def task(self) -> Task:
        return self.problem.tasks[0]

    def run(self, method: str) -> "Searcher":
        if not self.problem.choices:
            self.converged, self.gap = True, 0.0 if method == "exact" else None
        elif method == "exact":
            self._exact()
        elif method == "descent":
            self._descend()
        else:
            self._evolve(ANNEALING if method == "anneal" else PRESETS[self.task.search.preset])
        return self

    def _usual(self) -> int:
        rows = sum(len(t.trains) * t.repeats + len(t.kept) for t in self.problem.tasks)
        most = MOST_WORK / (rows * len(self.task.names)) * (1 if self.problem.timed else 3)
        suitable = min(EFFORT_PER_GENE * self.problem.choices, most)
        return int(max(self.effort.share * suitable, LEAST_EFFORT))

    def _left(self, share: float = 1.0) -> Budget:
        """A `share` of what is left."""
        now, evaluations, seconds = self.history[-1], self.budget.evaluations, self.budget.seconds
        return Budget(
            None if evaluations is None else int(share * (evaluations - now.evaluations)),
            None if seconds is None else share * (seconds - now.seconds),
        )

    @property
    def _spent(self) -> float:
        return 1.0 if self.effort.interrupted.is_set() else self.budget.spent(*self.history[-1][:2])

    def _evolve(self, preset: Preset) -> None:
        """The published presets get no local search, so that they stay as published."""
        if self.problem.rugged:
            preset = replace(preset, migrate_from=max(preset.migrate_from, APART))
        share = 1 - POLISH * bool(preset.local_search)
        in_rounds = self.budget.evaluations is None and self.problem.choices <= SMALL
        evaluations, fruitless = self._usual(), 0
        if preset.local_search and self.problem.timed and self.problem.choices > SMALL:
            self._open(preset)
        while fruitless < 2 and self._spent < 1:
            before, left = self.finalists[0], self._left(share)
            self._round(preset, replace(left, evaluations=evaluations) if in_rounds else left)
            if preset.local_search:
                self._descend()
            if not in_rounds:
                break
            best = self.finalists[0]
            gained = best.fault < before.fault or best.cost < before.cost * (1 - 1e-6)
            evaluations, fruitless = 2 * evaluations, 0 if gained else fruitless + 1
        self.converged = fruitless == 2

    def _open(self, preset: Preset) -> None:
        """One short search, or several where they may end far apart."""
        rugged, opening = self.problem.rugged, self._left(OPENING)
        most = (FRESH_START_PER_GENE if rugged else OPENING_PER_GENE) * self.problem.choices
        evaluations = min(opening.evaluations or most, most)
        again = True
        while again:
            before = self.history[-1].evaluations
            self._round(preset, replace(opening, evaluations=evaluations))
            worthwhile = self.history[-1].evaluations - before > most / 2
            again = rugged and worthwhile and self._spent < FRESH_STARTS

    def _round(self, preset: Preset, budget: Budget) -> None:
        origin = self.history[-1]
        outcome = evolve(
            self.problem,
            preset,
            budget,
            seed=(*self.effort.seed, len(self.history)),
            populations=self.task.search.populations,
            workers=self.effort.workers,
            report=lambda _, step: self._note(origin, step),
        )
        self._note(origin, outcome.history[-1])
        self._keep(*outcome.finalists)
        if outcome.lost:
            self.notes.append(outcome.lost)
            self.effort.interrupted.set()

    def _descend(self) -> None:
        trial = self._trial()
        self.converged = self._follow(trial, descend(self.problem, trial, self.finalists[0].genes))

    def _follow(self, trial: Trial, work: Iterator[object]) -> bool:
        """Do `work` while the budget lasts. Returns whether it was finished."""
        origin, began, finished = self.history[-1], time.perf_counter(), False
        while not finished and self._spent < 1:
            finished = next(work, StopIteration) is StopIteration
            self._note(
                origin, Step(trial.evaluations, time.perf_counter() - began, *trial.best[1:])
            )
        self._keep(trial.best)
        return finished

    def _exact(self) -> None:
        if self.task.objective == "fastest-train" and not (
            self.problem.timed or self.task.few_patterns
        ):
            self._solve()
            return
        unlimited = self.effort.time_limit is None and self.effort.evaluations is None
        plans = Enumeration(self.problem, min(self.effort.evaluations or math.inf, PLANS_UNLIMITED))
        if plans.count > (PLANS_UNLIMITED if unlimited else PLANS_LIMITED):
            raise InputError(_too_many(plans.count))
        if unlimited:
            self.budget = Budget(int(plans.count) + 2 + self._usual() * self.problem.timed)
        trial = self._trial()
        if not self._follow(trial, map(trial.score, plans.batches())):
            self.notes.append(
                f"Only {trial.evaluations:,} of {counted(plans.count, 'plan')} were tried, so "
                "this one is not proven the best."
            )
        elif not plans.complete:
            self._evolve(ANNEALING)
            self.notes.append(
                f"All {counted(plans.count, 'set')} of stops were tried at the starting departure "
                "times. Local search then changed the times, which proves nothing. A proof needs "
                "no holds, and few departures to try: narrow search.max_shift, or set search.grid."
            )
        else:
            self.gap, self.converged = 0.0, True

    def _solve(self) -> None:
        """A short annealing gives the solver a plan to beat."""
        from railsim.planning.optimize.methods.exact import solve_task

        limit = self.effort.time_limit or SOLVER_SECONDS
        self.budget = Budget(seconds=limit)
        self._round(ANNEALING, Budget(min(self._usual(), 200_000), limit / 4))
        if self.effort.interrupted.is_set():
            return
        best, origin = self.finalists[0], self.history[-1]
        start = None if best.fault >= CONFLICTS else self.problem.drafts(best.genes)[0].pattern
        solution = solve_task(self.task, start, max(limit - origin.seconds, 0.0))
        if solution.calls is not None:
            trial = self._trial()
            pattern = solution.calls[: len(self.task.trains)] > 0
            trial.score(encode(self.task, Draft.unheld(pattern, self.task.slots))[None])
            best, self.gap, self.converged = trial.best, solution.gap, solution.proven
            self.finalists = [best]
        self._note(origin, Step(1, solution.seconds, *best[1:]))

    def _trial(self) -> Trial:
        rng = np.random.default_rng((*self.effort.seed, len(self.history), 0))
        return Trial(self.problem, rng, Best(self.problem.start), stage=1.0)

    def _note(self, origin: Step, step: Step) -> None:
        """Add a step of the phase that began at `origin`. Of a level stretch, keep the ends."""
        last = self.history[-1]
        fault, cost = min((last.fault, last.cost), (step.fault, step.cost))
        now = Step(
            origin.evaluations + step.evaluations, origin.seconds + step.seconds, cost, fault
        )
        if len(self.history) > 1 and self.history[-2][2:] == last[2:] == now[2:]:
            self.history.pop()
        self.history.append(now)
        if self.effort.report:
            saved = self.effort.saved + self.problem.todays_cost - now.cost
            prices = self.problem.prices
            if prices.shuns_stranding and fault:  # as today's plan would be charged
                saved += for_stranding(prices, prices.stranded)
            self.effort.report(self._spent, now._replace(cost=saved))

    def _keep(self, *found: Best) -> None:
        distinct = {each.rank: each for each in (*found, *self.finalists) if each.cost < math.inf}
        self.finalists = [distinct[rank] for rank in sorted(distinct)][:4]


def _too_many(count: float) -> str:
    number = f"{count:,.0f}" if count < 1e12 else "more than a trillion"
    advice = "Give a time limit, or use" if count <= PLANS_LIMITED else "Use"
    return (
        f"The exact method would have to try {number} plans. {advice} the method ga, fewer "
        "trains, or the objective fastest-train, which has an integer program."
    )
