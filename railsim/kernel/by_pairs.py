"""A short cut for `timing.run_trains` where riders choose, equal to it but for rounding.

If nobody changes and no dwell depends on the crowd, the trains can be timed first. If they then
leave each station in the published order and have room for everyone, no pair of stations affects
another. So only the pairs whose trains differ from those of a *base* timetable are worked out.
"""

from typing import NamedTuple

import numpy as np

from railsim.kernel.timing import Progress
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.choice import Choices, Menu
from railsim.passengers.offers import Published, along, publish
from railsim.passengers.pairs import (
    Curves,
    Departures,
    build_curves,
    new_departures,
    piece_at,
    share_pair,
)
from railsim.passengers.rules import TICKS, picks_up, readying_time
from railsim.passengers.services import Calls, Ledger, Services
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Ints

MOST_PIECES = 5_000_000

MOVED_FROM, GOES_FROM, MOVED_TO, GOES_TO = range(4)
"""Marks for a train whose departure or arrival is not the base's, and for one that has either."""


class Pairs(NamedTuple):
    """The base timetable, and room for the one in hand."""

    choices: Choices
    curves: Curves
    leaving: Departures
    base_times: Floats  # [train, station] as `_call_times` gives them
    base_gained: Floats  # [station, train] those who get on, less those who get off
    base_sums: Floats  # [pair] its ride, wait, shift and number delivered
    base_riders: Floats  # [pair, train]
    gained: Floats  # as `base_gained`, for the timetable in hand
    sums: Floats  # as `base_sums`, for all its pairs together
    riders: Floats  # scratch: [train] of the pair in hand
    marks: Ints  # scratch: [mark, station] a bit for each train, wrapping round after 64


def new_pairs(services: Services, arrivals: Arrivals, menu: Menu) -> Pairs | None:
    """None where the short cut cannot be taken. The first base is a timetable with no trains."""
    crowded_dwell = services.per_boarding or services.per_alighting
    if menu.choices is None or services.transfers or crowded_dwell:
        return None
    if arrivals.rate.size > MOST_PIECES:
        return None
    trains, stations = services.due_arrival.shape
    curves = build_curves(arrivals)
    return Pairs(
        menu.choices,
        curves,
        new_departures(trains),
        base_times=np.full((trains, stations, 4), np.inf),
        base_gained=np.zeros((stations, trains)),
        base_sums=np.zeros((len(curves.destination), 4)),
        base_riders=np.zeros((len(curves.destination), trains)),
        gained=np.zeros((stations, trains)),
        sums=np.zeros(4),
        riders=np.zeros(trains),
        marks=np.zeros((4, stations), dtype=np.int64),
    )


@inlined
def run_by_pairs(
    services: Services,
    candidate: tuple[Calls, Floats],
    ledger: Ledger,
    progress: Progress,
    pairs: Pairs | None,
    as_base: bool,
) -> bool:
    """Fill in the ledger's times and `pairs.sums`, unless the short cut fails for this timetable.

    `progress.order` must be that of its starts. It may be kept `as_base` for those that follow.
    """
    if pairs is None:
        return False
    (calls, starts), published = candidate, pairs.choices.published
    publish(services, calls, starts, progress.order, published)
    if not _in_published_order(services, published):
        return False
    for mark in range(len(pairs.marks)):
        for station in range(calls.shape[1]):
            pairs.marks[mark, station] = 0
    for train in range(len(calls)):
        _compare(services, calls[train], ledger, progress, pairs, train, as_base)
    _copy(pairs.base_gained, pairs.gained)
    _share_all(services, pairs, as_base)
    if as_base:
        _copy(pairs.gained, pairs.base_gained)
    return _room_for_all(services, pairs)


@inlined
def pair_sums(pairs: Pairs | None) -> tuple[float, float, float, float]:
    """The ride, wait, shift and number delivered that `run_by_pairs` last found."""
    if pairs is None:
        return 0.0, 0.0, 0.0, 0.0
    return pairs.sums[0], pairs.sums[1], pairs.sums[2], pairs.sums[3]


@inlined
def _in_published_order(services: Services, published: Published) -> bool:
    """Whether each way's trains take their turns in that order, and before the next is overdue."""
    kept = True
    for station in range(len(published.leaving)):
        one_way = other_way = -np.inf, -np.inf
        for train in published.departures[station, : published.leaving[station]]:
            leaves = published.departure[train, station]
            now = readying_time(published.arrival[train, station], leaves, services.sight)
            then, left = one_way if services.step[train] > 0 else other_way
            kept &= (then + 1 / TICKS < min(now, published.leaves[train, station])) & (
                left <= leaves
            )
            if services.step[train] > 0:
                one_way = now, leaves
            else:
                other_way = now, leaves
    return kept


@inlined
def _compare(
    services: Services,
    calls: Calls,
    ledger: Ledger,
    progress: Progress,
    pairs: Pairs,
    train: int,
    as_base: bool,
) -> None:
    """Enter a train's times in the ledger, and mark where they are not the base's."""
    published, marks, bit = pairs.choices.published, pairs.marks, 1 << (train & 63)
    first = last = -1
    for station in along(services.step[train], len(calls)):
        if calls[station]:
            first, last = station if first < 0 else first, station
            ledger.arrival[train, station] = published.arrival[train, station]
            ledger.departure[train, station] = published.departure[train, station]
        leaves, left, arrives, arrived = _call_times(published, calls[station], train, station)
        base = pairs.base_times[train, station]
        marks[MOVED_FROM, station] |= bit * ((leaves != base[0]) | (left != base[1]))
        marks[GOES_FROM, station] |= bit * (min(leaves, base[0]) < np.inf)
        marks[MOVED_TO, station] |= bit * ((arrives != base[2]) | (arrived != base[3]))
        marks[GOES_TO, station] |= bit * (min(arrives, base[2]) < np.inf)
        if as_base:
            base[0], base[1], base[2], base[3] = leaves, left, arrives, arrived
    progress.first[train], progress.latest[train] = first, last
    if last >= 0:
        ledger.departure[train, last] = ledger.arrival[train, last]


@inlined
def _call_times(
    published: Published, call: int, train: int, station: int
) -> tuple[float, float, float, float]:
    """The published and actual departure, then arrival; infinite if nobody may get on, or off."""
    on, arrives = picks_up(call), published.arrives[train, station]
    return (
        published.leaves[train, station] if on else np.inf,
        published.departure[train, station] if on else np.inf,
        arrives,
        published.arrival[train, station] if arrives < np.inf else np.inf,
    )


@inlined
def _share_all(services: Services, pairs: Pairs, as_base: bool) -> None:
    """Add up the pairs, working out those that a marked train serves or served."""
    curves, marks, published = pairs.curves, pairs.marks, pairs.choices.published
    ride = wait = shift = delivered = 0.0
    for origin in range(len(curves.knots)):
        listed = count = 0
        for pair in range(curves.first[origin], curves.first[origin + 1]):
            to, base = curves.destination[pair], pairs.base_sums[pair]
            sums = base[0], base[1], base[2], base[3]
            moved = marks[MOVED_FROM, origin] & marks[GOES_TO, to]
            if moved | (marks[GOES_FROM, origin] & marks[MOVED_TO, to]):
                step = 1 if to > origin else -1
                if listed != step:
                    listed, count = step, _list_departures(services, pairs, origin, step)
                curve = curves.knots[origin], curves.pieces[pair]
                arrivals = published.arrives[:, to], published.arrival[:, to]
                sums = share_pair(
                    pairs.choices, curve, pairs.leaving, count, arrivals, pairs.riders
                )
                _move_riders(pairs, pair, origin, to, as_base)
                if as_base:
                    base[0], base[1], base[2], base[3] = sums
            ride, wait = ride + sums[0], wait + sums[1]
            shift, delivered = shift + sums[2], delivered + sums[3]
    pairs.sums[0], pairs.sums[1], pairs.sums[2], pairs.sums[3] = ride, wait, shift, delivered


@inlined
def _list_departures(services: Services, pairs: Pairs, origin: int, step: int) -> int:
    """Fill in `pairs.leaving` for one direction, and return how many trains leave that way."""
    published, leaving, knots = pairs.choices.published, pairs.leaving, pairs.curves.knots[origin]
    count, piece = 0, np.uint32(0)
    for train in published.departures[origin, : published.leaving[origin]]:
        if services.step[train] == step:
            leaves, left = published.leaves[train, origin], published.departure[train, origin]
            leaving.train[count], leaving.published[count], leaving.actual[count] = (
                train,
                leaves,
                left,
            )
            leaving.published_piece[count] = piece = piece_at(knots, leaves, piece)
            leaving.actual_piece[count] = piece_at(knots, left, piece)
            count += 1
    return count


@inlined
def _move_riders(pairs: Pairs, pair: int, origin: int, destination: int, as_base: bool) -> None:
    """Put `pairs.riders` on the trains in place of the base's, and empty it for the next pair."""
    riders, base = pairs.riders, pairs.base_riders[pair]
    on, off = pairs.gained[origin], pairs.gained[destination]
    for train in range(len(riders)):
        more = riders[train] - base[train]
        on[train] += more
        off[train] -= more
        if as_base:
            base[train] = riders[train]
        riders[train] = 0.0


@inlined
def _room_for_all(services: Services, pairs: Pairs) -> bool:
    fits = True
    for train in range(len(pairs.riders)):
        load = most = 0.0
        for station in along(services.step[train], len(pairs.gained)):
            load += pairs.gained[station, train]
            most = max(most, load)
        fits &= most <= services.capacity[train]
    return fits


@inlined
def _copy(table: Floats, to: Floats) -> None:
    for row in range(len(table)):
        for column in range(table.shape[1]):
            to[row, column] = table[row, column]
