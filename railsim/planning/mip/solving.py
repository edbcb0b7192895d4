"""Find the best plan, or a good one and how far from the best it can be."""

import math
import time
from dataclasses import dataclass

import numpy as np

from railsim.analysis.objectives import FastestTrain, OperatorCost
from railsim.analysis.objectives.legs import quickest_rides
from railsim.analysis.objectives.operator import FLEET_TOLERANCE
from railsim.analysis.objectives.patterns import Calls
from railsim.model.units import HOUR
from railsim.planning.mip.by_leg import LegModel
from railsim.planning.mip.by_pattern import PatternModel, list_patterns
from railsim.planning.mip.rules import Rules

PROOF = 1e-6
"""A relative gap this small is the solver's rounding error."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The best plan found and its score. No plan within the rules scores under `bound_hours`.

    With no plan, `calls` is None; if that is `proven`, the rules contradict each other.
    """

    calls: Calls | None
    hours: float
    bound_hours: float
    seconds: float

    @property
    def gap(self) -> float:
        """The share of `hours` that a better plan could save, at most."""
        if self.bound_hours >= self.hours * (1 - PROOF):
            return 0.0
        return 1 - self.bound_hours / self.hours

    @property
    def proven(self) -> bool:
        return self.gap == 0


def solve(
    objective: FastestTrain, rules: Rules, *, time_limit: float, start: Calls | None = None
) -> Solution:
    """Minimise `objective` within `rules`. `start`, a plan that keeps them, is the one to beat."""
    began = time.perf_counter()
    groups = list_patterns(rules)
    model = LegModel(objective, rules) if groups is None else PatternModel(objective, rules, groups)
    if objective.operator:
        _charge_operator(model, objective.operator, len(rules.must_call))
    best, hours = start, math.inf if start is None else float(objective(start[None])[0])
    left = time_limit - (time.perf_counter() - began)
    outcome = model.program.solve(left, None if start is None else hours)
    if outcome.values is not None:
        found = model.calls(outcome.values)
        if (score := float(objective(found[None])[0])) < hours:
            best, hours = found, score
    bound = min(hours, max(outcome.bound, _own_train_each(objective)))
    return Solution(best, hours, bound, time.perf_counter() - began)


def _own_train_each(objective: FastestTrain) -> float:
    """The hours if every pair had the quickest ride there is: a bound that needs no solver."""
    rides = np.minimum(quickest_rides(objective.legs), objective.unserved_penalty)
    return float((objective.trips * rides).sum()) / HOUR


def _charge_operator(model: LegModel | PatternModel, operator: OperatorCost, trains: int) -> None:
    program, prices = model.program, operator.prices
    variables, seconds = model.total(operator.per_leg[0], -operator.at_end)
    _, kwh = model.total(operator.per_leg[1], np.zeros_like(operator.at_end))
    fixed_seconds, fixed_kwh, fixed_turns = operator.fixed
    for which, time_taken, energy in (
        (variables, seconds, kwh),
        (program.one, fixed_seconds, fixed_kwh),
    ):
        money = prices.per_train_hour * time_taken / HOUR + prices.per_kwh * energy
        program.charge(which, money / prices.value_of_time)
    fleet, row = program.variables(1, np.inf, whole=True), program.rows()
    program.charge(fleet, prices.per_train_set / prices.value_of_time)
    standing = (fixed_turns + trains * operator.turns) * prices.turnaround
    program.add(row, fleet)
    program.add(row, variables, -seconds / operator.period)
    program.add(row, program.one, FLEET_TOLERANCE - (fixed_seconds + standing) / operator.period)
