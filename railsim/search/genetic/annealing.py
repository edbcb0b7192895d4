"""Simulated annealing over a problem that scores its candidates in batches.

Each batch holds small changes to one individual. Of those that pass the Metropolis test, all that
touch separate parts are made together, so few scores go to waste. The next batch scores the sum,
and if the changes spoil each other, only the first stands.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats
from railsim.search.genetic.problem import Genes, Population, Trial

BATCH = 32

HOT, COLD = 0.08, 0.001
"""The first and last temperatures, as shares of the problem's scale."""

FEW_GENES = 200
"""With fewer genes, a walk starts hotter in proportion: it can afford to cross higher ridges."""


def anneal(trial: Trial, start: Genes, stages: Iterable[float]) -> Population:
    """Walk from `start` for one batch at each of `stages`, and return where the walk ends."""
    problem, rng, parts = trial.problem, trial.rng, trial.problem.parts
    here, fallback = start.copy(), start.copy()
    bearable = np.array([np.inf])
    touched = np.zeros(parts.max() + 3, dtype=np.bool_)
    batch = np.empty((BATCH + 1, len(start)), dtype=np.int32)
    hot = HOT * max(FEW_GENES / max(problem.choices, 1), 1)
    for trial.stage in stages:
        temperature = problem.scale * hot * (COLD / hot) ** trial.stage
        batch[:] = here
        problem.mutate(batch[1:], rng)
        cost = trial.score(batch).cost
        leeway = rng.exponential(temperature, len(batch))
        _step(batch, cost, leeway, parts, here, fallback, bearable, touched)
    return trial.score(np.array([here, fallback])).fittest()


@compiled
def _step(
    batch: Genes,
    cost: Floats,
    leeway: Floats,
    parts: NDArray[np.int64],
    here: Genes,
    fallback: Genes,
    bearable: Floats,
    touched: NDArray[np.bool_],
) -> None:
    """Move `here`, which is row 0 of `batch`. Above a cost of `bearable[0]`, go to `fallback`."""
    spoiled, bearable[0] = cost[0] > bearable[0] + leeway[0], np.inf
    for gene in range(len(here)):
        here[gene] = fallback[gene] if spoiled else batch[0, gene]
    if spoiled:
        return
    for part in range(len(touched)):
        touched[part] = False
    made, expected = 0, cost[0]
    for row in range(1, len(batch)):
        if cost[row] <= cost[0] + leeway[row] and _apply(
            batch[0], batch[row], parts, here, touched
        ):
            made, expected = made + 1, expected + cost[row] - cost[0]
            if made == 1:
                for gene in range(len(here)):
                    fallback[gene] = here[gene]
    if made > 1:
        bearable[0] = max(expected, cost[0])


@inlined
def _apply(
    before: Genes, after: Genes, parts: NDArray[np.int64], here: Genes, touched: NDArray[np.bool_]
) -> bool:
    """Make a change unless it is none, or another has touched one of its parts."""
    differs = False
    for gene in range(len(here)):
        if before[gene] != after[gene]:
            differs = True
            if touched[parts[gene]]:
                return False
    for gene in range(len(here)):
        if before[gene] != after[gene]:
            here[gene], touched[parts[gene]] = after[gene], True
    return differs
