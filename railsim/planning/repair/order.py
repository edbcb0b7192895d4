"""The order of one direction's trains, and how far a repair may depart from it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from railsim.model import Direction
from railsim.physics.forces import Floats, Ints
from railsim.simulation.plan import Plan


class Order:
    """Trains are rows of their direction, and `numbers` are their places in the timetable.

    They can change order only between `stretches`, the runs of `plain` blocks with one track.
    """

    def __init__(self, plan: Plan, direction: Direction, reorder: bool = False) -> None:
        self.layout, self.reorder = plan.railway.layout(direction), reorder
        trains = plan.direction(direction).trains
        self.numbers = np.array([plan.numbers[train.name] for train in trains])
        self.first = np.array([train.path.first for train in trains])
        self.enter = np.full((len(trains), len(self.layout)), np.nan)
        for times, train in zip(self.enter, trains, strict=True):
            times[train.path.blocks] = train.path.enter
        blocks = range(len(self.layout))
        self.plain = np.array([self.layout.doubled_at(block) is None for block in blocks])
        runs = [list(run) for plain, run in groupby(blocks, lambda n: self.plain[n]) if plain]
        self.stretches = [range(run[0], run[-1] + 1) for run in runs]
        onward = np.where(self.plain, blocks, blocks[-1])
        self._next_plain = np.minimum.accumulate(onward[::-1])[::-1]

    def is_ahead(self, one: int | Ints, other: int | Ints, block: int | Ints) -> NDArray[np.bool_]:
        ours, theirs = self.enter[one, block], self.enter[other, block]
        return (ours < theirs) | ((ours == theirs) & (one < other))

    def may_lead(self, one: int | Ints, other: int | Ints) -> NDArray[np.bool_]:
        """Whether `one` may be ahead where the two first share a single track."""
        block = self._next_plain[np.maximum(self.first[one], self.first[other])]
        in_rank = self._ranks[one, block] < self._ranks[other, block]
        return self.is_ahead(one, other, block) | in_rank | self.reorder

    def sequences(self, one: int, other: int, blocks: Sequence[int]) -> list[tuple[bool, ...]]:
        """In each way allowed, whether `one` leads at each of `blocks`, which start stretches.

        They may keep the timetable's overtakes. If it has any, they may also make one or none.
        """
        count, own = len(blocks), tuple(self.is_ahead(one, other, np.array(blocks)).tolist())
        lead = self.enter[other] - self.enter[one]
        overtakes = self.reorder or bool((lead > 0).any() and (lead < 0).any())
        ways = [
            (leads,) * kept + (not leads,) * (count - kept)
            for leads in (True, False)
            if (self.may_lead(one, other) if leads else self.may_lead(other, one))
            for kept in (range(count, 0, -1) if overtakes else [count])
        ]
        return list(dict.fromkeys([*ways, own]))

    def swaps(self, then: "Order", rows: Sequence[int]) -> Iterator[tuple[int, int]]:
        """Each train that is `then` ahead of one that it followed where they first share a block.

        Only pairs with one of `rows` are looked at.
        """
        others = np.arange(len(self.first))
        for row in rows:
            block = np.maximum(self.first[row], self.first)
            was, now = (each.is_ahead(row, others, block) for each in (self, then))
            for other in np.flatnonzero(was != now).tolist():
                yield (row, other) if now[other] else (other, row)

    @cached_property
    def _ranks(self) -> Floats:
        """By block, each train's place in an order with no overtakes, which can always be kept.

        One that starts midway goes after as many as have passed there.
        """
        ranks, order = np.full(self.enter.shape, np.nan), np.empty(0, dtype=np.int64)
        for block, times in enumerate(self.enter.T):
            order = order[~np.isnan(times[order])]
            starting = np.flatnonzero(self.first == block)
            starting = starting[np.argsort(times[starting], kind="stable")]
            order = np.insert(order, np.sort(times[order]).searchsorted(times[starting]), starting)
            ranks[order, block] = np.arange(len(order))
        return ranks
