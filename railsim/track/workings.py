"""A timetable's units, with the single track, loops and platforms that each holds."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from railsim.model import Direction
from railsim.model.units import TIME_TOLERANCE
from railsim.track.blocking import missing_time
from railsim.track.following import Precedence, in_blocks
from railsim.track.holds import (
    Clash,
    Ends,
    Hold,
    by_section,
    clashes,
    crossings,
    take_tracks,
    unit_holds,
)
from railsim.track.itinerary import ALONE, KEPT, Claim, Itinerary
from railsim.track.layout import Place
from railsim.track.path import Path, common
from railsim.track.railway import Railway
from railsim.track.sections import Use
from railsim.track.vehicles import LONGEST_STAND, Trip, least_turn, units


class Timed(Protocol):
    """A train with its times."""

    @property
    def trip(self) -> Trip: ...
    @property
    def itinerary(self) -> Itinerary: ...
    @property
    def path(self) -> Path: ...
    @property
    def ends(self) -> Ends: ...


class Turn(NamedTuple):
    """A unit `has` seconds between two trains, and `wants` some.

    Where it is only taken to form the second, it `needs` no more than it has.
    """

    arriving: int
    leaving: int
    has: float
    wants: float
    needs: float

    @property
    def sided(self) -> bool:
        return self.has > LONGEST_STAND + TIME_TOLERANCE


class Workings:
    """Trains are numbered by their places in the timetable.

    A train with no vehicle is a unit of its own unless the scenario links trains, or `link` is set.
    """

    def __init__(self, railway: Railway, trains: Sequence[Timed], *, link: bool = False) -> None:
        scenario = railway.scenario
        self.railway, self.trains = railway, trains
        trips = [train.trip for train in trains]
        self.units = units(scenario, trips, link=link or scenario.link_trains)
        self.turns: dict[int, Turn] = {}
        """By the train that leaves."""
        self._unit_numbers = np.zeros(len(trains), dtype=np.int64)
        for number, unit in enumerate(self.units):
            self._unit_numbers[unit.trips] = number
            for a, b in pairwise(unit.trips):
                has = float(trains[b].path.enter[0] - trains[a].path.clear[-1])
                wants = least_turn(scenario, trips[a], trips[b])
                needs = wants if trips[b].vehicle else min(wants, max(has, 0.0))
                self.turns[b] = Turn(a, b, has, wants, needs)
        self.unit_of = dict(
            zip((trip.name for trip in trips), self._unit_numbers.tolist(), strict=True)
        )

    @cached_property
    def claims(self) -> list[tuple[Claim, ...]]:
        """By train, all that it needs besides its blocks."""
        stays = {turn.arriving for turn in self.turns.values() if not turn.sided}
        claims: list[tuple[Claim, ...]] = [()] * len(self.trains)
        for unit in self.units:
            kept: list[Claim] = []
            for number in unit.trips:
                itinerary = self.trains[number].itinerary
                keeps = itinerary.standing_on() if number in stays else set()
                claims[number] = itinerary.claims_between(kept, keeps)
                kept = [claim for claim in claims[number] if claim.until == KEPT]
        return claims

    @cached_property
    def holds(self) -> list[Hold]:
        release = self.railway.scenario.signals.release_time
        found: list[Hold] = []
        for number, unit in enumerate(self.units):
            trips = ((n, self.claims[n], self.trains[n]) for n in unit.trips if self.claims[n])
            found += unit_holds(number, ((n, c, t.path, t.ends) for n, c, t in trips), release)
        return found

    @cached_property
    def tracks(self) -> dict[tuple[int, int], int]:
        """By train and section, the track that it is planned to take in a loop or at a platform."""
        tracks = {}
        chosen = (hold for hold in self.holds if hold.claim.use in (Use.LOOP, Use.PLATFORM))
        for section, users in by_section(chosen).items():
            stopping = [self._stops_in(hold) for hold in users]
            taken = take_tracks(users, self.railway.sections.tracks[section], stopping)
            for hold, track in zip(users, taken, strict=True):
                tracks[hold.train, section] = tracks[hold.onward, section] = track
        return tracks

    def clashes(self, buffer: float = 0.0) -> Iterator[Clash]:
        """Wherever trains lack `buffer` on single track, in a loop, at a platform or a junction."""
        sections = self.railway.sections
        yield from clashes(sections, self.holds, buffer)
        crossing = (hold for hold in self.holds if hold.claim.use is Use.CROSSING)
        for section, holds in by_section(crossing).items():
            yield from crossings(holds, list(self._running_through(section)), buffer)

    def in_blocks(self, direction: Direction, below: float | None) -> Iterator[Precedence]:
        """Trains that follow one another with less slack than `below`; with None, the closest."""
        paths = {
            n: t.path
            for n, t in enumerate(self.trains)
            if t.itinerary.layout.direction is direction
        }
        return in_blocks(self.railway.layout(direction), paths, self._unit_numbers, below)

    def precedences(self, below: float) -> Iterator[Precedence]:
        """Everything that one train leaves to another with less slack than `below`."""
        for direction in Direction:
            yield from self.in_blocks(direction, below)
        for blocker, hold, _ in self.clashes(below):
            yield Precedence(blocker.onward, blocker.end, hold.train, hold.start, hold.claim.block)
        for turn in self.turns.values():
            if missing_time(turn.wants + below, turn.has):
                before, after = self.trains[turn.arriving].path, self.trains[turn.leaving].path
                ready = float(before.clear[-1]) + turn.wants
                yield Precedence(
                    turn.arriving, ready, turn.leaving, float(after.enter[0]), after.first
                )

    def _stops_in(self, hold: Hold) -> bool:
        claim, beyond = hold.claim, self.trains[hold.train].itinerary.beyond
        return claim.until < 0 or any(claim.block < block <= claim.until + 1 for block in beyond)

    def _running_through(self, section: int) -> Iterator[Hold]:
        """The blocking times of the block that is `section`."""
        way, block = self.railway.sections.locate(section)
        track, claim = section % 2, Claim(Use.BLOCK, section, ALONE, block, block)
        for number, train in enumerate(self.trains):
            if train.itinerary.layout.direction is way and train.path.track_at(block) == track:
                for start, end in train.path.spans(block):
                    yield Hold(
                        claim, int(self._unit_numbers[number]), number, number, start, start, end
                    )

    def side_tracks(self, number: int) -> Iterator[Place]:
        """The places with a turnout speed in which a train is planned off the straight track."""
        train, loops = self.trains[number], self.railway.sections.loops
        layout = train.itinerary.layout
        for place in layout.places:
            if place.zone.speed and self.tracks.get((number, loops[place.zone.number])):
                yield place
        for place in layout.passing_places:
            blocks = common(place.blocks, train.path.blocks)
            if place.zone.speed and blocks and train.path.track_at(blocks.start):
                yield place
