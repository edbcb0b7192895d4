"""The compiled replay's block times, from precomputed legs, and the conflicts among them."""

import math
from typing import NamedTuple

import numpy as np

from railsim.model import Signals
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats
from railsim.simulation.leg_tables import CLEAR, ENTER, LegTables
from railsim.simulation.rules import missing_time, needed_from
from railsim.simulation.services import Calls, Indices, Ints, Ledger, Services
from railsim.simulation.timing import insert


class Blocking(NamedTuple):
    """The signalling's settings, and where the last candidate's trains were."""

    legs: LegTables
    lookahead: int
    sight: float
    release: float  # the buffer included
    times: Floats  # [ENTER or CLEAR, train, block]
    first: Ints  # [train] its first block
    last: Ints  # [train] its last block
    order: Indices  # scratch: the trains that use a block, by their entry
    missing: Floats  # [train] its worst shortfall behind another train


class _Leg(NamedTuple):
    kind: int
    origin: int
    stop: int
    departure: float
    arrival: float
    stretch: float
    slowing: float  # the square of the seconds in which the train brakes over its last metre


def new_blocking(legs: LegTables, signals: Signals, buffer: float, trains: int) -> Blocking:
    return Blocking(
        legs,
        signals.lookahead,
        float(signals.sight_time),
        float(signals.release_time + buffer),
        times=np.zeros((2, trains, legs.points.shape[2])),
        first=np.zeros(trains, dtype=np.int64),
        last=np.zeros(trains, dtype=np.int64),
        order=np.zeros(trains, dtype=np.uint32),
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
    tail, end = legs.reached[kind, CLEAR, first], legs.reached[kind, ENTER, last]
    blocking.first[train], blocking.last[train] = tail, np.int64(end) - 1
    for block in range(tail, legs.reached[kind, ENTER, first]):
        blocking.times[ENTER, train, block] = ledger.departure[train, first]
    for block in range(legs.reached[kind, CLEAR, last], end):
        blocking.times[CLEAR, train, block] = ledger.arrival[train, last]
    origin, slowing = first, 2 / legs.braking[kind]
    for stop in range(first + 1, last + 1):
        if calls[train, stop]:
            departure, arrival = ledger.departure[train, origin], ledger.arrival[train, stop]
            stretch = (arrival - departure) / services.fastest[kind, origin, stop]
            leg = _Leg(kind, origin, stop, departure, arrival, stretch, slowing)
            _time_events(legs, leg, ENTER, blocking.times[ENTER, train])
            _time_events(legs, leg, CLEAR, blocking.times[CLEAR, train])
            origin = stop


@inlined
def _time_events(legs: LegTables, leg: _Leg, event: int, times: Floats) -> None:
    points, reached = legs.points[leg.kind, event], legs.reached[leg.kind, event]
    open_run = legs.open_run[leg.kind, leg.origin, event]
    brake_at, goal = legs.brake_at[leg.kind, leg.origin, leg.stop], legs.stations[leg.stop]
    for block in range(reached[leg.origin], reached[leg.stop]):
        if points[block] <= brake_at:
            times[block] = leg.departure + leg.stretch * open_run[block]
        else:
            to_go = math.sqrt((goal - points[block]) * leg.slowing)
            times[block] = leg.arrival - leg.stretch * to_go


@inlined
def shortfalls(blocking: Blocking, trains: Indices) -> tuple[float, float]:
    """The sum of the trains' worst shortfalls, and how many trains have one."""
    for train in trains:
        blocking.missing[train] = 0.0
    for block in range(blocking.times.shape[2]):
        count, entries = 0, blocking.times[ENTER, :, block]
        for train in trains:
            if blocking.first[train] <= block <= blocking.last[train]:
                insert(blocking.order, count, train, entries)
                count += 1
        freed = -np.inf
        for train in blocking.order[:count]:
            times, first = blocking.times[ENTER, train], blocking.first[train]
            needed = needed_from(times, block, first, blocking.lookahead, blocking.sight)
            blocking.missing[train] = max(blocking.missing[train], missing_time(freed, needed))
            freed = max(freed, blocking.times[CLEAR, train, block] + blocking.release)
    total = conflicts = 0.0
    for missing in blocking.missing:
        total += missing
        conflicts += missing > 0
    return total, conflicts
