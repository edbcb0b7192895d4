"""Driving a train's legs: how it moves on a clear line, and under whatever the signals allow."""

import math
from collections.abc import Sequence

from railsim.model import SpeedLimit
from railsim.passengers.rules import arrival_time
from railsim.physics.course import Course, StallError
from railsim.physics.profile import time_at
from railsim.physics.trajectory import Motion
from railsim.simulation.orders import Order
from railsim.simulation.plan import TrainPlan
from railsim.simulation.records import Log
from railsim.simulation.stress import Disturbances
from railsim.track.railway import Leg, Railway


class Cab:
    """The train's `motion` toward its next call at `goal`, where it is `due` on a clear line.

    `cap` and `stop` are the speed and the stopping place to which it is being driven.
    """

    course: Course
    motion: Motion
    _leg: Leg

    def __init__(
        self, railway: Railway, plan: TrainPlan, order: Order, disturbances: Disturbances
    ) -> None:
        self.railway, self.plan, self.order, self.disturbances = railway, plan, order, disturbances
        self.may_divert = any(loop.speed for loop in railway.scenario.line.loops)
        self.log = Log()
        self.due = self.goal = self.stop = self.cap = math.inf
        self._margin = float(railway.scenario.running_margin)
        self._slowness = disturbances.slowness.get(plan.name)
        self._planned: list[float] = plan.arrival.tolist()
        self._zones: list[SpeedLimit] = []

    def prepare(self, call: int, departure: float, diverted: Sequence[int]) -> None:
        """Work out the run from `call` on a clear line. A late train gives up its margin."""
        plan, planned = self.plan, self._planned[call + 1]
        leg = self._leg = plan.legs[call]
        course, profile, fastest = plan.course, leg.profile, leg.duration
        arrival = arrival_time(departure, fastest, self._margin, self.order.due[call + 1])
        if zones := self.disturbances.slow_zones:
            self._zones = [z.limit for z in zones if z.start < arrival and departure < z.end]
        if self._zones or (diverted and self.may_divert):
            course = self._course(diverted)
            try:
                profile = course.leg(*plan.stops[call : call + 2])
            except StallError:
                course = course.assisted
                profile = course.leg(*plan.stops[call : call + 2])
            fastest = profile.duration
        slowness = 1.0 if self._slowness is None else self._slowness[call + 1]
        earliest = departure + (fastest * slowness if slowness > 1 else fastest)
        if planned < arrival:
            arrival = planned
        if arrival < earliest:
            arrival = earliest
        if call in plan.timing:
            motion = Motion.through(profile, departure, max(arrival, planned), plan.timing[call])
        else:
            stretch = (arrival - departure) / fastest if fastest else 1.0
            motion = Motion(profile, departure, stretch, arrival)
        self.course, self.motion = course, motion
        self.due, self.cap = motion.end, math.inf
        self.goal = self.stop = leg.end

    def entries(self, first: int, until: int) -> list[float]:
        """The seconds into the motion's profile at which the head passes each signal of a range.

        It ends with the last signal before the call.
        """
        profile, leg = self.motion.profile, self._leg
        if profile is leg.profile:
            return leg.entries[first - leg.first_entered :]
        return [time_at(profile.points, at) for at in self.order.posts[first:until]]

    def clears(self, first: int, until: int) -> list[float]:
        """Likewise, when the tail clears each block from `first` up to, but not, `until`."""
        profile, leg = self.motion.profile, self._leg
        if profile is leg.profile:
            return leg.clears[first - leg.first_cleared : until - leg.first_cleared]
        return [time_at(profile.points, at) for at in self.order.clearing[first:until]]

    def passing_time(self, signal: int) -> float:
        """When the head passes a signal before the call."""
        motion, leg = self.motion, self._leg
        if motion.profile is leg.profile:
            return motion.start + motion.stretch * leg.entries[signal - leg.first_entered]
        return motion.time_at(self.order.posts[signal])

    def obey(self, now: float, cap: float, limit: float) -> None:
        """From now on, slow to `cap` and be ready to stop at the chainage `limit`."""
        stop = limit if limit < self.goal else self.goal
        if cap != self.cap or stop != self.stop:
            self.cap, self.stop = cap, stop
            self._drive(now)

    def divert(self, now: float, diverted: Sequence[int]) -> None:
        """From now on, slow for the turnouts of the loops at the `diverted` blocks."""
        if self.may_divert:
            course = self._course(diverted)
            if course is not self.course and course.assisted is not self.course:
                self.course = course
                self._drive(now)

    def _course(self, diverted: Sequence[int]) -> Course:
        """The line as the train finds it, given side tracks in the loops at `diverted` blocks."""
        plan = self.plan
        places = plan.diverges.union(map(plan.itinerary.layout.place_of, diverted))
        limits = [*self.railway.turnouts(plan.direction, places), *self._zones]
        return self.railway.course(plan.direction, plan.train.type, limits)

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
                self.log.stalls.append((place, now))
        self.motion = Motion(profile, now, 1.0, now + profile.duration)
        self.log.motions.append(self.motion)
