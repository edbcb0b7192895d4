"""Flow passengers who reached a platform all at once, and wait there.

They are those who change trains, and informed riders whose train is late or was full.
"""

from typing import NamedTuple

import numpy as np

from railsim.passengers.offers import Stations
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats, Ints

NO_TRAIN = -1

CROWDED = 1024
"""With more batches on a platform, informed riders join the latest for their destination."""


class Batches(NamedTuple):
    """The tables are `[batch, station]`, so the memory that is never used is never touched."""

    waiting: Ints  # [station] how many batches there are
    size: Floats
    came: Floats
    chosen: Floats  # as in `platforms.place_for`
    destination: Ints
    brought_by: Ints  # the train that they left, or `NO_TRAIN`
    place: Ints  # where in `Ledger.riders` of the train in hand they would go, or -1


def new_batches(trains: int, stations: int, transfers: bool) -> Batches:
    shape = CROWDED + stations * (1 + trains * transfers), stations
    tables = (np.zeros(shape, dtype) for dtype in [np.float64] * 3 + [np.int64] * 3)
    return Batches._make([np.zeros(stations, dtype=np.int64), *tables])


@inlined
def add(
    batches: Batches, station: int, destination: int, size: float, came: float, train: int
) -> int:
    """Put a batch on the platform, and return its number."""
    count = batches.waiting[station]
    if train == NO_TRAIN and count >= CROWDED:
        for batch in range(count - 1, -1, -1):
            alike = batches.brought_by[batch, station] == NO_TRAIN
            if alike and batches.destination[batch, station] == destination:
                batches.size[batch, station] += size
                later = came - batches.came[batch, station]
                batches.came[batch, station] += later * size / batches.size[batch, station]
                return batch
    batches.size[count, station], batches.came[count, station] = size, came
    batches.destination[count, station], batches.brought_by[count, station] = destination, train
    batches.chosen[count, station], batches.waiting[station] = 0.0, count + 1
    return count


@compiled
def set_down(
    batches: Batches, riders: Floats, exits: Stations, train: int, station: int, time: float
) -> float:
    """Put those of a train's `riders` who change here on the platform, and count them."""
    changing = 0.0
    for destination in range(len(riders) - len(exits)):
        size = riders[len(exits) + destination]
        if size > 0 and exits[destination] == station:
            add(batches, station, destination, size, time, train)
            riders[len(exits) + destination] = 0.0
            changing += size
    return changing


@inlined
def come_by(batches: Batches, station: int, time: float) -> float:
    """Those who would take the train in hand, and came by `time`."""
    total = 0.0
    for batch in range(batches.waiting[station]):
        if batches.place[batch, station] >= 0 and batches.came[batch, station] <= time:
            total += batches.size[batch, station]
    return total


@inlined
def take(
    batches: Batches, station: int, riders: Floats, cut: tuple[float, float, float], time: float
) -> tuple[float, float]:
    """Board the batches that came by `last`, and as many of those by `next_up` as there is `room`.

    Those three are the `cut`. Returns their number, and their seconds of waiting until `time`.
    """
    last, next_up, room = cut
    first = come_by(batches, station, last)
    split = come_by(batches, station, next_up) - first
    share = min(max(room - first, 0.0) / split, 1.0) if split > 0 else 0.0
    boarded = wait = 0.0
    kept = 0
    for batch in range(batches.waiting[station]):
        size, came = batches.size[batch, station], batches.came[batch, station]
        if batches.place[batch, station] >= 0 and came <= next_up:
            count = size if came <= last else size * share
            riders[batches.place[batch, station]] += count
            size, boarded, wait = size - count, boarded + count, wait + count * (time - came)
        if size > 0:
            batches.size[kept, station], batches.came[kept, station] = size, came
            left = batches.place[batch, station] >= 0
            batches.chosen[kept, station] = np.inf if left else batches.chosen[batch, station]
            batches.destination[kept, station] = batches.destination[batch, station]
            batches.brought_by[kept, station] = batches.brought_by[batch, station]
            kept += 1
    batches.waiting[station] = kept
    return boarded, wait
