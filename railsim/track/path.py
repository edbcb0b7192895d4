"""A train's path: the blocks it uses, and when."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railsim.model import Signals
from railsim.physics.forces import Floats, Ints
from railsim.track.blocking import needed_from
from railsim.track.railway import Leg


@dataclass(frozen=True, eq=False)
class Path:
    """Entry `n` of each array is about block `first + n`.

    A block is occupied from `enter` to `clear`. Its blocking time, the step of the stairway, runs
    from `needed` to `freed`. `track` is 1 where the train takes a passing track, else 0.
    """

    first: int
    enter: Floats
    clear: Floats
    needed: Floats
    freed: Floats
    track: Ints

    @classmethod
    def of(cls, first: int, enter: Floats, clear: Floats, signals: Signals) -> "Path":
        lookahead, sight = signals.lookahead, float(signals.sight_time)
        needed = np.array([needed_from(enter, n, 0, lookahead, sight) for n in range(len(enter))])
        track = np.zeros(len(enter), dtype=np.int64)
        return cls(first, enter, clear, needed, clear + signals.release_time, track)

    @property
    def blocks(self) -> range:
        return range(self.first, self.first + len(self.enter))

    def part(self, blocks: range) -> slice:
        """The entries for `blocks`, which must all be on the path."""
        return slice(blocks.start - self.first, blocks.stop - self.first)

    def track_at(self, block: int) -> int:
        """The track taken in `block`, or -1 if it is not on the path."""
        return int(self.track[block - self.first]) if block in self.blocks else -1


def common(one: range, other: range) -> range:
    """The blocks in both."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def trace_path(legs: Sequence[Leg], arrival: Floats, departure: Floats, signals: Signals) -> Path:
    """A train holds the blocks under it from its start, and frees the last ones on arrival."""
    first = legs[0].first_cleared
    count = legs[-1].first_entered + len(legs[-1].entries) - first
    enter, clear = np.full(count, departure[0]), np.full(count, arrival[-1])
    for leg, start, end in zip(legs, departure.tolist(), arrival[1:].tolist(), strict=False):
        stretch = (end - start) / leg.profile.duration
        entered, cleared = leg.first_entered - first, leg.first_cleared - first
        enter[entered : entered + len(leg.entries)] = start + stretch * leg.entries
        clear[cleared : cleared + len(leg.clears)] = start + stretch * leg.clears
    return Path.of(first, enter, clear, signals)
