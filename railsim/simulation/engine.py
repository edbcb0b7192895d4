"""One run of the SimPy model: trains are processes, and wait for sections of track."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
import simpy

from railsim.model import Direction
from railsim.model.units import DAY
from railsim.simulation.cab import Legs
from railsim.simulation.crowd import Crowd, FlowCrowd, IndividualCrowd
from railsim.simulation.driver import Driver, Start
from railsim.simulation.interlocking import Interlocking, Route
from railsim.simulation.orders import Orders
from railsim.simulation.plan import Plan
from railsim.simulation.records import PassengerTotals, Run, TrainRun
from railsim.simulation.stress import Disturbances

Seed = int | Sequence[int]


_ORDERS: WeakKeyDictionary[Plan, Orders] = WeakKeyDictionary()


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
    trains, interlocking = _run_trains(plan, crowd, disturbances, short_cut)
    transfers = float(sum(train.changed.sum() for train in trains))
    passengers = PassengerTotals(
        total=crowd.total,
        delivered=float(sum(train.alighted.sum() for train in trains)) - transfers,
        unserved=crowd.stranded(),
        wait=float(sum(train.wait.sum() for train in trains)),
        ride=sum(train.ride for train in trains),
        transfers=transfers,
        left_behind=float(sum(train.left_behind.sum() for train in trains)),
        shift=float(crowd.ledger.shift.sum()),
    )
    return Run(plan, trains, passengers, crowd.journeys(), interlocking.history)


def _run_trains(
    plan: Plan, crowd: Crowd, disturbances: Disturbances, short_cut: bool
) -> tuple[list[TrainRun], Interlocking]:
    if plan not in _ORDERS:
        _ORDERS[plan] = Orders(plan)
    railway, orders, turns = plan.railway, _ORDERS[plan], plan.workings.turns
    signals = railway.scenario.signals
    env = simpy.Environment(min(train.train.start for train in plan.trains) - DAY)
    interlocking = Interlocking(env, signals, orders)
    in_turn = disturbances.starts_in_order and not turns and interlocking.dispatcher is None
    patience = math.inf if in_turn else signals.passing_wait
    drivers: dict[int, Driver] = {}
    trips: dict[int, simpy.Event] = {}
    last_out: dict[tuple[Direction, int], simpy.Event] = {}
    for number, train in sorted(enumerate(plan.trains), key=lambda each: each[1].train.start):
        route = Route(interlocking, orders.trains[number], train.path.blocks)
        legs = Legs(railway, train, plan.direction(train.direction).services, disturbances)
        drivers[number] = driver = Driver(train, route, legs, crowd, coasts=short_cut)
        turn, origin = turns.get(number), (train.direction, train.stops[0])
        formed_by, needs = (trips[turn.arriving], turn.needs) if turn else (None, 0.0)
        start = Start(formed_by, needs, last_out.get(origin), patience)
        trips[number] = env.process(driver.run(start))
        last_out[origin] = driver.placed
    env.run(env.all_of(trips.values()))
    crowd.finish()
    runs, ledger = [], crowd.ledger
    columns = ledger.boarded, ledger.alighted, ledger.changed, ledger.left_behind, ledger.wait
    for number, train in enumerate(plan.trains):
        row, stations = crowd.index(train)
        places = np.array(stations)
        calls = (column[row][places] for column in columns)
        runs.append(TrainRun(train, drivers[number].log, signals, *calls))
    return runs, interlocking
