"""Where a train is at any time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.physics.profile import Profile, state_at, time_at


@dataclass(slots=True, eq=False)
class Motion:
    """A profile driven from the time `start`, each second of it lasting `stretch` seconds."""

    profile: Profile
    start: float
    stretch: float
    end: float

    @classmethod
    def timed(cls, profile: Profile, start: float, end: float) -> "Motion":
        duration = profile.duration
        return cls(profile, start, (end - start) / duration if duration else 1.0, end)

    @classmethod
    def through(
        cls, profile: Profile, start: float, end: float, points: Sequence[tuple[float, float]]
    ) -> "Motion":
        """Like `timed`, but passing no chainage of `points` before its time.

        The slack between each two points is spread evenly there. It ends after `end` if it must.
        """
        if not points:
            return cls.timed(profile, start, end)
        chainages = np.array([profile.chainage[0], *(at for at, _ in points), profile.chainage[-1]])
        fastest = profile.times_at(chainages)
        due = np.array([start, *(time for _, time in points), end])
        times = np.maximum.accumulate(due - fastest) + fastest
        speeds = np.sqrt(np.interp(chainages, profile.chainage, profile.speed**2))
        marks, parts = np.array([chainages, speeds, fastest]), []
        for n, stretch in enumerate(np.diff(times) / np.diff(fastest)):
            inside = (chainages[n] < profile.chainage) & (profile.chainage < chainages[n + 1])
            at, speed, time = np.c_[marks[:, n], profile.points[:, inside], marks[:, n + 1]]
            parts.append([at, speed / stretch, times[n] - start + (time - fastest[n]) * stretch])
        paced = Profile(np.concatenate(parts, axis=1), profile.work)
        return cls(paced, start, 1.0, float(times[-1]))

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
