"""What a search needs to know about a problem, and the count it keeps of its tries."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.physics.forces import Floats

Genes = NDArray[np.int32]
"""`[individual, gene]`, or one individual."""


class Scores(NamedTuple):
    """By individual. Breeding follows `cost`, penalties included.

    `fault` is 0 for an acceptable individual. The best is the cheapest of the least faulty.
    """

    cost: Floats
    fault: Floats


class Problem(ABC):
    """Gene `n` is a whole number from `low[n]` to `high[n]`. A problem must survive pickling.

    `scale` is about what one change to a good individual costs; annealing starts below it.
    """

    low: Genes
    high: Genes
    scale: float = 1.0

    @abstractmethod
    def score(self, genes: Genes, stage: float) -> Scores:
        """Score each row of `genes`, which may be repaired in place.

        `stage` goes from 0 to 1 over the search. Only the cost of a fault may depend on it.
        """

    @property
    def parts(self) -> NDArray[np.int64]:
        """For each gene, the number of the part it describes. Neighbouring parts interact most."""
        return np.arange(len(self.low))

    @property
    def choices(self) -> int:
        """The genes that can change."""
        return int((self.high > self.low).sum())

    def first(self, count: int, rng: np.random.Generator) -> Genes:
        """A first population."""
        return self.random(count, rng)

    def random(self, count: int, rng: np.random.Generator) -> Genes:
        shape = count, len(self.low)
        return rng.integers(self.low, self.high, shape, dtype=np.int32, endpoint=True)

    def mutate(self, genes: Genes, rng: np.random.Generator) -> None:
        """Make one small change to each row."""
        self.redraw(genes, np.arange(len(genes)), rng.integers(len(self.low), size=len(genes)), rng)

    def redraw(
        self,
        genes: Genes,
        rows: NDArray[np.intp],
        columns: NDArray[np.intp],
        rng: np.random.Generator,
    ) -> None:
        """Give some genes another value, where they have one: a bit is flipped."""
        low, values = self.low[columns], self.high[columns] - self.low[columns] + 1
        step = rng.integers(1, np.maximum(values, 2))
        genes[rows, columns] = low + (genes[rows, columns] - low + step) % values


class Best(NamedTuple):
    genes: Genes
    cost: float = math.inf
    fault: float = math.inf

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return self.fault, self.cost


class Population(NamedTuple):
    genes: Genes
    cost: Floats

    def take(self, rows: NDArray[np.intp]) -> "Population":
        return Population(self.genes[rows], self.cost[rows])

    def fittest(self, count: int = 1) -> "Population":
        """The `count` that cost least, best first."""
        return self.take(np.argsort(self.cost, kind="stable")[:count])

    def joined(self, other: "Population") -> "Population":
        return Population(np.vstack([self.genes, other.genes]), np.append(self.cost, other.cost))


@dataclass
class Trial:
    """One stretch of work on a problem. It counts every score and remembers the best."""

    problem: Problem
    rng: np.random.Generator
    best: Best
    stage: float = 0.0
    evaluations: int = 0
    memo: dict[bytes, Floats] = field(default_factory=dict)

    def score(self, genes: Genes) -> Population:
        cost, fault = self.problem.score(genes, self.stage)
        self.evaluations += len(genes)
        row = np.lexsort((cost, fault))[0]
        if (fault[row], cost[row]) < self.best.rank:
            self.best = Best(genes[row].copy(), float(cost[row]), float(fault[row]))
        return Population(genes, cost)
