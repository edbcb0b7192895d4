"""What trains claim of single track, loops, platforms and junctions, as tables for compiled code.

A train's claims depend only on its *run*: its direction, type and ends. Their times are read from
its *marks*, a row of numbers that starts with its ends and goes on with some of its block times.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from railsim.kernel.leg_tables import CLEAR
from railsim.kernel.stairways import NEED
from railsim.model import Direction
from railsim.physics.forces import Floats, Indices, Ints
from railsim.track.blocking import end_times
from railsim.track.holds import standing_time
from railsim.track.itinerary import AWAY, KEPT, LEFT, Claim, Itinerary, way_of
from railsim.track.path import Path
from railsim.track.railway import Railway
from railsim.track.sections import Use

FIRST, LAST, LEAVES, ARRIVES, WATCHED = range(5)
"""The marks: the first and last station, the times there, and from `WATCHED` on block times."""

SECTION, WAY, START, END, STANDS, BEHIND = range(6)
"""The columns of `Claims.rows`. `START` and `END` are marks. A unit that waits for its next trip
keeps what it `STANDS` on, and that trip then does not claim what lies `BEHIND` it."""


class Run(NamedTuple):
    """Stations are numbered in the order of travel."""

    direction: Direction
    kind: int
    first: int
    last: int


class Claims(NamedTuple):
    run: Ints  # [way, kind, first, last] its number
    begin: Ints  # [run] its first row; the next run's is its end
    rows: Ints
    offsets: Floats  # [row, (start, end)] seconds to add to the marks
    left: Floats  # [run] from its departure until its first platform is free
    tracks: Ints  # [section]


class ClaimBook:
    """The `claims` of some runs, with sections numbered afresh. `buffer` lengthens each."""

    def __init__(self, railway: Railway, runs: Sequence[Run], buffer: float) -> None:
        scenario, sections = railway.scenario, railway.sections
        self.railway, self.release = railway, scenario.signals.release_time + buffer
        self._marks: dict[Direction, dict[tuple[int, int], int]] = {way: {} for way in Direction}
        itineraries = [self._itinerary(run) for run in runs]
        claimed = {claim.section: claim.use for each in itineraries for claim in each.claims}
        self._sections = {section: number for number, section in enumerate(sorted(claimed))}
        self._crossed = [section for section, use in claimed.items() if use is Use.CROSSING]
        tables = [list(self._rows(*each)) for each in zip(runs, itineraries, strict=True)]
        rows = np.array([row for table in tables for row in table]).reshape(-1, 8)
        stations = len(scenario.line.stations)
        numbers = np.zeros((2, len(scenario.train_types), stations, stations), dtype=np.int64)
        for number, (direction, *run) in enumerate(runs):
            numbers[way_of(direction), *run] = number
        self.claims = Claims(
            numbers,
            np.cumsum([0, *map(len, tables)], dtype=np.int64),
            rows[:, :6].astype(np.int64),
            rows[:, 6:].copy(),
            np.array([self._leaving(run) + self.release for run in runs]),
            np.array([sections.tracks[section] for section in self._sections], dtype=np.int64),
        )
        self.width = WATCHED + max(map(len, self._marks.values()))

    def watched(self, direction: Direction) -> Indices:
        """Where in a row of `Stairways.times` each mark is found, from `WATCHED` on."""
        blocks = len(self.railway.layout(direction))
        places = [event * blocks + block for event, block in self._marks[direction]]
        return np.array(places + [0] * (self.width - WATCHED - len(places)), dtype=np.uint32)

    def marks(self, run: Run, departure: float, arrival: float, path: Path) -> Floats:
        """Those of a train that has been planned."""
        marks = np.zeros(self.width)
        marks[:WATCHED] = run.first, run.last, departure, arrival
        for (event, block), mark in self._marks[run.direction].items():
            if block in path.blocks:
                marks[mark] = (path.needed if event == NEED else path.clear)[block - path.first]
        return marks

    def _itinerary(self, run: Run) -> Itinerary:
        length = self.railway.scenario.train_types[run.kind].length
        return self.railway.itinerary(run.direction, length, (run.first, run.last))

    def _rows(self, run: Run, itinerary: Itinerary) -> Iterator[tuple[float, ...]]:
        scenario, way = self.railway.scenario, run.direction
        stations = scenario.line.along(way)
        before, after = (standing_time(scenario, stations[end]) for end in (run.first, run.last))
        placed, left, away = end_times(0.0, self._leaving(run), 0.0, before, after)
        stands = itinerary.standing_on()
        nothing = Claim(Use.PLATFORM, -1, 0, 0, KEPT)
        ahead = {claim.section for claim in itinerary.claims_between([nothing], set())}
        for claim in (*itinerary.claims, *self._blocks_crossed(itinerary)):
            start, end = (
                (LEAVES, placed),
                (LEAVES, left) if claim.until == LEFT else (ARRIVES, away),
            )
            if claim.block >= itinerary.blocks.start:
                start = self._mark(way, NEED, claim.block), 0.0
            if claim.until not in (LEFT, AWAY):
                end = self._mark(way, CLEAR, claim.until), 0.0
            behind = claim.use is Use.SINGLE and claim.section not in ahead
            section, flags = self._sections[claim.section], (claim.section in stands, behind)
            yield section, claim.way, start[0], end[0], *flags, start[1], end[1] + self.release

    def _blocks_crossed(self, itinerary: Itinerary) -> Iterator[Claim]:
        """Its own blocks that a move at a junction may take. Its followers share those with it."""
        direction = itinerary.layout.direction
        for section in self._crossed:
            theirs, block = self.railway.sections.locate(section)
            if theirs is direction and block in itinerary.blocks:
                yield Claim(Use.CROSSING, section, way_of(direction), block, block)

    def _mark(self, direction: Direction, event: int, block: int) -> int:
        marks = self._marks[direction]
        return marks.setdefault((event, block), WATCHED + len(marks))

    def _leaving(self, run: Run) -> float:
        """The seconds that a train takes to move its own length from its first station."""
        scenario = self.railway.scenario
        course = self.railway.course(run.direction, scenario.train_types[run.kind].name)
        ahead = np.array([course.stations[run.first] + course.kind.length])
        seconds = course.leg(run.first, run.last).times_at(ahead)[0]
        return float(seconds) * (1 + scenario.running_margin)
