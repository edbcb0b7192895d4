"""Occupancy by the compression method of UIC leaflet 406."""

from typing import NamedTuple

import numpy as np

from railsim.analysis.stairways import BEHIND, FREED, NEEDED, Stairways
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints

Bounds = tuple[Ints, Ints, Floats]
"""Train `b` is moved at least `seconds` later than train `a` is: (a, b, seconds)."""


class Compression(NamedTuple):
    """Stairways pushed together. They could start again `occupied` seconds after the first."""

    stairways: Stairways
    occupied: float


def compress(stairways: Stairways, slots: Floats) -> Compression:
    """Push trains, given in the order of their `slots`, as early as they will go.

    Each keeps its running times and its place in every block. Where the timetable's overtakes
    cannot work, the trains are taken in the order of their slots all the way.
    """
    shifts = _earliest(_as_planned(stairways), slots)
    if shifts is None:
        shifts = _earliest(_in_slot_order(stairways), slots)
    assert shifts is not None, "Trains in one order always fit."
    packed = stairways.shifted(shifts)
    spans = [
        np.where(on, packed.times[FREED], -np.inf).max(axis=0)
        - np.where(on, packed.times[NEEDED], np.inf).min(axis=0)
        for on in (packed.track == 0, packed.track == 1)
    ]
    return Compression(packed, float(np.max(spans)))


def _as_planned(stairways: Stairways) -> Bounds:
    """Each pair keeps the manner of following that it comes nearest to."""
    pairs = stairways.pairs()
    least, most = stairways.leeway(pairs)
    misfit = np.where(least <= most, np.maximum(least, -most), np.inf)
    chosen = misfit.argmin(axis=0), np.arange(len(pairs.block))
    return (
        np.append(pairs.leader, pairs.follower),
        np.append(pairs.follower, pairs.leader),
        np.append(least[chosen], -most[chosen]),
    )


def _in_slot_order(stairways: Stairways) -> Bounds:
    pairs = stairways.ranked(np.arange(float(len(stairways.track)))[:, np.newaxis]).pairs(1)
    return pairs.leader, pairs.follower, stairways.leeway(pairs)[0][BEHIND]


def _earliest(bounds: Bounds, slots: Floats) -> Floats | None:
    """The least shifts that put no slot before the first, or None if the bounds go in a circle."""
    count = len(slots)
    links, inverse = np.unique(bounds[0] * count + bounds[1], return_inverse=True)
    seconds = np.full(len(links), -np.inf)
    np.maximum.at(seconds, inverse, bounds[2])
    before, after = np.divmod(links, count)
    shifts = slots[0] - slots
    for _ in range(count + 1):
        pushed = shifts.copy()
        np.maximum.at(pushed, after, shifts[before] + seconds)
        if (pushed - shifts).max() <= TIME_TOLERANCE:
            return shifts
        shifts = pushed
    return None
