"""The passengers of one direction, as the SimPy model's trains meet them."""

from types import ModuleType

import numpy as np

from railsim.model.errors import require
from railsim.passengers import flows, individuals
from railsim.passengers.rules import doors_clear, not_before, picks_up
from railsim.passengers.services import new_ledger
from railsim.simulation.plan import DirectionPlan


class Crowd:
    """Individuals if there is a random generator to draw them with, else steady flows."""

    def __init__(self, plan: DirectionPlan, factor: float, rng: np.random.Generator | None) -> None:
        self.services, self.calls = plan.services, plan.calls.tolist()
        self.ledger = new_ledger(*plan.calls.shape)
        arrivals = plan.arrivals.scaled(factor)
        self.total = float(arrivals.trips.sum())
        self.state: flows.Flows | individuals.Individuals
        self._kind: ModuleType
        if rng is None:
            self._kind, self.state = flows, flows.new_flows(arrivals, plan.routes, self.ledger)
            flows.reset(self.state)
        else:
            require(
                self.total <= individuals.MAX_PASSENGERS,
                f"More than {individuals.MAX_PASSENGERS:,} passengers cannot be run one by one. "
                "Check the demand, or use flow passengers.",
            )
            people = individuals.draw(arrivals, plan.routes, self.ledger, rng)
            self._kind, self.state, self.total = individuals, people, float(len(people.origin))

    def alight(self, train: int, station: int, time: float) -> float:
        """Set down a train's passengers, and return how many they are."""
        return float(self._kind.alight(self.services, self.state, train, station, time))

    def call(self, train: int, station: int, arrival: float, overrun: float) -> float:
        """Set passengers down, and return when the train will be ready and due to leave."""
        services = self.services
        alighters = self.alight(train, station, arrival)
        minimum = services.min_dwell[station] + overrun
        opened = doors_clear(arrival, minimum, services.per_alighting, alighters)
        earliest = not_before(opened, services.due_departure[train, station])
        if not picks_up(self.calls[train][station]):
            return earliest
        return float(self._kind.ready(services, self.state, train, station, opened, earliest))

    def board(self, train: int, station: int, time: float) -> None:
        if picks_up(self.calls[train][station]):
            self._kind.board(self.services, self.state, train, station, time)

    def stranded(self) -> float:
        return float(self._kind.stranded(self.state))
