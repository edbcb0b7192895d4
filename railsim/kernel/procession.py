"""A short cut for `timing.run_trains`, with the same results to the last bit.

Where trains take their turns at each station in one order, and have room for everyone, they can be
run whole, one after another. It serves one period of demand, in which nobody chooses or changes.
"""

from railsim.kernel.timing import Progress
from railsim.passengers.flows import Flows, empty_train
from railsim.passengers.rules import (
    LEAVING,
    READYING,
    Doors,
    arrival_time,
    doors_clear,
    not_before,
    picks_up,
    readying_time,
    turn,
)
from railsim.passengers.services import Calls, Services
from railsim.passengers.steady import Inflow, boarding_ends, take, wanting
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Indices


def suits_procession(services: Services, flows: Flows) -> bool:
    one_way = bool((services.step > 0).all())
    return one_way and flows.inflow.opens.shape[1] == 1 and flows.choosers is None


@inlined
def run_in_procession(
    services: Services,
    calls: Calls,
    starts: Floats,
    flows: Flows,
    suits: bool | None,
    progress: Progress,
    trains: Indices,
) -> bool:
    """Run `trains` in their order; give up if one gets ahead of another, or fills.

    If `suits` is None, nothing is compiled.
    """
    if suits is None:
        return False
    for train in trains:
        if not _run(services, calls[train], starts[train], flows, progress, train):
            return False
    return True


@inlined
def _run(
    services: Services, calls: Calls, time: float, flows: Flows, progress: Progress, train: int
) -> bool:
    ledger, offers, (rates, opens, closes) = flows.ledger, flows.offers, flows.inflow
    fastest, capacity = services.fastest[services.kind[train]], services.capacity[train]
    empty_train(ledger, train)
    riders, first, latest, load = ledger.riders[train], -1, -1, 0.0
    last = len(calls) - 1
    while last > 0 and not calls[last]:
        last -= 1
    for station in range(last + 1):
        if not calls[station]:
            continue
        if latest >= 0:
            due = services.due_arrival[train, station]
            time = arrival_time(time, fastest[latest, station], services.margin, due)
        ledger.arrival[train, station], ledger.alighted[train, station] = time, riders[station]
        load -= riders[station]
        stage, doors = LEAVING, Doors(time, time, time, 0.0, max(capacity - load, 0.0))
        if latest < 0:
            first = station
        elif station < last:
            dwell = services.min_dwell[station]
            opened = doors_clear(time, dwell, services.per_alighting, riders[station])
            earliest = not_before(opened, services.due_departure[train, station])
            now, time = readying_time(time, earliest, services.sight), earliest
            stage, doors = READYING, Doors(now, opened, earliest, services.per_boarding, doors.room)
        boarded = wait = 0.0
        if station < last and picks_up(calls[station]):
            ours = turn(doors.now, stage, train)
            if ours < progress.vacated[station]:
                return False
            progress.vacated[station] = ours
            wanted = offers.destination[offers.first[train, station] : offers.end[train, station]]
            inflow = Inflow((rates[station, 0],), (opens[station, 0],), (closes[station, 0],))
            who = wanting(inflow, wanted, flows.served[station], station)
            time, count = boarding_ends(who, 0.0, doors)
            if count > doors.room:
                return False
            boarded, wait = take(who, wanted, riders, time, time)
        ledger.boarded[train, station], ledger.wait[train, station] = boarded, wait
        ledger.departure[train, station] = time
        load, latest = load + boarded, station
    progress.first[train], progress.latest[train] = first, latest
    return True
