"""A train as a SimPy process: sight the signal, obey it, call, leave."""

from bisect import bisect_right
from collections.abc import Generator
from math import inf
from typing import Any, NamedTuple

import simpy

from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.rules import not_before
from railsim.simulation.cab import Cab
from railsim.simulation.crowd import Crowd
from railsim.simulation.plan import TrainPlan
from railsim.simulation.records import SignalCheck
from railsim.simulation.route import Route
from railsim.track.itinerary import AWAY, LEFT

Steps = Generator[simpy.Event, Any, None]

SIGHTS, PASSES, CLEARS, STOPS, NOTHING = "sights", "passes", "clears", "stops", "nothing"
"""The driver sights or passes a signal, the tail clears a block, or the train stops."""


class Start(NamedTuple):
    """What a train waits for at its first station."""

    formed_by: simpy.Event | None  # the end of its unit's trip before
    turn: float  # the seconds that the unit needs after that
    after: simpy.Event | None  # the `placed` of the train due out before it
    patience: float  # how long it waits for that


class Driver:
    """`signal` is the next signal ahead, and `sighted` whether the driver can read it.

    Under a caution, `cap` is the speed allowed and `limit` the chainage at which the train must be
    able to stop. Both are infinite after a Clear.

    With `coasts`, the driver takes the short cut: what no other train can change is done at once.
    The run is then `settled` up to a time ahead of SimPy's clock, for which the driver waits before
    dealing with any other train.
    """

    def __init__(
        self, plan: TrainPlan, route: Route, cab: Cab, crowd: Crowd, *, coasts: bool = True
    ) -> None:
        self.plan, self.route, self.cab, self.crowd, self.coasts = plan, route, cab, crowd, coasts
        self.env, self.signals, self.log = route.env, route.interlocking.signals, cab.log
        self.posts, self.clearing = route.order.posts, route.order.clearing
        self.signal, self.sighted = plan.itinerary.beyond[0], False
        self.cap = self.limit = inf
        self.settled = -inf
        self.placed = self.env.event()
        """Fires once the train has asked for its first blocks, so that the next may."""

    def run(self, start: Start) -> Steps:
        """The whole run."""
        plan, log, upsets = self.plan, self.log, self.cab.disturbances
        count = len(plan.stops)
        holds = upsets.holds.get(plan.name, [0.0] * count)
        overruns = upsets.overruns.get(plan.name, [0.0] * count)
        if start.formed_by is not None:
            log.formed_late = yield from self._wait_for_unit(start.formed_by, start.turn)
        ready = plan.train.start + log.formed_late + holds[0]
        yield from self._take_place(ready, start)
        for call in range(1, count):
            yield from self._leave(call - 1, ready)
            if not self._coast():
                yield from self._drive()
            self._arrive(call)
            if call < count - 1:
                ready = yield from self._stand(call, overruns[call], holds[call])
        yield from self._until(self.settled)
        self._finish()

    def _wait_for_unit(self, trip: simpy.Event, turn: float) -> Generator[simpy.Event, Any, float]:
        """Wait for the unit's trip before to end, and return how late that makes this one."""
        yield trip
        late = self.env.now + turn - self.plan.train.start
        return late if late > TIME_TOLERANCE else 0.0

    def _take_place(self, ready: float, start: Start) -> Steps:
        """Come onto the line, which needs all that passing the signal behind would."""
        route, sight = self.route, self.signals.sight_time
        from_siding = route.held < route.tail
        yield from self._until(ready - (self.plan.standing[0] if from_siding else sight))
        if start.after is not None and not start.after.triggered:
            patience = start.patience + (self.plan.standing[0] - sight) * from_siding
            yield start.after | self.env.timeout(patience) if patience < inf else start.after
        self._head_for(1)
        if from_siding:
            route.ask(route.tail)
            yield from self._until(ready - sight)
        route.ask(route.order.reach[self.signal - 1])
        self.placed.succeed()
        yield from self._read_signal_behind()
        while route.held < self.signal:
            yield from self._wait_for_road()
        self._take_aspect(self.signal - 1)

    def _stand(self, call: int, overrun: float, hold: float) -> Generator[simpy.Event, Any, float]:
        """Let passengers off and on, and return when the train is ready to leave.

        A standing train holds only the blocks under it. That matters where others cut in.
        """
        route, crowd = self.route, self.crowd
        asks_again = route.must_ask_again(self.signal)
        if asks_again or crowd.changes_live:
            yield from self._until(self.settled)
        boarding = crowd.arrive(self.plan, call, self.log.arrival[-1], overrun)
        if asks_again:
            route.give_up(self.signal)
        self._head_for(call + 1)
        if crowd.live and (seconds := boarding - self.env.now) > 0:
            yield self.env.timeout(seconds)
        ready = crowd.ready(self.plan, call) + hold
        if asks_again:
            self.sighted = False
            yield from self._until(ready - self.signals.sight_time)
            route.ask(route.order.reach[self.signal - 1])
            yield from self._read_signal_behind()
            self._take_aspect(self.signal - 1)
        return ready

    def _leave(self, call: int, ready: float) -> Steps:
        """Leave at `ready`, unless the next signal shows Stop and is in sight or ends a loop."""
        log, route, cab, now = self.log, self.route, self.cab, ready
        cab.prepare(call, ready, route.diverted)
        if not self.sighted and (moment := self._sighting()) <= ready:
            yield from self._until(moment)
            yield from self._sight()
        if not self._coasting() or self.crowd.boards_late(self.plan, call, ready):
            yield from self._until(ready)
            while route.pending is not None and self._must_wait(call):
                yield from self._wait_for_road()
                if not self.sighted:
                    self._take_aspect(self.signal - 1)
        if self.env.now > ready + 3 * TIME_TOLERANCE:
            now = self.env.now
        if now > ready or (route.diverted and cab.may_divert):
            cab.prepare(call, now, route.diverted)
        self.settled = now
        log.held.append(now - ready if call else now - ready + log.formed_late)
        log.departure.append(now)
        log.motions.append(cab.motion)
        self.crowd.leave(self.plan, call, now)
        if self.limit < inf:
            if self.sighted:
                self._read()
            cab.obey(now, self.cap, self.limit)
        if call == 0:
            self._start(now)

    def _must_wait(self, call: int) -> bool:
        """For a Stop in sight, or one that ends the loop or guards shared track."""
        route, out = self.route, self.plan.itinerary.exits[call]
        if out:
            return route.held <= out < route.next_stop
        shown = self.sighted or self.signal in route.order.asks
        return shown and route.held == self.signal < route.next_stop

    def _start(self, now: float) -> None:
        log, route, motion = self.log, self.route, self.cab.motion
        for block in range(route.tail, self.signal):
            route.enter(block, now)
            log.enter.append(now)
            log.aspects.append(route.free_blocks(self.signal - 1))
        log.arrival.append(now)
        if LEFT in route.order.frees:
            route.free(
                LEFT, motion.time_at(motion.profile.chainage[0] + self.plan.itinerary.length)
            )

    def _drive(self) -> Steps:
        """Drive to the next call, acting on whichever comes first of four things."""
        env, cab, route = self.env, self.cab, self.route
        while True:
            motion, watching = cab.motion, route.pending if self.sighted else None
            moment, event = self._next_event()
            if (seconds := moment - env.now) > 0:
                timer = env.timeout(seconds)
                if watching is not None:
                    yield timer | watching
                    self._read()
                    self._obey()
                    if not timer.processed or cab.motion is not motion:
                        event = NOTHING
                else:
                    yield timer
                    if event == SIGHTS and self._coasting():  # more may be sure by now
                        event = NOTHING
            if event == CLEARS:
                self._clear(moment)
            elif event == SIGHTS:
                yield from self._sight()
                self._obey()
            elif event == PASSES:
                self._pass(moment)
                self._obey()
            elif event == STOPS:
                if cab.stop == cab.goal:
                    return
                yield from self._wait_for_road()
                self._read()
                self._obey()
            if self.limit == inf and self._coast():
                return

    def _next_event(self) -> tuple[float, str]:
        """What happens next on the present motion, and when."""
        cab, route, motion = self.cab, self.route, self.cab.motion
        if not self.sighted:
            moment, event = self._sighting(), SIGHTS
        elif (post := self.posts[self.signal]) < cab.stop:
            moment, event = motion.time_at(post), PASSES
        else:
            moment, event = inf, STOPS
        if motion.end < moment:
            moment, event = motion.end, STOPS
        while (tail := self.clearing[route.tail]) <= cab.stop:
            clears = min(motion.time_at(tail), motion.end)
            if clears > moment:
                break
            if not self.coasts or (self.sighted and route.pending is not None):
                return clears, CLEARS
            self._clear(clears)  # at once, since nothing can come between
        return moment, event

    def _coasting(self) -> bool:
        """Whether the short cut is open: the last signal was Clear, and nothing is awaited."""
        return self.coasts and self.limit == inf and self.route.pending is None

    def _coast(self) -> bool:
        """The short cut: do at once all that is sure to happen under Clear signals.

        The motion can change only at the first signal that might show a caution. Up to there, the
        times at which blocks are entered and freed are known, and are given to the interlocking.
        Says whether that is all the way to the call.
        """
        if not self._coasting():
            return False
        route, cab, log = self.route, self.cab, self.log
        motion, now = cab.motion, self.env.now
        entries, since = cab.entries(self.signal, route.next_stop), not_before(now, self.settled)
        if passed := route.pass_early(self.signal, motion, entries, since):
            log.enter += passed
            log.aspects += [route.lookahead] * len(passed)
            self.signal, self.sighted, self.settled = self.signal + len(passed), False, passed[-1]
        if all_the_way := self.signal == route.next_stop:
            sure = cab.goal
        elif cab.may_divert:  # a side track slows it once it is given one
            sure = self.posts[self.signal - 1] if self.signal else -inf
        else:
            sure = self.posts[self.signal]
        for second in cab.clears(route.tail, bisect_right(self.clearing, sure, route.tail)):
            log.clear.append(time := motion.start + motion.stretch * second)
            route.clear_tail(time)
        return all_the_way

    def _obey(self) -> None:
        if self.route.diverted:
            self.cab.divert(self.env.now, self.route.diverted)
        self.cab.obey(self.env.now, self.cap, self.limit)

    def _clear(self, time: float) -> None:
        self.log.clear.append(time)
        self.route.clear_tail(time)

    def _arrive(self, call: int) -> None:
        log, time, due = self.log, self.cab.motion.end, self.cab.due
        self.settled = time
        log.arrival.append(time)
        log.checked.append(time - due if time > due + TIME_TOLERANCE else 0)
        while self.route.tail < self.plan.itinerary.tails[call]:  # it draws forward in a loop
            self._clear(time)

    def _finish(self) -> None:
        log, arrival = self.log, self.log.arrival[-1]
        self.crowd.arrive(self.plan, len(self.plan.stops) - 1, arrival)
        log.departure.append(arrival)
        log.held.append(0.0)
        while self.route.tail < self.route.end:
            self._clear(arrival)
        if AWAY in self.route.order.frees:
            self.route.free(AWAY, arrival + self.plan.standing[1])

    def _sighting(self) -> float:
        """When the next signal comes into sight on the present motion, if it does.

        That is the sight time before passing it. A train slowed by a caution sees it from as far
        as one at line speed would.
        """
        signal, cab, sight = self.signal, self.cab, self.signals.sight_time
        if self.limit == inf:
            if signal >= self.route.next_stop:
                return inf
            time = cab.passing_time(signal) - sight
        else:
            if signal == self.route.end:
                return inf
            motion, post = cab.motion, self.posts[signal]
            seen = post - sight * cab.course.limit_at(post)
            if seen > motion.profile.end:
                return inf
            time = min(motion.time_at(seen), motion.end)
        return time if time > self.settled else self.settled

    def _sight(self) -> Steps:
        self.route.ask(self.route.order.reach[self.signal])
        self.sighted = True
        if self.route.pending is not None:
            yield from self._note_check(self.signal)
        self._read()

    def _read(self) -> None:
        """A better aspect ahead lifts a caution at once; a worse one binds only on passing it."""
        if self.limit < inf:
            cap = self.cap
            self._take_aspect(self.signal)
            self.cap = max(self.cap, cap)

    def _pass(self, time: float) -> None:
        self.log.enter.append(time)
        self.log.aspects.append(self.route.free_blocks(self.signal))
        self.route.enter(self.signal, time)
        self._take_aspect(self.signal)
        self.signal, self.sighted = self.signal + 1, False

    def _take_aspect(self, signal: int) -> None:
        free = self.route.free_blocks(signal)
        if free == self.route.lookahead:
            self.cap = self.limit = inf
        else:
            self.cap, self.limit = self.signals.speed(free), self.posts[self.route.held]

    def _read_signal_behind(self) -> Steps:
        if self.signal == 0:  # there is none, and the first is in plain sight
            yield from self._sight()
        elif self.route.free_blocks(self.signal - 1) < self.signals.lookahead:
            yield from self._note_check(self.signal - 1)

    def _note_check(self, signal: int) -> Steps:
        """Log a restrictive aspect, once all that happens at this same instant has happened."""
        time = self.env.now
        yield self.env.timeout(TIME_TOLERANCE)
        free = self.route.free_blocks(signal)
        if free < self.signals.lookahead:
            self.log.checks.append(SignalCheck(signal, time, max(free, 0)))

    def _wait_for_road(self) -> Steps:
        """Stand until the route grows. Patience with a late train that goes first has an end."""
        route = self.route
        assert route.pending is not None
        if (leader := route.giving_way) is None:
            yield route.pending
            return
        patience = self.env.timeout(self.signals.passing_wait)
        yield patience | route.pending
        if patience.processed and route.giving_way == leader:
            route.stop_giving_way()

    def _head_for(self, call: int) -> None:
        itinerary = self.plan.itinerary
        self.route.next_stop, self.route.ceiling = itinerary.beyond[call], itinerary.ceilings[call]

    def _until(self, time: float) -> Steps:
        if (seconds := time - self.env.now) > 0:
            yield self.env.timeout(seconds)
