"""A train as a SimPy process: sight the signal, obey it, call, leave."""

import math
from collections.abc import Generator
from typing import Any

import simpy

from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.rules import arrival_time
from railsim.physics.course import Course
from railsim.physics.forces import locate
from railsim.physics.trajectory import Motion
from railsim.simulation.cab import Cab
from railsim.simulation.crowd import Crowd
from railsim.simulation.interlocking import Interlocking
from railsim.simulation.plan import TrainPlan
from railsim.simulation.records import Log, SignalCheck
from railsim.simulation.stress import Disturbances
from railsim.track.railway import Railway

Steps = Generator[simpy.Event, Any, None]


class Driver:
    """`signal` is the next signal ahead, and `sighted` whether the driver can read it.

    Under a caution, `cap` is the speed allowed and `limit` the chainage at which the train must be
    able to stop. Both are infinite after a Clear.
    """

    cab: Cab

    def __init__(
        self,
        railway: Railway,
        plan: TrainPlan,
        interlocking: Interlocking,
        crowd: Crowd,
        disturbances: Disturbances,
    ) -> None:
        self.railway, self.plan, self.crowd, self.disturbances = railway, plan, crowd, disturbances
        self.env, self.signals = interlocking.env, interlocking.signals
        self.route, self.junctions = interlocking.routes[plan.row], interlocking.junctions
        layout = railway.layout(plan.direction)
        self.posts: list[float] = layout.signals.tolist()
        self.clearing: list[float] = layout.clearing(plan.course.kind.length).tolist()
        self.signal, self.sighted = plan.legs[0].first_entered, False
        self.cap = self.limit = math.inf
        self.log = Log([], [], [0.0], [], [], [], [], [], [])
        self.placed = self.env.event()
        """Fires once the train has asked for its first blocks, so that the next may."""

    def run(self, after: simpy.Event | None) -> Steps:
        """The whole run. `after` is the `placed` of the train due out of its station before it."""
        plan, log, crowd = self.plan, self.log, self.crowd
        count = len(plan.stops)
        holds = self.disturbances.holds.get(plan.name, [0.0] * count)
        overruns = self.disturbances.overruns.get(plan.name, [0.0] * count)
        ready = plan.train.start + holds[0]
        yield from self._take_place(ready, after)
        for call, station in enumerate(plan.stops[1:], 1):
            yield from self._leave(call - 1, ready)
            yield from self._run_leg()
            if call < count - 1:
                ready = crowd.call(plan.row, station, log.arrival[-1], overruns[call]) + holds[call]
                yield from self._stand(call, ready)
        self._finish()

    def _take_place(self, ready: float, after: simpy.Event | None) -> Steps:
        """Come onto the line, which needs all that passing the signal behind would."""
        yield from self._until(ready - self.signals.sight_time)
        if after is not None:
            yield after
        self._head_for(1)
        self.route.ask(self.signal - 1)
        self.placed.succeed()
        yield from self._read_signal_behind()
        while self.route.held < self.signal:
            yield from self._wait_for_road()
        self._take_aspect(self.signal - 1)

    def _stand(self, call: int, ready: float) -> Steps:
        """A standing train holds only the blocks under it. That matters where others cut in."""
        self._head_for(call + 1)
        if self.junctions.isdisjoint(self.route.ahead(self.signal)):
            return
        self.route.give_up(self.signal)
        self.sighted = False
        yield from self._until(ready - self.signals.sight_time)
        self.route.ask(self.signal - 1)
        yield from self._read_signal_behind()
        self._take_aspect(self.signal - 1)

    def _leave(self, call: int, ready: float) -> Steps:
        """Leave at `ready`, unless the signal in sight shows Stop."""
        log, route = self.log, self.route
        course, motion = self._leg(call, ready)
        if not self.sighted and (moment := self._sighting(motion, course)) <= ready:
            yield from self._until(moment)
            yield from self._sight()
        yield from self._until(ready)
        while self.sighted and route.free_blocks(self.signal) == 0:
            yield from self._wait_for_road()
        now = ready
        if self.env.now > ready + 3 * TIME_TOLERANCE:
            now = self.env.now
            course, motion = self._leg(call, now)
        if call == 0:
            under = self.signal - route.tail
            for block in range(route.tail, self.signal):
                route.enter(block)
            log.arrival.append(now)
            log.enter += [now] * under
            log.aspects += [route.free_blocks(self.signal - 1)] * under
        log.held.append(now - ready)
        log.departure.append(now)
        self.crowd.board(self.plan.row, self.plan.stops[call], now)
        self.cab = Cab(course, motion, log.motions)
        if self.sighted:
            self._read()
        self.cab.obey(now, self.cap, self.limit)

    def _run_leg(self) -> Steps:
        """Drive to the next call, acting on whichever comes first of four things."""
        env, cab, route = self.env, self.cab, self.route
        while True:
            motion = cab.motion
            tail = self.clearing[route.tail]
            clears = motion.time_at(tail) if tail <= cab.stop else math.inf
            sights = math.inf if self.sighted else self._sighting(motion, cab.course)
            can_pass = self.sighted and self.posts[self.signal] < cab.stop
            passes = motion.time_at(self.posts[self.signal]) if can_pass else math.inf
            moment = min(clears, sights, passes, motion.end)
            if moment > env.now:
                timer = env.timeout(moment - env.now)
                if self.sighted and route.pending is not None:
                    yield timer | route.pending
                    self._read()
                    cab.obey(env.now, self.cap, self.limit)
                    if not timer.processed or cab.motion is not motion:
                        continue
                else:
                    yield timer
            if clears <= moment or (moment == motion.end and tail <= cab.stop):
                self.log.clear.append(clears)
                route.clear_tail()
                continue
            if moment == sights:
                yield from self._sight()
            elif moment == passes:
                self._pass(passes)
            elif cab.stop == cab.goal:
                self.log.arrival.append(moment)
                self.log.checked.append(
                    moment - cab.due if moment > cab.due + TIME_TOLERANCE else 0
                )
                return
            else:
                yield from self._wait_for_road()
                self._read()
            cab.obey(env.now, self.cap, self.limit)

    def _finish(self) -> None:
        log, arrival = self.log, self.log.arrival[-1]
        self.crowd.alight(self.plan.row, self.plan.stops[-1], arrival)
        log.departure.append(arrival)
        log.held.append(0.0)
        while self.route.tail < self.route.end:
            log.clear.append(arrival)
            self.route.clear_tail()

    def _sighting(self, motion: Motion, course: Course) -> float:
        """When the next signal comes into sight on `motion`, if it does.

        That is the sight time before passing it. A train slowed by a caution sees it from as far
        as one at line speed would.
        """
        if self.signal == self.route.end:
            return math.inf
        post, end = self.posts[self.signal], motion.profile.points[0, -1]
        if self.limit == math.inf:
            return motion.time_at(post) - self.signals.sight_time if post < end else math.inf
        track = course.track
        seen = post - self.signals.sight_time * track.limit[locate(track.bounds, post)]
        return min(motion.time_at(seen), motion.end) if seen <= end else math.inf

    def _sight(self) -> Steps:
        self.route.ask(self.signal)
        self.sighted = True
        if self.route.pending is not None:
            yield from self._note_check(self.signal)
        self._read()

    def _read(self) -> None:
        """A better aspect ahead lifts a caution at once; a worse one binds only on passing it."""
        if self.limit < math.inf:
            cap = self.cap
            self._take_aspect(self.signal)
            self.cap = max(self.cap, cap)

    def _pass(self, time: float) -> None:
        self.log.enter.append(time)
        self.log.aspects.append(self.route.free_blocks(self.signal))
        self.route.enter(self.signal)
        self._take_aspect(self.signal)
        self.signal, self.sighted = self.signal + 1, False

    def _take_aspect(self, signal: int) -> None:
        free = self.route.free_blocks(signal)
        if free == self.signals.lookahead:
            self.cap = self.limit = math.inf
        else:
            self.cap, self.limit = self.signals.speed(free), self.posts[self.route.held]

    def _read_signal_behind(self) -> Steps:
        if self.signal == 0:  # there is none, and the first is in plain sight
            yield from self._sight()
        elif self.route.free_blocks(self.signal - 1) < self.signals.lookahead:
            yield from self._note_check(self.signal - 1)

    def _note_check(self, signal: int) -> Steps:
        """Log a restrictive aspect, once all that happens at this same instant has happened."""
        time, instant = self.env.now, self.env.timeout(TIME_TOLERANCE)
        while self.route.pending is not None and not instant.processed:
            yield instant | self.route.pending
        free = self.route.free_blocks(signal)
        if free < self.signals.lookahead:
            self.log.checks.append(SignalCheck(signal, time, max(free, 0)))

    def _wait_for_road(self) -> Steps:
        """Stand until the route grows. Patience with a late train that goes first has an end."""
        route = self.route
        assert route.pending is not None
        if not route.giving_way:
            yield route.pending
            return
        patience = self.env.timeout(self.signals.passing_wait)
        yield patience | route.pending
        if patience.processed and route.giving_way:
            route.stop_giving_way()

    def _head_for(self, call: int) -> None:
        leg = self.plan.legs[call - 1]
        self.route.next_stop = leg.first_entered + len(leg.entries)

    def _leg(self, call: int, departure: float) -> tuple[Course, Motion]:
        """The run to the next call on a clear line. A late train gives up its margin."""
        plan, services = self.plan, self.crowd.services
        course, profile = plan.course, plan.legs[call].profile
        origin, stop = plan.stops[call : call + 2]
        due = services.due_arrival[plan.row, stop]
        arrival = arrival_time(departure, profile.duration, services.margin, due)
        zones = [z for z in self.disturbances.slow_zones if z.start < arrival and departure < z.end]
        if zones:
            course = self.railway.course(plan.direction, plan.train.type, [z.limit for z in zones])
            profile = course.leg(origin, stop)
        slowness = self.disturbances.slowness.get(plan.name)
        least = profile.duration * (max(slowness[call + 1], 1.0) if slowness is not None else 1.0)
        arrival = max(departure + least, min(arrival, float(plan.arrival[call + 1])))
        return course, Motion.timed(profile, departure, arrival)

    def _until(self, time: float) -> Steps:
        if time > self.env.now:
            yield self.env.timeout(time - self.env.now)
