"""A short cut for `timing.run_in_full`, equal to it but for rounding.

If nobody changes trains, what happens at a station depends only on the stations before it. So they
are taken in turn, each with all of its trains, and with the flows of `curves`. A candidate is left
to the full rules if informed riders find their train full, or see another come while it is overdue.

If nobody chooses either, a train does not depend on those behind it. Then the trains with which the
candidates of a batch all begin are run once. A candidate's totals are the same to the last bit in
any batch.
"""

from typing import NamedTuple

import numpy as np

from railsim.kernel.batch import (
    ARRIVAL,
    DEPARTURE,
    RIDE,
    SHIFT,
    TRAIN_TIME,
    UNSERVED,
    WAIT,
    Batch,
    Outcome,
    set_holds,
    unserved,
)
from railsim.model import Demand
from railsim.model.units import TIME_TOLERANCE
from railsim.passengers import curves
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.curves import Curves, Platform, build_curves, piece_at
from railsim.passengers.flows import HALVINGS, LONGEST_WAIT
from railsim.passengers.offers import Published, insert, new_published, publish, sort_by_start
from railsim.passengers.rules import (
    LEAVING,
    MOST_TRAINS,
    READYING,
    Doors,
    arrival_time,
    doors_clear,
    drops_off,
    not_before,
    picks_up,
    readying_time,
    turn,
)
from railsim.passengers.services import Calls, Services
from railsim.passengers.steady import boarding_step
from railsim.physics.compiled import compiled, inlined, pasted, signed, unsigned
from railsim.physics.forces import Floats, Indices, Ints
from railsim.physics.lanes import padded

MOST_PIECES = 5_000_000

MOST_SETBACKS = 3
"""After so many candidates in which a later train gets ahead, a batch shares no more trains."""

NEVER = np.iinfo(np.int64).min

SWEPT, AHEAD, LEFT_BEHIND = range(3)
"""How a sweep ends: well, with a train ahead of one that is shared, or needing the full rules."""

# A train's state: when it left its last call, and its riders then; at the station in hand, as in
# `Doors`, and its informed riders; and the sums of its run.
LEFT, LOAD, NOW, OPENED, BOOKED, RIDING, WAITING, BOARDED, RUNNING = range(9)


class Trains(NamedTuple):
    order: Indices  # by their starts
    previous: Ints  # [train] the station of its last call so far, or -1
    last: Ints  # [train] that of its last call of all
    state: Floats  # [train, column]
    times: Floats  # as one candidate's in `Outcome`
    riders: Floats  # [train, destination] those who have boarded
    takers: Floats  # as in `curves.waiting`
    turns: Ints  # those that are taken at the station in hand, in order


class Platforms(NamedTuple):
    """As the shared trains left them."""

    gone: Floats  # [2 × station + row, destination] as in `curves`
    served: Floats  # [station] the latest time up to which some have boarded
    vacated: Ints  # [station] the last turn taken there


class Choosing(NamedTuple):
    soonest: bool
    informed: float
    weight: float
    published: Published
    bids: Floats  # scratch: [train, destination]


class Sweep(NamedTuple):
    services: Services
    curves: Curves
    trains: Trains
    shared: Platforms
    gone: Floats  # scratch: [row, destination] at the station in hand
    at_random: float  # the share of the riders
    passengers: float


def new_sweep(services: Services, arrivals: Arrivals, demand: Demand) -> Sweep | None:
    """None where the short cut cannot be taken."""
    if services.transfers or (services.step < 0).any() or arrivals.rate.size > MOST_PIECES:
        return None
    trains, stations = services.due_arrival.shape
    previous, last, turns = np.zeros((3, trains), dtype=np.int64)
    riders, takers = np.zeros((2, trains, padded(stations)))
    order, state = np.zeros(trains, dtype=np.uint32), np.zeros((trains, RUNNING + 1))
    times, gone = np.zeros((trains, 2, stations)), np.zeros((2 * stations, padded(stations)))
    return Sweep(
        services,
        build_curves(arrivals),
        Trains(order, previous, last, state, times, riders, takers, turns),
        Platforms(gone, np.zeros(stations), np.zeros(stations, dtype=np.int64)),
        np.zeros((2, padded(stations))),
        1.0 - demand.informed,
        float(arrivals.trips.sum()),
    )


def new_choosing(services: Services, demand: Demand) -> Choosing | None:
    """None if nobody chooses, so that no code is compiled for it."""
    soonest, (trains, stations) = demand.choice == "soonest", services.due_arrival.shape
    if not (soonest or demand.informed):
        return None
    published, bids = new_published(trains, stations), np.zeros((trains, padded(stations)))
    published = published._replace(arrives=np.full_like(bids, np.inf))
    return Choosing(soonest, float(demand.informed), float(demand.shift_weight), published, bids)


@compiled
def sweep_all(sweep: Sweep, choosing: Choosing | None, batch: Batch, outcome: Outcome) -> int:
    """Fill in the totals and times of `outcome`. Returns how many candidates are left `pending`."""
    trains, differs = sweep.trains, outcome.differs
    _line_up(batch, outcome.order, differs)
    done = pending = setbacks = 0
    for candidate in outcome.order:
        calls, starts = batch.calls[candidate], batch.starts[candidate]
        set_holds(sweep.services, batch, candidate)
        sort_by_start(starts, trains.order)
        shared = 0
        if choosing is not None:  # then even the first riders go by the trains that follow
            publish(sweep.services, calls, starts, trains.order, choosing.published)
        elif setbacks < MOST_SETBACKS:
            for start in starts:
                shared += start < differs[candidate]
        done = done if done <= shared else 0
        while True:
            sharing = done < shared
            own = trains.order[done : shared if sharing else len(starts)]
            ending, came, shift = _sweep(sweep, choosing, calls, starts, own, done > 0, sharing)
            if ending == AHEAD:
                done, shared, setbacks = 0, 0, setbacks + 1
            elif sharing:
                done = shared
            else:
                break
        if ending == LEFT_BEHIND:
            outcome.pending[pending] = candidate
            pending += 1
        else:
            _account(sweep, outcome, candidate, came, shift)
    return pending


@pasted
def _line_up(batch: Batch, order: Indices, differs: Floats) -> None:
    """Order the candidates by the earliest start of a train that is not as in the first."""
    for candidate in range(len(batch.calls)):
        earliest = np.inf
        for train in range(batch.calls.shape[1]):
            usual, start = batch.starts[0, train], batch.starts[candidate, train]
            changed = start != usual
            if min(usual, start) >= earliest:
                continue
            for station in range(batch.calls.shape[2]):
                changed |= batch.calls[candidate, train, station] != batch.calls[0, train, station]
            for place in range(len(batch.places) if train < batch.holds.shape[1] else 0):
                hold, other = batch.holds[candidate, train, place], batch.holds[0, train, place]
                changed |= hold != other and not (np.isnan(hold) and np.isnan(other))
            if changed:
                earliest = min(usual, start)
        differs[candidate] = earliest
        insert(order, candidate, candidate, differs)


@pasted
def _account(sweep: Sweep, outcome: Outcome, candidate: int, came: float, shift: float) -> None:
    state, times, totals = sweep.trains.state, sweep.trains.times, outcome.totals[candidate]
    ride = wait = delivered = running = 0.0
    for train in range(len(state)):
        ride, wait = ride + state[train, RIDING], wait + state[train, WAITING]
        delivered, running = delivered + state[train, BOARDED], running + state[train, RUNNING]
    for column in range(len(totals)):
        totals[column] = 0.0
    totals[RIDE], totals[WAIT], totals[SHIFT] = ride, wait - came, shift
    totals[UNSERVED], totals[TRAIN_TIME] = unserved(sweep.passengers, delivered), running
    copy = outcome.times[candidate].flat
    for place in range(times.size):
        copy[place] = times.flat[place]


@inlined
def _sweep(
    sweep: Sweep,
    choosing: Choosing | None,
    calls: Calls,
    starts: Floats,
    own: Indices,
    follows: bool,
    sharing: bool,
) -> tuple[int, float, float]:
    """Run the trains `own`, alone or as one that `follows` the shared trains, and joins them if
    `sharing`. Returns the ending, the moments of those who came at random, and the shift."""
    shared, trains = sweep.shared, sweep.trains
    for train in own:
        _prepare(trains, calls, signed(train), starts[train], sweep.at_random)
    came = shift = 0.0
    for station in range(calls.shape[1]):
        platform, count = curves.platform_at(sweep.curves, station), 0
        for train in own:
            count = _arrive(sweep.services, trains, calls[train, station], train, station, count)
        if not follows:
            shared.vacated[station], shared.served[station] = NEVER, -np.inf
            for row in range(2 * station, 2 * station + 2):
                curves.fill(platform, shared.gone, row, 0.0)
        if count and trains.turns[0] < shared.vacated[station]:
            return AHEAD, 0.0, 0.0
        if choosing is not None:
            shift += _choose(sweep, choosing, platform, station)
        curves.copy_counts(platform, shared.gone, 2 * station, sweep.gone, 0)
        served = _board_all(sweep, platform, station, count, shared.served[station])
        if np.isnan(served):
            return LEFT_BEHIND, 0.0, 0.0
        if sharing and count:
            shared.vacated[station], shared.served[station] = trains.turns[count - 1], served
        kept, row = (shared.gone, 2 * station) if sharing else (sweep.gone, 0)
        came += curves.copy_counts(platform, sweep.gone, 0, kept, row)
    return SWEPT, came, shift


@pasted
def _prepare(trains: Trains, calls: Calls, train: int, start: float, at_random: float) -> None:
    last = calls.shape[1] - 1
    for station in range(calls.shape[1]):
        trains.riders[train, station] = 0.0
        trains.takers[train, station] = at_random if drops_off(calls[train, station]) else 0.0
    while last > 0 and not calls[train, last]:
        last -= 1
    for column in range(trains.state.shape[1]):
        trains.state[train, column] = 0.0
    trains.previous[train], trains.last[train], trains.state[train, LEFT] = -1, last, start


@pasted
def _arrive(
    services: Services, trains: Trains, call: int, train: int, station: int, count: int
) -> int:
    """Bring a train in and set down. Add its turn to the first `count`, and return their number."""
    arrival = earliest = np.inf
    if call:
        state, previous, stage = trains.state[train], trains.previous[train], LEAVING
        now = opened = earliest = arrival = state[LEFT]
        if previous >= 0:
            fastest = services.fastest[unsigned(services.kind[train]), unsigned(previous), station]
            due = services.due_arrival[train, station]
            earliest = arrival = arrival_time(arrival, fastest, services.margin, due)
            alighters = trains.riders[train, station]
            if station < trains.last[train]:
                dwell = services.min_dwell[station]
                opened = doors_clear(arrival, dwell, services.per_alighting, alighters)
                earliest = not_before(opened, services.due_departure[train, station])
                now, stage = readying_time(arrival, earliest, services.sight), READYING
            state[RIDING] += state[LOAD] * (earliest - state[LEFT]) - alighters * (
                earliest - arrival
            )
            state[RUNNING] += earliest - state[LEFT]
            state[LOAD] -= alighters
        state[LEFT], state[NOW], state[OPENED] = earliest, now, opened
        trains.previous[train] = station
        if station < trains.last[train] and picks_up(call):
            ours, place = turn(now, stage, signed(train)), count
            while place > 0 and trains.turns[unsigned(place - 1)] > ours:
                trains.turns[unsigned(place)] = trains.turns[unsigned(place - 1)]
                place -= 1
            trains.turns[unsigned(place)] = ours
            count += 1
    trains.times[train, ARRIVAL, station], trains.times[train, DEPARTURE, station] = (
        arrival,
        earliest,
    )
    return count


@pasted
def _choose(sweep: Sweep, choosing: Choosing, platform: Platform, station: int) -> float:
    """Note who would take each train, and put the informed on theirs. Returns their shift."""
    published, bids, trains, scratch = choosing.published, choosing.bids, sweep.trains, sweep.gone
    leaving = published.departures[station, : published.leaving[station]]
    if choosing.soonest:
        curves.fill(platform, scratch, 0, np.inf)
        for train in leaving[::-1]:
            curves.bid(platform, published.arrives, train, 0.0, scratch, bids)
            curves.accept(platform, bids, train, sweep.at_random, trains.takers)
    shift, piece = 0.0, len(platform.knots) - 2
    if choosing.informed:
        curves.fill(platform, scratch, 0, np.inf)
        for train in leaving[::-1]:
            lean = (choosing.weight - 1) * published.leaves[train, station]
            curves.bid(platform, published.arrives, train, lean, scratch, bids)
        curves.fill(platform, scratch, 0, np.inf)
        for train in leaving:
            leaves = published.leaves[train, station]
            curves.open_interval(platform, bids, train, leaves, choosing.weight, scratch)
        curves.copy_counts(platform, platform.pieces, 3 * piece, scratch, 0)
        for train in leaving[::-1]:
            state, due = trains.state[train], sweep.services.due_departure[train, station]
            due = state[LEFT] if np.isnan(due) else published.leaves[train, station]
            piece = piece_at(platform.knots, due, piece)
            state[BOOKED], more = curves.book(
                platform, bids, scratch, trains.riders, train, piece, due, choosing.informed
            )
            state[WAITING] += state[BOOKED] * (state[LEFT] - due)
            shift += more
    return shift


@pasted
def _board_all(sweep: Sweep, platform: Platform, station: int, count: int, served: float) -> float:
    """Take the first `count` turns. Returns the latest time up to which some have boarded, or NaN
    if the full rules are needed."""
    services, trains, informed = sweep.services, sweep.trains, sweep.at_random < 1
    piece, now = 0, -np.inf
    for ours in trains.turns[:count]:
        train, stage = ours & (MOST_TRAINS - 1), ours // MOST_TRAINS & 1
        state = trains.state[train]
        room = max(services.capacity[train] - state[LOAD], 0.0)
        each = services.per_boarding if stage == READYING else 0.0
        doors, booked = Doors(state[NOW], state[OPENED], state[LEFT], each, room), state[BOOKED]
        time, wanting, ended = doors.earliest, 0.0, False
        while not ended:
            piece = piece_at(platform.knots, time, piece)
            wanting, coming = curves.waiting(
                platform, sweep.gone, trains.takers, train, piece, time
            )
            change = platform.knots[piece + 1]
            if time < served:  # some of those who come next are another train's
                coming, change = 0.0, time
            time, wanting, ended = boarding_step(doors, time, wanting + booked, coming, change)
        overdue = services.due_departure[train, station] < now - TIME_TOLERANCE
        if informed and (overdue or wanting > room):
            return np.nan
        last = time
        if wanting > room:
            last, wanting = _last_to_fit(sweep, platform, train, piece, time, room)
        piece = piece_at(platform.knots, last, piece)
        curves.take(platform, sweep.gone, trains.takers, trains.riders, train, piece, last)
        longer, now, served = time - doors.earliest, doors.now, max(served, last)
        state[WAITING] += (wanting - booked) * (time - platform.knots[0]) + booked * longer
        state[RIDING] += state[LOAD] * longer
        state[RUNNING] += longer
        state[BOARDED] += wanting
        state[LOAD] += wanting
        trains.times[train, DEPARTURE, station] = state[LEFT] = time
    return served


@pasted
def _last_to_fit(
    sweep: Sweep, platform: Platform, train: int, piece: int, time: float, room: float
) -> tuple[float, float]:
    """The latest time by which all who have come fit on a train, and their number."""
    low, high, fitting, near = time - LONGEST_WAIT, time, 0.0, piece
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        near = piece_at(platform.knots, middle, near)
        count = curves.waiting(platform, sweep.gone, sweep.trains.takers, train, near, middle)[0]
        low, high, fitting = (middle, high, count) if count <= room else (low, middle, fitting)
    return low, fitting
