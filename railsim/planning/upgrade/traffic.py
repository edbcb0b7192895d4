"""The trains whose time is to be saved and whose fuel is to be paid for."""

from collections import Counter
from dataclasses import dataclass

from railsim.model import Direction, Scenario, TrainType
from railsim.model.upgrade import Corridor, Service
from railsim.physics.forces import Amount, fuel


@dataclass(frozen=True)
class Trip:
    """A service as it runs: `calls` are station numbers in the order of travel.

    `share` is its part of the trains and `weight` its part of the running time; each adds up to 1
    over all trips. `dwell` is the time that it stands on the way.
    """

    name: str
    kind: TrainType
    direction: Direction
    calls: tuple[int, ...]
    dwell: float
    share: float
    weight: float

    def energy_cost(self, corridor: Corridor, work: Amount, seconds: Amount) -> Amount:
        """Dollars of diesel, or else of electricity, for `work` joules at the rail."""
        if self.kind.diesel is None:
            return work / self.kind.efficiency * corridor.electricity_price
        return fuel(self.kind, work, seconds) * corridor.diesel_price


def list_trips(scenario: Scenario, corridor: Corridor) -> list[Trip]:
    """The corridor's services, else the timetable's patterns, else a nonstop train each way."""
    line = scenario.line
    services = corridor.services or _usual_services(scenario)
    trains = sum(service.share for service in services)
    weights = sum(service.share * service.weight for service in services)
    trips = []
    for service in services:
        direction = service.direction(line)
        stations = line.along(direction)
        numbers = {station.name: number for number, station in enumerate(stations)}
        calls = tuple(numbers[stop] for stop in service.stops)
        dwell = sum(scenario.min_dwell(stations[call]) for call in calls[1:-1])
        shares = service.share / trains, service.share * service.weight / weights
        kind = scenario.train_type(service.type)
        trips.append(Trip(service.name, kind, direction, calls, dwell, *shares))
    return trips


def _usual_services(scenario: Scenario) -> tuple[Service, ...]:
    line = scenario.line
    if scenario.timetable is None:
        ends = {way: (line.along(way)[0].name, line.along(way)[-1].name) for way in Direction}
        return tuple(Service(line.heading(way), ends[way]) for way in Direction)
    trains = scenario.timetable.trains
    patterns = [(train.stops, scenario.train_type(train.type).name) for train in trains]
    return tuple(
        Service(trains[patterns.index(pattern)].name, *pattern, share=count)
        for pattern, count in Counter(patterns).items()
    )
