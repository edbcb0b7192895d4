"""A train's motion, as points joined by constant acceleration."""

import math
from dataclasses import dataclass

import numpy as np

from railsim.physics.compiled import compiled
from railsim.physics.forces import Floats, locate


@dataclass(slots=True, eq=False)
class Profile:
    """`points` has three rows: chainage, speed, and time from the start.

    `work` is the traction work at the rail, in joules.
    """

    points: Floats
    work: float

    @property
    def chainage(self) -> Floats:
        return self.points[0]

    @property
    def speed(self) -> Floats:
        return self.points[1]

    @property
    def time(self) -> Floats:
        return self.points[2]

    @property
    def duration(self) -> float:
        return self.points.item(2, -1)

    @property
    def end(self) -> float:
        """The chainage at which it stops."""
        return self.points.item(0, -1)

    def times_at(self, chainages: Floats) -> Floats:
        """When the head is at each of `chainages`; those off the profile get its nearer end."""
        times = np.empty(len(chainages))
        _times_at(self.points, chainages, times)
        return times

    def speed_at(self, chainage: float) -> float:
        return math.sqrt(np.interp(chainage, self.chainage, self.speed**2))


@compiled
def time_at(points: Floats, chainage: float) -> float:
    """When the head is at `chainage`."""
    if chainage >= points[0, -1]:
        return points[2, -1]
    if chainage <= points[0, 0]:
        return points[2, 0]
    at = locate(points[0], chainage)
    run, speed = chainage - points[0, at], points[1, at]
    gain = (points[1, at + 1] ** 2 - speed**2) * run / (points[0, at + 1] - points[0, at])
    both = speed + math.sqrt(max(speed**2 + gain, 0.0))
    return points[2, at] + (2 * run / both if both > 0 else 0.0)


@compiled
def state_at(points: Floats, time: float) -> tuple[float, float]:
    """The chainage and speed at `time`."""
    if time >= points[2, -1]:
        return points[0, -1], points[1, -1]
    if time <= points[2, 0]:
        return points[0, 0], points[1, 0]
    at = locate(points[2], time)
    since, before = time - points[2, at], points[1, at]
    speed = before + (points[1, at + 1] - before) * since / (points[2, at + 1] - points[2, at])
    return min(points[0, at] + (before + speed) / 2 * since, points[0, at + 1]), speed


@compiled
def _times_at(points: Floats, chainages: Floats, out: Floats) -> None:
    for number in range(len(chainages)):
        out[number] = time_at(points, chainages[number])
