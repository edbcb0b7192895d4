"""Trains' lines for drawing. A leg that a thousand trains run alike is thinned and kept once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model import Direction, Line
from railsim.physics.forces import Floats, Ints
from railsim.physics.trajectory import Motion, Trajectory

SPEED_TOLERANCE = 0.25
"""Metres a second by which a drawn speed may differ from the simulated one."""

BATCH = 1000
"""The shapes that are thinned together."""


class TrainLine(NamedTuple):
    """A train runs the shape numbered `shapes[n]` from `start[n]` to `end[n]`."""

    shapes: Ints
    start: Floats
    end: Floats


@dataclass(frozen=True, eq=False)
class Shapes:
    """Shape `n` is the points from `bounds[n]` up to `bounds[n + 1]`, timed from its own start."""

    points: Trajectory
    bounds: Ints

    @cached_property
    def extents(self) -> tuple[Floats, Floats]:
        """The seconds and the metres that each shape covers."""
        first, last, position = self.bounds[:-1], self.bounds[1:] - 1, self.points.position
        return self.points.time[last], position[last] - position[first]

    @cached_property
    def bends(self) -> Floats:
        """The most by which each shape's share of its time differs from that of its distance."""
        first, counts = self.bounds[:-1], np.diff(self.bounds)
        seconds, metres = (np.where(each == 0, 1, each).repeat(counts) for each in self.extents)
        gone = self.points.position - self.points.position[first].repeat(counts)
        return np.maximum.reduceat(np.abs(self.points.time / seconds - gone / metres), first)

    def straight(self, seconds: float, metres: float) -> NDArray[np.bool_]:
        """Which shapes keep closer to a straight line than a dot of this width and height."""
        across, down = self.extents[0] / seconds, np.abs(self.extents[1]) / metres
        return self.bends * across * down < np.hypot(across, down)

    def trajectory(self, line: TrainLine, straight: NDArray[np.bool_] | None = None) -> Trajectory:
        """The points of `line`; of the `straight` shapes, only the ends."""
        first = self.bounds[line.shapes]
        counts = whole = self.bounds[line.shapes + 1] - first
        if straight is not None:
            counts = np.where(straight[line.shapes], np.minimum(whole, 2), whole)
        ends = counts.cumsum()
        at = np.arange(ends[-1]) + (first - ends + counts).repeat(counts)
        at[ends - 1] = first + whole - 1
        seconds = self.extents[0][line.shapes]
        stretch = np.divide(line.end - line.start, seconds, np.ones(len(ends)), where=seconds > 0)
        stretch = stretch.clip(1e-9).repeat(counts)
        time = line.start.repeat(counts) + stretch * self.points.time[at]
        return Trajectory(time, self.points.position[at], self.points.speed[at] / stretch)


class Tracer:
    """Turns the motions of trains on `line` into their lines, and then gives the shapes of all."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._numbers: dict[Direction, dict[object, int]] = {way: {} for way in Direction}
        self._points: list[Floats] = []
        self._directions: list[Direction] = []

    def trace(self, motions: Sequence[Motion], direction: Direction) -> TrainLine:
        """Each of `motions` holds until the next starts."""
        numbers, rows = self._numbers[direction], []
        untils = [*(each.start for each in motions[1:]), math.inf]
        for motion, until in zip(motions, untils, strict=True):
            profile, start, stretch, end = motion.profile, motion.start, motion.stretch, motion.end
            key: object = profile
            points = profile.points
            if until < end:
                points = points[:, : profile.time.searchsorted((until - start) / stretch)]
                if not points.size:
                    continue
                key, end = (profile, points.size), start + stretch * points[2, -1]
            if key not in numbers:
                numbers[key] = len(self._points)
                self._points.append(points)
                self._directions.append(direction)
            rows.append((numbers[key], start, end))
        shapes, starts, ends = np.array(rows).T
        return TrainLine(shapes.astype(np.int64), starts, ends)

    def shapes(self) -> Shapes:
        batches = [
            _thinned(self._points[n : n + BATCH]) for n in range(0, len(self._points), BATCH)
        ]
        chainage, speed, time = np.concatenate([points for points, _ in batches], axis=1)
        counts = np.concatenate([counts for _, counts in batches])
        frames = {way: (self._line.position(0, way), self._line.sign(way)) for way in Direction}
        origin, sign = np.array([frames[way] for way in self._directions]).repeat(counts, axis=0).T
        points = Trajectory(time, origin + sign * chainage, speed)
        return Shapes(points, np.append(0, counts.cumsum()))


def _thinned(profiles: Sequence[Floats]) -> tuple[Floats, Ints]:
    """The few points that give each speed within the tolerance, and how many each profile has."""
    points = np.concatenate(profiles, axis=1)
    counts = np.array([each.shape[1] for each in profiles])
    last = counts.cumsum() - 1
    first, speed = last + 1 - counts, points[1]
    time = points[2] + (np.cumsum(points[2, last] + 1) - points[2, last]).repeat(counts)
    keep = speed == 0
    keep[first] = keep[last] = True
    while True:
        kept = np.flatnonzero(keep)
        error = np.abs(speed - np.interp(time, time[kept], speed[kept]))
        error[keep] = 0
        if error.max() <= SPEED_TOLERANCE:
            return points[:, keep], np.add.reduceat(keep.astype(np.int64), first)
        worst_of_gap = np.maximum.reduceat(error, kept)[keep.cumsum() - 1]
        keep |= (error == worst_of_gap) & (error > SPEED_TOLERANCE)
