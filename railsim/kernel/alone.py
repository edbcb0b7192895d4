"""A whole timetable, both directions together, with every train run as if alone."""

from typing import NamedTuple

import numpy as np

from railsim.kernel.timing import new_progress, prepare, run_trains
from railsim.model import Demand, Direction
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.choice import Menu, new_menu
from railsim.passengers.flows import new_flows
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

    def index(self, direction: Direction, row: int, stops: list[int]) -> tuple[int, list[int]]:
        """Where these tables have the `stops` of one direction's train."""
        if direction is Direction.FORWARD:
            return row, stops
        return self.forward + row, [self.calls.shape[1] - 1 - stop for stop in stops]


def run_alone(demand: Demand, forward: OneWay, reverse: OneWay) -> Riding:
    services = forward.services.with_opposing(reverse.services)
    calls = np.concatenate([forward.calls, reverse.calls[:, ::-1]])
    starts = np.concatenate([forward.starts, reverse.starts])
    arrivals = forward.arrivals.with_opposing(reverse.arrivals)
    menu, progress = new_menu(demand, arrivals, calls), new_progress(*calls.shape)
    flows = new_flows(services, arrivals, menu)
    prepare(services, calls, starts, menu, progress)
    run_trains(services, calls, starts, flows, progress, progress.order)
    return Riding(services, calls, arrivals, menu, flows.ledger, len(forward.starts))
