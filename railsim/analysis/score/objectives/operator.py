"""What a plan costs the operator: train-hours, train sets and energy."""

from typing import NamedTuple

import numpy as np

from railsim.analysis.directions import opposite
from railsim.analysis.score.objectives.legs import legs_of, physical_legs
from railsim.analysis.score.objectives.patterns import (
    Calls,
    calls_of,
    headway_of,
    period_of,
    span_of,
)
from railsim.model import Direction, Scenario
from railsim.model.errors import require
from railsim.model.units import HOUR, KILOWATT_HOUR
from railsim.physics.compiled import compiled
from railsim.physics.forces import Floats

FLEET_TOLERANCE = 1e-6
"""A need this little above a whole number of train sets is rounding error."""


class Effort(NamedTuple):
    """The work of one period, for each plan. `cost` is in money."""

    train_hours: Floats
    fleet: Floats
    energy_kwh: Floats
    cost: Floats


class OperatorCost:
    """The operator's cost of each plan in `calls[candidate, train, station]`, in hours of score.

    Both directions count. The other is the scenario's timetable as it stands; if that has no such
    trains, each train goes back the way it came. If `alternating`, the first two trains take turns
    at the scenario's headway throughout the period, in both directions.

    Unless it is known from the trains' times, the fleet is what keeps the service up: the time that
    all runs and their turnarounds take, over the `period` in which the trains leave, rounded up.

    For linear models: a train adds `per_leg[:, i, j]` (seconds, kWh) for each leg, and takes back
    `at_end[j]` seconds at its last call. It turns round `turns` times. `fixed` holds the seconds,
    kWh and turnarounds of the trains that no plan changes.
    """

    def __init__(
        self, scenario: Scenario, direction: Direction, *, alternating: bool = False
    ) -> None:
        self.prices, self.turnaround = scenario.scoring.operator, scenario.linking_turnaround
        require(
            scenario.line.measured or not self.prices.per_kwh,
            "Energy has a price, but the stations have no positions. Give them, or drop the price.",
        )
        self.period = period_of(scenario) if alternating else span_of(scenario, direction)
        self.repeats = self.period / (2 * headway_of(scenario, direction)) if alternating else None
        legs = legs_of(scenario, direction, both_ways=True)
        kwh = np.zeros_like(legs.seconds)
        if scenario.line.measured:
            kwh = physical_legs(scenario, direction, True)[1] / KILOWATT_HOUR
        per_leg = np.stack([legs.seconds + legs.dwell, kwh])
        others = calls_of(scenario.timetable, scenario.line, opposite(direction))
        if alternating or not len(others):
            # Out and back, a train stands twice at each call but its first and last.
            back = np.stack([legs.seconds.T + legs.dwell, kwh.T])
            self.per_leg, self.at_end, self.turns = per_leg + back, 2 * legs.dwell, 2
            self.fixed = np.zeros(3)
        else:
            self.per_leg, self.at_end, self.turns = per_leg, legs.dwell, 1
            self.fixed = _work(
                per_leg[:, ::-1, ::-1].copy(), legs.dwell[::-1].copy(), others[None]
            )[0]

    def __call__(self, calls: Calls) -> Floats:
        return self.effort(calls).cost / self.prices.value_of_time

    def effort(self, calls: Calls, known_fleet: int | None = None) -> Effort:
        if self.repeats:
            calls = calls[:, [0, min(1, calls.shape[1] - 1)]]
        work = _work(self.per_leg, self.at_end, calls) * (1, 1, self.turns) * (self.repeats or 1)
        seconds, kwh, turnarounds = (work + self.fixed).T
        prices = self.prices
        fleet = np.ceil((seconds + turnarounds * self.turnaround) / self.period - FLEET_TOLERANCE)
        fleet = fleet if known_fleet is None else np.full_like(fleet, known_fleet)
        hours = seconds / HOUR
        cost = prices.per_train_hour * hours + prices.per_train_set * fleet + prices.per_kwh * kwh
        return Effort(hours, fleet, kwh, cost)


def _work(per_leg: Floats, at_end: Floats, calls: Calls) -> Floats:
    """Each plan's seconds, kWh and number of trains."""
    work = np.zeros((len(calls), 3))
    _add_legs(per_leg, at_end, np.require(calls, np.uint8, ["C", "W"]), work)
    return work


@compiled
def _add_legs(per_leg: Floats, at_end: Floats, calls: Calls, work: Floats) -> None:
    for candidate in range(len(calls)):
        for train in range(calls.shape[1]):
            previous, runs = -1, False
            for station in range(calls.shape[2]):
                if calls[candidate, train, station]:
                    if previous >= 0:
                        work[candidate, 0] += per_leg[0, previous, station]
                        work[candidate, 1] += per_leg[1, previous, station]
                        runs = True
                    previous = station
            if runs:
                work[candidate, 0] -= at_end[previous]
                work[candidate, 2] += 1
