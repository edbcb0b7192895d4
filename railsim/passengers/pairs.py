"""One pair of stations' flows over its direct trains, if they all have room.

With nobody left behind, each train takes an interval of the times at which riders come or wish to
leave. So their numbers and hours follow from the count of riders up to a time, and its integral.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.choice import Choices
from railsim.physics.compiled import inlined, unsigned
from railsim.physics.forces import Floats, Indices, Ints


class Curves(NamedTuple):
    """How many of each pair have come by any time. Between two knots they come steadily."""

    first: Ints  # [origin] its first pair; the pairs are those that have trips, by origin
    destination: Ints  # [pair]
    knots: Floats  # [origin, piece] when each piece starts, and then infinity
    pieces: Floats  # [pair, piece] at its start: the count, its rate, and its integral


class Departures(NamedTuple):
    """Scratch. The trains that pick up at the origin in hand, in order."""

    train: Indices
    published: Floats
    actual: Floats
    published_piece: Indices
    actual_piece: Indices
    serving: Indices  # the numbers of those that go to the destination in hand, the last first
    soonest: NDArray[np.bool_]  # for each of `serving`, whether no later one arrives first
    best: NDArray[np.bool_]  # likewise, whether no later one is better for the informed


def build_curves(arrivals: Arrivals) -> Curves:
    rate, opens, closes = arrivals
    origins, destinations = np.nonzero(rate.any(axis=0))
    edges = [np.unique(times) for times in np.vstack([opens, closes]).T]
    most = max(map(len, edges))
    knots, pieces = np.zeros((len(edges), most + 2)), np.zeros((len(origins), most + 1, 3))
    for origin, times in enumerate(edges):
        times = np.pad(times, (0, most - len(times)), "edge")
        knots[origin] = times[0] - 1, *times, np.inf
        ours, spans = origins == origin, np.diff(times)
        open_then = (opens[:, [origin]] <= times[:-1]) & (times[:-1] < closes[:, [origin]])
        rates = rate[:, origin, destinations[ours]].T @ open_then
        counts = np.cumsum(rates * spans, axis=1)
        pieces[ours, 2:, 0], pieces[ours, 1:-1, 1] = counts, rates
        pieces[ours, 2:, 2] = np.cumsum((counts - rates * spans / 2) * spans, axis=1)
    first = origins.searchsorted(np.arange(len(edges) + 1))
    return Curves(first, np.ascontiguousarray(destinations), knots, pieces)


def new_departures(trains: int) -> Departures:
    train, *pieces, serving = np.zeros((4, trains + 1), dtype=np.uint32)
    flags = np.zeros((2, trains + 1), dtype=np.bool_)
    return Departures._make([train, *np.zeros((2, trains)), *pieces, serving, *flags])


@inlined
def piece_at(knots: Floats, time: float, piece: int) -> int:
    """The piece in which `time` lies, if it is none before `piece`."""
    found = unsigned(piece)
    while knots[found + 1] <= time:
        found = unsigned(found + 1)
    return found


@inlined
def come_by(knots: Floats, pieces: Floats, piece: int, time: float) -> tuple[float, float]:
    """How many have come by `time`, and the seconds that they would have waited until then."""
    since, count = time - knots[piece], pieces[piece, 0]
    more = pieces[piece, 1] * since
    return count + more, pieces[piece, 2] + since * (count + more / 2)


@inlined
def share_pair(
    choices: Choices,
    curve: tuple[Floats, Floats],
    leaving: Departures,
    count: int,
    arrivals: tuple[Floats, Floats],
    riders: Floats,
) -> tuple[float, float, float, float]:
    """Add a pair's flows to `riders[train]`. Returns their ride, wait, shift and number.

    `arrivals` are the published and actual ones at the destination, by train. `curve` is the
    pair's knots and pieces, and `count` the number of departures.
    """
    promised, arrives = arrivals
    serving, soonest, best = 0, np.inf, np.inf
    for number in range(count - 1, -1, -1):
        cost = promised[leaving.train[number]]
        early = cost + (choices.weight - 1) * leaving.published[number]
        leaving.serving[serving] = number
        leaving.soonest[serving] = not choices.soonest or cost <= soonest + TIME_TOLERANCE
        leaving.best[serving] = early <= best + TIME_TOLERANCE
        serving, soonest, best = serving + (cost < np.inf), min(soonest, cost), min(best, early)
    ride = wait = shift = delivered = 0.0
    if choices.informed < 1:
        ride, wait, delivered = _at_random(
            curve, leaving, serving, arrives, riders, 1 - choices.informed
        )
    if choices.informed:
        more = _informed(choices, curve, leaving, serving, arrivals, riders)
        ride, wait, shift, delivered = ride + more[0], wait + more[1], more[2], delivered + more[3]
    return ride, wait, shift, delivered


@inlined
def _at_random(
    curve: tuple[Floats, Floats],
    leaving: Departures,
    serving: int,
    arrives: Floats,
    riders: Floats,
    share: float,
) -> tuple[float, float, float]:
    ride = wait = gone = area = before = 0.0
    for place in range(serving - 1, -1, -1):
        if leaving.soonest[place]:
            number = leaving.serving[place]
            train, time = leaving.train[number], leaving.actual[number]
            come, area = come_by(*curve, leaving.actual_piece[number], time)
            riders[train] += share * (come - gone)
            ride += (come - gone) * (arrives[train] - time)
            wait -= gone * (time - before)
            gone, before = come, time
    return share * ride, share * (wait + area), share * gone


@inlined
def _informed(
    choices: Choices,
    curve: tuple[Floats, Floats],
    leaving: Departures,
    serving: int,
    arrivals: tuple[Floats, Floats],
    riders: Floats,
) -> tuple[float, float, float, float]:
    """As `choice` shares them out. Each winner is settled when the next one sets its boundary."""
    (knots, pieces), (promised, arrives) = curve, arrivals
    share, weight, half = choices.informed, choices.weight, 0.5 / choices.weight
    ride = wait = shift = gone = due = late_by = takes = 0.0
    least_late, train, piece = np.inf, unsigned(0), unsigned(0)
    for place in range(serving - 1, -1, -1):
        number = leaving.serving[place]
        leaves, cost = leaving.published[number], promised[leaving.train[number]]
        late = cost - (weight + 1) * leaves
        if not (leaving.best[place] and late < least_late - TIME_TOLERANCE):
            continue
        if least_late < np.inf:
            boundary = (cost + (weight - 1) * leaves - least_late) * half
            come, area = come_by(knots, pieces, piece_at(knots, boundary, piece), boundary)
            riders[train] += share * (come - gone)
            ride, wait = ride + (come - gone) * takes, wait + (come - gone) * late_by
            shift, gone = shift + come * (2 * boundary - due - leaves) - 2 * area, come
        train, piece = leaving.train[number], leaving.published_piece[number]
        due, late_by, least_late = leaves, leaving.actual[number] - leaves, late
        takes = arrives[train] - leaving.actual[number]
        shift += 2 * come_by(knots, pieces, piece, leaves)[1]
    if least_late == np.inf:
        return 0.0, 0.0, 0.0, 0.0
    come, area = come_by(knots, pieces, len(pieces) - 1, due)  # the last piece, carried back
    riders[train] += share * (come - gone)
    ride, wait = ride + (come - gone) * takes, wait + (come - gone) * late_by
    return share * ride, share * wait, share * (shift - area), share * come
