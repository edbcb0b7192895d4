"""The best ways to make many moves at once: a knapsack solved along the line.

Moves far enough apart do not affect one another, so their savings and costs add up. For each
amount of money, a dynamic program finds the set of separate moves that saves the most time.
"""

from typing import NamedTuple

import numpy as np

from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats
from railsim.planning.upgrade.goal import Totals
from railsim.planning.upgrade.moves import Moves
from railsim.planning.upgrade.runs import Ints
from railsim.planning.upgrade.sites import Plan

BINS = 601


class Labels(NamedTuple):
    """The best set of moves among the first so many sites (the row) for each bin of money.

    `move` is the last move of the set or -1, and `before` the bin of the rest of the set.
    """

    change: Floats  # time, capital, maintenance and fuel along the last axis
    move: Ints
    before: Ints


class Combinations:
    """Sets of `moves` at least `gap` sites apart, whose cost is within `reach` dollars of none.

    `changes` has a row for each move, of what it adds to the `Totals`. A set's cost is its row
    of changes times `weights`.
    """

    def __init__(
        self, moves: Moves, changes: Floats, weights: Floats, reach: float, gap: int
    ) -> None:
        shape = moves.plans.shape[1] + 1, BINS
        self._moves, self._sources = moves, np.maximum(moves.first - gap, 0)
        self._labels = labels = Labels(
            np.full((*shape, 4), np.inf), *np.full((2, *shape), -1, dtype=np.int64)
        )
        labels.change[0, BINS // 2] = 0.0
        _fill(labels, self._sources, moves.last, changes, weights * (BINS // 2) / reach)
        self._bins = np.flatnonzero(np.isfinite(labels.change[-1, :, 0]))

    def expected(self, now: Totals) -> Totals:
        """The totals of each set, if its moves are independent."""
        return Totals(*(self._labels.change[-1, self._bins] + np.array(now)).T)

    def plan(self, number: int, start: Plan) -> Plan:
        """`start` with the moves of one set made."""
        plan, moves, labels = start.copy(), self._moves, self._labels
        row, column = -1, self._bins[number]
        while (move := labels.move[row, column]) >= 0:
            sites = slice(moves.first[move], moves.last[move] + 1)
            plan[sites] = moves.plans[move, sites]
            row, column = self._sources[move], labels.before[row, column]
        return plan


@compiled
def _fill(labels: Labels, sources: Ints, last: Ints, changes: Floats, weights: Floats) -> None:
    move = 0
    for row in range(1, len(labels.move)):
        for column in range(BINS):
            labels.move[row, column] = labels.move[row - 1, column]
            labels.before[row, column] = labels.before[row - 1, column]
            for part in range(4):
                labels.change[row, column, part] = labels.change[row - 1, column, part]
        while move < len(last) and last[move] < row:
            _extend(labels, sources[move], row, move, changes[move], weights)
            move += 1


@inlined
def _extend(
    labels: Labels, source: int, row: int, move: int, change: Floats, weights: Floats
) -> None:
    """Add one move to each set of row `source`, and keep the result in `row` if it is quicker."""
    for column in range(BINS):
        time = labels.change[source, column, 0] + change[0]
        if time == np.inf:
            continue
        place = BINS / 2
        for part in range(1, 4):
            place += (labels.change[source, column, part] + change[part]) * weights[part]
        if 0 <= place < BINS and time < labels.change[row, int(place), 0]:
            labels.move[row, int(place)], labels.before[row, int(place)] = move, column
            for part in range(4):
                total = labels.change[source, column, part] + change[part]
                labels.change[row, int(place), part] = total
