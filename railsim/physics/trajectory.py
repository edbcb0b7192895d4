"""Where a train is at any time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.physics.profile import Profile, state_at, time_at


class Motion(NamedTuple):
    """A profile driven from the time `start`, each second of it lasting `stretch` seconds."""

    profile: Profile
    start: float
    stretch: float
    end: float

    @classmethod
    def timed(cls, profile: Profile, start: float, end: float) -> "Motion":
        duration = profile.duration
        return cls(profile, start, (end - start) / duration if duration else 1.0, end)

    def time_at(self, chainage: float) -> float:
        return self.start + self.stretch * time_at(self.profile.points, chainage)

    def state_at(self, time: float) -> tuple[float, float]:
        """The chainage and the speed."""
        since = math.inf if time >= self.end else (time - self.start) / self.stretch
        chainage, speed = state_at(self.profile.points, since)
        return chainage, speed / self.stretch


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Points joined by constant acceleration. `position` is the head's, as stations are given."""

    time: Floats
    position: Floats
    speed: Floats

    def smoothed(self, step: float = 2.0) -> "Trajectory":
        """The same motion with a point at each `step` m/s of change, for drawing."""
        pieces = np.ceil(np.abs(np.diff(self.speed)) / step).clip(1).astype(np.int64)
        at = np.repeat(np.arange(len(pieces)), pieces)
        share = (np.arange(len(at)) + 1 - np.repeat(pieces.cumsum() - pieces, pieces)) / pieces[at]
        before, after = self.speed[at], self.speed[at + 1]
        speed = before + (after - before) * share
        both = before + after
        covered = share * np.divide(before + speed, both, out=np.ones(len(at)), where=both > 0)
        return Trajectory(
            np.append(self.time[0], self.time[at] + np.diff(self.time)[at] * share),
            np.append(self.position[0], self.position[at] + np.diff(self.position)[at] * covered),
            np.append(self.speed[0], speed),
        )


def join(motions: Sequence[Motion], course: Course) -> Trajectory:
    """One trajectory from motions of which each holds until the next starts."""
    parts = []
    for motion, until in zip(motions, [*(m.start for m in motions[1:]), math.inf], strict=True):
        profile = motion.profile
        time = motion.start + motion.stretch * profile.time
        points = np.array([time, profile.chainage, profile.speed / motion.stretch])
        parts.append(points[:, time < until])
    time, chainage, speed = np.concatenate(parts, axis=1)
    line, direction = course.line, course.direction
    return Trajectory(time, line.position(0, direction) + line.sign(direction) * chainage, speed)
