"""Selection, crossover, mutation and survival, each for a whole population at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railsim.physics.forces import Floats
from railsim.search.genetic.problem import Genes, Population, Trial

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

Select = Callable[[Trial, Floats, int], Rows]
"""Picks so many parents from the costs."""

Cross = Callable[[Trial, int], Mask]
"""For so many pairs, the genes that the two exchange."""

Mutate = Callable[[Trial, Genes, Floats], None]
"""Changes children in place, each at its own rate."""


@dataclass(frozen=True)
class Rate:
    """A probability: `usual` up to the mean fitness, falling to `fittest` for the best."""

    usual: float
    fittest: float | None = None

    def of(self, cost: Floats, population: Floats) -> Floats:
        if self.fittest is None or population.min() >= population.mean():
            return np.full(len(cost), self.usual)
        return np.interp(cost, (population.min(), population.mean()), (self.fittest, self.usual))


@dataclass(frozen=True)
class Breeding:
    """Pairs of parents, two children of each pair, and mutations."""

    select: Select
    cross: Cross
    cross_rate: Rate
    mutate: Mutate
    mutation_rate: Rate

    def __call__(self, trial: Trial, population: Population, count: int) -> Genes:
        pairs = (count + 1) // 2
        parents = population.take(self.select(trial, population.cost, 2 * pairs))
        mothers, fathers = parents.genes[:pairs], parents.genes[pairs:]
        fitter = np.minimum(parents.cost[:pairs], parents.cost[pairs:])
        crossed = trial.rng.random(pairs) < self.cross_rate.of(fitter, population.cost)
        swap = self.cross(trial, pairs) & crossed[:, None]
        children = np.vstack([np.where(swap, fathers, mothers), np.where(swap, mothers, fathers)])
        self.mutate(trial, children, self.mutation_rate.of(parents.cost, population.cost))
        return children


def tournament(trial: Trial, cost: Floats, count: int) -> Rows:
    """The better of two drawn at random."""
    one, other = trial.rng.integers(len(cost), size=(2, count))
    return np.where(cost[one] <= cost[other], one, other)


def by_rank(trial: Trial, cost: Floats, count: int) -> Rows:
    """Odds of 1 for the worst, up to the population's size for the best."""
    return _spin(trial, np.argsort(np.argsort(-cost, kind="stable")).astype(float) + 1, count)


def roulette(trial: Trial, cost: Floats, count: int, power: float = 1.0) -> Rows:
    """Odds in proportion to (worst cost − cost) to some power."""
    lead = cost.max() - cost
    return _spin(trial, (lead / lead.max()) ** power if lead.any() else lead + 1, count)


def _spin(trial: Trial, odds: Floats, count: int) -> Rows:
    wheel = odds.cumsum()
    return wheel.searchsorted(trial.rng.random(count) * wheel[-1], side="right")


def one_point(trial: Trial, pairs: int) -> Mask:
    """Everything after a random gene."""
    genes = len(trial.problem.low)
    return np.arange(genes) > trial.rng.integers(genes, size=(pairs, 1))


def two_point(trial: Trial, pairs: int) -> Mask:
    """Everything between two random parts, both included."""
    parts = trial.problem.parts
    low, high = np.sort(trial.rng.integers(parts.max() + 1, size=(2, pairs, 1)), axis=0)
    return (low <= parts) & (parts <= high)


def redraw_genes(trial: Trial, genes: Genes, rates: Floats) -> None:
    """Give genes other values at random; the rate is the mean number in each child."""
    counts = trial.rng.poisson(rates)
    rows = np.repeat(np.arange(len(genes)), counts)
    trial.problem.redraw(genes, rows, trial.rng.integers(genes.shape[1], size=len(rows)), trial.rng)


def own_moves(trial: Trial, genes: Genes, rates: Floats) -> None:
    """The problem's own small changes; the rate is the chance that a child gets one."""
    rows = trial.rng.random(len(genes)) < rates
    changed = genes[rows]
    trial.problem.mutate(changed, trial.rng)
    genes[rows] = changed


def children_and_best(_: Trial, parents: Population, children: Population, size: int) -> Population:
    """The best parent lives on, in place of the worst child."""
    return parents.fittest().joined(children.fittest(size - 1))


def best_distinct(_: Trial, parents: Population, children: Population, size: int) -> Population:
    """The best of both generations, no two at the same cost."""
    everyone = parents.joined(children)
    return everyone.take(np.unique(everyone.cost, return_index=True)[1][:size])
