"""One run of the SimPy model: trains are processes, and wait for sections of track."""

import math
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from weakref import WeakKeyDictionary

import numpy as np
import simpy

from railsim.model import Direction
from railsim.model.collector import no_collection
from railsim.model.units import DAY
from railsim.simulation.cab import Cab
from railsim.simulation.crowd import Crowd, FlowCrowd, IndividualCrowd
from railsim.simulation.driver import Driver, Start
from railsim.simulation.interlocking import Interlocking
from railsim.simulation.orders import Orders
from railsim.simulation.plan import Plan
from railsim.simulation.records import Log, PassengerTotals, Run, TrainRun
from railsim.simulation.route import Route
from railsim.simulation.stress import Disturbances

Seed = int | Sequence[int]


class _Prepared:
    """What all the runs of one plan share. Its calls are numbered train by train."""

    def __init__(self, plan: Plan) -> None:
        self.orders = Orders(plan)
        self.by_start = sorted(enumerate(plan.trains), key=lambda each: each[1].train.start)
        rows, stations = zip(*plan.ledger_index.values(), strict=True)
        counts = [len(each) for each in stations]
        self.spans = [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]
        """Each train's calls."""
        self.first = np.repeat([span.start for span in self.spans], counts)
        """By call, its train's first."""
        self.in_ledger = np.repeat(rows, counts), np.fromiter(chain(*stations), np.int64)


_PREPARED: WeakKeyDictionary[Plan, _Prepared] = WeakKeyDictionary()


@no_collection()
def simulate(
    plan: Plan,
    seed: Seed | None = None,
    disturbances: Disturbances | None = None,
    *,
    short_cut: bool = True,
) -> Run:
    """Run a plan with flow passengers or, given a `seed`, with individuals arriving at random.

    The same seed and demand give the same people, whatever the timetable. Without `short_cut`, a
    train wakes at every signal and block even where no other is near; the result is the same.
    """
    disturbances = disturbances or Disturbances()
    factor = disturbances.demand
    crowd: Crowd
    if seed is None:
        crowd = FlowCrowd(plan, factor, live=not short_cut)
    else:
        crowd = IndividualCrowd(plan, factor, seed, live=not short_cut)
    if plan not in _PREPARED:
        _PREPARED[plan] = _Prepared(plan)
    prepared = _PREPARED[plan]
    logs, interlocking = _run_trains(plan, prepared, crowd, disturbances, short_cut)
    crowd.finish()
    trains, passengers = _accounts(plan, prepared, logs, crowd)
    return Run(plan, trains, passengers, crowd.journeys(), interlocking.history)


def _run_trains(
    plan: Plan, prepared: _Prepared, crowd: Crowd, disturbances: Disturbances, short_cut: bool
) -> tuple[list[Log], Interlocking]:
    railway, orders, turns = plan.railway, prepared.orders, plan.workings.turns
    signals = railway.scenario.signals
    env = simpy.Environment(prepared.by_start[0][1].train.start - DAY)
    interlocking = Interlocking(env, signals, orders)
    in_turn = disturbances.starts_in_order and not turns and interlocking.dispatcher is None
    patience = math.inf if in_turn else signals.passing_wait
    logs: dict[int, Log] = {}
    trips: dict[int, simpy.Event] = {}
    last_out: dict[tuple[Direction, int], simpy.Event] = {}
    for number, train in prepared.by_start:
        order = orders.trains[number]
        route, cab = (
            Route(interlocking, order, train.path.blocks),
            Cab(railway, train, order, disturbances),
        )
        driver = Driver(train, route, cab, crowd, coasts=short_cut)
        turn, origin = turns.get(number), (train.direction, train.stops[0])
        formed_by, needs = (trips[turn.arriving], turn.needs) if turn else (None, 0.0)
        start = Start(formed_by, needs, last_out.get(origin), patience)
        logs[number], trips[number] = cab.log, env.process(driver.run(start))
        last_out[origin] = driver.placed
    env.run(env.all_of(trips.values()))
    return [logs[number] for number in range(len(logs))], interlocking


def _accounts(
    plan: Plan, prepared: _Prepared, logs: list[Log], crowd: Crowd
) -> tuple[list[TrainRun], PassengerTotals]:
    ledger, signals = crowd.ledger, plan.railway.scenario.signals
    columns = ledger.boarded, ledger.alighted, ledger.changed, ledger.left_behind, ledger.wait
    on, off, changed, left, wait = (column[prepared.in_ledger] for column in columns)
    trains = [
        TrainRun(train, log, signals, on[span], off[span], changed[span], left[span], wait[span])
        for train, log, span in zip(plan.trains, logs, prepared.spans, strict=True)
    ]
    arrival = np.fromiter(chain.from_iterable(log.arrival for log in logs), np.float64)
    departure = np.fromiter(chain.from_iterable(log.departure for log in logs), np.float64)
    start = departure[prepared.first]
    return trains, PassengerTotals(
        total=crowd.total,
        delivered=float(off.sum() - changed.sum()),
        unserved=crowd.stranded(),
        wait=float(wait.sum()),
        ride=float((off * (arrival - start) - on * (departure - start)).sum()),
        transfers=float(changed.sum()),
        left_behind=float(left.sum()),
        shift=float(ledger.shift.sum()),
    )
