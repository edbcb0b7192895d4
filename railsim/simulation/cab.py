"""Driving one leg: how the train moves under whatever the signals allow."""

import math

from railsim.physics.course import Course
from railsim.physics.trajectory import Motion

PACE_TOLERANCE = 1e-3
"""How closely, in m/s, a driver finds the speed that arrives on time."""


class Cab:
    """The train's motion toward its next call at `goal`, where it is due at `due`.

    `cap` and `stop` are the speed and the stopping place to which it is being driven.
    """

    def __init__(self, course: Course, motion: Motion, motions: list[Motion]) -> None:
        self.course, self.motion, self.due = course, motion, motion.end
        self.goal = self.stop = float(motion.profile.chainage[-1])
        self.cap = math.inf
        self._motions = motions
        motions.append(motion)

    def obey(self, now: float, cap: float, limit: float) -> None:
        """From now on, slow to `cap` and be ready to stop at the chainage `limit`."""
        stop = min(limit, self.goal)
        if (cap, stop) == (self.cap, self.stop):
            return
        self.cap, self.stop = cap, stop
        here, speed = self.motion.state_at(now)
        if speed**2 / (2 * self.course.kind.braking) > stop - here + 0.1:
            raise RuntimeError(f"A train cannot stop in time {self.course.place(stop)}")
        profile = self.course.run(here, stop, speed, min(cap, self._pace(now, here, speed)))
        self.motion = Motion(profile, now, 1.0, now + profile.duration)
        self._motions.append(self.motion)

    def _pace(self, now: float, here: float, speed: float) -> float:
        """The speed that brings the train in on time on a clear line; unlimited if it is late."""

        def early(cap: float) -> bool:
            return now + self.course.totals(here, self.goal, speed, cap).time < self.due

        if not early(math.inf):
            return math.inf
        slow = max((self.goal - here) / (self.due - now) / 2, 1.0)
        fast = self.course.kind.max_speed
        while fast - slow > PACE_TOLERANCE:
            middle = (slow + fast) / 2
            slow, fast = (slow, middle) if early(middle) else (middle, fast)
        return fast
