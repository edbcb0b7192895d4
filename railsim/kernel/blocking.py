"""The compiled replay's block times, from precomputed legs, and the conflicts among them."""

from typing import NamedTuple

import numpy as np

from railsim.kernel.leg_tables import CLEAR, ENTER, LegTables
from railsim.kernel.timing import insert
from railsim.model import Signals
from railsim.passengers.services import Calls, Ledger, Services
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Indices, Ints
from railsim.track.blocking import missing_time, needed_from


class Blocking(NamedTuple):
    """The signalling's settings, and where the last candidate's trains were."""

    legs: LegTables
    lookahead: int
    sight: float
    release: float  # the buffer included
    times: Floats  # [train, place] its entry into each block, and then its clearing of each
    first: Ints  # [train] its first block
    last: Ints  # [train] its last block
    order: Indices  # scratch: the trains that use a block, by their entry
    entered: Floats  # scratch: [block] when the latest train so far entered it
    freed: Floats  # scratch: [block] when all trains so far have freed it
    missing: Floats  # [train] its worst shortfall behind another train


def new_blocking(legs: LegTables, signals: Signals, buffer: float, trains: int) -> Blocking:
    blocks = legs.place.shape[1] // 2
    return Blocking(
        legs,
        signals.lookahead,
        float(signals.sight_time),
        float(signals.release_time + buffer),
        times=np.zeros((trains, 2 * blocks)),
        first=np.zeros(trains, dtype=np.int64),
        last=np.zeros(trains, dtype=np.int64),
        order=np.zeros(trains, dtype=np.uint32),
        entered=np.zeros(blocks),
        freed=np.zeros(blocks),
        missing=np.zeros(trains),
    )


@inlined
def trace(
    blocking: Blocking,
    services: Services,
    ledger: Ledger,
    calls: Calls,
    train: int,
    first: int,
    last: int,
) -> None:
    """Fill in when `train` enters and clears each block from station `first` to `last`."""
    legs, kind = blocking.legs, services.kind[train]
    if first == last:
        blocking.first[train], blocking.last[train] = 0, -1
        return
    reached, (entries, clears) = legs.reached[kind], _events(blocking, train)
    tail, end = reached[CLEAR, first], reached[ENTER, last]
    blocking.first[train], blocking.last[train] = tail, np.int64(end) - 1
    for block in range(tail, reached[ENTER, first]):
        entries[block] = ledger.departure[train, first]
    for block in range(reached[CLEAR, last], end):
        clears[block] = ledger.arrival[train, last]
    times, places, origin = blocking.times[train], legs.place[kind], first
    for stop in range(first + 1, last + 1):
        if calls[train, stop]:
            departure, arrival = ledger.departure[train, origin], ledger.arrival[train, stop]
            stretch = (arrival - departure) / services.fastest[kind, origin, stop]
            open_run, to_go = legs.open_run[kind, origin], legs.to_go[kind, stop]
            brakes = legs.brakes[kind, origin, stop]
            for step in range(legs.steps[kind, origin], brakes):
                times[places[step]] = departure + stretch * open_run[step]
            for step in range(brakes, legs.steps[kind, stop]):
                times[places[step]] = arrival - stretch * to_go[step]
            origin = stop


@inlined
def _events(blocking: Blocking, train: int) -> tuple[Floats, Floats]:
    """By block, when `train` enters and when it clears."""
    blocks = len(blocking.freed)
    return blocking.times[train, :blocks], blocking.times[train, blocks:]


@inlined
def shortfalls(blocking: Blocking, trains: Indices) -> tuple[float, float]:
    """The sum of the trains' worst shortfalls, and how many trains have one."""
    if not _train_by_train(blocking, trains):
        _block_by_block(blocking, trains)
    total = conflicts = 0.0
    for missing in blocking.missing:
        total += missing
        conflicts += missing > 0
    return total, conflicts


@inlined
def _train_by_train(blocking: Blocking, trains: Indices) -> bool:
    """The quicker way, which holds if the trains enter every block in their order."""
    entered, freed, swaps = blocking.entered, blocking.freed, 0
    for block in range(len(freed)):
        entered[block] = freed[block] = -np.inf
    for train in trains:
        span = slice(blocking.first[train], blocking.last[train] + 1)
        entries, clears = _events(blocking, train)
        entries, clears = entries[span], clears[span]
        before, free, worst = entered[span], freed[span], 0.0
        for block in range(len(entries)):
            needed = needed_from(entries, block, 0, blocking.lookahead, blocking.sight)
            worst = max(worst, free[block] - needed)
        for block in range(len(entries)):
            swaps += entries[block] < before[block]
            before[block] = entries[block]
            free[block] = max(free[block], clears[block] + blocking.release)
        blocking.missing[train] = missing_time(worst, 0.0)
    return swaps == 0


@inlined
def _block_by_block(blocking: Blocking, trains: Indices) -> None:
    for train in trains:
        blocking.missing[train] = 0.0
    for block in range(len(blocking.freed)):
        count, entries = 0, blocking.times[:, block]
        for train in trains:
            if blocking.first[train] <= block <= blocking.last[train]:
                insert(blocking.order, count, train, entries)
                count += 1
        freed = -np.inf
        for train in blocking.order[:count]:
            (times, clears), first = _events(blocking, train), blocking.first[train]
            needed = needed_from(times, block, first, blocking.lookahead, blocking.sight)
            blocking.missing[train] = max(blocking.missing[train], missing_time(freed, needed))
            freed = max(freed, clears[block] + blocking.release)
