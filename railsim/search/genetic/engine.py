"""Several populations evolve side by side, and exchange their best between epochs."""

import math
import pickle
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from railsim.search.cluster import ClusterLost
from railsim.search.genetic.budget import Budget, interruption
from railsim.search.genetic.islands import Epoch, Island, Preset, advance, migrate, settle
from railsim.search.genetic.problem import Best, Problem
from railsim.search.workers import Kept, Workers

EPOCHS = 40
"""The epochs of a search, unless that would make them shorter or longer than these limits."""

FEWEST_EVALUATIONS, MOST_EVALUATIONS, MOST_SECONDS = 400, 10_000, 1.0


class Step(NamedTuple):
    """The best at one moment of a search."""

    evaluations: int
    seconds: float
    cost: float
    fault: float


Report = Callable[[float, Step], None]
"""Told the share of the budget that is spent, and the best so far."""


@dataclass(frozen=True)
class Outcome:
    """`finalists` are the best of each population, best first.

    `stopped` is `budget`, `converged` or `interrupted`. If the cluster was `lost`, that says how.
    """

    finalists: list[Best]
    history: list[Step]
    stopped: str
    lost: str = ""

    @property
    def best(self) -> Best:
        return self.finalists[0]

    @property
    def evaluations(self) -> int:
        return self.history[-1].evaluations

    @property
    def seconds(self) -> float:
        return self.history[-1].seconds


def evolve(
    problem: Problem,
    preset: Preset,
    budget: Budget,
    *,
    seed: int | tuple[int, ...],
    populations: int = 4,
    workers: Workers | None = None,
    report: Report | None = None,
) -> Outcome:
    """Search until the budget is spent or Ctrl-C is pressed.

    Populations run on `workers`, or here with none; the result does not depend on which.
    The clock starts once the kernels are compiled.
    """
    with interruption() as interrupted:
        seeds = np.random.SeedSequence(seed).spawn(populations)
        islands = [settle(problem, preset, each) for each in seeds]
        advance(problem, preset, islands[0], Epoch(0.0, 0.0, 2 * preset.size + 50))  # compiles
        sent = Kept(pickle.loads, pickle.dumps(problem)) if workers else lambda: problem
        began, stopped, lost = time.perf_counter(), "", ""
        history = [_step(islands, 0.0)]

        def turns() -> Iterator[tuple[Island, Epoch]]:
            """An island goes on as soon as it is back, so no worker waits for the slowest."""
            nonlocal stopped
            out = 0  # evaluations of the epoch that is not yet in the history
            while not (stopped := _verdict(budget, history, out, interrupted.is_set())):
                epoch = _next_epoch(budget, history, out, populations)
                for place in range(populations):
                    island = islands[place]
                    if epoch.start >= preset.migrate_from and populations > 1:
                        island = migrate(islands[place - 1], island, preset)
                    yield island, epoch
                out = epoch.evaluations * populations if populations > 1 else 0

        results = (workers or Workers(1)).map(partial(_advance, sent, preset), turns(), populations)
        try:
            for place, island in zip(cycle(range(populations)), results):
                islands[place] = island
                if place == populations - 1:
                    history.append(_step(islands, time.perf_counter() - began))
                    if report:
                        report(budget.spent(*history[-1][:2]), history[-1])
        except ClusterLost as error:
            history.append(_step(islands, time.perf_counter() - began))
            stopped, lost = "interrupted", str(error)
    finalists = sorted((each.best for each in islands), key=lambda best: best.rank)
    return Outcome(finalists, history, stopped, lost)


def _advance(problem: Callable[[], Problem], preset: Preset, turn: tuple[Island, Epoch]) -> Island:
    return advance(problem(), preset, *turn)


def _step(islands: list[Island], seconds: float) -> Step:
    fault, cost = min(island.best.rank for island in islands)
    return Step(sum(island.evaluations for island in islands), seconds, cost, fault)


def _pace(history: list[Step]) -> float:
    """Seconds an evaluation in the last epoch; 0 before the first."""
    before, now = history[-2:] if len(history) > 1 else history * 2
    return (now.seconds - before.seconds) / max(now.evaluations - before.evaluations, 1)


def _spent_after(history: list[Step], more: float) -> tuple[float, float]:
    """The evaluations and seconds that will be spent after so many `more` evaluations."""
    return history[-1].evaluations + more, history[-1].seconds + more * _pace(history)


def _verdict(budget: Budget, history: list[Step], out: int, interrupted: bool) -> str:
    """Why no epoch follows the evaluations that are still `out`; empty if one does."""
    now = history[-1]
    if interrupted:
        return "interrupted"
    if budget.spent(*_spent_after(history, out)) >= 1:
        return "budget"
    found = next(step for step in history if step[2:] == now[2:])
    stale = budget.patience is not None and now.evaluations - found.evaluations >= budget.patience
    return "converged" if stale else ""


def _next_epoch(budget: Budget, history: list[Step], out: int, populations: int) -> Epoch:
    """Under a time limit, an epoch is sized by the pace of the last one that is known."""
    evaluations, seconds = _spent_after(history, out)
    count, left = float(MOST_EVALUATIONS), math.inf
    if budget.evaluations is not None:
        count = min(count, max(budget.evaluations / EPOCHS / populations, FEWEST_EVALUATIONS))
        count = min(count, (budget.evaluations - evaluations) / populations)
    if budget.seconds is not None:
        left, pace = budget.seconds - seconds, _pace(history)
        wanted = min(max(budget.seconds / EPOCHS, 0.05), MOST_SECONDS, left)
        count = min(count, wanted / (pace * populations) if pace else FEWEST_EVALUATIONS / 4)
    end = budget.spent(*_spent_after(history, out + count * populations))
    return Epoch(budget.spent(evaluations, seconds), end, max(math.ceil(count), 1), left)
