"""What track a train needs and in what order, whatever its times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from railsim.model import Direction
from railsim.model.tracks import SAME_PLACE
from railsim.physics.forces import Ints
from railsim.track.layout import Layout
from railsim.track.sections import Sections, Use
from railsim.track.zones import Tracks, terminal_loop

ALONE = 2
"""The `way` of a claim that shares with no other. One that does has its direction's, 0 or 1."""

LEFT, AWAY, KEPT = -1, -2, -3
"""A claim may last `until` the train has left its first station, has been taken away from its
last, or is kept there for the unit's next trip."""

INHERITED = -2
"""The `block` of a claim that the unit's trip before has kept."""


class Claim(NamedTuple):
    """A section that a train asks for together with `block`, and frees on clearing block `until`.

    A first platform is asked for before any block, with the number before the train's first.
    """

    use: Use
    section: int
    way: int
    block: int
    until: int


@dataclass(frozen=True, eq=False)
class Itinerary:
    """The needs of any train of one `length` that calls at `stops`.

    Standing at each call, it is on the blocks from `tails` up to, but not including, `beyond`.
    """

    sections: Sections
    layout: Layout
    length: float
    stops: Sequence[int]
    tails: list[int]
    beyond: list[int]

    @property
    def blocks(self) -> range:
        return range(self.tails[0], self.beyond[-1])

    @cached_property
    def claims(self) -> tuple[Claim, ...]:
        """All that it needs besides its blocks, if it neither comes from nor forms another trip."""
        return (*self._on_the_way(), *self._at_the_ends())

    @cached_property
    def exits(self) -> list[int]:
        """By call, the block beyond its loop, or its passing track if that ends there; else 0."""
        exits = {block: block for block in self.layout.exits}
        for zone, blocks in self.layout.places:
            if zone.kind is Tracks.LOOP:
                exits |= {block + 1: blocks.stop for block in blocks}
        return [exits.get(block, 0) for block in self.beyond]

    @cached_property
    def ceilings(self) -> list[int]:
        """By call, the first block that it does not ask for until it is about to leave there.

        A booked stop needs nothing beyond the exit of its loop, and no shared track beyond it.
        """
        guarded = sorted({claim.block for claim in self.claims} | {self.blocks.stop})
        gates = np.array(guarded)[np.searchsorted(guarded, self.beyond)].tolist()
        gates = [min(gate, out or gate) for gate, out in zip(gates, self.exits, strict=True)]
        return list(accumulate(gates[::-1], min))[::-1]

    @cached_property
    def warnings(self) -> Ints:
        """By block, the one on whose signal's sighting it is needed, counted from the first."""
        return (self.layout.warning[self.blocks.start : self.blocks.stop] - self.blocks.start).clip(
            0
        )

    @cached_property
    def gates(self) -> Ints:
        """By block, the last call that it is about to leave before it needs the block."""
        return (np.searchsorted(self.ceilings, self.blocks, side="right") - 1).clip(0)

    @cached_property
    def pauses(self) -> tuple[Ints, Ints]:
        """Pairs of a block, counted from the first, and a call at which it stands short of it.

        It needs such a block on the way in, lets go of it, and needs it again to leave.
        """
        beyond = np.array(self.beyond[1:-1], dtype=np.int64)
        reach = np.append(self.layout.reach, 0)[beyond - 1]
        counts = (np.minimum(reach, self.ceilings[1:-1]) - beyond).clip(0).astype(np.int64)
        calls = np.repeat(np.arange(len(beyond)), counts)
        further = np.arange(len(calls)) - (counts.cumsum() - counts)[calls]
        return beyond[calls] + further - self.blocks.start, calls + 1

    def standing_on(self) -> set[int]:
        """The sections that a unit keeps while it waits at the last stop for its next trip.

        It keeps a platform, and its track in a loop or on single track. Elsewhere, and at a
        junction, it stands clear of the running line.
        """
        line, stop = self.sections.line, self.stops[-1]
        station = line.along(self.layout.direction)[stop]
        if any(junction.station == station.name for junction in line.junctions):
            return set()
        loop = terminal_loop(line, station)
        on_line = stop < len(line.stations) - 1 or (loop and self.length > loop.room + SAME_PLACE)
        ahead = self._pieces_beyond(float(self.layout.stations[stop]))
        return {
            claim.section
            for claim in self.claims
            if claim.until == AWAY
            or (claim.use is Use.LOOP and claim.until >= self.tails[-1])
            or (on_line and claim.use is Use.SINGLE and claim.until >= self.tails[-1])
            if claim.section not in ahead
        }

    def claims_between(self, inherited: Sequence[Claim], keeps: set[int]) -> tuple[Claim, ...]:
        """Its claims if the trip before has kept `inherited`, and it `keeps` some in turn."""
        if not inherited and not keeps:
            return self.claims
        claims = {claim.section: claim for claim in self.claims if claim.use is not Use.CROSSING}
        if inherited:
            ahead = self._pieces_beyond(float(self.layout.stations[self.stops[0]]))
            claims = {s: c for s, c in claims.items() if c.use is not Use.SINGLE or s in ahead}
        for claim in inherited:
            until = claims[claim.section].until if claim.section in claims else LEFT
            claims[claim.section] = claim._replace(block=INHERITED, until=until)
        for section in keeps & claims.keys():
            claims[section] = claims[section]._replace(way=ALONE, until=KEPT)
        return (*claims.values(), *(claim for claim in self.claims if claim.use is Use.CROSSING))

    def _on_the_way(self) -> Iterator[Claim]:
        """Single track is taken at once, as far as the next place to pass that the train fits."""
        layout, blocks, direction = self.layout, self.blocks, self.layout.direction
        tail = layout.stations[self.stops[0]] - self.length - layout.scenario.signals.overlap
        entry = None
        for zone, inside in layout.places:
            used = inside.start < blocks.stop and inside.stop > blocks.start and inside
            if zone.kind is Tracks.LOOP and used:
                loop = self.sections.loops[zone.number]
                ends = max(inside.start, blocks.start), min(inside.stop, blocks.stop) - 1
                yield Claim(Use.LOOP, loop, ALONE, *ends)
            if zone.kind is not Tracks.SINGLE:
                entry = None if inside and zone.fits(self.length) else entry
                continue
            if entry is None and used:
                entry = max(inside.start, blocks.start)
            if entry is None:
                continue
            for piece in self.sections.pieces(zone.number, direction):
                if piece.end > tail:
                    last = min(layout.head_block(piece.end - SAME_PLACE), inside.stop - 1)
                    until = min(max(last, entry), blocks.stop - 1)
                    yield Claim(Use.SINGLE, piece.section, way_of(direction), entry, until)

    def _at_the_ends(self) -> Iterator[Claim]:
        sections, blocks, direction = self.sections, self.blocks, self.layout.direction
        first, last = (sections.line.along(direction)[self.stops[n]].name for n in (0, -1))
        if first in sections.platforms:
            yield Claim(Use.PLATFORM, sections.platforms[first], ALONE, blocks.start - 1, LEFT)
        if last in sections.platforms:
            yield Claim(Use.PLATFORM, sections.platforms[last], ALONE, blocks[-1], AWAY)
        joining = sections.crossed(first, direction)
        leaving = sections.crossed(last, direction)
        for section in joining:
            until = blocks[-1] if section in leaving else LEFT
            yield Claim(Use.CROSSING, section, ALONE, blocks.start, until)
        for section in leaving:
            if section not in joining:
                yield Claim(Use.CROSSING, section, ALONE, blocks[-1], blocks[-1])

    def _pieces_beyond(self, chainage: float) -> set[int]:
        return {
            piece.section
            for zone, _ in self.layout.places
            if zone.kind is Tracks.SINGLE
            for piece in self.sections.pieces(zone.number, self.layout.direction)
            if piece.start > chainage - SAME_PLACE
        }


def way_of(direction: Direction) -> int:
    return int(direction is Direction.REVERSE)


def shares(one: int, other: int) -> bool:
    """Whether claims of these two ways can hold one track together."""
    return one == other != ALONE
