"""The signals and blocks of one direction."""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.model import Direction, InputError, Scenario
from railsim.model.errors import require
from railsim.model.limits import MOST_BLOCKS
from railsim.model.line import SAME_PLACE
from railsim.physics.course import Course
from railsim.physics.forces import Floats, Ints
from railsim.track.zones import Tracks, Zone, passing_zones, zones


class Place(NamedTuple):
    """A zone, and the blocks that it is made of."""

    zone: Zone
    blocks: range


class Layout:
    """Block `n` runs from `signals[n]` to the next signal, or to the end of the line.

    The first signal stands at the first station, whether or not a table puts one there. Others are
    added wherever tracks part or join. Added signals do not shorten a driver's
    warning: a Clear at signal `n` needs the blocks before `reach[n]`, which go as far as
    they would without them, and `warning[n]` is the first signal whose Clear needs block `n`.

    `places` cover the line in order, and `passing_places` lie within them.
    """

    def __init__(self, scenario: Scenario, direction: Direction) -> None:
        self.scenario, self.direction = scenario, direction
        line = scenario.line
        self.stations: Floats = np.array(
            [line.chainage(s.position, direction) for s in line.along(direction)]
        )
        self._clearing: dict[float, Floats] = {}
        self._names = self._place_signals()
        self._spaced: Floats = np.array(sorted(self._names), dtype=np.float64)
        parts, passing = self._drawn_back(zones(line, direction), passing_zones(line, direction))
        added = [end for zone in (*parts, *passing) for end in (zone.start, zone.end)]
        signals = np.union1d(self._spaced, added)
        self.signals: Floats = signals[signals < self.stations[-1]]
        self.places = [Place(zone, self._blocks(zone)) for zone in parts]
        self.passing_places = [Place(z, blocks) for z in passing if (blocks := self._blocks(z))]
        self.passing = [place.blocks for place in self.passing_places]
        self.refuges = [
            place
            for place in (*self.places[1:], *self.passing_places)
            if place.zone.kind is not Tracks.SINGLE and place.blocks
        ]
        """The places in which a train can stand clear of the track behind."""
        doubled = (place for place in (*self.places, *self.passing_places) if place.zone.tracks > 1)
        self.exits = {place.blocks.stop for place in doubled if place.blocks}
        """The blocks into which a loop or a passing track leads."""
        ahead = self._spaced.searchsorted(self.signals, "right") + scenario.signals.lookahead - 1
        ends = np.append(self._spaced, np.inf)[ahead.clip(max=len(self._spaced))]
        self.reach: Ints = self.signals.searchsorted(ends)
        self.warning: Ints = self.reach.searchsorted(np.arange(len(self)), "right")

    def __len__(self) -> int:
        return len(self.signals)

    def clearing(self, length: float) -> Floats:
        """Where the head of a train of `length` is when its tail clears each block and overlap.

        One that fits in a loop has cleared all behind it by the time that it reaches the exit.
        """
        if length not in self._clearing:
            points = self._snapped(self.signals[1:] + self.scenario.signals.overlap + length)
            for zone, blocks in self.refuges:
                if zone.fits(length):
                    points[: blocks.start] = points[: blocks.start].clip(max=zone.end)
            self._clearing[length] = np.append(points, np.inf)
        return self._clearing[length]

    def head_block(self, chainage: float) -> int:
        """The last block that a head standing at `chainage` has entered; -1 at the first signal."""
        return bisect_left(self.signals, chainage) - 1

    def tail_block(self, chainage: float, length: float) -> int:
        """The first block that a train calling at `chainage` has not cleared.

        In a place that it fits, it is taken to draw forward until it stands clear.
        """
        tail, head = bisect_right(self.clearing(length), chainage), self.head_block(chainage)
        for zone, blocks in self.refuges:
            if head in blocks and zone.fits(length):
                tail = max(tail, blocks.start)
        return tail

    def place_of(self, block: int) -> Place:
        """The double track, single track or loop that `block` is in."""
        return self.places[bisect_right(self.places, block, key=lambda p: p.blocks.start) - 1]

    def doubled_at(self, block: int) -> Place | None:
        """The loop or passing track that `block` is in."""
        places = (self.place_of(block), *self.passing_places)
        return next((p for p in places if p.zone.tracks > 1 and block in p.blocks), None)

    def position(self, block: int) -> float:
        """The position at which `block` starts; one past the last gives the end of the line."""
        line = self.scenario.line
        chainage = float(self.signals[block]) if block < len(self) else line.length
        return line.position(chainage, self.direction)

    def signal_name(self, block: int) -> str:
        return self._name(float(self.signals[block]))

    def short_blocks(self, course: Course, origin: int, destination: int) -> list[str]:
        """A sentence for each signal whose first caution leaves a train too little room to stop.

        The train runs nonstop between two stations, since no other run between them is faster.
        """
        run, signals = course.leg(origin, destination), self._spaced
        blocks = self.scenario.signals.lookahead - 1
        room = signals[blocks:] - signals[:-blocks]
        squares = np.interp(signals[:-blocks], run.chainage, run.speed**2)
        needed = squares / (2 * course.kind.braking)
        short = (needed > room + SAME_PLACE) & (signals[blocks:] < run.chainage[-1])
        return [
            f"The blocks beyond {self._name(float(signals[block]))}, "
            f"{self.scenario.line.heading(self.direction)}, are too short to stop in: train type "
            f'"{course.kind.name}" needs {needed[block]:,.0f} m from '
            f"{self.scenario.units.speed(squares[block] ** 0.5)} and has {room[block]:,.0f} m."
            for block in np.flatnonzero(short).tolist()
        ]

    def check_braking(self, course: Course, origin: int, destination: int) -> None:
        if problems := self.short_blocks(course, origin, destination):
            raise InputError(
                f"{problems[0]} Lengthen the blocks, add an aspect or lower the speed."
            )

    def _name(self, chainage: float) -> str:
        name, position = self._names.get(chainage), self.scenario.line.position
        at = f"at {self.scenario.units.distance(position(chainage, self.direction))}"
        return f'signal "{name}" {at}' if name else f"the signal {at}"

    def _snapped(self, chainages: Floats, marks: Floats | None = None) -> Floats:
        """Each place that is at a station or one of `marks` but for rounding, moved there."""
        marks = self.stations if marks is None else marks
        nearest = marks[marks.searchsorted(chainages - SAME_PLACE).clip(max=len(marks) - 1)]
        return np.where(np.abs(nearest - chainages) < SAME_PLACE, nearest, chainages)

    def _place_signals(self) -> dict[float, str | None]:
        line, signals = self.scenario.line, self.scenario.signals
        wanted = [
            (line.chainage(signal.position, self.direction), signal.name)
            for signal in signals.positions
            if signal.direction in (None, self.direction)
        ]
        count = len(wanted) or line.length / signals.block_length
        require(
            count <= MOST_BLOCKS,
            f"The line has more than {MOST_BLOCKS:,} blocks. Check signals.block_length.",
        )
        wanted = wanted or [(n * signals.block_length, None) for n in range(int(count) + 1)]
        chainages = self._snapped(np.array([chainage for chainage, _ in wanted], dtype=np.float64))
        placed = zip(chainages.tolist(), (name for _, name in wanted), strict=True)
        return {0.0: None} | {at: name for at, name in placed if 0 <= at < line.length}

    def _drawn_back(self, parts: list[Zone], passing: list[Zone]) -> tuple[list[Zone], list[Zone]]:
        """A place to pass that starts at a station starts where a train calling there has its tail.

        That is a train of the default type, and at most half way to the station or place before.
        """
        marks = np.union1d(self.stations, self._spaced)

        def snapped(zone: Zone) -> Zone:
            ends = np.clip([zone.start, zone.end], 0.0, self.stations[-1])
            start, end = self._snapped(ends, marks).tolist()
            return zone._replace(start=start, end=end)

        parts, passing = [snapped(zone) for zone in parts], [snapped(zone) for zone in passing]
        edges = np.union1d(self.stations, [z[end] for z in (*parts, *passing) for end in (1, 2)])

        def drawn_back(zone: Zone) -> Zone:
            at_station = zone.start == zone.end or zone.start in self.stations
            if zone.kind is Tracks.SINGLE or not at_station or zone.start == 0:
                return zone
            behind = float(edges[max(bisect_left(edges, zone.start - SAME_PLACE) - 1, 0)])
            start = max(zone.start - self.scenario.train_type().length, (zone.start + behind) / 2)
            return zone._replace(start=float(self._snapped(np.array([start]), marks)[0]))

        starts = [0.0]
        for before, zone in pairwise(parts):
            starts.append(zone.start if before.kind is Tracks.LOOP else drawn_back(zone).start)
        ends = [*starts[1:], float(self.stations[-1])]
        parts = [z._replace(start=a, end=b) for z, a, b in zip(parts, starts, ends, strict=True)]
        return parts, [
            zone._replace(start=max(zone.start, part.start), end=min(zone.end, part.end))
            for zone in map(drawn_back, passing)
            for part in parts
            if part.kind is Tracks.DOUBLE and zone.start < part.end and part.start < zone.end
        ]

    def _blocks(self, zone: Zone) -> range:
        return range(*self.signals.searchsorted([zone.start, zone.end]).tolist())
