"""The two objectives of Sogin, Caughron and Chadwick (2012), in which nobody changes trains."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.analysis.score.objectives.legs import Legs, time_calls
from railsim.analysis.score.objectives.objective import Objective
from railsim.analysis.score.objectives.patterns import Calls, period_of
from railsim.model import Direction, Scenario
from railsim.model.scoring import Split
from railsim.physics.compiled import compiled, compiled_sums, inlined
from railsim.physics.forces import Floats

FASTEST, INVERSE_TIME, LOGIT = range(3)

_LARGEST_EXPONENT = 600.0


class Market(NamedTuple):
    """The pairs of stations with demand, and how their riders choose.

    A pair served by n trains costs each rider `lone_wait / n` seconds besides the ride.
    """

    origin: NDArray[np.uint32]
    destination: NDArray[np.uint32]
    trips: Floats
    choice: int
    logit_scale: float
    lone_wait: float
    unserved_penalty: float


class Offers(NamedTuple):
    """What each train offers each pair, kept while its `calls` stay the same.

    `serves[train, pair]` is 1 or 0. Riders split in proportion to `appeal`, which is 1/time
    unless the choice is logit; `appeal_time` is then the appeal times the ride. `totals` holds
    the three summed over the trains, or with the fastest train's appeal in place of the sum.
    """

    calls: Calls
    serves: Floats
    appeal: Floats
    appeal_time: Floats
    totals: Floats
    leaves: Floats


class _Direct(Objective):
    def _open_market(self, scenario: Scenario, choice: int, lone_wait: float) -> None:
        origin, destination = np.nonzero(self.trips)
        self.unserved_penalty = self._gamma(scenario, lone_wait)
        self.market = Market(
            origin.astype(np.uint32),
            destination.astype(np.uint32),
            self.trips[origin, destination],
            choice,
            float(scenario.scoring.logit_scale),
            float(lone_wait),
            float(self.unserved_penalty),
        )

    def _run(self, calls: Calls) -> tuple[Floats, Offers]:
        _, trains, stations = calls.shape
        pairs = len(self.market.trips)
        serves, appeal, appeal_time = np.zeros((3, trains, pairs))
        kept = np.zeros((trains, stations), np.uint8)
        offers = Offers(kept, serves, appeal, appeal_time, np.zeros((3, pairs)), np.zeros(stations))
        seconds = np.empty(len(calls))
        _score(self.legs, self.market, offers, calls, seconds)
        return seconds, offers

    def _passenger_seconds(self, calls: Calls) -> Floats:
        return self._run(calls)[0]

    def _service(self, calls: Calls) -> tuple[Floats, Floats]:
        """For each pair, the number of trains that serve it and the mean ride."""
        count, appeal, appeal_time = self._run(calls[None])[1].totals
        trains, ride = np.zeros((2, *self.trips.shape))
        pairs = self.market.origin, self.market.destination
        trains[pairs] = count
        ride[pairs] = np.divide(appeal_time, appeal, out=np.zeros_like(count), where=count > 0)
        return trains, ride


class Frequency(_Direct):
    """Ride + β × H / (trains serving the pair), over all trips, + γ × unserved.

    Riders split over the serving trains in proportion to 1/time, or by a logit of time.
    """

    def __init__(self, scenario: Scenario, direction: Direction) -> None:
        super().__init__(scenario, direction)
        self.period = period_of(scenario)
        self.weights = {"ride": 1.0, "wait": scenario.scoring.beta}
        choice = LOGIT if scenario.scoring.split == Split.LOGIT else INVERSE_TIME
        self._open_market(scenario, choice, scenario.scoring.beta * self.period)

    def _trip_times(self, calls: Calls) -> tuple[Floats, dict[str, Floats]]:
        trains, ride = self._service(calls)
        return np.sign(trains), {"ride": ride, "wait": self.period / np.maximum(trains, 1)}


class FastestTrain(_Direct):
    """Everyone rides the fastest train that serves the pair; an unserved trip costs γ."""

    def __init__(self, scenario: Scenario, direction: Direction) -> None:
        super().__init__(scenario, direction)
        self.weights = {"ride": 1.0, "wait": 0.0}
        self._open_market(scenario, FASTEST, 0.0)

    def _trip_times(self, calls: Calls) -> tuple[Floats, dict[str, Floats]]:
        trains, ride = self._service(calls)
        return np.sign(trains), {"ride": ride, "wait": np.zeros_like(ride)}


@compiled
def _score(legs: Legs, market: Market, offers: Offers, calls: Calls, seconds: Floats) -> None:
    """A search's candidates resemble each other, so only trains that differ are worked out anew.

    The totals are always summed afresh: a score does not depend on the rest of the batch.
    """
    for candidate in range(len(calls)):
        for train in range(calls.shape[1]):
            if _take(offers.calls[train], calls[candidate, train]):
                _offer(legs, market, offers, train)
        _total(market, offers)
        seconds[candidate] = _cost(market, offers.totals)


@inlined
def _take(kept: Calls, calls: Calls) -> bool:
    changed = False
    for station in range(len(calls)):
        changed |= kept[station] != calls[station]
        kept[station] = calls[station]
    return changed


@inlined
def _offer(legs: Legs, market: Market, offers: Offers, train: int) -> None:
    calls, leaves = offers.calls[train], offers.leaves
    serves, appeal = offers.serves[train], offers.appeal[train]
    time_calls(legs, calls, 1, leaves)
    for pair in range(len(serves)):
        origin, destination = market.origin[pair], market.destination[pair]
        serves[pair] = calls[origin] & calls[destination]
        appeal[pair] = leaves[destination] - legs.dwell[destination] - leaves[origin]
    if market.choice != LOGIT:
        for pair in range(len(serves)):
            appeal[pair] = serves[pair] / max(appeal[pair], 1e-9)
        return
    for pair in range(len(serves)):
        ride = appeal[pair]
        appeal[pair] = 0.0
        if serves[pair]:
            nonstop = legs.seconds[market.origin[pair], market.destination[pair]]
            exponent = (nonstop - ride) / market.logit_scale
            appeal[pair] = np.exp(min(max(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
        offers.appeal_time[train, pair] = appeal[pair] * ride


@inlined
def _total(market: Market, offers: Offers) -> None:
    count, appeal, appeal_time = offers.totals[0], offers.totals[1], offers.totals[2]
    _sum_rows(offers.serves, count)
    if market.choice == FASTEST:
        for pair in range(len(count)):
            appeal[pair], appeal_time[pair] = 0.0, 1.0
        for train in range(len(offers.appeal)):
            for pair in range(len(count)):
                appeal[pair] = max(appeal[pair], offers.appeal[train, pair])
        return
    _sum_rows(offers.appeal, appeal)
    if market.choice == LOGIT:
        _sum_rows(offers.appeal_time, appeal_time)
    else:
        for pair in range(len(count)):
            appeal_time[pair] = count[pair]


@inlined
def _sum_rows(rows: Floats, total: Floats) -> None:
    for column in range(len(total)):
        total[column] = 0.0
    for row in range(len(rows)):
        for column in range(len(total)):
            total[column] += rows[row, column]


@compiled_sums
def _cost(market: Market, totals: Floats) -> float:
    seconds = 0.0
    for pair in range(len(market.trips)):
        count = totals[0, pair]
        trip = totals[2, pair] / totals[1, pair] + market.lone_wait / count
        seconds += market.trips[pair] * (trip if count > 0 else market.unserved_penalty)
    return seconds
