"""Blocking-time stairways as arrays, and how far two trains may be moved against each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.simulation.plan import TrainPlan
from railsim.track.layout import Layout
from railsim.track.passing import assign_tracks
from railsim.track.path import Path

ENTER, NEEDED, HALTED, RESTART, FREED = range(5)
"""What a train does with a block. One that calls just short of it lets go of it from `HALTED` to
`RESTART`; for any other, both are the time `NEEDED`."""

LEADER, FOLLOWER = 0, 1

BEHIND, OVERTAKEN, ABREAST = range(3)
MANNERS = (
    (((LEADER, FREED), (FOLLOWER, NEEDED)),),
    (((LEADER, FREED), (FOLLOWER, RESTART)), ((FOLLOWER, HALTED), (LEADER, NEEDED))),
    (
        ((LEADER, FREED), (FOLLOWER, RESTART)),
        ((FOLLOWER, HALTED), (LEADER, RESTART)),
        ((LEADER, HALTED), (FOLLOWER, NEEDED)),
    ),
)
"""The ways to follow a train into a block without conflict, as events (earlier, later).

The follower comes `BEHIND` it; or stands while the leader cuts in, and is `OVERTAKEN`; or both
stand `ABREAST` on two tracks, and the leader leaves first.
"""

NEIGHBOURS = 3
"""How many trains ahead in a block may bind one that lets others cut in."""


class Pairs(NamedTuple):
    """Each `follower` uses its `block` after its `leader`, on the same track."""

    leader: Ints
    follower: Ints
    block: Ints

    def where(self, chosen: NDArray[np.bool_]) -> "Pairs":
        return Pairs(*(column[chosen] for column in self))


class Stairways(NamedTuple):
    """The trains of one direction. Off a train's path its times are NaN and its track is -1."""

    layout: Layout
    times: Floats  # [event, train, block]
    track: Ints  # [train, block]

    @classmethod
    def of(cls, layout: Layout, trains: Sequence[TrainPlan]) -> "Stairways":
        times = np.full((5, len(trains), len(layout)), np.nan)
        track = np.full((len(trains), len(layout)), -1, dtype=np.int64)
        for row, train in enumerate(trains):
            path = train.path
            blocks = slice(path.first, path.blocks.stop)
            standing = _standing(path)
            times[:, row, blocks] = path.enter, path.needed, *standing, path.freed
            track[row, blocks] = path.track
        return cls(layout, times, track)

    @property
    def doubled(self) -> NDArray[np.bool_]:
        """Whether each block has a second track."""
        passing = [block for section in self.layout.passing for block in section]
        return np.isin(np.arange(len(self.layout)), passing)

    def take(self, rows: Ints) -> "Stairways":
        return Stairways(self.layout, self.times[:, rows], self.track[rows])

    def shifted(self, seconds: Floats) -> "Stairways":
        """Each train later by its own `seconds`."""
        return self._replace(times=self.times + seconds[:, np.newaxis])

    def within(self, blocks: range) -> "Stairways":
        """Only the steps in `blocks`."""
        inside = np.isin(np.arange(len(self.layout)), blocks)
        return self._replace(
            times=np.where(inside, self.times, np.nan), track=np.where(inside, self.track, -1)
        )

    def ranked(self, ranks: Floats) -> "Stairways":
        """With trains entering each block in the order of `ranks`, whatever their times."""
        times = self.times.copy()
        times[ENTER] = ranks
        return self._replace(times=times)

    def with_tracks_assigned(self) -> "Stairways":
        """With each train on the passing tracks that a plan of these times would give it."""
        track = self.track.clip(max=0)
        paths = []
        for row in range(len(track)) if self.layout.passing else ():
            first, last = np.flatnonzero(track[row] == 0)[[0, -1]].tolist()
            enter, needed, _, _, freed = self.times[:, row, first : last + 1]
            clear = freed - self.layout.scenario.signals.release_time
            paths.append(Path(first, enter, clear, needed, freed, track[row, first : last + 1]))
        assign_tracks(self.layout.passing_places, paths)
        return self._replace(track=track)

    def pairs(self, neighbours: int = NEIGHBOURS) -> Pairs:
        """Each train with the `neighbours` that enter a block last before it."""
        order = np.lexsort((self.times[ENTER], self.track), axis=0)
        track = np.take_along_axis(self.track, order, axis=0)
        found = []
        for lag in range(1, neighbours + 1):
            place, block = np.nonzero((track[lag:] == track[:-lag]) & (track[lag:] >= 0))
            found.append((order[place, block], order[place + lag, block], block))
        return Pairs(*map(np.concatenate, zip(*found, strict=True)))

    def leeway(self, pairs: Pairs) -> tuple[Floats, Floats]:
        """By manner and pair, the least and the most by which the follower may be made later.

        The least is infinite where the manner is ruled out.
        """
        times = [self.times[:, train, pairs.block] for train in pairs[:2]]
        least = np.full((len(MANNERS), len(pairs.block)), -np.inf)
        most = -least
        for manner, rules in enumerate(MANNERS):
            for (train, event), (other, later) in rules:
                overlap = times[train][event] - times[other][later]
                if train == LEADER:
                    least[manner] = np.maximum(least[manner], overlap)
                else:
                    most[manner] = np.minimum(most[manner], -overlap)
        stands = [each[RESTART] > each[NEEDED] for each in times]
        least[OVERTAKEN, ~stands[FOLLOWER]] = np.inf
        least[ABREAST, ~(stands[LEADER] & stands[FOLLOWER])] = np.inf
        return least, most

    def slack(self, pairs: Pairs) -> Floats:
        """The seconds by which each follower could be earlier; below zero, a conflict."""
        least, most = self.leeway(pairs)
        return -np.where(most >= -TIME_TOLERANCE, least, np.inf).min(axis=0)


def _standing(path: Path) -> tuple[Floats, Floats]:
    """`HALTED` and `RESTART` for each block of a train's path."""
    halted, restart = path.needed.copy(), path.needed.copy()
    halted[path.pauses.step], restart[path.pauses.step] = path.pauses[1:]
    return halted, restart
