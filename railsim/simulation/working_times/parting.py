"""The least change of working times, within their steps, that parts trains which are too close.

Every time at which a train needs or frees a section lies at a fixed share between two of its knots.
With the order of trains kept, that makes the choice a linear program.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from railsim.physics.forces import Floats, Ints
from railsim.simulation.working_times.knots import Knots
from railsim.track.following import Precedence

CLEARANCE = 2.0
"""Seconds of slack to aim for, so that whole seconds do not bring a conflict back."""

EVEN = 0.05
"""A leg may change by this share at the lowest price, so that a change is spread over several."""

BATCH = 3000
"""Groups of trains that do not touch are solved together, up to about this many knots."""

MOVING, RUNNING, STRAINING, MISSING, SPOILING = 0.02, 1.0, 3.0, 1e3, 3e4
"""Prices of a second: of any time moved; of a leg changed, and changed by more than `EVEN`; of a
conflict left; and of one made between trains that were clear."""


class Gaps(NamedTuple):
    """`slack + change @ moves` is how much sooner a section is freed than it is needed."""

    change: sparse.csr_array
    slack: Floats
    pair: Ints  # the same number for all the gaps between two trains

    def where(self, chosen: NDArray[np.bool_]) -> "Gaps":
        rows = np.flatnonzero(chosen)
        return Gaps(self.change[rows], self.slack[rows], self.pair[rows])


class Parting:
    """All trains' knots in one row. A train with no `knots` is timed exactly, and stays."""

    def __init__(self, knots: Sequence[Knots | None], times: Sequence[Floats]) -> None:
        self.times, self.starts = times, np.cumsum([0, *map(len, times)])
        self.train = np.repeat(np.arange(len(times)), np.diff(self.starts))
        low, high, shorter, length = np.zeros((4, self.starts[-1]))
        for each, now, start in zip(knots, times, self.starts.tolist(), strict=False):
            if each is not None:
                own, gaps = slice(start, start + len(now)), slice(start, start + len(now) - 1)
                low[own] = each.attainable(np.full(len(now), -np.inf)) - now
                high[own] = each.attainable(np.full(len(now), now[-1] + 3600)) - now
                shorter[gaps], length[gaps] = np.diff(now) - each.least, each.least * each.runs
        self.low, self.high = low.clip(max=0), high.clip(0)
        self.shorter, self.length = shorter.clip(0), length

    def moved(
        self, near: Iterable[Precedence], sight: float, release: float
    ) -> list[Floats] | None:
        """New times for each train, or None if no conflict can be removed."""
        gaps = self._gaps(list(near), sight, release)
        most = gaps.slack + gaps.change.maximum(0) @ self.high + gaps.change.minimum(0) @ self.low
        gaps = gaps.where(~np.isin(gaps.pair, gaps.pair[most < 0]))
        moves = np.zeros(len(self.train))
        active = gaps.slack < -1e-6
        while active.any():
            moves, missing = self._solve(
                gaps.where(active), np.unique(gaps.pair[gaps.slack < -1e-6])
            )
            broken = ~active & (
                gaps.slack + gaps.change @ moves < np.minimum(gaps.slack, CLEARANCE) - 1e-3
            )
            if broken.any():
                active |= np.isin(gaps.pair, gaps.pair[broken])
            elif len(missing):
                kept = ~np.isin(gaps.pair, missing)
                gaps, active, moves = gaps.where(kept), active[kept], moves * 0
            else:
                break
        if np.abs(moves).max() < 0.5:
            return None
        return [
            now + each
            for now, each in zip(self.times, np.split(moves, self.starts[1:-1]), strict=True)
        ]

    def _gaps(self, near: list[Precedence], sight: float, release: float) -> Gaps:
        leader, freed, follower, needed, _ = np.array(near).reshape(-1, 5).T
        leader, follower = leader.astype(np.int64), follower.astype(np.int64)
        change = self._shares(follower, needed + sight + 1e-4) - self._shares(
            leader, freed - release - 1e-4
        )
        pair = np.minimum(leader, follower) * len(self.times) + np.maximum(leader, follower)
        return Gaps(sparse.csr_array(change), needed - freed, pair)

    def _shares(self, trains: Ints, moments: Floats) -> sparse.csr_array:
        """How each moment of a train's run moves with the knots on either side of it."""
        place = np.zeros(len(trains))
        for train in np.unique(trains).tolist():
            times, ours = self.times[train], trains == train
            place[ours] = self.starts[train] + np.interp(
                moments[ours], times, np.arange(len(times))
            )
        before = np.minimum(place.astype(np.int64), self.starts[trains + 1] - 2)
        rows, share = np.tile(np.arange(len(trains)), 2), place - before
        entries = np.append(1 - share, share), (rows, np.append(before, before + 1))
        return sparse.csr_array(entries, shape=(len(trains), len(self.train)))

    def _solve(self, gaps: Gaps, in_conflict: Ints) -> tuple[Floats, Ints]:
        """The moves, and the worst pairs of each group of trains that cannot all be parted."""
        count, moves = len(self.times), np.zeros(len(self.train))
        pairs, of_gap = np.unique(gaps.pair, return_inverse=True)
        first, second = np.divmod(pairs, count)
        links = sparse.coo_array((np.ones(len(pairs)), (first, second)), shape=(count, count))
        group = connected_components(links, directed=False)[1]
        was_short, lack = np.isin(pairs, in_conflict), np.zeros(len(pairs))
        wanted = (
            np.where(was_short[of_gap], CLEARANCE, np.minimum(gaps.slack, CLEARANCE)) - gaps.slack
        )
        prices, linked = np.where(was_short, MISSING, SPOILING), np.isin(group, group[first])
        batch = np.cumsum(np.bincount(group, np.diff(self.starts) * linked))[group] // BATCH
        for number in np.unique(batch[first]).tolist():
            columns = np.flatnonzero((linked & (batch == number))[self.train])
            ours = np.flatnonzero(batch[first] == number)
            rows = np.flatnonzero(np.isin(of_gap, ours))
            rules = gaps.change[rows][:, columns], wanted[rows], ours.searchsorted(of_gap[rows])
            moves[columns], lack[ours] = self._least_change(columns, *rules, prices[ours])
        lack, worst = lack * was_short, np.zeros(count)
        np.maximum.at(worst, group[first], lack)
        return moves, pairs[(lack > CLEARANCE) & (lack >= worst[group[first]] / 2)]

    def _least_change(
        self, columns: Ints, change: sparse.csr_array, wanted: Floats, pair: Ints, prices: Floats
    ) -> tuple[Floats, Floats]:
        """The variables are each knot's move up and down, each gap's four, and each pair's lack."""
        within = np.flatnonzero(np.diff(self.train[columns]) == 0)
        count, gaps, unit = len(columns), len(within), sparse.identity(len(within))
        each = sparse.identity(count, format="csr")
        grows = each[within + 1] - each[within]
        shorter, length = self.shorter[columns[within]], self.length[columns[within]]
        cheap = np.where(length > 0, EVEN * length, np.inf)
        upper = [self.high[columns], -self.low[columns], cheap, np.full(gaps, np.inf)]
        upper += np.minimum(cheap, shorter), (shorter - cheap).clip(0), np.full(len(prices), np.inf)
        leg = [RUNNING * (length > 0), np.full(gaps, STRAINING)]
        lacks = sparse.csr_array((np.ones(len(pair)), (np.arange(len(pair)), pair)))
        found = linprog(
            np.concatenate([np.full(2 * count, MOVING), *leg, *leg, prices]),
            -sparse.hstack([change, -change, sparse.csr_array((len(pair), 4 * gaps)), lacks]),
            -wanted,
            sparse.hstack(
                [grows, -grows, -unit, -unit, unit, unit, sparse.csr_array((gaps, len(prices)))]
            ),
            np.zeros(gaps),
            np.column_stack([np.zeros(2 * count + 4 * gaps + len(prices)), np.concatenate(upper)]),
        )
        return found.x[:count] - found.x[count : 2 * count], found.x[-len(prices) :]
