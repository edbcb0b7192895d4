"""Which trains are worked by one unit, and how many units a timetable needs."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from railsim.model import Direction, Scenario
from railsim.model.errors import require
from railsim.model.units import HOUR, TIME_TOLERANCE, clock

LONGEST_STAND = HOUR
"""A unit that is planned to wait longer than this between two trips goes to a siding."""


class Trip(NamedTuple):
    """A train, as far as its unit cares."""

    name: str
    direction: Direction
    origin: str
    departure: float
    destination: str
    arrival: float
    vehicle: str | None = None


class Unit(NamedTuple):
    """`trips` are the places, in the timetable, of the trains that it works, in their order."""

    name: str
    trips: list[int]


def units(scenario: Scenario, trips: Sequence[Trip], *, link: bool = True) -> list[Unit]:
    """The named vehicles, and units for the other trains, in order of their first departures.

    With `link`, each of those others forms the next departure that it can, first in, first out. No
    linking needs fewer units, unless they run empty. Without it, each is a unit of its own.
    """
    named: dict[str, list[int]] = defaultdict(list)
    others: list[int] = []
    for number in sorted(range(len(trips)), key=lambda n: trips[n].departure):
        vehicle = trips[number].vehicle
        (others if vehicle is None else named[vehicle]).append(number)
    for vehicle, numbers in named.items():
        _check_places(vehicle, (trips[n] for n in numbers))
    chains = (
        _first_in_first_out(trips, others, scenario.linking_turnaround)
        if link
        else [[number] for number in others]
    )
    names = (name for n in range(1, len(trips) + 1) if (name := f"Unit {n}") not in named)
    found = [*map(Unit, named, named.values()), *map(Unit, names, chains)]
    return sorted(found, key=lambda unit: trips[unit.trips[0]].departure)


def fleet(scenario: Scenario, trips: Sequence[Trip]) -> int:
    """The units as the timetable names them, and the fewest that can work its other trains."""
    return len(units(scenario, trips))


def least_turn(scenario: Scenario, before: Trip, after: Trip) -> float:
    """The time that a unit needs between two trips: the turnaround, if it reverses."""
    if before.vehicle is None:
        return scenario.linking_turnaround
    return (scenario.turnaround or 0.0) if before.direction is not after.direction else 0.0


def _first_in_first_out(
    trips: Sequence[Trip], leaving: Sequence[int], turnaround: float
) -> list[list[int]]:
    arrivals: dict[str, deque[int]] = defaultdict(deque)
    for number in sorted(leaving, key=lambda n: trips[n].arrival):
        arrivals[trips[number].destination].append(number)
    chains: list[list[int]] = []
    chain_of: dict[int, list[int]] = {}
    for number in leaving:
        waiting, latest = arrivals[trips[number].origin], trips[number].departure - turnaround
        if (
            waiting
            and waiting[0] in chain_of
            and trips[waiting[0]].arrival <= latest + TIME_TOLERANCE
        ):
            chain_of[number] = chain_of[waiting.popleft()]
        else:
            chain_of[number] = []
            chains.append(chain_of[number])
        chain_of[number].append(number)
    return chains


def _check_places(vehicle: str, trips: Iterable[Trip]) -> None:
    for before, after in pairwise(trips):
        require(
            before.destination == after.origin,
            f'Vehicle "{vehicle}" is in two places: train "{before.name}" leaves it at '
            f'{before.destination}, and train "{after.name}" takes it from {after.origin} at '
            f"{clock(after.departure)}. Add the empty run as a train, or change one's vehicle.",
        )
