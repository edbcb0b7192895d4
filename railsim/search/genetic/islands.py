"""One population, and the stretch of work that it does between two migrations."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from railsim.search.genetic.annealing import anneal
from railsim.search.genetic.operators import children_and_best
from railsim.search.genetic.problem import Best, Genes, Population, Problem, Trial


@dataclass(frozen=True)
class Preset:
    """A set of operators for populations of `size`.

    `local_search` is the share of the effort spent annealing each population's best. From the
    stage `migrate_from` on, populations pass their best to each other.
    """

    size: int
    breed: Callable[[Trial, Population, int], Genes] | None = None
    survive: Callable[[Trial, Population, Population, int], Population] = children_and_best
    local_search: float = 0.0
    migrate_from: float = 0.0


@dataclass(frozen=True)
class Island:
    """A population with its own random numbers, the best it has seen, and its scores so far."""

    population: Population
    rng: np.random.Generator
    best: Best
    evaluations: int


@dataclass(frozen=True)
class Epoch:
    """So many `evaluations` between two stages, cut short after `seconds`."""

    start: float
    end: float
    evaluations: int
    seconds: float = math.inf


def settle(problem: Problem, preset: Preset, seed: np.random.SeedSequence) -> Island:
    """A new island."""
    trial = Trial(problem, np.random.default_rng(seed), Best(problem.low))
    population = trial.score(problem.first(preset.size, trial.rng))
    return Island(population, trial.rng, trial.best, trial.evaluations)


def advance(problem: Problem, preset: Preset, island: Island, epoch: Epoch) -> Island:
    """`island` one epoch later. Nothing given is changed, so a lost task can be run again."""
    trial = Trial(problem, copy.deepcopy(island.rng), island.best, epoch.start)
    deadline = time.perf_counter() + epoch.seconds

    def stages(until: float) -> Iterator[float]:
        while trial.evaluations < until * epoch.evaluations and time.perf_counter() < deadline:
            yield epoch.start + (epoch.end - epoch.start) * trial.evaluations / epoch.evaluations

    population = island.population
    if preset.local_search:
        # Faults cost more at each stage, so the best with none may have become worth going back to.
        genes = [population.genes, *([island.best.genes] if preset.breed else [])]
        population = trial.score(np.vstack(genes))
    if preset.breed:
        for trial.stage in stages(1 - preset.local_search):
            children = trial.score(preset.breed(trial, population, preset.size))
            population = preset.survive(trial, population, children, preset.size)
    if preset.local_search:
        order = np.argsort(population.cost, kind="stable")
        end = anneal(trial, population.genes[order[0]], stages(1.0))
        population = end.joined(population.take(order[1:]))
    return Island(population, trial.rng, trial.best, island.evaluations + trial.evaluations)


def migrate(source: Island, home: Island, preset: Preset) -> Island:
    """`home`, with the best of `source` in place of its own worst."""
    population = home.population.joined(source.population.fittest()).fittest(preset.size)
    return Island(population, home.rng, home.best, home.evaluations)
