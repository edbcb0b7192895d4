"""A short cut for `timing.run_trains`, with the same results to the last bit.

Where trains leave each station before the next arrives, and have room for everyone, they can be run
whole, one after another. With one period of demand and no transfers, that takes half the time.
"""

from railsim.kernel.timing import Progress
from railsim.passengers.flows import Flows, empty_train
from railsim.passengers.rules import arrival_time, doors_clear, not_before, picks_up
from railsim.passengers.services import Calls, Services
from railsim.passengers.steady import Inflow, boarding_ends, come_by, take, wanting
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Indices


@inlined
def suits_procession(services: Services, flows: Flows) -> bool:
    return len(flows.served) == 1 and not services.transfers


@inlined
def run_in_procession(
    services: Services,
    calls: Calls,
    starts: Floats,
    flows: Flows,
    progress: Progress,
    trains: Indices,
) -> bool:
    """Run `trains` in their order; give up if one catches up with another, or fills."""
    for train in trains:
        if not _run(services, calls[train], starts[train], flows, progress, train):
            return False
    return True


@inlined
def _run(
    services: Services, calls: Calls, time: float, flows: Flows, progress: Progress, train: int
) -> bool:
    empty_train(flows, train)
    ledger, arrivals, riders = flows.ledger, flows.arrivals, flows.riders[train]
    fastest, capacity = services.fastest[services.kind[train]], services.capacity[train]
    first, latest, load = -1, -1, 0.0
    for station in range(len(calls)):
        if not calls[station]:
            continue
        if latest >= 0:
            due = services.due_arrival[train, station]
            time = arrival_time(time, fastest[latest, station], services.margin, due)
        if time <= progress.vacated[station]:
            return False
        ledger.arrival[train, station], ledger.alighted[train, station] = time, riders[station]
        load -= riders[station]
        count = flows.selection.ahead[train, station] * picks_up(calls[station])
        wanted = flows.selection.destinations[train, :count]
        rate, served = arrivals.rate[0, station], flows.served[0, station]
        opens, closes = arrivals.opens[0, station], arrivals.closes[0, station]
        total, taken = wanting(rate, served, wanted, opens)
        inflow, room = Inflow((opens,), (closes,), (total,)), max(capacity - load, 0.0)
        if latest >= 0:
            dwell = services.min_dwell[station]
            opened = doors_clear(time, dwell, services.per_alighting, riders[station])
            time = not_before(opened, services.due_departure[train, station])
            time = boarding_ends(inflow, taken, room, services.per_boarding, opened, time)
        else:
            first = station
        if come_by(inflow, time)[0] - taken > room:
            return False
        boarded, wait = take(rate, served, wanted, riders, min(time, closes), time)
        ledger.boarded[train, station], ledger.wait[train, station] = boarded, wait
        ledger.departure[train, station] = progress.vacated[station] = time
        load, latest = load + boarded, station
    progress.first[train], progress.latest[train] = first, latest
    return True
