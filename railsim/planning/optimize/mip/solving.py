"""Find the best plan, or a good one and how far from the best it can be."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railsim.analysis.score.objectives import FastestTrain
from railsim.analysis.score.objectives.legs import quickest_rides
from railsim.analysis.score.objectives.operator import FLEET_TOLERANCE
from railsim.analysis.score.objectives.patterns import Calls
from railsim.model.units import HOUR
from railsim.planning.optimize.mip.by_leg import LegModel
from railsim.planning.optimize.mip.by_pattern import PatternModel, list_patterns
from railsim.planning.optimize.mip.relaxed import RelaxedModel
from railsim.planning.optimize.mip.rules import Rules

Model = LegModel | PatternModel | RelaxedModel

RELAXED_SHARE = 0.4
"""The share of the time limit that the relaxations may take."""

RELAXED_SIZES = (2_000, 8_000, 32_000)

SLOWDOWN = 12
"""About how many times longer each relaxation takes than the one before."""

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
    best, hours = start, math.inf if start is None else float(objective(start[None])[0])
    known = None if start is None else hours
    bound = _relaxed_bound(objective, rules, began + RELAXED_SHARE * time_limit)
    for calls, proven in _search(objective, rules, known, began + time_limit):
        bound = max(bound, proven)
        if calls is not None and (score := float(objective(calls[None])[0])) < hours:
            best, hours = calls, score
        if bound >= hours * (1 - PROOF):
            break
    return Solution(best, hours, min(hours, bound), time.perf_counter() - began)


def _search(
    objective: FastestTrain, rules: Rules, known: float | None, deadline: float
) -> Iterator[tuple[Calls | None, float]]:
    """A plan, if any, and a bound from each stage. The patterns' relaxation often settles it."""
    groups = list_patterns(rules)
    model = LegModel(objective, rules) if groups is None else PatternModel(objective, rules, groups)
    _charge_operator(model, objective, rules)
    program = model.program
    for stage in (program.solve,) if groups is None else (program.relax, program.solve):
        values, bound = stage(deadline - time.perf_counter(), known)
        yield None if values is None else model.calls(values), bound


def _relaxed_bound(objective: FastestTrain, rules: Rules, deadline: float) -> float:
    """The best bound from ever larger relaxations. A small one gives most of it at once."""
    bound = _own_train_each(objective)
    for flows in RELAXED_SIZES:
        began = time.perf_counter()
        model = RelaxedModel(objective, rules, flows)
        _charge_operator(model, objective, rules)
        bound = max(bound, model.program.relax(deadline - began).bound)
        now = time.perf_counter()
        if model.complete or now + SLOWDOWN * (now - began) > deadline:
            break
    return bound


def _own_train_each(objective: FastestTrain) -> float:
    """The hours if every pair had the quickest ride there is: a bound that needs no solver."""
    rides = np.minimum(quickest_rides(objective.legs), objective.unserved_penalty)
    return float((objective.trips * rides).sum()) / HOUR


def _charge_operator(model: Model, objective: FastestTrain, rules: Rules) -> None:
    if (operator := objective.operator) is None:
        return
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
    standing = (fixed_turns + len(rules.must_call) * operator.turns) * prices.turnaround
    program.add(row, fleet)
    program.add(row, variables, -seconds / operator.period)
    program.add(row, program.one, FLEET_TOLERANCE - (fixed_seconds + standing) / operator.period)
