"""What every analytic objective offers to a search."""

from abc import ABC, abstractmethod

import numpy as np

from railsim.analysis.directions import step_of, turned
from railsim.analysis.score.objectives.evaluation import Evaluation
from railsim.analysis.score.objectives.legs import Legs, legs_of, longest_run
from railsim.analysis.score.objectives.operator import OperatorCost
from railsim.analysis.score.objectives.patterns import Calls
from railsim.model import Direction, Scenario
from railsim.model.errors import require
from railsim.model.units import DAY, HOUR
from railsim.physics.forces import Floats


class Objective(ABC):
    """Scores stopping patterns in hours; lower is better. It can be pickled.

    Stations are in the order of travel of `direction`. A train runs from its first call to its
    last. `trips` holds the demand in that order: only this direction's, unless `both_ways`.
    """

    both_ways = False
    legs: Legs
    weights: dict[str, float]
    unserved_penalty: float

    def __init__(self, scenario: Scenario, direction: Direction) -> None:
        require(
            scenario.demand.total > 0,
            f'Scenario "{scenario.name}" has no passengers to score. Set demand.trips.',
        )
        self.direction = direction
        self.legs = legs_of(scenario, direction, both_ways=self.both_ways)
        trips = turned(scenario.demand.trips(len(scenario.line.stations)), direction)
        self.trips = trips if self.both_ways else np.triu(trips)
        self.operator: OperatorCost | None = None
        if scenario.scoring.operator.priced:
            self.operator = OperatorCost(scenario, direction, alternating=self.both_ways)

    def __call__(self, calls: Calls) -> Floats:
        """The cost of each plan in `calls[candidate, train, station]`."""
        calls = self._checked(calls)
        hours = self._passenger_seconds(calls) / HOUR
        return hours + self.operator(calls) if self.operator else hours

    def evaluate(self, calls: Calls) -> Evaluation:
        """The cost of the one plan `calls[train, station]`, taken apart."""
        batch = self._checked(calls[None])
        served, per_trip = self._trip_times(batch[0])
        carried = self.trips * served
        evaluation = Evaluation(
            calls=batch[0].sum(axis=0, dtype=float)[:: step_of(self.direction)],
            carried=turned(carried, self.direction),
            unserved=turned(self.trips - carried, self.direction),
            seconds={k: turned(carried * table, self.direction) for k, table in per_trip.items()},
            weights=self.weights,
            unserved_penalty=self.unserved_penalty,
        )
        if self.operator:
            return evaluation.with_extra("operator", float(self.operator(batch)[0]))
        return evaluation

    @abstractmethod
    def _passenger_seconds(self, calls: Calls) -> Floats: ...

    @abstractmethod
    def _trip_times(self, calls: Calls) -> tuple[Floats, dict[str, Floats]]:
        """By pair: 1 if it is served, else 0, and the mean seconds of each kind in `weights`."""

    def _checked(self, calls: Calls) -> Calls:
        if calls.ndim != 3 or calls.shape[2] != len(self.trips):
            raise ValueError(f"calls must end in [train, {len(self.trips)} stations]")
        return np.require(calls, np.uint8, ["C", "W"])

    def _gamma(self, scenario: Scenario, longest_wait: float) -> float:
        """The cost of an unserved trip: as set, else a day or more and above that of any trip."""
        for given in (scenario.scoring.gamma, scenario.demand.unserved_penalty):
            if given is not None:
                return given
        return DAY * float(np.ceil((2 * longest_run(self.legs) + longest_wait) / DAY))
