"""The arithmetic of steady flows at one platform.

Those who come at random need no list: the ones waiting for a destination are the flow since the
time up to which it is `served`. Informed riders are the flow over an interval of wished times.
"""

from typing import Any, NamedTuple

import numpy as np

from railsim.passengers.arrivals import Arrivals
from railsim.passengers.offers import Stations
from railsim.passengers.rules import Doors
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats


class Inflow(NamedTuple):
    """One platform's flows or, with the station as a first index, every platform's.

    Tuples of one period compile to code with no loop over periods.
    """

    rate: Any  # [period][destination]
    opens: Any  # [period]
    closes: Any  # [period]


class Wanting(NamedTuple):
    """Those who come to a platform at random and would take a train."""

    inflow: Inflow
    destinations: Stations
    served: Floats  # [destination]; the platform's own entry is the latest of the others
    station: int
    oldest: float  # none of them came before this


def by_station(arrivals: Arrivals, share: float) -> Inflow:
    """A `share` of `arrivals`. With none, it has no periods."""
    kept = arrivals.scaled(share) if share else (table[:0] for table in arrivals)
    return Inflow._make(np.array(table.swapaxes(0, 1), order="C") for table in kept)


@inlined
def inflow_at(inflows: Inflow, station: int) -> Inflow:
    return Inflow(inflows.rate[station], inflows.opens[station], inflows.closes[station])


@inlined
def wanting(inflow: Inflow, destinations: Stations, served: Floats, station: int) -> Wanting:
    oldest = -np.inf
    if len(inflow.opens) > 1:
        oldest = np.inf
        for destination in destinations:
            oldest = min(oldest, served[destination])
    return Wanting(inflow, destinations, served, station, oldest)


@inlined
def waiting(who: Wanting, time: float) -> tuple[float, float, float]:
    """How many wait at `time`, the rate at which more come, and until when that holds."""
    count, coming, change = 0.0, 0.0, np.inf
    for period in range(len(who.inflow.opens)):
        opens, closes = who.inflow.opens[period], who.inflow.closes[period]
        if time < opens:
            change = min(change, opens)
        elif closes > who.oldest:
            rate, until, total = who.inflow.rate[period], min(time, closes), 0.0
            for destination in who.destinations:
                span = max(until - max(who.served[destination], opens), 0.0)
                count += rate[destination] * span
                total += rate[destination]
            if time < closes:
                coming, change = coming + total, min(change, closes)
    if time < who.served[who.station]:  # some of those who come next are another train's
        return count, 0.0, time
    return count, coming, change


@inlined
def boarding_ends(who: Wanting, others: float, doors: Doors) -> tuple[float, float]:
    """The first time from `earliest` by which all who have come and fit have boarded.

    Those who come meanwhile lengthen it. Also returns how many want to board, `others` included.
    """
    time, count, ended = doors.earliest, 0.0, False
    while not ended:
        count, coming, change = waiting(who, time)
        time, count, ended = boarding_step(doors, time, count + others, coming, change)
    return time, count


@inlined
def boarding_step(
    doors: Doors, time: float, count: float, coming: float, change: float
) -> tuple[float, float, bool]:
    """From what `waiting` gives at `time`: a later time, the count then, and whether it ends so."""
    each = doors.each
    full = doors.opened + each * doors.room if each else time
    done = min(doors.opened + each * count, full)
    if done <= time + 1e-9:
        return time, count, True
    catch_up = time + (done - time) / (1 - each * coming) if each * coming < 1 else np.inf
    if catch_up <= min(change, full):
        return catch_up, count + coming * (catch_up - time), True
    return max(done, min(change, full)), count, False


@inlined
def take(
    who: Wanting, places: Stations, riders: Floats, last: float, time: float
) -> tuple[float, float]:
    """Board those who came by `last`: their number, and their seconds of waiting until `time`.

    Each destination's go to its one of `places` in `riders`.
    """
    served, periods = who.served, len(who.inflow.opens)
    boarded = wait = 0.0
    for period in range(periods):
        opens, closes = who.inflow.opens[period], who.inflow.closes[period]
        if opens < last and closes > who.oldest:
            rate, until = who.inflow.rate[period], min(last, closes)
            for number in range(len(places)):
                destination = who.destinations[number]
                span = max(until - max(served[destination], opens), 0.0)
                count = rate[destination] * span
                boarded += count
                wait += count * (time - until + span / 2)
                riders[places[number]] += count
                if periods == 1:
                    served[destination] = max(served[destination], last)
    if periods > 1:
        for destination in who.destinations:
            served[destination] = max(served[destination], last)
    served[who.station] = max(served[who.station], last)
    return boarded, wait


@inlined
def wishing(
    wishes: Inflow,
    destinations: Stations,
    between: tuple[Floats, Floats],
    due: float,
    counts: Floats,
) -> tuple[float, float]:
    """Fill `counts` with those who wish to leave `between` two times, for each of `destinations`.

    Returns their number, and the seconds by which `due` is earlier or later than they wish.
    """
    (since, until), low, high = between, np.inf, -np.inf
    for number in range(len(destinations)):
        low, high, counts[number] = min(low, since[number]), max(high, until[number]), 0.0
    total = shift = 0.0
    for period in range(len(wishes.opens)):
        opens, closes, rate = wishes.opens[period], wishes.closes[period], wishes.rate[period]
        if opens < high and closes > low:
            for number in range(len(destinations)):
                end = max(min(until[number], closes), opens) - due
                start = min(max(since[number], opens) - due, end)
                count = rate[destinations[number]] * (end - start)
                counts[number] += count
                total += count
                shift += rate[destinations[number]] * (end * abs(end) - start * abs(start))
    return total, shift / 2
