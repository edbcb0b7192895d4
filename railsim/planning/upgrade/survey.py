"""The line as it stands, cut into cells in which no upgrade changes anything partway."""

from dataclasses import replace

import numpy as np

from railsim.model import Direction, InputError, Scenario
from railsim.model.errors import require
from railsim.model.line import Stretch
from railsim.model.upgrade import Corridor, Project, Segment
from railsim.physics.forces import Floats
from railsim.physics.track import posted_limits

SLIVER = 2.0
"""A limit and a segment whose ends differ by fewer metres than this were meant to end together."""


class Survey:
    """Cell `n` lies between the positions `edges[n]` and `edges[n + 1]`, which rise.

    `posted` is each cell's limit today, curves aside. A segment's `speed` is the highest of them;
    raising the segment lifts the cells at that speed. A lower limit within it has another cause,
    such as a bridge, and stays: `standing` holds those, and is infinite in the cells that lift.
    """

    def __init__(self, scenario: Scenario, corridor: Corridor) -> None:
        self.scenario, self.corridor, self.line = scenario, corridor, scenario.line
        self.edges = self._cut()
        self.middles: Floats = (self.edges[:-1] + self.edges[1:]) / 2
        self.posted = {direction: self._posted(direction) for direction in Direction}
        self.standing = {direction: self.posted[direction].copy() for direction in Direction}
        self.speed = {segment: self._free(segment) for segment in corridor.segments}

    def cells(self, stretch: Stretch) -> slice:
        return slice(*np.searchsorted(self.middles, (stretch.low, stretch.high)).tolist())

    def _cut(self) -> Floats:
        line, corridor, units = self.line, self.corridor, self.scenario.units
        low, high = sorted((line.stations[0].position, line.stations[-1].position))
        named: tuple[Segment | Project, ...] = (*corridor.segments, *corridor.projects)
        for each in named:
            require(
                min(each.high, high) - max(each.low, low) >= 1,
                f'{type(each).__name__} "{each.name}" lies off the line, which runs from '
                f"{units.distance(low)} to {units.distance(high)}. Check its start and end.",
            )
        stretches = (*named, *line.limits, *line.curves)
        ends = {end for each in stretches for end in (each.start, each.end) if low < end < high}
        return np.array(sorted({low, high} | ends), dtype=np.float64)

    def _posted(self, direction: Direction) -> Floats:
        edges, limits = posted_limits(replace(self.line, curves=()), direction)
        chainages = [self.line.chainage(middle, direction) for middle in self.middles]
        return limits[np.searchsorted(edges[1:-1], chainages)]

    def _free(self, segment: Segment) -> float:
        """Mark the cells that raising `segment` lifts, and return their speed."""
        cells = self.cells(segment)
        starts, ends = self.edges[:-1][cells], self.edges[1:][cells]
        sliver = (ends < segment.low + SLIVER) | (starts > segment.high - SLIVER)
        sliver &= not sliver.all()
        speed = max(posted[cells][~sliver].max() for posted in self.posted.values())
        for direction, posted in self.posted.items():
            self.standing[direction][cells][sliver | (posted[cells] == speed)] = np.inf
        self._check_class(segment, speed)
        return float(speed)

    def _check_class(self, segment: Segment, speed: float) -> None:
        units = self.scenario.units
        for each in self.corridor.classes:
            if each.number == segment.track_class and speed > each.speed * 1.02:
                raise InputError(
                    f'Segment "{segment.name}" is in class {each.number}, good for '
                    f"{units.speed(each.speed)}, but the line allows {units.speed(speed)} on it. "
                    "Give today's limit in line.limits, or correct the class."
                )
