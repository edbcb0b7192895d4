"""The model for a short line: list every stopping pattern, and choose so many of them.

This is a p-median problem, whose linear relaxation is close to the optimum. Trains that are under
the same rules share their variables, so no time goes on plans that differ only in their order.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from railsim.analysis.score.objectives import FastestTrain
from railsim.analysis.score.objectives.patterns import Calls
from railsim.model.units import HOUR
from railsim.physics.forces import Floats
from railsim.planning.optimize.mip.rules import Row, Rules, marks
from railsim.search.program import Indices, Program

MOST_PATTERNS = 40_000


class Group(NamedTuple):
    """Trains that are under the same rules, and the patterns that each may take."""

    trains: list[int]
    patterns: Calls


def list_patterns(rules: Rules) -> list[Group] | None:
    """The trains in groups, or None if there are too many patterns to list."""
    shape = rules.must_call.shape
    own: dict[int, list[Row]] = defaultdict(list)
    for row in rules.rows:
        if (train := _only_train(row, shape)) is not None:
            own[train].append(row)
    shared = [row.weights(shape) for row in _shared_rows(rules)]
    alike: dict[object, list[int]] = defaultdict(list)
    for train in range(shape[0]):
        tables = (rules.must_call, rules.may_call, rules.may_start, rules.may_end, *shared)
        limits = frozenset((r.low, r.high, r.weights(shape)[train].tobytes()) for r in own[train])
        alike[tuple(table[train].tobytes() for table in tables), limits].append(train)
    free = (rules.may_call & ~rules.must_call).sum(axis=1)
    if sum(2 ** int(free[trains[0]]) for trains in alike.values()) > MOST_PATTERNS:
        return None
    return [Group(each, _allowed(rules, each[0], own[each[0]])) for each in alike.values()]


def _only_train(row: Row, shape: tuple[int, ...]) -> int | None:
    trains = np.flatnonzero(row.weights(shape).any(axis=(1, 2)))
    return int(trains[0]) if len(trains) == 1 else None


def _shared_rows(rules: Rules) -> list[Row]:
    return [row for row in rules.rows if _only_train(row, rules.must_call.shape) is None]


def _allowed(rules: Rules, train: int, rows: list[Row]) -> Calls:
    free = np.flatnonzero(rules.may_call[train] & ~rules.must_call[train])
    patterns = np.tile(rules.must_call[train].astype(np.uint8), (2 ** len(free), 1))
    patterns[:, free] = np.arange(len(patterns))[:, None] >> np.arange(len(free)) & 1
    marked = marks(patterns)
    may = np.stack([rules.may_call[train], rules.may_start[train], rules.may_end[train]])
    allowed = (patterns.sum(axis=1) >= 2) & (marked <= may).all(axis=(1, 2))
    for row in rows:
        weights = row.weights(rules.must_call.shape)[train]
        allowed &= row.admits((marked * weights).sum(axis=(1, 2)))
    return patterns[allowed]


class PatternModel:
    """A whole number for each group and pattern: how many of the group's trains take it."""

    def __init__(self, objective: FastestTrain, rules: Rules, groups: list[Group]) -> None:
        self.program = program = Program()
        self._groups = groups
        self._taken = [
            program.variables(len(group.patterns), len(group.trains), whole=True)
            for group in groups
        ]
        for group, taken in zip(groups, self._taken, strict=True):
            program.between(len(group.trains), len(group.trains), taken, 1.0)
        self._variables = np.concatenate(self._taken)
        self._patterns = np.concatenate([group.patterns for group in groups])
        self._keep_rows(rules)
        self._charge_rides(objective)

    def _keep_rows(self, rules: Rules) -> None:
        marked = [marks(group.patterns) for group in self._groups]
        for row in _shared_rows(rules):
            weights = row.weights(rules.must_call.shape)
            factors = [
                np.tensordot(each, weights[group.trains[0]], 2)
                for group, each in zip(self._groups, marked, strict=True)
            ]
            self.program.between(row.low, row.high, self._variables, np.concatenate(factors))

    def _charge_rides(self, objective: FastestTrain) -> None:
        legs, called = objective.legs, self._patterns > 0
        leaves = self._along(legs.seconds + legs.dwell)
        for origin, end in np.argwhere(objective.trips):
            serving = called[:, origin] & called[:, end]
            rides = leaves[serving, end] - legs.dwell[end] - leaves[serving, origin]
            self._charge_pair(
                self._variables[serving],
                np.minimum(rides, objective.unserved_penalty),
                objective.trips[origin, end] / HOUR,
                objective.unserved_penalty,
            )

    def _charge_pair(self, serving: Indices, rides: Floats, price: float, unserved: float) -> None:
        """Riders pay the quickest ride, then each step up to the first that some train offers."""
        program = self.program
        times, level = np.unique(rides.round(7), return_inverse=True)
        slower = np.append(program.one, program.variables(len(times)))
        program.charge(slower, price * np.diff(times, prepend=0.0, append=unserved))
        rows = program.rows(len(times))
        program.add(rows, slower[1:])
        program.add(rows, slower[:-1], -1.0)
        program.add(rows[level], serving)

    def _along(self, per_leg: Floats) -> Floats:
        """Each pattern's running total of a quantity, as far as each station."""
        totals = np.zeros(self._patterns.shape)
        previous = np.full(len(totals), -1)
        for station, calls in enumerate(self._patterns.T > 0):
            totals[:, station] = np.where(calls & (previous >= 0), per_leg[previous, station], 0.0)
            previous[calls] = station
        return totals.cumsum(axis=1)

    def total(self, per_leg: Floats, at_end: Floats) -> tuple[Indices, Floats]:
        """All trains' sum of a quantity over their legs and last calls: variables and factors."""
        return self._variables, self._along(per_leg)[:, -1] + marks(self._patterns)[:, 2] @ at_end

    def calls(self, values: Floats) -> Calls:
        trains = sum(len(group.trains) for group in self._groups)
        calls = np.zeros((trains, self._patterns.shape[1]), np.uint8)
        for group, taken in zip(self._groups, self._taken, strict=True):
            calls[group.trains] = group.patterns.repeat(values[taken].round().astype(int), axis=0)
        return calls
