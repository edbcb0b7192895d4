"""What each single line, loop, terminal and junction could take if it were never idle."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.analysis.headway.rotation import Rotation
from railsim.analysis.headway.service import Service
from railsim.model import Direction
from railsim.model.tracks import SAME_PLACE
from railsim.track.holds import Hold, standing_time
from railsim.track.itinerary import AWAY
from railsim.track.railway import Railway
from railsim.track.sections import Use, platform_count
from railsim.track.vehicles import Trip


class Binds(StrEnum):
    FOLLOWING = "following"
    SINGLE_LINE = "single_line"
    LOOP = "loop"
    TERMINAL = "terminal"
    JUNCTION = "junction"


class Limit(NamedTuple):
    """The `tracks` from position `start` to `end`, which are `sections`, and the `trains` on them.

    They take a train, or on single track one each way, every `cycle` seconds. As only some trains
    may come there, that allows the whole line an even interval of `headway`. The timetable's own
    trains take up `occupied` seconds.
    """

    kind: Binds
    sections: frozenset[int]
    start: float
    end: float
    tracks: int
    trains: tuple[str, ...]
    cycle: float
    headway: float
    occupied: float


class _Use(NamedTuple):
    """Train `row` of a rotation holds a place between two times after its slot."""

    rotation: Rotation
    row: int
    start: float
    end: float

    @property
    def share(self) -> float:
        """How often it comes, per slot."""
        return 1 / self.rotation.period

    @property
    def trip(self) -> Trip:
        return self.rotation.trips[self.row]

    @property
    def name(self) -> str:
        trains = self.rotation.slots.trains
        return trains[self.row % len(trains)].name


def sections_within(
    railway: Railway, rotations: Sequence[Rotation], low: float, high: float
) -> frozenset[int]:
    """The shared track and crossings between two positions, and single track taken with them."""
    sections, found = railway.sections, set()
    for section, (use, *ends, _, _) in sections.shared.items():
        reach = -SAME_PLACE if use is Use.SINGLE else SAME_PLACE
        if min(ends) < high + reach and low - reach < max(ends):
            found.add(section)
    for junction in sections.line.junctions:
        if low <= sections.line.stations[sections.line.index(junction.station)].position <= high:
            found.update(s for way in Direction for s in sections.crossed(junction.station, way))
    moves = [{h.claim.section for h in move} for each in rotations for move in _moves(each)]
    return frozenset(found.union(*(move for move in moves if move & found)))


def find_limits(service: Service) -> list[Limit]:
    """Those that the service's trains use, the tightest first."""
    found = [*_single_lines(service), *_places(service)]
    return sorted(found, key=lambda each: (-round(each.headway, 3), each.start))


def _moves(rotation: Rotation) -> list[list[Hold]]:
    """The pieces of single track that a train takes at once, up to its next place to pass."""
    moves = defaultdict(list)
    for hold in rotation.holds:
        if hold.claim.use is Use.SINGLE:
            moves[hold.train, hold.claim.block].append(hold)
    return list(moves.values())


def _single_lines(service: Service) -> Iterator[Limit]:
    """Trains alternate, so each has the stretch to itself from needing it until it is freed."""
    shared = service.railway.sections.shared
    uses: dict[int, list[_Use]] = defaultdict(list)
    extents: dict[int, Counter[frozenset[int]]] = defaultdict(Counter)
    for rotation in service.rotations:
        for move in _moves(rotation):
            use = _Use(rotation, move[0].train, move[0].start, max(hold.end for hold in move))
            zones = frozenset(shared[hold.claim.section].zone for hold in move)
            for zone in zones if move[0].claim.section in service.sections else ():
                uses[zone].append(use)
                extents[zone][zones] += 1
    stretches: dict[frozenset[int], Limit] = {}
    for zone, users in uses.items():
        shares = [sum(u.share for u in users if u.rotation is each) for each in service.rotations]
        if len(shares) < 2 or not all(shares):
            continue
        zones = max(extents[zone], key=lambda each: (extents[zone][each], len(each)))
        sections = frozenset(n for n, each in shared.items() if each.zone in zones)
        ends = [at for n in sections for at in shared[n][1:3]]
        start, end = min(ends), max(ends)
        stands = _stands(service, users, start, end)
        headway = _held(users) + _turning(users, stands)
        occupied = _in_order(users, sections, stands)
        figures = headway / max(shares), headway, occupied
        limit = Limit(Binds.SINGLE_LINE, sections, start, end, 1, _names(users), *figures)
        stretches[zones] = max(limit, stretches.get(zones, limit), key=lambda each: each.headway)
    yield from stretches.values()


def _stands(service: Service, users: list[_Use], start: float, end: float) -> dict[str, float]:
    """By station, the seconds that a stretch waits for a train to turn where no other can."""
    scenario, found = service.railway.scenario, {}
    signals, shared = scenario.signals, service.railway.sections.shared
    for station in scenario.line.stations:
        ending = [each for each in users if each.trip.destination == station.name]
        if not ending or not start - SAME_PLACE <= station.position <= end + SAME_PLACE:
            continue
        plan = ending[0].rotation.plans[ending[0].row]
        on_line = any(shared[n].use is Use.SINGLE for n in plan.itinerary.standing_on())
        stub = plan.stops[-1] == len(scenario.line.stations) - 1
        stub = stub and platform_count(scenario.line, station) == 1
        if service.turnaround is not None and (on_line or stub):
            found[station.name] = service.turnaround - signals.release_time - signals.sight_time
        elif stub:
            found[station.name] = 2 * standing_time(scenario, station) - signals.sight_time
    return found


def _turning(users: list[_Use], stands: Mapping[str, float]) -> float:
    """The seconds per slot that go on such `stands`."""
    return sum(
        seconds * _turns(ending, [each for each in users if each.trip.origin == station])
        for station, seconds in stands.items()
        for ending in [[each for each in users if each.trip.destination == station]]
    )


def _in_order(users: list[_Use], sections: frozenset[int], stands: Mapping[str, float]) -> float:
    """The time that a stretch needs for the timetable's trains, pushed together in their order.

    A train waits for an opposing one to free it all, and follows one of its own way by the signals.
    """
    runs = sorted(
        (
            (float(use.rotation.slots.times[row]) + use.start, use)
            for use in users
            for row in range(use.row, len(use.rotation.slots.trains), use.rotation.period)
        ),
        key=lambda each: each[0],
    )
    total = 0.0
    for (_, one), (_, other) in pairwise([*runs, runs[0]]):
        gap = one.end - one.start
        if one.rotation is other.rotation:
            stairways, shared = (
                one.rotation.stairways,
                one.rotation.plans[0].itinerary.sections.shared,
            )
            zones = {shared[section].zone for section in sections}
            blocks = [
                b
                for zone, inside in stairways.layout.places
                if zone.number in zones
                for b in inside
            ]
            overlap = stairways.freed[one.row, blocks] - stairways.needed[other.row, blocks]
            gap = max(np.fmax.reduce(overlap, initial=-np.inf) + other.start - one.start, 0.0)
        elif one.trip.destination == other.trip.origin:
            gap += stands.get(other.trip.origin, 0.0)
        total += float(gap)
    return total


def _places(service: Service) -> Iterator[Limit]:
    """Loops, platforms and crossings take their trains one after another on each track."""
    sections, line = service.railway.sections, service.railway.scenario.line
    held: dict[int, list[tuple[_Use, Hold]]] = defaultdict(list)
    for rotation in service.rotations:
        for hold in rotation.holds:
            if hold.claim.use is not Use.SINGLE and hold.claim.section in service.sections:
                held[hold.claim.section].append(
                    (_Use(rotation, hold.train, hold.start, hold.end), hold)
                )
    crossed = set()
    for section, found in held.items():
        users, use = [each for each, _ in found], found[0][1].claim.use
        tracks, share, saved = sections.tracks[section], sum(each.share for each in users), 0.0
        if use is Use.CROSSING:
            if (place := sections.locate(section)) in crossed:
                continue
            crossed.add(place)
            way = users[0].rotation.plans[0].direction
            name = next(
                j.station for j in line.junctions if section in sections.crossed(j.station, way)
            )
            kind, ends = Binds.JUNCTION, (line.stations[line.index(name)].position,) * 2
            users += _on_block(service, *place)
        else:
            kind = Binds.LOOP if use is Use.LOOP else Binds.TERMINAL
            ends = sections.shared[section].start, sections.shared[section].end
        if use is Use.PLATFORM:
            ending = [each for each, hold in found if hold.claim.until == AWAY]
            starting = [each for each, hold in found if hold.claim.until != AWAY]
            share = max(sum(each.share for each in side) for side in (ending, starting))
            saved = _turns(ending, starting) * _saved_by_turning(service, section)
        headway = (_held(users) - saved) / tracks
        count = min(len(each.rotation.slots.trains) for each in users)
        occupied = sum((u.end - u.start) * u.share * len(u.rotation.slots.trains) for u in users)
        figures = headway / share, headway, (occupied - saved * count) / tracks
        yield Limit(
            kind, frozenset({section}), min(ends), max(ends), tracks, _names(users), *figures
        )


def _on_block(service: Service, direction: Direction, block: int) -> list[_Use]:
    """The trains whose track a crossing cuts, unless they can share their time on two tracks."""
    return [
        _Use(rotation, row, float(start), float(end))
        for rotation in service.rotations
        for stairways in [rotation.stairways]
        if stairways.layout.direction is direction and not stairways.doubled[block]
        for starts, ends in zip(
            stairways.starts[..., block], stairways.ends[..., block], strict=True
        )
        for row, (start, end) in enumerate(zip(starts, ends, strict=True))
        if end > start
    ]


def _saved_by_turning(service: Service, section: int) -> float:
    """A unit that turns at a platform is not taken to a siding, and no other is brought."""
    if service.turnaround is None:
        return 0.0
    scenario = service.railway.scenario
    name = service.railway.sections.shared[section].station or ""
    standing = standing_time(scenario, scenario.line.stations[scenario.line.index(name)])
    return 2 * standing + scenario.signals.release_time - service.turnaround


def _turns(ending: list[_Use], starting: list[_Use]) -> float:
    """How many arrivals per slot have a departure the other way to form."""
    return sum(
        min(
            sum(each.share for each in ending if each.rotation is rotation),
            sum(each.share for each in starting if each.rotation is not rotation),
        )
        for rotation in {each.rotation for each in ending}
    )


def _held(users: list[_Use]) -> float:
    return sum((each.end - each.start) * each.share for each in users)


def _names(users: list[_Use]) -> tuple[str, ...]:
    """The first train of each direction."""
    first: dict[Rotation, str] = {}
    for each in users:
        first.setdefault(each.rotation, each.name)
    return tuple(first.values())
