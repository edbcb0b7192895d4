"""Driving a train's legs: how it moves on a clear line, and under whatever the signals allow."""

import math
from collections.abc import Sequence

from railsim.model import SpeedLimit
from railsim.passengers.rules import arrival_time
from railsim.passengers.services import Services
from railsim.physics.course import Course, StallError
from railsim.physics.trajectory import Motion
from railsim.simulation.plan import TrainPlan
from railsim.simulation.records import Log
from railsim.simulation.stress import Disturbances
from railsim.track.railway import Railway


class Legs:
    """One train's runs from call to call, on the day."""

    def __init__(
        self, railway: Railway, plan: TrainPlan, services: Services, disturbances: Disturbances
    ) -> None:
        self.railway, self.plan, self.disturbances = railway, plan, disturbances
        self.may_divert = any(loop.speed for loop in railway.scenario.line.loops)
        self._margin, self._slowness = services.margin, disturbances.slowness.get(plan.name)
        self._due = services.due_arrival[plan.row, plan.stops].tolist()
        self._planned = plan.arrival.tolist()
        self._zones: list[SpeedLimit] = []

    def course(self, diverted: Sequence[int]) -> Course:
        """The line as the train finds it, given side tracks in the loops at `diverted` blocks."""
        plan = self.plan
        if not self._zones and not (diverted and self.may_divert):
            return plan.course
        places = plan.diverges.union(map(plan.itinerary.layout.place_of, diverted))
        limits = [*self.railway.turnouts(plan.direction, places), *self._zones]
        return self.railway.course(plan.direction, plan.train.type, limits)

    def motion(self, call: int, departure: float, diverted: Sequence[int]) -> tuple[Course, Motion]:
        """The run to the next call on a clear line. A late train gives up its margin."""
        plan, leg = self.plan, self.plan.legs[call]
        arrival = arrival_time(departure, leg.duration, self._margin, self._due[call + 1])
        if zones := self.disturbances.slow_zones:
            self._zones = [z.limit for z in zones if z.start < arrival and departure < z.end]
        course, profile, least = self.course(diverted), leg.profile, leg.duration
        if course is not plan.course:
            try:
                profile = course.leg(*plan.stops[call : call + 2])
            except StallError:
                course = course.assisted
                profile = course.leg(*plan.stops[call : call + 2])
            least = profile.duration
        if self._slowness is not None:
            least *= max(self._slowness[call + 1], 1.0)
        arrival = max(departure + least, min(arrival, self._planned[call + 1]))
        if call not in plan.timing:
            return course, Motion.timed(profile, departure, arrival)
        arrival = max(arrival, self._planned[call + 1])
        return course, Motion.through(profile, departure, arrival, plan.timing[call])


class Cab:
    """The train's motion toward its next call at `goal`, where it is due at `due`.

    `cap` and `stop` are the speed and the stopping place to which it is being driven.
    """

    def __init__(self, course: Course, motion: Motion, log: Log) -> None:
        self.course, self.motion, self.due = course, motion, motion.end
        self.goal = self.stop = float(motion.profile.points[0, -1])
        self.cap = math.inf
        self._log = log
        log.motions.append(motion)

    def obey(self, now: float, cap: float, limit: float) -> None:
        """From now on, slow to `cap` and be ready to stop at the chainage `limit`."""
        stop = min(limit, self.goal)
        if cap != self.cap or stop != self.stop:
            self.cap, self.stop = cap, stop
            self._drive(now)

    def divert(self, now: float, course: Course) -> None:
        """From now on, keep to the speeds of `course`."""
        if course is not self.course and course.assisted is not self.course:
            self.course = course
            self._drive(now)

    def _drive(self, now: float) -> None:
        """A train that has lost the momentum for a grade is helped over it, and that is noted."""
        here, speed = self.motion.state_at(now)
        if speed**2 / (2 * self.course.kind.braking) > self.stop - here + 0.1:
            raise RuntimeError(f"A train cannot stop in time {self.course.place(self.stop)}")
        course, due = self.course, (self.goal, float(self.due - now))
        try:
            profile = course.run(here, self.stop, speed, self.cap, due)
        except StallError as stall:
            profile = course.assisted.run(here, self.stop, speed, self.cap, due)
            if speed == 0 or self.stop == self.goal:
                place = course.line.position(stall.chainage, course.direction)
                self._log.stalls.append((place, now))
        self.motion = Motion(profile, now, 1.0, now + profile.duration)
        self._log.motions.append(self.motion)
