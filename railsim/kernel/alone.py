"""A whole timetable, both directions together, with every train run as if alone."""

from typing import NamedTuple

import numpy as np

from railsim.kernel.batch import new_batch, new_outcome
from railsim.kernel.timing import new_full_run, run_in_full
from railsim.model import Demand, Direction
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.choice import Menu
from railsim.passengers.services import Calls, Ledger, Services
from railsim.physics.forces import Floats


class OneWay(NamedTuple):
    """One direction's trains and passengers, with its stations in the order of travel."""

    services: Services
    calls: Calls
    starts: Floats
    arrivals: Arrivals


class Riding(NamedTuple):
    """The forward trains and then the others, by station row, and what riders make of them."""

    services: Services
    calls: Calls
    arrivals: Arrivals
    menu: Menu
    ledger: Ledger  # with flow passengers
    forward: int  # how many of the trains run forward

    def place_of(self, direction: Direction, row: int, stops: list[int]) -> tuple[int, list[int]]:
        """Where these tables have the `stops` of one direction's train."""
        if direction is Direction.FORWARD:
            return row, stops
        return self.forward + row, [self.calls.shape[1] - 1 - stop for stop in stops]


def run_alone(demand: Demand, forward: OneWay, reverse: OneWay) -> Riding:
    services = forward.services.with_opposing(reverse.services)
    calls = np.concatenate([forward.calls, reverse.calls[:, ::-1]])
    starts = np.concatenate([forward.starts, reverse.starts])
    arrivals = forward.arrivals.with_opposing(reverse.arrivals)
    run = new_full_run(services, arrivals, demand, calls)
    run_in_full(run, new_batch(calls[None], starts[None]), new_outcome(1, *calls.shape), 1)
    return Riding(services, calls, arrivals, run.menu, run.flows.ledger, len(forward.starts))
