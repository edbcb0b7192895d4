"""The signals and blocks of one direction."""

from bisect import bisect_left, bisect_right

import numpy as np

from railsim.model import Direction, InputError, Scenario
from railsim.model.errors import require
from railsim.model.line import SAME_PLACE
from railsim.physics.course import Course
from railsim.physics.forces import Floats

MAX_BLOCKS = 20_000


class Layout:
    """Block `n` runs from `signals[n]` to the next signal, or to the end of the line.

    The first signal stands at the first station, whether or not a table puts one there.
    `passing_spans` are the chainages between which the scenario puts a second track, and `passing`
    the runs of blocks that are doubled for them.
    """

    def __init__(self, scenario: Scenario, direction: Direction) -> None:
        self.scenario, self.direction = scenario, direction
        line = scenario.line
        self._stations = np.array(
            [line.chainage(s.position, direction) for s in line.along(direction)]
        )
        self._clearing: dict[float, Floats] = {}
        self._names = self._place_signals()
        self.signals: Floats = np.array(sorted(self._names), dtype=np.float64)
        self.passing_spans = sorted(
            line.span(track, direction)
            for track in line.passing_tracks
            if track.direction in (None, direction)
        )
        self.passing = self._passing_blocks()

    def __len__(self) -> int:
        return len(self.signals)

    def clearing(self, length: float) -> Floats:
        """Where the head of a train of `length` is when its tail clears each block and overlap."""
        if length not in self._clearing:
            points = self.signals[1:] + self.scenario.signals.overlap + length
            self._clearing[length] = np.append(self._snapped(points), np.inf)
        return self._clearing[length]

    def head_block(self, chainage: float) -> int:
        """The last block that a head standing at `chainage` has entered; -1 at the first signal."""
        return bisect_left(self.signals, chainage) - 1

    def tail_block(self, chainage: float, length: float) -> int:
        """The first block that a train with its head at `chainage` has not cleared."""
        return bisect_right(self.clearing(length), chainage)

    def position(self, block: int) -> float:
        """The position at which `block` starts; one past the last gives the end of the line."""
        line = self.scenario.line
        chainage = float(self.signals[block]) if block < len(self) else line.length
        return line.position(chainage, self.direction)

    def signal_name(self, block: int) -> str:
        name = self._names[self.signals[block]]
        at = f"at {self.scenario.units.distance(self.position(block))}"
        return f'signal "{name}" {at}' if name else f"the signal {at}"

    def short_blocks(self, course: Course, origin: int, destination: int) -> list[str]:
        """A sentence for each signal whose first caution leaves a train too little room to stop.

        The train runs nonstop between two stations, since no other run between them is faster.
        """
        run = course.leg(origin, destination)
        blocks = self.scenario.signals.lookahead - 1
        room = self.signals[blocks:] - self.signals[:-blocks]
        squares = np.interp(self.signals[:-blocks], run.chainage, run.speed**2)
        needed = squares / (2 * course.kind.braking)
        short = (needed > room + SAME_PLACE) & (self.signals[blocks:] < run.chainage[-1])
        return [
            f"The blocks beyond {self.signal_name(block)}, "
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

    def _snapped(self, chainages: Floats) -> Floats:
        """Each place that is at a station but for rounding, moved exactly there."""
        nearest = self._stations.searchsorted(chainages - SAME_PLACE)
        stations = self._stations[nearest.clip(max=len(self._stations) - 1)]
        return np.where(np.abs(stations - chainages) < SAME_PLACE, stations, chainages)

    def _place_signals(self) -> dict[float, str | None]:
        line, signals = self.scenario.line, self.scenario.signals
        wanted = [
            (line.chainage(signal.position, self.direction), signal.name)
            for signal in signals.positions
            if signal.direction in (None, self.direction)
        ]
        count = len(wanted) or line.length / signals.block_length
        require(
            count <= MAX_BLOCKS,
            f"The line has more than {MAX_BLOCKS:,} blocks. Check signals.block_length.",
        )
        wanted = wanted or [(n * signals.block_length, None) for n in range(int(count) + 1)]
        chainages = self._snapped(np.array([chainage for chainage, _ in wanted], dtype=np.float64))
        placed = zip(chainages.tolist(), (name for _, name in wanted), strict=True)
        return {0.0: None} | {at: name for at, name in placed if 0 <= at < line.length}

    def _passing_blocks(self) -> list[range]:
        scenario, line = self.scenario, self.scenario.line
        in_use = (
            {train.type for train in scenario.timetable.trains} if scenario.timetable else {None}
        )
        longest = max(scenario.train_type(name).length for name in in_use)
        merged: list[range] = []
        for start, end in self.passing_spans:
            low, high = self.tail_block(start, longest), self.head_block(end) + 1
            if merged and low < merged[-1].stop:
                merged[-1] = range(merged[-1].start, max(high, merged[-1].stop))
            elif low < high and start <= line.length:
                merged.append(range(low, high))
        return merged
