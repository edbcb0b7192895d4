"""The objective of Lee (2012): A and B trains alternate, and both call at AB stations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.analysis.score.objectives.legs import Legs, time_calls
from railsim.analysis.score.objectives.objective import Objective
from railsim.analysis.score.objectives.patterns import Calls, headway_of
from railsim.model import Direction, Scenario
from railsim.physics.compiled import compiled, compiled_sums, inlined
from railsim.physics.forces import Floats

KINDS = ("ride", "wait", "transfer", "access")

BOTH = 3
"""A station's type has bit 0 set if A trains call and bit 1 if B trains do."""

Trip = tuple[float, float, float, float]
"""The mean seconds of each of `KINDS`. The ride is infinite if the trip cannot be made."""


class Riders(NamedTuple):
    """The demand and how it behaves. `walk` and `drive` are the access factors less one."""

    trips: Floats
    headway: float
    wait_weight: float
    transfer_weight: float
    access_weight: float
    walk_share: float
    walk: float
    drive: float
    unserved_penalty: float


class Service(NamedTuple):
    """One plan, laid out for look-up. Way 0 goes up the stations and way 1 down.

    `leaves[way, train, station]` is the train's clock at its calls. `behind[way, train, station]`
    is its last call before the station, or -1; `behind[way, 2]` is the last AB station.
    `reach[train, station]` is the running time from the station to the train's nearest call.
    """

    types: NDArray[np.int64]
    leaves: Floats
    behind: NDArray[np.int64]
    reach: Floats


class AB(Objective):
    """Weighted ride, wait, transfer and extra access time of the trips of both directions.

    The first train of a plan is the A train and the second the B train; any others are taken to
    repeat them. Trains going the other way call at the same stations.
    """

    both_ways = True

    def __init__(self, scenario: Scenario, direction: Direction) -> None:
        super().__init__(scenario, direction)
        scoring = scenario.scoring
        self.headway = headway_of(scenario, direction)
        weights = (scenario.demand.wait_weight, scoring.transfer_weight, scoring.access_weight)
        self.weights = dict(zip(KINDS, (1.0, *weights), strict=True))
        self.unserved_penalty = self._gamma(scenario, self.headway * sum(weights))
        access = (scoring.walk_share, scoring.walk_factor - 1, scoring.drive_factor - 1)
        numbers = (self.headway, *weights, *access, self.unserved_penalty)
        self.riders = Riders(self.trips, *map(float, numbers))

    def _run(self, calls: Calls) -> tuple[Floats, Floats]:
        """Each plan's passenger-seconds, and the last one's `[origin, destination, kind]`."""
        stations = len(self.trips)
        service = Service(
            np.zeros(stations, np.int64),
            np.zeros((2, 2, stations)),
            np.zeros((2, 3, stations), np.int64),
            np.zeros((2, stations)),
        )
        seconds, by_pair = np.empty(len(calls)), np.zeros((stations, stations, len(KINDS)))
        pair = np.ascontiguousarray(calls[:, [0, min(1, calls.shape[1] - 1)]])
        _score(self.legs, self.riders, service, pair, seconds, by_pair)
        return seconds, by_pair

    def _passenger_seconds(self, calls: Calls) -> Floats:
        return self._run(calls)[0]

    def _trip_times(self, calls: Calls) -> tuple[Floats, dict[str, Floats]]:
        by_pair = self._run(calls[None])[1]
        served = np.isfinite(by_pair[..., 0])
        per_trip = {kind: np.where(served, by_pair[..., n], 0.0) for n, kind in enumerate(KINDS)}
        return served.astype(np.float64), per_trip


@compiled
def _score(
    legs: Legs, riders: Riders, service: Service, calls: Calls, seconds: Floats, by_pair: Floats
) -> None:
    for candidate in range(len(calls)):
        _lay_out(legs, calls[candidate], service)
        seconds[candidate] = 0.0
        for origin in range(len(riders.trips)):
            _fill_trips(legs, riders, service, origin, by_pair[origin])
            seconds[candidate] += _cost(riders, riders.trips[origin], by_pair[origin])


@inlined
def _fill_trips(legs: Legs, riders: Riders, service: Service, origin: int, trips: Floats) -> None:
    here, headway = service.types[origin], riders.headway
    for end in range(len(trips)):
        there = service.types[end]
        if here == 0 or there == 0 or riders.trips[origin, end] == 0:
            trip = np.inf, 0.0, 0.0, 0.0
        elif here == BOTH and there == BOTH:
            ride = _ride(legs, service, 0, origin, end) + _ride(legs, service, 1, origin, end)
            trip = ride / 2, headway / 2, 0.0, 0.0
        elif here == BOTH:
            trip = _to_exclusive_station(legs, riders, service, origin, end)
        elif here & there:
            trip = _ride(legs, service, here - 1, origin, end), headway, 0.0, 0.0
        else:
            trip = _between_types(legs, riders, service, origin, end)
        trips[end, 0], trips[end, 1], trips[end, 2], trips[end, 3] = trip


@compiled_sums
def _cost(riders: Riders, demand: Floats, trips: Floats) -> float:
    seconds = 0.0
    for end in range(len(demand)):
        cost = _weighted(riders, (trips[end, 0], trips[end, 1], trips[end, 2], trips[end, 3]))
        seconds += demand[end] * (cost if cost < np.inf else riders.unserved_penalty)
    return seconds


@inlined
def _lay_out(legs: Legs, calls: Calls, service: Service) -> None:
    stations = len(service.types)
    for station in range(stations):
        service.types[station] = calls[0, station] + 2 * calls[1, station]
    for way in range(2):
        for train in range(2):
            time_calls(legs, calls[train], 1 - 2 * way, service.leaves[way, train])
        for row in range(3):
            last = -1
            for count in range(stations):
                station = stations - 1 - count if way else count
                service.behind[way, row, station] = last
                if service.types[station] & (row + 1) == row + 1:
                    last = station
    for train in range(2):
        for station in range(stations):
            nearest = np.inf
            for way in range(2):
                call = service.behind[way, train, station]
                if call >= 0:
                    nearest = min(nearest, legs.seconds[call, station])
            service.reach[train, station] = nearest


@inlined
def _to_exclusive_station(
    legs: Legs, riders: Riders, service: Service, origin: int, end: int
) -> Trip:
    """Half see the wrong train first: they wait one more headway, or take it and walk."""
    right, headway = service.types[end] - 1, riders.headway
    ride = _ride(legs, service, right, origin, end)
    near = _ride_near_end(legs, service, 1 - right, origin, end)
    stay, move = (ride, 1.5 * headway, 0.0, 0.0), (near, headway / 2, 0.0, 0.0)
    second = _choose(riders, stay, move, service.reach[1 - right, end])
    return (ride + second[0]) / 2, (headway / 2 + second[1]) / 2, 0.0, second[3] / 2


@inlined
def _between_types(legs: Legs, riders: Riders, service: Service, origin: int, end: int) -> Trip:
    """Riders change trains, or use a neighbouring station at whichever end serves them better."""
    first, second, headway = service.types[origin] - 1, service.types[end] - 1, riders.headway
    stay = (_ride_with_change(legs, service, first, origin, end), headway, headway, 0.0)
    move = (_ride_near_end(legs, service, first, origin, end), headway, 0.0, 0.0)
    other_end = _choose(riders, stay, move, service.reach[first, end])
    move = (_ride_near_origin(legs, service, second, origin, end), headway, 0.0, 0.0)
    other_origin = _choose(riders, stay, move, service.reach[second, origin])
    if _weighted(riders, other_origin) < _weighted(riders, other_end):
        return other_origin
    return other_end


@inlined
def _choose(riders: Riders, stay: Trip, move: Trip, reach: float) -> Trip:
    """The mean trip when each rider either stays, or moves to a station `reach` seconds away.

    A rider's extra access time is uniform between zero and (factor - 1) × `reach`. Those for whom
    it costs less than moving saves, move.
    """
    saving = _weighted(riders, stay) - _weighted(riders, move)
    if saving <= 0:
        return stay
    moved, access = 0.0, 0.0
    for share, factor in ((riders.walk_share, riders.walk), (1 - riders.walk_share, riders.drive)):
        dearest = riders.access_weight * factor * reach
        part = 1.0 if saving >= dearest else saving / dearest
        moved += share * part
        access += share * part * part * factor * reach / 2
    if stay[0] == np.inf:
        return move[0], move[1], 0.0, access
    ride, wait = stay[0] + moved * (move[0] - stay[0]), stay[1] + moved * (move[1] - stay[1])
    return ride, wait, (1 - moved) * stay[2], access


@inlined
def _weighted(riders: Riders, trip: Trip) -> float:
    ride, wait, transfer, access = trip
    waits = riders.wait_weight * wait + riders.transfer_weight * transfer
    return ride + waits + riders.access_weight * access


@inlined
def _ride(legs: Legs, service: Service, train: int, origin: int, end: int) -> float:
    way = 1 if end < origin else 0
    return service.leaves[way, train, end] - legs.dwell[end] - service.leaves[way, train, origin]


@inlined
def _ride_near_end(legs: Legs, service: Service, train: int, origin: int, end: int) -> float:
    """The ride if the train called at `end`. Extra access time is counted on top of this."""
    way = 1 if end < origin else 0
    last = service.behind[way, train, end]
    so_far = service.leaves[way, train, last] - service.leaves[way, train, origin]
    return so_far + legs.seconds[last, end]


@inlined
def _ride_near_origin(legs: Legs, service: Service, train: int, origin: int, end: int) -> float:
    """The ride if the train called at `origin`."""
    way = 1 if end < origin else 0
    first = service.behind[1 - way, train, origin]
    rest = service.leaves[way, train, end] - service.leaves[way, train, first]
    return legs.seconds[origin, first] + legs.dwell[first] + rest - legs.dwell[end]


@inlined
def _ride_with_change(legs: Legs, service: Service, first: int, origin: int, end: int) -> float:
    """The quickest ride by way of an AB station: one between, else the nearest on either side."""
    low, high = min(origin, end), max(origin, end)
    if service.behind[0, 2, high] < low:
        low, high = service.behind[0, 2, low], service.behind[1, 2, high]
        low, high = max(low, 0), high if high >= 0 else len(service.types) - 1
    quickest = np.inf
    for change in range(low, high + 1):
        if service.types[change] == BOTH:
            there = _ride(legs, service, first, origin, change)
            quickest = min(quickest, there + _ride(legs, service, 1 - first, change, end))
    return quickest
