"""Sets of operators: ours, and those of three papers.

The papers give no population sizes or rates for their case studies. Those here are assumed.
"""

import numpy as np

from railsim.physics.forces import Floats
from railsim.search.genetic import operators as ops
from railsim.search.genetic.islands import Preset
from railsim.search.genetic.operators import Breeding, Mask, Rate, Rows
from railsim.search.genetic.problem import Genes, Population, Trial

RAILSIM = Preset(
    size=16,
    breed=Breeding(ops.tournament, ops.two_point, Rate(0.9), ops.own_moves, Rate(0.5)),
    survive=ops.best_distinct,
    local_search=0.85,
)
"""Small populations that exchange whole parts, with annealing on the best of each."""

ANNEALING = Preset(size=1, local_search=1.0, migrate_from=0.5)
"""No breeding: each population is one annealing run."""


def _sharpening_roulette(trial: Trial, cost: Floats, count: int) -> Rows:
    return ops.roulette(trial, cost, count, 1.5 * trial.stage)


def _renew_when_converged(
    trial: Trial, parents: Population, children: Population, size: int
) -> Population:
    """Once most of the pool scores alike, all but its best 2% give way to mutants."""
    pool = ops.children_and_best(trial, parents, children, size)
    if np.median(pool.cost) > pool.cost.min():
        return pool
    kept = pool.fittest(max(size // 50, 1))
    mutants = np.repeat(kept.genes[:1], size - len(kept.cost), axis=0)
    ops.redraw_genes(trial, mutants, np.full(len(mutants), max(mutants.shape[1] / 50, 2)))
    return kept.joined(trial.score(mutants))


SOGIN = Preset(
    size=50,
    breed=Breeding(_sharpening_roulette, ops.one_point, Rate(1.0), ops.redraw_genes, Rate(0.3)),
    survive=_renew_when_converged,
    migrate_from=0.75,
)
"""Sogin, Caughron and Chadwick (2012). The populations run apart, and merge near the end."""


def _rank_then_roulette(trial: Trial, cost: Floats, count: int) -> Rows:
    return (ops.by_rank if trial.stage < 0.5 else ops.roulette)(trial, cost, count)


TANG = Preset(
    size=60,
    breed=Breeding(
        _rank_then_roulette, ops.two_point, Rate(0.9, 0.6), ops.redraw_genes, Rate(1.5, 0.5)
    ),
    survive=ops.children_and_best,
)
"""Tang, Dick, Caughron, Feng, Wang and Barkan (2016): rates that fall for fitter parents."""

LEE_SHARE = 0.4
"""The share of a parent's genes that count as its best, and as its worst."""


def _lee_children(trial: Trial, population: Population, _: int) -> Genes:
    """Operators 1 to 9, on the two best. Operators 10 and 11 are the parents' own survival."""
    pair = population.take(
        np.argsort(population.cost, kind="stable")[[0, 1 % len(population.cost)]]
    )
    father, mother = pair.genes
    best_f, worst_f = _best_and_worst(trial, father, pair.cost[0])
    best_m, worst_m = _best_and_worst(trial, mother, pair.cost[1])
    odd = np.arange(len(father)) % 2 == 0
    mutants = pair.genes[[0, 1, 0]]
    rate = 1 + len(father) * (1 - trial.stage) ** 5 / 10  # non-uniform: fewer as the search ages
    ops.redraw_genes(trial, mutants, np.full(3, rate))
    children = [
        np.where(odd, father, mother),
        np.where(odd, mother, father),
        np.where(best_m, mother, father),
        np.where(best_f, father, mother),
        np.where(worst_f, mother, father),
        np.where(worst_m, father, mother),
        np.select([best_f, best_m], [father, mother], mutants[0]),
        np.select([worst_m, worst_f], [father, mother], mutants[1]),
        mutants[2],
    ]
    return np.array(children, dtype=np.int32)


def _best_and_worst(trial: Trial, parent: Genes, cost: float) -> tuple[Mask, Mask]:
    """The paper does not say how it ranks genes. Here, by what it costs to change each alone."""
    key, count = parent.tobytes(), len(parent)
    if key not in trial.memo:
        changed = np.tile(parent, (count, 1))
        trial.problem.redraw(changed, np.arange(count), np.arange(count), trial.rng)
        trial.memo[key] = trial.score(changed).cost - cost
    rank = np.argsort(np.argsort(trial.memo[key], kind="stable"))
    return rank >= (1 - LEE_SHARE) * count, rank < LEE_SHARE * count


LEE = Preset(size=11, breed=_lee_children, survive=ops.best_distinct)
"""Lee (2012): eleven operators on one father and one mother."""
