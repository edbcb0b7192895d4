"""Every train run as if alone, with the dwells that flow passengers give it.

Nothing a train does depends on a station further on, so the line is worked through station by
station, and each station's arrivals and departures in the order of time.
"""

from typing import Any, NamedTuple

import numpy as np

from railsim.passengers import flows as flow
from railsim.passengers.flows import Flows
from railsim.passengers.routing import find_routes
from railsim.passengers.rules import arrival_time, doors_clear, not_before, picks_up
from railsim.passengers.services import Calls, Services
from railsim.physics.compiled import compiled, inlined, pasted
from railsim.physics.forces import Floats, Indices, Ints


class Progress(NamedTuple):
    """Scratch space. All but the last array have a place for every train."""

    first: Ints  # the station of its first call, or -1 before it starts
    latest: Ints  # the station of its latest call
    order: Indices  # all trains, in order of their starts
    calling: Indices  # those that call at the station in hand
    standing: Indices  # those that have arrived there and not left
    vacated: Floats  # [station] when the last train so far left it


def new_progress(trains: int, stations: int) -> Progress:
    return Progress._make(
        [
            *np.zeros((2, trains), dtype=np.int64),
            *np.zeros((3, trains), dtype=np.uint32),
            np.full(stations, -np.inf),
        ]
    )


def run_alone(services: Services, calls: Calls, starts: Floats, flows: Flows) -> None:
    """Fill `flows.ledger` for a whole timetable."""
    progress = new_progress(*calls.shape)
    prepare(services, calls, starts, flows, progress)
    flow.reset(flows)
    run_trains(services, calls, starts, flows, progress, progress.order)


@compiled
def prepare(
    services: Services, calls: Calls, starts: Floats, flows: Flows, progress: Progress
) -> None:
    """Find the passengers' routes, and put the trains in order of their starts."""
    find_routes(services, calls, starts, flows.routes)
    for train in range(len(starts)):
        insert(progress.order, train, train, starts)


@compiled
def run_trains(
    services: Services,
    calls: Calls,
    starts: Floats,
    flows: Flows,
    progress: Progress,
    trains: Indices,
) -> bool:
    """Run `trains` after those that have run already; give up if one would come before them."""
    for train in trains:
        progress.first[train] = progress.latest[train] = -1
        flow.empty_train(flows, train)
    for station in range(calls.shape[1]):
        count, arrivals = 0, flows.ledger.arrival[:, station]
        for train in trains:
            if calls[train, station]:
                arrivals[train] = _arrival(services, flows, progress, train, station, starts[train])
                insert(progress.calling, count, train, arrivals)
                count += 1
        if count:
            if arrivals[progress.calling[0]] < progress.vacated[station]:
                return False
            _serve(services, calls, flows, progress, station, count)
            progress.vacated[station] = flows.ledger.departure[
                progress.standing[count - 1], station
            ]
    return True


@inlined
def insert(order: Indices, count: int, train: int, times: Floats) -> None:
    """Add `train` to the first `count` of `order`, which are sorted by their `times`."""
    while count > 0 and times[order[count - 1]] > times[train]:
        order[count] = order[count - 1]
        count -= 1
    order[count] = train


@inlined
def _number(trains: Indices, place: int) -> Any:
    """A train as a plain integer, so that the flow kernels need no second compiled form."""
    return np.int64(trains[place])


@inlined
def _arrival(
    services: Services, flows: Flows, progress: Progress, train: int, station: int, start: float
) -> float:
    previous, progress.latest[train] = progress.latest[train], station
    if previous < 0:
        progress.first[train] = station
        return start
    return arrival_time(
        flows.ledger.departure[train, previous],
        services.fastest[services.kind[train], previous, station],
        services.margin,
        services.due_arrival[train, station],
    )


@pasted
def _serve(
    services: Services, calls: Calls, flows: Flows, progress: Progress, station: int, count: int
) -> None:
    """Play the station's arrivals and departures. Several trains stand at once only in a loop."""
    ledger, standing = flows.ledger, progress.standing
    departures = ledger.departure[:, station]
    gone = 0
    for number in range(count + 1):
        train = _number(progress.calling, min(number, count - 1))
        now = ledger.arrival[train, station] if number < count else np.inf
        while gone < number and departures[standing[gone]] <= now:
            leaving = _number(standing, gone)
            if picks_up(calls[leaving, station]):
                flow.board(services, flows, leaving, station, departures[leaving])
            gone += 1
        if number == count:
            return
        ledger.boarded[train, station] = ledger.wait[train, station] = 0.0
        alighters = flow.alight(services, flows, train, station, now)
        if progress.first[train] != station:
            opened = doors_clear(
                now, services.min_dwell[station], services.per_alighting, alighters
            )
            now = not_before(opened, services.due_departure[train, station])
            if picks_up(calls[train, station]):
                now = flow.ready(services, flows, train, station, opened, now)
        departures[train] = now
        standing[number] = train
        if gone < number:
            insert(standing[gone:], number - gone, train, departures)
