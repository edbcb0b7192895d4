"""One or both directions' trains, repeated at one even interval."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.analysis.headway.rotation import Rotation
from railsim.model import Scenario, Timetable
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.track.railway import Railway
from railsim.track.sections import Use
from railsim.track.vehicles import LONGEST_STAND
from railsim.track.workings import Workings

LONGEST_CYCLE = 60
"""Two sequences of unlike length are laid out until they are in step again, or for this many
slots, or for the longer of them."""


class Spacing(NamedTuple):
    """Slots are `headway` apart, and the second direction's come `offset` after the first's.

    Its first train has the slot of number `lead`.
    """

    headway: float
    lead: int = 0
    offset: float = 0.0

    @property
    def stagger(self) -> float:
        """The seconds between the two directions' first trains."""
        return self.lead * self.headway + self.offset


@dataclass(frozen=True, eq=False)
class Service:
    """The `rotations` on a `railway` that has no passengers and links no trains itself.

    Of the track that is not simply a block, only `sections` are judged. With a `turnaround`, each
    departure is formed by the last arrival from the other way that is ready for it.
    """

    railway: Railway
    rotations: Sequence[Rotation]
    sections: frozenset[int]
    turnaround: float | None = None

    @cached_property
    def used(self) -> list[set[int]]:
        """By rotation, those of the `sections` that it holds."""
        return [{h.claim.section for h in each.holds} & self.sections for each in self.rotations]

    @cached_property
    def coupled(self) -> bool:
        """Whether it matters how the two directions are timed against each other."""
        if len(self.rotations) < 2:
            return False
        crossings = (self.used[0] | self.used[1]) - self.railway.sections.shared.keys()
        return bool(self.used[0] & self.used[1] or crossings)

    @property
    def leads(self) -> int:
        """The number of ways in which the two sequences can be paired."""
        return math.gcd(*(each.period for each in self.rotations)) if self.coupled else 1

    @cached_property
    def counted(self) -> frozenset[int]:
        """The sections in use whose holds are not simply forbidden to overlap opposing ones."""
        shared, turns = self.railway.sections.shared, self.coupled and self.turnaround is not None
        used = set().union(*self.used) & shared.keys()
        return frozenset(each for each in used if turns or shared[each].use is not Use.SINGLE)


def turnaround_of(scenario: Scenario) -> float | None:
    """The least time in which a unit turns, or None if no train is known to form another."""
    vehicles = [train.vehicle for train in scenario.required_timetable().trains]
    if scenario.link_trains and not all(vehicles):
        return scenario.linking_turnaround
    return (scenario.turnaround or 0.0) if any(vehicles) else None


class Turns(NamedTuple):
    """When arrivals at one station are ready, and departures the other way leave, in order."""

    trains: Ints
    times: Floats
    leaves: list[bool]


class Laid:
    """Enough of a service for every train to meet all that it ever could.

    Trains are numbered by their places in the arrays: `ways` are their rotations, `numbers` their
    slots and `times` those slots' times. The first `count` run. The rest come before and after
    them, so that the units turn as they would in a service without end.
    """

    def __init__(self, service: Service, spacing: Spacing) -> None:
        self.service, self.spacing = service, spacing
        rotations, headway = service.rotations, spacing.headway
        linked = service.coupled and service.turnaround is not None
        extent = max(r.extent[1] for r in rotations) - min(r.extent[0] for r in rotations)
        periods = [each.period for each in rotations]
        if service.coupled:
            cycle = max(*periods, min(math.lcm(*periods), LONGEST_CYCLE))
            margin = math.ceil((extent + linked * LONGEST_STAND) / headway) + 1
            lengths = [cycle + margin] * 2
        else:
            margin = math.ceil(extent / headway) + 1
            lengths = [
                r.period + (margin if service.used[n] else r.lags(headway) + 1)
                for n, r in enumerate(rotations)
            ]
        slots = [(way, n) for way, length in enumerate(lengths) for n in range(length)]
        self.count = len(slots)
        for way, length in enumerate(lengths) if linked else ():
            slots += [(way, n) for n in (*range(-margin, 0), *range(length, length + margin))]
        self.ways, self.numbers = np.array(slots, dtype=np.int64).T
        self.times: Floats = (
            rotations[0].slots.times[0] + self.numbers * headway + self.ways * spacing.offset
        )
        self.rows: list[int] = (self.numbers - self.ways * spacing.lead).tolist()
        """Each train's place in its endless sequence."""
        self.trips = [
            rotations[way].trips[row % rotations[way].period]
            for way, row in zip(self.ways.tolist(), self.rows, strict=True)
        ]
        self.turns = self._turns() if linked else {}
        """By station, and the rotation of the trains that arrive."""
        self.formed_by = self._links()

    @cached_property
    def workings(self) -> Workings:
        trains = [rotation.moved(*each) for rotation, each in self._running()]
        return Workings(self.service.railway, trains)

    def timetable(self) -> Timetable:
        return Timetable(tuple(rotation.train(*each) for rotation, each in self._running()))

    def _running(self) -> list[tuple[Rotation, tuple[int, float, str, str | None]]]:
        """A train that runs again has a number after its name."""
        units: dict[int, str] = {}
        for leaving, arriving in sorted(self.formed_by.items(), key=lambda e: self._leaves(e[0])):
            if max(leaving, arriving) < self.count:
                units[leaving] = units.setdefault(arriving, f"Unit {arriving + 1}")
        found, names = [], set()
        for n, (way, row) in enumerate(zip(self.ways[: self.count], self.rows, strict=False)):
            rotation = self.service.rotations[way]
            name = given = rotation.slots.trains[row % len(rotation.slots.trains)].name
            again = 1
            while name in names:
                name = f"{given} ({(again := again + 1)})"
            names.add(name)
            found.append((rotation, (row, float(self.times[n]), name, units.get(n))))
        return found

    def _leaves(self, train: int) -> float:
        return float(self.times[train]) + self.trips[train].departure

    def _turns(self) -> dict[tuple[str, int], Turns]:
        events = defaultdict(list)
        ready = (self.service.turnaround or 0.0) - TIME_TOLERANCE / 2
        for n, (way, slot) in enumerate(zip(self.ways.tolist(), self.times.tolist(), strict=True)):
            trip = self.trips[n]
            events[trip.destination, way].append((slot + trip.arrival + ready, False, n))
            events[trip.origin, 1 - way].append((slot + trip.departure, True, n))
        turns = {}
        for place, found in events.items():
            times, leaves, trains = zip(*sorted(found), strict=True)
            turns[place] = Turns(np.array(trains), np.array(times), list(leaves))
        return turns

    def _links(self) -> dict[int, int]:
        """A unit that would wait so long that it goes to a siding is not followed further."""
        formed_by, longest = {}, LONGEST_STAND - (self.service.turnaround or 0.0) + TIME_TOLERANCE
        for trains, times, leaves in self.turns.values():
            waiting: list[tuple[int, float]] = []
            for train, time, leaving in zip(trains.tolist(), times.tolist(), leaves, strict=True):
                if not leaving:
                    waiting.append((train, time))
                elif waiting and time - waiting[-1][1] <= longest:
                    formed_by[train] = waiting.pop()[0]
        return formed_by
