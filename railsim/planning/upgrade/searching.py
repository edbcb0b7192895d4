"""The search for the best plan: the genetic algorithm and then a local search, or enumeration."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from threading import Event

import numpy as np

from railsim.model.errors import require
from railsim.planning.upgrade.appraisal import Appraisal
from railsim.planning.upgrade.goal import MISSED, Goal
from railsim.planning.upgrade.moves import even_plans
from railsim.planning.upgrade.polishing import polish
from railsim.planning.upgrade.sites import Plan
from railsim.planning.upgrade.study import Judge, Study
from railsim.search.genetic import RAILSIM, TANG, Budget, Genes, Preset, Problem, Scores, evolve

MOST_PLANS = 5_000_000
"""The most plans that `exact` will try."""

BATCH = 20_000
LONGEST_MUTATION = 8


class Method(StrEnum):
    GA = "ga"
    EXACT = "exact"


class Operators(StrEnum):
    RAILSIM = "railsim"
    TANG = "tang"


BREEDING: dict[Operators, tuple[Preset, int, int]] = {
    Operators.RAILSIM: (replace(RAILSIM, size=40, local_search=0.0), 4, 16_000),
    Operators.TANG: (TANG, 1, 60 * 300),
}
"""The operators, populations and evaluations. The paper ran 60 chromosomes for 300 generations."""


class Selection(Problem):
    """A gene for each site, whose value is the number of its option."""

    def __init__(self, judge: Judge) -> None:
        self.judge, study = judge, judge.study
        self.low, self.high = study.least.astype(np.int32), study.most.astype(np.int32)
        self._even = even_plans(study.sites)

    def score(self, genes: Genes, stage: float) -> Scores:
        scores = self.judge(genes.astype(np.uint8))
        return Scores(scores, np.where(scores >= MISSED, scores, 0.0))

    def first(self, count: int, rng: np.random.Generator) -> Genes:
        """From doing the least to doing everything, so that some meet any goal that can be met."""
        touched = rng.random((count, len(self.low))) < np.linspace(0, 1, count)[:, None]
        genes = np.where(touched, self.random(count, rng), self.low)
        genes[-1] = self.high
        return genes

    def mutate(self, genes: Genes, rng: np.random.Generator) -> None:
        """Bring a few neighbouring sites to one speed."""
        count, sites = genes.shape
        offsets = np.arange(sites) - rng.integers(sites, size=(count, 1))
        run = (offsets >= 0) & (offsets <= rng.integers(LONGEST_MUTATION, size=(count, 1)))
        genes[run] = self._even[rng.integers(len(self._even), size=count)][run]


@dataclass
class Search:
    """Finds plans for one goal after another. `cut_short` tells if any search ended early."""

    study: Study
    method: Method = Method.GA
    operators: Operators = Operators.RAILSIM
    seed: int = 1
    time_limit: float = math.inf
    interrupted: Event = field(default_factory=Event)
    cut_short: bool = False

    def best(self, goal: Goal, known: Sequence[Plan] = ()) -> Appraisal:
        """The best plan found, which meets `goal` if any was found that does.

        `known` are good plans for other goals, from which parts may be taken.
        """
        judge, out_of_time = Judge(self.study, goal), self._clock()
        if self.method is Method.EXACT:
            plan = enumerate_plans(judge, out_of_time)
        else:
            plans = [*known]
            for start in (self.study.least, *self.bred(judge)):
                plans.append(polish(judge, start, plans, out_of_time))
                if out_of_time():
                    break
            plan = polish(judge, plans[int(judge(np.array(plans)).argmin())], plans, out_of_time)
        return self._settled(goal, plan, out_of_time).trimmed(goal)

    def bred(self, judge: Judge) -> list[Plan]:
        """The best plan of each population of the genetic algorithm."""
        preset, populations, evaluations = BREEDING[self.operators]
        budget, problem = Budget(evaluations, patience=evaluations // 3), Selection(judge)
        if math.isfinite(self.time_limit):
            budget = replace(budget, seconds=self.time_limit / 3)
        outcome = evolve(problem, preset, budget, seed=self.seed, populations=populations)
        return [best.genes.astype(np.uint8) for best in outcome.finalists]

    def _clock(self) -> Callable[[], bool]:
        deadline = time.perf_counter() + self.time_limit

        def out_of_time() -> bool:
            over = self.interrupted.is_set() or time.perf_counter() > deadline
            self.cut_short |= over
            return over

        return out_of_time

    def _settled(self, goal: Goal, plan: Plan, out_of_time: Callable[[], bool]) -> Appraisal:
        """`plan`, unless it misses the goal on the built line; then one found with a margin.

        The search's runs are integrated in other steps, so they differ by a few milliseconds.
        """
        for margin in (1e-4, 1e-3, 1e-2):
            appraisal = Appraisal(self.study, plan)
            expected = self.study.totals(plan[None], goal.trains_per_day)
            if appraisal.meets(goal) or not goal.met(expected):
                return appraisal
            plan = polish(Judge(self.study, goal.tightened(margin)), plan, (), out_of_time)
        return Appraisal(self.study, plan)


def enumerate_plans(judge: Judge, out_of_time: Callable[[], bool] = lambda: False) -> Plan:
    """The best of all plans."""
    counts = judge.study.counts
    total = math.prod(counts.tolist())
    require(
        total <= MOST_PLANS,
        f"This corridor has at least 10^{len(str(total)) - 1} plans, and the exact method tries "
        f"up to {MOST_PLANS:,}. Use the ga method.",
    )
    strides = np.cumprod(counts) // counts
    best, lowest = judge.study.least, math.inf
    for first in range(0, total, BATCH):
        numbers = np.arange(first, min(first + BATCH, total))
        plans = (numbers[:, None] // strides % counts).astype(np.uint8)
        scores = judge(plans)
        if scores.min() < lowest:
            best, lowest = plans[scores.argmin()], scores.min()
        if first + BATCH < total and out_of_time():
            break
    return best
