"""Flows at one platform as counts of those who have come, for all destinations side by side.

It is the arithmetic of `steady` and `choice` where nobody changes trains. The riders between two
times are the difference of two counts. Their hours follow from the counts' *moments*: the sums of
the times at which they came, from the platform's first knot. Lanes start at any column of a row
that holds the next station, since those before it have no riders.
"""

from typing import NamedTuple

import numpy as np

from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.arrivals import Arrivals
from railsim.physics.compiled import inlined, pasted, signed
from railsim.physics.forces import Floats
from railsim.physics.lanes import (
    WIDTH,
    Lanes,
    any_of,
    greater,
    lesser,
    load,
    padded,
    spread,
    store,
    total,
    where,
)

COUNT, MOMENT, RATE = range(3)
"""The rows of a piece of a curve. Those who have boarded, or chosen, have the first two."""


class Curves(NamedTuple):
    """Between two knots, riders come steadily."""

    knots: Floats  # [origin, piece] when each piece starts, and then infinity
    pieces: Floats  # [origin, 3 × piece + row, destination] at its start


class Platform(NamedTuple):
    """One station's curves."""

    knots: Floats
    pieces: Floats
    first: int  # the columns that hold the stations beyond it
    end: int


def build_curves(arrivals: Arrivals) -> Curves:
    rate, opens, closes = arrivals
    edges = [
        np.unique(times) if len(times) else np.zeros(1) for times in np.vstack([opens, closes]).T
    ]
    stations, most = len(edges), max(map(len, edges))
    knots = np.zeros((stations, most + 2))
    pieces = np.zeros((stations, most + 1, 3, padded(stations)))
    for origin, times in enumerate(edges):
        times = np.pad(times, (0, most - len(times)), "edge")
        knots[origin] = times[0] - 1, *times, np.inf
        open_then = (opens[:, origin] <= times[:-1, None]) & (times[:-1, None] < closes[:, origin])
        ours, rates = (
            pieces[origin, :, :, :stations],
            np.einsum("tp,pd->td", open_then, rate[:, origin]),
        )
        counts = rates * np.diff(times)[:, None]
        middles = (times[:-1] + times[1:])[:, None] / 2 - knots[origin, 0]
        ours[2:, COUNT], ours[2:, MOMENT] = counts.cumsum(axis=0), (counts * middles).cumsum(axis=0)
        ours[1:-1, RATE] = rates
    return Curves(knots, pieces.reshape(stations, -1, padded(stations)))


@inlined
def platform_at(curves: Curves, station: int) -> Platform:
    first = (station + 1) // WIDTH * WIDTH
    return Platform(curves.knots[station], curves.pieces[station], first, curves.pieces.shape[2])


@inlined
def piece_at(knots: Floats, time: float, near: int) -> int:
    piece = np.uint64(near)
    while knots[piece + np.uint64(1)] <= time:
        piece += np.uint64(1)
    while piece and knots[piece] > time:
        piece -= np.uint64(1)
    return signed(piece)


@inlined
def waiting(
    platform: Platform, gone: Floats, takers: Floats, train: int, piece: int, time: float
) -> tuple[float, float]:
    """How many wait for a train at `time`, and the rate at which more come.

    `takers[train, destination]` is the share of all riders who come at random and would take it,
    and `gone` holds those who have boarded.
    """
    knots, pieces, at, end = platform
    count, coming, since = spread(0.0), spread(0.0), time - knots[piece]
    while at < end:
        share, rate = load(takers, train, at), load(pieces, 3 * piece + RATE, at)
        come = share * (load(pieces, 3 * piece + COUNT, at) + rate * since)
        count = count + greater(come - load(gone, COUNT, at), 0.0)
        coming, at = coming + share * rate, at + WIDTH
    return total(count), total(coming)


@inlined
def take(
    platform: Platform,
    gone: Floats,
    takers: Floats,
    riders: Floats,
    train: int,
    piece: int,
    time: float,
) -> None:
    """Add those who are `waiting` at `time` to `riders[train, destination]`."""
    knots, pieces, at, end = platform
    since, middle = time - knots[piece], (time + knots[piece]) / 2 - knots[0]
    while at < end:
        share, more = load(takers, train, at), load(pieces, 3 * piece + RATE, at) * since
        before = load(gone, COUNT, at)
        count = greater(share * (load(pieces, 3 * piece + COUNT, at) + more), before)
        moment = share * (load(pieces, 3 * piece + MOMENT, at) + more * middle)
        store(riders, train, at, load(riders, train, at) + (count - before))
        store(gone, COUNT, at, count)
        store(gone, MOMENT, at, greater(moment, load(gone, MOMENT, at)))
        at += WIDTH


@inlined
def fill(platform: Platform, table: Floats, row: int, value: float) -> None:
    at = platform.first
    while at < platform.end:
        store(table, row, at, value)
        at += WIDTH


@inlined
def copy_counts(platform: Platform, source: Floats, row: int, target: Floats, to: int) -> float:
    """Copy a row of counts and the next, of their moments. Returns the sum of those."""
    at, moments = platform.first, spread(0.0)
    while at < platform.end:
        moment = load(source, row + MOMENT, at)
        store(target, to + COUNT, at, load(source, row + COUNT, at))
        store(target, to + MOMENT, at, moment)
        moments, at = moments + moment, at + WIDTH
    return total(moments)


@inlined
def bid(
    platform: Platform, arrives: Floats, train: int, lean: float, least: Floats, bids: Floats
) -> None:
    """A train's price is its arrival and `lean`. It bids that, unless a later train is cheaper.

    Trains come from the last to the first, and `least[0]` has the lowest price so far.
    """
    at = platform.first
    while at < platform.end:
        price, best = load(arrives, train, at) + lean, load(least, 0, at)
        store(bids, train, at, where(price <= best + TIME_TOLERANCE, price, np.inf))
        store(least, 0, at, lesser(price, best))
        at += WIDTH


@pasted
def accept(platform: Platform, bids: Floats, train: int, share: float, takers: Floats) -> None:
    """A `share` of the riders take the train wherever it has bid."""
    at = platform.first
    while at < platform.end:
        store(takers, train, at, where(load(bids, train, at) < np.inf, share, 0.0))
        at += WIDTH


@pasted
def open_interval(
    platform: Platform, bids: Floats, train: int, leaves: float, weight: float, least: Floats
) -> None:
    """Turn a train's bids into the first wished times that it wins, or infinity if it wins none.

    Trains come from the first to the last, as in `choice`.
    """
    at, half = platform.first, 0.5 / weight
    while at < platform.end:
        early, least_late = load(bids, train, at), load(least, 0, at)
        late = early - 2 * weight * leaves
        wins = late < least_late - TIME_TOLERANCE
        store(bids, train, at, where(wins, (early - least_late) * half, np.inf))
        store(least, 0, at, where(wins, late, least_late))
        at += WIDTH


@pasted
def book(
    platform: Platform,
    since: Floats,
    until: Floats,
    riders: Floats,
    train: int,
    piece: int,
    due: float,
    share: float,
) -> tuple[float, float]:
    """Add a `share` of those who wish to leave in a train's intervals to its `riders`.

    Returns their number, and the seconds by which `due`, in `piece`, is not what they wish. Trains
    come from the last to the first, and `until` has the counts at which the next intervals start.
    """
    knots, pieces, at, end = platform
    count, shift, lag = spread(0.0), spread(0.0), due - knots[0]
    ahead, middle = due - knots[piece], (due + knots[piece]) / 2 - knots[0]
    while at < end:
        time, high, high_moment = (
            load(since, train, at),
            load(until, COUNT, at),
            load(until, MOMENT, at),
        )
        low, low_moment = _come_by(platform, at, piece, due, time)
        low, low_moment = (
            where(time < np.inf, low, high),
            where(time < np.inf, low_moment, high_moment),
        )
        more = load(pieces, 3 * piece + RATE, at) * ahead
        split = load(pieces, 3 * piece + COUNT, at) + more
        moment = load(pieces, 3 * piece + MOMENT, at) + more * middle
        split, moment = (
            lesser(greater(split, low), high),
            lesser(greater(moment, low_moment), high_moment),
        )
        shift = shift + lag * ((split - low) - (high - split))
        shift = shift + ((high_moment - moment) - (moment - low_moment))
        count = count + (high - low)
        store(riders, train, at, load(riders, train, at) + share * (high - low))
        store(until, COUNT, at, low)
        store(until, MOMENT, at, low_moment)
        at += WIDTH
    return share * total(count), share * total(shift)


@pasted
def _come_by(
    platform: Platform, at: int, piece: int, latest: float, time: Lanes
) -> tuple[Lanes, Lanes]:
    """The counts and moments at each lane's own `time`, or at `latest`, in `piece`, if sooner."""
    knots, pieces = platform.knots, platform.pieces
    nobody = time < knots[0]
    time, knot = where(nobody, latest, lesser(time, latest)), spread(knots[piece])
    count, rate = load(pieces, 3 * piece + COUNT, at), load(pieces, 3 * piece + RATE, at)
    moment, before = load(pieces, 3 * piece + MOMENT, at), piece
    while before > 0 and any_of(time < knot):
        sooner, before = time < knot, before - 1
        count = where(sooner, load(pieces, 3 * before + COUNT, at), count)
        moment = where(sooner, load(pieces, 3 * before + MOMENT, at), moment)
        rate = where(sooner, load(pieces, 3 * before + RATE, at), rate)
        knot = where(sooner, knots[before], knot)
    more = rate * (time - knot)
    moment = moment + more * ((time + knot) * 0.5 - knots[0])
    return where(nobody, 0.0, count + more), where(nobody, 0.0, moment)
