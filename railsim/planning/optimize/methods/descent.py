"""Descent: make the small changes that help, until none does."""

from collections.abc import Iterator

import numpy as np

from railsim.planning.optimize.candidates.problem import PlanProblem
from railsim.search.genetic import Genes
from railsim.search.genetic.problem import Population, Trial

BATCH = 64

GAIN = 1e-6
"""A saving of fewer passenger-seconds than this is rounding error."""


def descend(problem: PlanProblem, trial: Trial, start: Genes) -> Iterator[None]:
    """Walk down from `start`, pausing after each batch. The best is left in `trial`.

    The walk ends at a plan that no single call added or dropped, no shift of one departure, and
    none of a sample of the problem's own moves improves.
    """
    trial.stage = 1.0
    here = trial.score(start[None].copy())
    steps = problem.steps()
    improved = True
    while improved:
        improved = False
        order = steps[trial.rng.permutation(len(steps))]
        for begin in range(0, max(2 * len(order), 8 * BATCH), BATCH // 4):
            batch = np.repeat(here.genes, BATCH, axis=0)
            chosen = order[begin : begin + BATCH // 4]
            _take_steps(problem, batch[: len(chosen)], chosen, trial.rng)
            problem.mutate(batch[len(chosen) :], trial.rng)
            better = _best_of(trial, here, trial.score(batch))
            improved, here = improved or better is not here, better
            yield


def _take_steps(problem: PlanProblem, batch: Genes, steps: Genes, rng: np.random.Generator) -> None:
    before, rows, (genes, amounts, moduli) = batch.copy(), np.arange(len(steps)), steps.T
    values = batch[rows, genes] + amounts
    batch[rows, genes] = np.where(moduli, values % np.maximum(moduli, 1), values)
    problem.follow(before, batch, rng)


def _best_of(trial: Trial, here: Population, tried: Population) -> Population:
    """The best change that helps, with as many of the next best as help on top of it."""
    helpful = int((tried.cost < here.cost[0] - GAIN).sum())
    if not helpful:
        return here
    tried = tried.fittest(helpful)
    parts, used = trial.problem.parts, set[int]()
    sums = [here.genes[0]]
    for genes in tried.genes:
        changed = genes != here.genes[0]
        if used.isdisjoint(touched := parts[changed].tolist()):
            used.update(touched)
            sums.append(np.where(changed, genes, sums[-1]))
    if len(sums) > 2:
        tried = tried.joined(trial.score(np.array(sums[2:])))
    return tried.fittest()
