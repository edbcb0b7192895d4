"""Occupancy by the compression method of UIC leaflet 406."""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.analysis.headway.stairways import Stairways, Successions
from railsim.model.units import HOUR, TIME_TOLERANCE
from railsim.physics.forces import Floats

Bound = tuple[int, int, float]
"""Train `b` is moved at least `seconds` later than train `a` is: (a, b, seconds)."""


class Compression(NamedTuple):
    """Stairways pushed together. They could start again `occupied` seconds after the first."""

    stairways: Stairways
    occupied: float


class Press:
    """Pushes trains, given in the order of their `slots`, as early as they will go.

    Each keeps its running times and its place in every block. Where the timetable's overtakes
    cannot work, the trains are taken in the order of their slots all the way.
    """

    def __init__(self, stairways: Stairways, slots: Floats) -> None:
        self.stairways, self.slots = stairways, slots
        self._as_planned = _bounds(stairways.successions(), len(slots))

    def compress(self) -> Compression:
        shifts = self._shifts(0, len(self.slots))
        return Compression(self.stairways.shifted(shifts), self._occupied(0, shifts))

    def busiest_hour(self) -> tuple[float, float]:
        """The start and the occupancy of the fullest hour that starts with a train."""
        ends = self.slots.searchsorted(self.slots + HOUR - 1e-3).tolist()
        occupied = [self._occupied(n, self._shifts(n, end)) for n, end in enumerate(ends)]
        first = int(np.argmax(np.round(occupied, 3)))
        rows = slice(first, ends[first])
        alone = Press(self.stairways.take(rows), self.slots[rows]).compress()
        return float(self.slots[first]), alone.occupied / HOUR

    @cached_property
    def _in_slot_order(self) -> list[Bound]:
        return _bounds(self.stairways.in_row_order(), len(self.slots))

    def _shifts(self, first: int, end: int) -> Floats:
        shifts = self._earliest(self._as_planned, first, end)
        shifts = shifts or self._earliest(self._in_slot_order, first, end)
        assert shifts, "Trains in one order always fit."
        return np.array(shifts)

    def _earliest(self, bounds: list[Bound], first: int, end: int) -> list[float] | None:
        """The least shifts that put no slot before the first, or None if bounds go in a circle."""
        ours = bounds[bisect_left(bounds, (first,)) : bisect_left(bounds, (end,))]
        ours = [(a - first, b - first, seconds) for a, b, seconds in ours if first <= b < end]
        shifts: list[float] = (self.slots[first] - self.slots[first:end]).tolist()
        for _ in range(sum(b < a for a, b, _ in ours) + 2):
            moved = False
            for a, b, seconds in ours:
                if shifts[a] + seconds > shifts[b] + TIME_TOLERANCE:
                    shifts[b], moved = shifts[a] + seconds, True
            if not moved:
                return shifts
        return None

    def _occupied(self, first: int, shifts: Floats) -> float:
        """The longest time for which one track is in use, from its first train to its last."""
        part, by = self.stairways.take(slice(first, first + len(shifts))), shifts[:, np.newaxis]
        freed, needed = part.freed + by, part.needed + by
        spans = [
            freed.max(axis=0, where=on, initial=-np.inf)
            - needed.min(axis=0, where=on, initial=np.inf)
            for on in (part.track == track for track in range(part.track.max() + 1))
        ]
        return float(np.max(spans))


def _bounds(successions: Successions, count: int) -> list[Bound]:
    """The strictest for each two trains, in order."""
    links, inverse = np.unique(
        successions.leader * count + successions.follower, return_inverse=True
    )
    seconds = np.full(len(links), -np.inf)
    np.maximum.at(seconds, inverse, -successions.slack)
    before, after = np.divmod(links, count)
    return list(zip(before.tolist(), after.tolist(), seconds.tolist(), strict=True))
