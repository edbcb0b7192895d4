"""Trains in the making: parts of trips, which are joined and divided before they get a name."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from railsim.formats.gtfs.corridor.parts import Part
from railsim.formats.gtfs.day.links import Evidence, Link
from railsim.formats.gtfs.day.stops import Stop
from railsim.formats.gtfs.day.trips import Trip, TripKey, Visit
from railsim.model import Call, Train
from railsim.model.timetable import TimingPoint
from railsim.model.units import DAY, clock

MOST_IN_A_NAME = 3


class Place(NamedTuple):
    """A trip's visit number `at`, which is -1 for its last. `repeat` is the start of a repeat."""

    trip: TripKey
    repeat: int | None
    at: int


@dataclass(frozen=True, eq=False)
class Journey:
    """One train, made of `trips`. It runs from `head` to `tail`, unless it was parted there."""

    trips: tuple[Trip, ...]
    visits: tuple[Visit, ...]
    forward: bool
    head: Place | None
    tail: Place | None
    repeat: int | None = None

    @property
    def start(self) -> int:
        return self.visits[0].departure or 0

    @property
    def label(self) -> str:
        """Its trips, as a finding names them."""
        return "+".join(dict.fromkeys(trip.name for trip in self.trips)) + self.repeat_tag

    @property
    def repeat_tag(self) -> str:
        if self.repeat is None:
            return ""
        since = self.repeat + self.trips[0].days_before * DAY
        return f" {clock(since).removesuffix(':00')}"

    def order(self) -> tuple[int, TripKey]:
        return self.start, self.trips[0].key

    def wait_for(self, other: "Journey") -> int | None:
        """The seconds from its arrival until `other` leaves that station; None if it does not."""
        end = self.visits[-1]
        if end.stop != other.visits[0].stop or end.arrival is None or other.start < end.arrival:
            return None
        return other.start - end.arrival


class Joined(NamedTuple):
    """`trips`, by name, that run as one train. `kind` and `reason` say how and why."""

    kind: str
    trips: tuple[str, ...]
    where: str
    reason: str


def journeys(parts: Iterable[Part]) -> list[Journey]:
    """One for each part and each of its repeats, in order of departure."""
    found = []
    for part in parts:
        trip = part.trip
        last = -1 if part.last == len(trip.visits) - 1 else part.last
        for repeat in trip.starts or (None,):
            shift = 0 if repeat is None else repeat - trip.start
            visits = tuple(visit.shifted(shift) for visit in part.visits) if shift else part.visits
            head, tail = (Place(trip.key, repeat, at) for at in (part.first, last))
            found.append(Journey((trip,), visits, part.forward, head, tail, repeat))
    return sorted(found, key=Journey.order)


class Succession(NamedTuple):
    """The vehicle of `one` waits so many seconds and then works `other`.

    There is no `evidence` to cite where they are parts of one trip.
    """

    one: Journey
    other: Journey
    wait: int
    evidence: Evidence | None


def successions(
    found: Sequence[Journey], links: Mapping[TripKey, Sequence[Link]]
) -> list[Succession]:
    """Where the feed takes a vehicle straight from one journey to another, shortest wait first."""
    heads = {journey.head: journey for journey in found if journey.head}
    pairs = []
    for one in found:
        if one.tail is None:
            continue
        onward: list[tuple[Place, Evidence | None]] = [(one.tail, None)]
        if one.tail.at == -1:
            onward = [(Place(to, None, 0), why) for to, why in links.get(one.tail.trip, ())]
        for place, evidence in onward:
            if (other := heads.get(place)) and (wait := one.wait_for(other)) is not None:
                pairs.append(Succession(one, other, wait, evidence))
    return sorted(pairs, key=lambda pair: pair.wait)


def chains(found: Sequence[Journey], pairs: Iterable[Succession]) -> Iterator[list[Journey]]:
    """All of `found`, strung together by the first of `pairs` that leads from and to each."""
    after: dict[Journey, Journey] = {}
    led_to = set()
    for one, other, *_ in pairs:
        if one not in after and other not in led_to and one.order() <= other.order():
            after[one] = other
            led_to.add(other)
    for journey in found:
        if journey not in led_to:
            chain = [journey]
            while chain[-1] in after:
                chain.append(after[chain[-1]])
            yield chain


def names(found: Sequence[Journey]) -> dict[Journey, str]:
    """A trip is named by its trip_short_name if no other train's has it, else by its id.

    Joined trips are named together. A repeat adds its starting time, and a further part of one
    trip adds a number.
    """
    made_of = {tuple(trip.id for trip in each.trips): each.trips for each in found}
    uses = Counter(name for trips in made_of.values() for name in {t.short_name for t in trips})
    named: dict[Journey, str] = {}
    taken: set[str] = set()
    for journey in sorted(found, key=lambda each: (each.trips[0].key, each.start)):
        trips = journey.trips
        own = (
            t.short_name if t.short_name and uses[t.short_name] == 1 else t.plain_id for t in trips
        )
        stems = list(dict.fromkeys(own))
        stem = "+".join(stems if len(stems) <= MOST_IN_A_NAME else (stems[0], stems[-1]))
        named[journey] = unused(stem + journey.repeat_tag + trips[0].day_tag, taken)
    return named


def unused(wanted: str, taken: set[str]) -> str:
    """`wanted`, with a number if it is `taken`, which it now is."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted} ({number})"
    taken.add(name)
    return name


def train(journey: Journey, name: str, vehicle: str | None, stations: Mapping[str, Stop]) -> Train:
    """A visit at which it does not stop is a timing point, if the feed vouches for its time."""
    calls, passes = [], []
    for at, visit in enumerate(journey.visits):
        station = stations[visit.stop].name
        arrival, departure = (None if time is None else float(time) for time in visit[1:3])
        if visit.is_call or at in (0, len(journey.visits) - 1):
            calls.append(Call(station, arrival, departure, visit.pickup, visit.drop_off))
        elif departure is not None and visit.exact:
            passes.append(TimingPoint(station, departure))
    return Train(name, tuple(calls), vehicle=vehicle, passes=tuple(passes))
