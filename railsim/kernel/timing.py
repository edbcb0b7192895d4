"""Every train run as if alone, with the dwells that flow passengers give it.

Trains affect each other only through whom they take up. So the calls at which they do that are
played in the order of `rules.turn`, as in the SimPy model, and a train is run on from each to the
next at once. Trains may overtake each other, and may run either way.
"""

from typing import NamedTuple

import numpy as np

from railsim.kernel.batch import (
    ARRIVAL,
    DEPARTURE,
    RIDE,
    SHIFT,
    TRAIN_TIME,
    TRANSFERS,
    UNSERVED,
    WAIT,
    Batch,
    Outcome,
    set_holds,
    unserved,
)
from railsim.model import Demand
from railsim.passengers import flows as flow
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.choice import Menu, choose, new_menu
from railsim.passengers.flows import Choosers, Flows, new_flows
from railsim.passengers.offers import along, sort_by_start
from railsim.passengers.rules import (
    LEAVING,
    MOST_TRAINS,
    READYING,
    Doors,
    arrival_time,
    doors_clear,
    not_before,
    picks_up,
    readying_time,
    turn,
)
from railsim.passengers.services import Calls, Ledger, Services, set_down
from railsim.physics.compiled import compiled, inlined, pasted, signed
from railsim.physics.forces import Floats, Indices, Ints


class Progress(NamedTuple):
    """Scratch space, with a place for every train."""

    first: Ints  # the station of its first call, or -1 if it has none
    latest: Ints  # the station of its last call
    at: Ints  # the station at which it next takes up passengers
    opened: Floats  # when boarding starts there
    earliest: Floats  # when it may leave there
    order: Indices  # all trains, in order of their starts
    agenda: Ints  # the next turns of the trains under way, the soonest last


class FullRun(NamedTuple):
    """All that `run_in_full` reads and writes. It leaves the last candidate's `flows` there."""

    services: Services
    menu: Menu
    flows: Flows
    progress: Progress
    passengers: float


def new_full_run(services: Services, arrivals: Arrivals, demand: Demand, calls: Calls) -> FullRun:
    """Room for any timetable that has no more than these `calls`."""
    trains, menu = len(calls), new_menu(demand, arrivals, calls)
    first, latest, at, agenda = np.zeros((4, trains), dtype=np.int64)
    opened, earliest = np.zeros((2, trains))
    progress = Progress(first, latest, at, opened, earliest, np.zeros(trains, np.uint32), agenda)
    flows = new_flows(services, arrivals, menu)
    return FullRun(services, menu, flows, progress, float(arrivals.trips.sum()))


@compiled
def run_in_full(run: FullRun, batch: Batch, outcome: Outcome, pending: int) -> None:
    """Fill in the totals and times of `outcome`, for so many of its `pending` candidates."""
    services, menu, flows, progress, passengers = run
    for place in range(pending):
        candidate = signed(outcome.pending[place])
        calls, starts = batch.calls[candidate], batch.starts[candidate]
        set_holds(services, batch, candidate)
        sort_by_start(starts, progress.order)
        choose(services, calls, starts, progress.order, menu)
        flow.empty_platforms(flows)
        _run_trains(services, calls, starts, flows, progress)
        totals = outcome.totals[candidate]
        delivered = _account(flows.ledger, progress, calls, totals, outcome.times[candidate])
        totals[UNSERVED] = unserved(passengers, delivered)


@pasted
def _account(
    ledger: Ledger, progress: Progress, calls: Calls, totals: Floats, times: Floats
) -> float:
    """Add up the calls and copy their times. Returns how many riders reach their destinations."""
    ride = wait = transfers = boarded = shift = running = 0.0
    for train in range(len(calls)):
        first, last = progress.first[train], progress.latest[train]
        start = ledger.departure[train, first]
        for station in range(calls.shape[1]):
            arrival = departure = np.inf
            if calls[train, station]:
                arrival, departure = (
                    ledger.arrival[train, station],
                    ledger.departure[train, station],
                )
                ride += ledger.alighted[train, station] * (arrival - start)
                ride -= ledger.boarded[train, station] * (departure - start)
                wait += ledger.wait[train, station]
                shift += ledger.shift[train, station]
                boarded += ledger.boarded[train, station]
                transfers += ledger.changed[train, station]
            times[train, ARRIVAL, station], times[train, DEPARTURE, station] = arrival, departure
        running += ledger.arrival[train, last] - start if first != last else 0.0
    for column in range(len(totals)):
        totals[column] = 0.0
    totals[RIDE], totals[WAIT], totals[TRANSFERS] = ride, wait, transfers
    totals[TRAIN_TIME], totals[SHIFT] = running, shift
    return boarded - transfers


@pasted
def _run_trains(
    services: Services, calls: Calls, starts: Floats, flows: Flows, progress: Progress
) -> None:
    ledger, agenda, trains, started, count = flows.ledger, progress.agenda, progress.order, 0, 0
    while count or started < len(trains):
        if started < len(trains) and (
            count == 0 or turn(starts[trains[started]], READYING, 0) <= agenda[count - 1]
        ):
            train = signed(trains[started])
            started += 1
            if _start(services, calls[train], ledger, progress, train, starts[train]):
                count = _schedule(agenda, count, turn(starts[train], LEAVING, train))
            continue
        count -= 1
        ours = agenda[count]
        train, stage = ours & (MOST_TRAINS - 1), ours // MOST_TRAINS & 1
        station = progress.at[train]
        if picks_up(calls[train, station]):
            doors = _doors(services, ledger, progress, train, stage)
            progress.earliest[train] = flow.board(flows, train, station, doors)
        time = ledger.departure[train, station] = progress.earliest[train]
        if stage == READYING and services.transfers:  # more may yet come from another train
            count = _schedule(agenda, count, turn(time, LEAVING, train))
            continue
        time = _run_on(services, calls[train], flows, progress, train)
        if time < np.inf:
            count = _schedule(agenda, count, turn(time, READYING, train))


@inlined
def _schedule(agenda: Ints, count: int, ours: int) -> int:
    place = count
    while place > 0 and agenda[place - 1] < ours:
        agenda[place] = agenda[place - 1]
        place -= 1
    agenda[place] = ours
    return count + 1


@inlined
def _start(
    services: Services, calls: Calls, ledger: Ledger, progress: Progress, train: int, start: float
) -> bool:
    """Stand an empty train at its first stop, and say whether it has anywhere to go."""
    first = last = -1
    for station in along(services.step[train], len(calls)):
        if calls[station]:
            first, last = station if first < 0 else first, station
    progress.first[train] = progress.at[train] = first
    progress.latest[train], progress.earliest[train] = last, start
    flow.empty_train(ledger, train)
    if first >= 0:
        set_down(ledger, train, first, start, 0.0)
    return first != last


@inlined
def _doors(services: Services, ledger: Ledger, progress: Progress, train: int, stage: int) -> Doors:
    earliest, room = (
        progress.earliest[train],
        max(services.capacity[train] - ledger.load[train], 0.0),
    )
    if stage == LEAVING:
        return Doors(earliest, earliest, earliest, 0.0, room)
    now = readying_time(ledger.arrival[train, progress.at[train]], earliest, services.sight)
    return Doors(now, progress.opened[train], earliest, services.per_boarding, room)


@inlined
def _run_on(
    services: Services, calls: Calls, flows: Flows, progress: Progress, train: int
) -> float:
    """Run to the next call and set down. Returns when it readies there, or infinity at the end."""
    previous, step = progress.at[train], services.step[train]
    station = previous + step
    while not calls[station]:
        station += step
    arrival = arrival_time(
        progress.earliest[train],
        services.fastest[services.kind[train], previous, station],
        services.margin,
        services.due_arrival[train, station],
    )
    changing = _change(flows.ledger, flows.choosers, train, station, arrival)
    alighters = set_down(flows.ledger, train, station, arrival, changing)
    if station == progress.latest[train]:
        return np.inf
    opened = doors_clear(arrival, services.min_dwell[station], services.per_alighting, alighters)
    earliest = not_before(opened, services.due_departure[train, station])
    progress.at[train], progress.opened[train], progress.earliest[train] = station, opened, earliest
    return readying_time(arrival, earliest, services.sight)


@inlined
def _change(
    ledger: Ledger, choosers: Choosers | None, train: int, station: int, time: float
) -> float:
    return 0.0 if choosers is None else flow.change(ledger, choosers, train, station, time)
