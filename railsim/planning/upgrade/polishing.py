"""The local search, which trades any number of works for others in one step."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from railsim.physics.forces import Floats
from railsim.planning.upgrade.combining import Combinations
from railsim.planning.upgrade.goal import Goal, Totals
from railsim.planning.upgrade.moves import Moves, even_plans, list_moves
from railsim.planning.upgrade.sites import Plan
from railsim.planning.upgrade.study import Judge

GAPS = (0, 2, 5)
"""Sites left between combined moves. A wide gap makes their sum true; a narrow one allows more."""

TRIED = 24
"""How many of the most promising combinations of each kind are run."""


def polish(
    judge: Judge,
    plan: Plan,
    others: Sequence[Plan] = (),
    out_of_time: Callable[[], bool] = lambda: False,
) -> Plan:
    """Improve `plan` until no move or combination of moves does. Moves may copy from `others`."""
    study = judge.study
    donors = np.vstack([even_plans(study.sites), *others])
    while study.counts.max() > 1:
        moves = list_moves(plan, study.counts, donors)
        plans = np.vstack([plan, moves.plans])
        totals = judge.totals(plans)
        combined = np.unique(list(_combine(judge, plan, moves, np.array(totals).T)), axis=0)
        best = np.argmin(np.concatenate([judge.score(totals), judge(combined)]))
        plan = np.vstack([plans, combined])[best]
        if best == 0 or out_of_time():
            break
    return plan


def _combine(judge: Judge, plan: Plan, moves: Moves, totals: Floats) -> Iterator[Plan]:
    """The combinations that should score best. Row 0 of `totals` is that of `plan`."""
    now, changes = Totals(*totals[0]), totals[1:] - totals[0]
    for weights in _weights(judge.goal):
        costs = np.abs(changes @ weights)[moves.first == moves.last]
        near, far = 5 * costs.mean() + 1, costs.sum() / 2 + costs.max() + 1
        for reach, gap in ((far, 0), *((near, gap) for gap in GAPS)):
            sets = Combinations(moves, changes, weights, reach, gap)
            for number in np.argsort(judge.score(sets.expected(now)), kind="stable")[:TRIED]:
                yield sets.plan(number, plan)


def _weights(goal: Goal) -> Iterator[Floats]:
    """The sums of capital, maintenance and fuel that the goal cares about."""
    total, capital, operating = (math.isfinite(budget) for budget in goal.budgets)
    if total or goal.target is not None or capital == operating:
        yield np.array([0.0, 1.0, 1.0, 1.0])
    if capital:
        yield np.array([0.0, 1.0, 0.0, 0.0])
    if operating:
        yield np.array([0.0, 0.0, 1.0, 1.0])
    if capital and operating:
        yield np.array([0.0, 0.25, 1.0, 1.0])
