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
    `passing` holds the runs of blocks that have a second track.
    """

    def __init__(self, scenario: Scenario, direction: Direction) -> None:
        self.scenario, self.direction = scenario, direction
        self._names = self._place_signals()
        self.signals: Floats = np.array(sorted(self._names), dtype=np.float64)
        self.passing = self._passing_blocks()

    def __len__(self) -> int:
        return len(self.signals)

    def clearing(self, length: float) -> Floats:
        """Where the head of a train of `length` is when its tail clears each block and overlap."""
        return np.append(self.signals[1:] + self.scenario.signals.overlap + length, np.inf)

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
        stations = [line.chainage(s.position, self.direction) for s in line.along(self.direction)]
        placed: dict[float, str | None] = {0.0: None}
        for chainage, name in wanted:
            near = stations[min(bisect_left(stations, chainage - SAME_PLACE), len(stations) - 1)]
            exact = near if abs(near - chainage) < SAME_PLACE else chainage
            if 0 <= exact < line.length:
                placed[float(exact)] = name
        return placed

    def _passing_blocks(self) -> list[range]:
        line = self.scenario.line
        longest = max(kind.length for kind in self.scenario.train_types)
        spans = sorted(
            line.span(track, self.direction)
            for track in line.passing_tracks
            if track.direction in (None, self.direction)
        )
        merged: list[range] = []
        for start, end in spans:
            low, high = self.tail_block(start, longest), self.head_block(end) + 1
            if merged and low <= merged[-1].stop:
                merged[-1] = range(merged[-1].start, max(high, merged[-1].stop))
            elif low < high and start <= line.length:
                merged.append(range(low, high))
        return merged
