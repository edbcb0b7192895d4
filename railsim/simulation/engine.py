"""One run of the SimPy model: trains are processes, and blocks are resources."""

from collections.abc import Sequence

import numpy as np
import simpy

from railsim.model import Direction
from railsim.passengers.individuals import Individuals
from railsim.simulation.crowd import Crowd
from railsim.simulation.driver import Driver
from railsim.simulation.interlocking import Interlocking
from railsim.simulation.plan import DirectionPlan, Plan
from railsim.simulation.records import Journeys, PassengerTotals, Run, TrainRun
from railsim.simulation.stress import Disturbances
from railsim.track.railway import Railway

Seed = int | Sequence[int]


def simulate(plan: Plan, seed: Seed | None = None, disturbances: Disturbances | None = None) -> Run:
    """Run a plan with flow passengers or, given a `seed`, with individuals arriving at random.

    The same seed and demand give the same people, whatever the timetable. The two directions share
    nothing, so each runs on its own.
    """
    disturbances = disturbances or Disturbances()
    runs: dict[str, TrainRun] = {}
    journeys: dict[Direction, Journeys] = {}
    total = unserved = 0.0
    for part in plan.directions:
        crowd = Crowd(part, disturbances.demand, _generator(seed, part.direction))
        if part.trains:
            runs.update(
                (run.name, run) for run in _run_trains(plan.railway, part, crowd, disturbances)
            )
        total, unserved = total + crowd.total, unserved + crowd.stranded()
        if isinstance(crowd.state, Individuals):
            journeys[part.direction] = _journeys(crowd.state, part.direction)
    trains = [runs[train.name] for train in plan.trains]
    transfers = float(sum(train.changed.sum() for train in trains))
    passengers = PassengerTotals(
        total=total,
        delivered=float(sum(train.alighted.sum() for train in trains)) - transfers,
        unserved=unserved,
        wait=float(sum(train.wait.sum() for train in trains)),
        ride=sum(train.ride for train in trains),
        transfers=transfers,
        left_behind=float(sum(train.left_behind.sum() for train in trains)),
    )
    return Run(plan, trains, passengers, journeys)


def _generator(seed: Seed | None, direction: Direction) -> np.random.Generator | None:
    if seed is None:
        return None
    stream = np.random.SeedSequence(seed, spawn_key=[list(Direction).index(direction)])
    return np.random.default_rng(stream)


def _run_trains(
    railway: Railway, part: DirectionPlan, crowd: Crowd, disturbances: Disturbances
) -> list[TrainRun]:
    signals = railway.scenario.signals
    in_order = sorted(part.trains, key=lambda plan: plan.train.start)
    env = simpy.Environment(in_order[0].train.start - signals.sight_time)
    interlocking = Interlocking(env, railway.layout(part.direction), part.trains)
    drivers = [Driver(railway, plan, interlocking, crowd, disturbances) for plan in in_order]
    last_out: dict[int, simpy.Event] = {}  # trains leave their first station in timetable order
    processes = []
    for driver in drivers:
        origin = driver.plan.stops[0]
        processes.append(env.process(driver.run(last_out.get(origin))))
        last_out[origin] = driver.placed
    env.run(env.all_of(processes))
    ledger = crowd.ledger
    columns = ledger.boarded, ledger.alighted, ledger.changed, ledger.left_behind, ledger.wait
    return [
        TrainRun(d.plan, d.log, signals, *(column[d.plan.row, d.plan.stops] for column in columns))
        for d in drivers
    ]


def _journeys(people: Individuals, direction: Direction) -> Journeys:
    ends = people.origin, people.destination
    if direction is Direction.REVERSE:
        ends = len(people.queue) - 1 - ends[0], len(people.queue) - 1 - ends[1]
    return Journeys(*ends, people.wait, people.ride, people.changed, people.delivered)
