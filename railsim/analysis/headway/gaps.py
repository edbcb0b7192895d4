"""The least gap at which each stopping pattern can follow each other one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from railsim.analysis.headway.rotation import Rotation
from railsim.analysis.spacing import time_at_station
from railsim.physics.forces import Floats, Ints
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


def least_gaps(
    railway: Railway, full: Rotation, empty: Rotation, first_station: int
) -> Iterator[Gap]:
    """For each two patterns that share a block, timed at their first shared station.

    Only stations from `first_station` on count. Two trains never meet in a block with two tracks.
    """
    slots = full.slots
    common = sorted(patterns_of(slots.trains), key=lambda each: -len(each.trains))
    patterns = sorted(common[:MOST_PATTERNS], key=lambda each: each.row)
    rows = np.array([each.row for each in patterns])
    (blocks, seconds), (_, unladen) = (_binding(each, rows) for each in (full, empty))
    layout = full.stairways.layout
    stations = layout.scenario.line.along(layout.direction)

    @cache
    def after_slot(row: int, station: int) -> float:
        return time_at_station(railway, slots.trains[row], station) - float(slots.times[row])

    for a, b in np.argwhere(np.isfinite(seconds)).tolist():
        leader, follower = patterns[a], patterns[b]
        station = max(first_station, leader.trains[0].stops[0], follower.trains[0].stops[0])
        lead = after_slot(follower.row, station) - after_slot(leader.row, station)
        gaps = float(seconds[a, b]) + lead, float(unladen[a, b]) + lead
        yield Gap(leader, follower, stations[station].name, *gaps, int(blocks[a, b]))


def _binding(rotation: Rotation, rows: Ints) -> tuple[Ints, Floats]:
    """By leader and follower, the block that sets the least time between their slots, and that."""
    stairways = rotation.stairways.take(rows % rotation.period)
    plain, blocks, seconds = ~stairways.doubled, [], []
    for freed in stairways.freed:
        overlap = np.fmax(np.where(plain, freed - stairways.needed, np.nan), -np.inf)
        blocks.append(overlap.round(6).argmax(axis=1))
        seconds.append(overlap.max(axis=1))
    return np.array(blocks), np.array(seconds)
