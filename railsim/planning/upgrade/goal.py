"""What a plan must keep to, and what makes one plan better than another."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from railsim.model.errors import require
from railsim.physics.forces import Floats

SECONDS_PER_DOLLAR = 1e-7
"""A plan must save 0.1 s for each million dollars more. Otherwise the cheaper plan wins."""

MISSED = 2.0
"""The least score of a plan that misses its goal."""


class Totals(NamedTuple):
    """The weighted running time and the present values of a plan, or arrays of them for many."""

    time: Any
    capital: Any
    maintenance: Any
    fuel: Any

    @property
    def operating(self) -> Any:
        return self.maintenance + self.fuel

    @property
    def total(self) -> Any:
        return self.capital + self.maintenance + self.fuel


@dataclass(frozen=True)
class Goal:
    """The quickest plan within the budgets or, with a `target` time, the cheapest that meets it.

    Budgets are present values: `budget` of everything, `operating_budget` of maintenance and fuel.
    """

    trains_per_day: float
    budget: float = math.inf
    capital_budget: float = math.inf
    operating_budget: float = math.inf
    target: float | None = None

    def __post_init__(self) -> None:
        require(0 <= self.trains_per_day <= 1e5, "The trains a day must be from 0 to 100,000.")
        require(all(limit >= 0 for limit in self.budgets), "A budget must be zero or more.")
        require(
            self.target is None or 0 < self.target < math.inf,
            "The target running time must be above zero.",
        )

    @property
    def budgets(self) -> tuple[float, float, float]:
        return self.budget, self.capital_budget, self.operating_budget

    def tightened(self, share: float) -> "Goal":
        """With every limit lower by `share` of itself."""
        total, capital, operating = (limit * (1 - share) for limit in self.budgets)
        target = self.target and self.target * (1 - share)
        return Goal(self.trains_per_day, total, capital, operating, target)

    def overruns(self, totals: Totals) -> list[Any]:
        """The dollars by which each of `budgets` is exceeded, or 0."""
        spent = totals.total, totals.capital, totals.operating
        return [np.maximum(a - b, 0.0) for a, b in zip(spent, self.budgets, strict=True)]

    def lateness(self, totals: Totals) -> Any:
        """The seconds by which the target is missed, or 0."""
        return np.maximum(totals.time - (self.target or math.inf), 0.0)

    def met(self, totals: Totals) -> bool:
        return not (any(self.overruns(totals)) or self.lateness(totals))

    def score(self, totals: Totals, slowest: float, dearest: float) -> Floats:
        """Above zero, and lower is better. A plan that misses the goal scores worse than all that
        meet it, and one over a budget worse than all within.

        `slowest` and `dearest` are a time and a cost that no plan exceeds by much.
        """
        if self.target is None:
            value = (totals.time + totals.total * SECONDS_PER_DOLLAR) / slowest
        else:
            value = (totals.total + totals.time) / dearest
        late, over = self.lateness(totals) / slowest, sum(self.overruns(totals)) / dearest
        tie = totals.total * SECONDS_PER_DOLLAR / slowest
        return np.where(over > 0, 2 * MISSED + over, np.where(late > 0, MISSED + late + tie, value))
