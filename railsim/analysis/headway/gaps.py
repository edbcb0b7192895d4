"""The least gap at which each stopping pattern can follow each other one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from railsim.analysis.headway.cycles import Cycle
from railsim.analysis.spacing import time_at_station
from railsim.analysis.stairways import FREED, NEEDED, Stairways
from railsim.simulation.plan import TrainPlan
from railsim.track.railway import Railway

MOST_PATTERNS = 60
"""Gaps are worked out between this many patterns of a direction at most: the most used."""


class Pattern(NamedTuple):
    """Trains of one type with the same calls. The first, at `row` of the cycle, stands for all."""

    row: int
    trains: tuple[TrainPlan, ...]

    @property
    def name(self) -> str:
        return self.trains[0].name


class Gap(NamedTuple):
    """The least `seconds` between two trains leaving `station`, for the follower to stay behind.

    `empty` is the same with no passengers, and `block` is the one that binds.
    """

    leader: Pattern
    follower: Pattern
    station: str
    seconds: float
    empty: float
    block: int


def patterns_of(trains: Sequence[TrainPlan]) -> list[Pattern]:
    """In the order of their first trains."""
    rows = defaultdict(list)
    for row, train in enumerate(trains):
        rows[train.course.kind.name, *train.stops].append(row)
    return [Pattern(each[0], tuple(trains[row] for row in each)) for each in rows.values()]


def least_gaps(railway: Railway, cycle: Cycle, first_station: int) -> Iterator[Gap]:
    """For each two patterns that share a block, timed at their first shared station.

    Only stations from `first_station` on count.
    """
    common = sorted(patterns_of(cycle.slots.trains), key=lambda each: -len(each.trains))
    patterns = sorted(common[:MOST_PATTERNS], key=lambda each: each.row)
    stations = railway.scenario.line.along(cycle.slots.trains[0].direction)
    for leader in patterns:
        for follower in patterns:
            rows = leader.row, follower.row
            if (binding := _binding(cycle.stairways, *rows)) is None:
                continue
            station = max(first_station, leader.trains[0].stops[0], follower.trains[0].stops[0])
            ahead, behind = (
                time_at_station(railway, cycle.slots.trains[row], station) - cycle.slots.times[row]
                for row in rows
            )
            seconds, block = binding
            empty, _ = _binding(cycle.empty, *rows) or binding
            lead = float(behind - ahead)
            yield Gap(leader, follower, stations[station].name, seconds + lead, empty + lead, block)


def _binding(stairways: Stairways, leader: int, follower: int) -> tuple[float, int] | None:
    """The least time between two slots, and its block. Two trains never meet on two tracks."""
    overlap = stairways.times[FREED, leader] - stairways.times[NEEDED, follower]
    overlap[stairways.doubled] = np.nan
    if np.isnan(overlap).all():
        return None
    block = int(np.nanargmax(overlap.round(6)))
    return float(overlap[block]), block
