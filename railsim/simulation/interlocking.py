"""Sections of track in SimPy, and the route that one train holds through them.

The interlocking knows sections, not directions. A train asks for its blocks in the order of travel,
each with whatever else it claims there, and the number that it holds beyond a signal is that
signal's aspect. It is given a block when the track is free, when the trains planned to go first
have gone or been waited for long enough, and when the dispatcher allows it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import simpy

from railsim.model import Signals
from railsim.model.units import TIME_TOLERANCE
from railsim.simulation.orders import Entry, Order, Orders
from railsim.track.holds import Hold
from railsim.track.itinerary import ALONE, Claim, shares
from railsim.track.sections import Use


@dataclass(slots=True, eq=False)
class Lock:
    """A unit's hold on a section. `free_at` is set as soon as it is sure, which may be early."""

    unit: int
    way: int = ALONE
    track: int = 0
    free_at: float = math.inf


class Interlocking:
    def __init__(self, env: simpy.Environment, signals: Signals, orders: Orders) -> None:
        self.env, self.signals, self.orders = env, signals, orders
        self.dispatcher = orders.dispatcher()
        self.locks: list[list[Lock]] = [[] for _ in orders.sections.tracks]
        self.gone: dict[Entry, simpy.Event] = defaultdict(env.event)
        """Fires when a train has entered a block, or when it is no use waiting for it to."""
        self.history: list[tuple[Hold, int]] = []
        self.claimed: dict[tuple[int, int], tuple[Lock, Hold]] = {}
        """By unit and section, the claims that are held now."""
        self._waiting: dict[int, set[Route]] = defaultdict(set)
        self._refused: dict[Route, None] = {}

    def is_free(self, section: int, way: int, route: "Route") -> bool:
        """Whether `route` could take `section` now. If not, it tries again when that may change."""
        if section in self._waiting and self._expire(section):  # those that came first go first
            self._wake(section)
        self._expire(section)
        if not self.locks[section]:
            return True
        unit = route.order.unit
        others = [e for e in self.locks[section] if e.unit != unit and not shares(e.way, way)]
        if len({each.unit for each in others}) < self.orders.sections.tracks[section]:
            return True
        self._waiting[section].add(route)
        for lock in others:
            self._wake_at(lock.free_at)
        return False

    def allows(self, route: "Route", block: int) -> bool:
        """Ask the dispatcher. A train that is refused asks again whenever another has moved."""
        if self.dispatcher is None:
            return True
        order = route.order
        if not self.dispatcher.grant(order.unit, block + self.orders.offsets[order.number]):
            self._refused[route] = None
            if block in order.awaited:
                self.pass_by((order.number, block), self.env.now)
            return False
        refused, self._refused = self._refused, {}
        for each in refused:
            self.at(self.env.now, each.extend)
        return True

    def must_divert(self, claim: Claim, order: Order) -> bool:
        """Whether another unit is on the track of a loop that a train was planned to take."""
        planned = self.orders.tracks[order.number, claim.section] if claim.use is Use.LOOP else None
        return any(e.track == planned and e.unit != order.unit for e in self.locks[claim.section])

    def take(self, claim: Claim, number: int, unit: int) -> int:
        """Lock the planned track of a section if that is free, or else the first that is."""
        locks, track = self.locks[claim.section], 0
        if claim.use in (Use.LOOP, Use.PLATFORM):
            taken = {lock.track for lock in locks if lock.unit != unit}
            choices = self.orders.tracks[number, claim.section], *range(len(taken) + 1)
            track = next(each for each in choices if each not in taken)
        locks.append(Lock(unit, claim.way, track))
        now = self.env.now
        self.claimed[unit, claim.section] = (
            locks[-1],
            Hold(claim, unit, number, number, now, now, now),
        )
        return track

    def free(self, claim: Claim, order: Order, time: float) -> None:
        lock, hold = self.claimed.pop((order.unit, claim.section))
        self.history.append((hold._replace(onward=order.number, end=time), lock.track))
        self.release(claim.section, lock, time)

    def release(self, section: int, lock: Lock, time: float) -> None:
        lock.free_at = time
        if section in self._waiting:
            self._wake_at(time)

    def pass_by(self, entry: Entry, time: float) -> None:
        """From `time`, trains need not wait for one that was planned into a block before them."""
        event = self.gone[entry]

        def fire() -> None:
            if not event.triggered:
                event.succeed()

        if time > self.env.now:
            self.at(time, fire)
        else:
            fire()

    def at(self, time: float, action: Callable[[], None]) -> None:
        self.env.timeout(max(time - self.env.now, 0.0)).callbacks.append(lambda _: action())

    def _wake_at(self, time: float) -> None:
        """Just after `time`, so that it does not matter in what order things happened then."""
        if time < math.inf:
            self.at(time + TIME_TOLERANCE / 2, self._wake)

    def _wake(self, *freed: int) -> None:
        """Let the trains whose sections have been freed try again, the longest waiting first."""
        freed += tuple(section for section in self._waiting if self._expire(section))
        routes = {route for section in freed for route in self._waiting.pop(section)}
        for route in sorted(
            routes, key=lambda each: (each.since, each.order.start, each.order.number)
        ):
            route.extend()

    def _expire(self, section: int) -> bool:
        """Drop the locks that have run out, and say whether there were any."""
        locks, now = self.locks[section], self.env.now + TIME_TOLERANCE
        for lock in locks:
            if lock.free_at <= now:
                self.locks[section] = [each for each in locks if each.free_at > now]
                return True
        return False


class Route:
    """A train holds the blocks from `tail` up to, but not including, `held`.

    While it is waiting for more, `pending` is the event that fires when anything has changed,
    and `since` is when it last did.
    It asks for nothing from `ceiling` on. `next_stop` is the first block beyond its next call: any
    from there on it may yet give up, so it neither gives way nor asks the dispatcher for them.
    """

    def __init__(self, interlocking: Interlocking, order: Order, blocks: range) -> None:
        self.interlocking, self.order, self.env = interlocking, order, interlocking.env
        self.lookahead, self._release = (
            interlocking.signals.lookahead,
            interlocking.signals.release_time,
        )
        self.tail = self.next_stop = blocks.start
        self.end = self.ceiling = blocks.stop
        self.held = self._asked = blocks.start - (blocks.start - 1 in order.asks)
        self.pending: simpy.Event | None = None
        self.since = 0.0
        self.giving_way: Entry | None = None
        self.diverted: list[int] = []
        """The blocks of loops in which it has been given a side track."""
        self._passed_over: set[Entry | int] = set()
        self._locks: dict[int, Lock] = {}
        self._busy, self._looked_twice = False, -1

    def free_blocks(self, signal: int) -> int:
        """The aspect of `signal`. Nothing beyond the ceiling counts against it."""
        if self.held >= self.order.reach[signal] or self.held >= self.ceiling:
            return self.lookahead
        return min(self.held - signal, self.lookahead - 1)

    def ask(self, until: int) -> None:
        """Ask for the blocks before `until`."""
        self._asked = max(self._asked, until)
        self.extend()

    def pass_early(self, signal: int, times: Iterable[float], *, sighted: bool) -> list[float]:
        """Take now what a Clear needs at each signal from `signal` on, to be passed at `times`.

        The blocks must be sure to be free in time, and be ones that only the trains behind can
        reach, which then lose nothing by it. Returns the times of the signals for which they are.
        """
        order, locks, passed = self.order, self.interlocking.locks, []
        sections, contested, ours = order.sections, order.contested, self._locks
        since, sight = self.env.now, self.interlocking.signals.sight_time
        for time in times:
            reach = order.reach[signal]
            until = reach if reach < self.ceiling else self.ceiling
            if not sighted and self.held < until:
                blocks = range(self.held, until)
                seen = (time - sight if time - sight > since else since) + TIME_TOLERANCE
                for block in blocks:
                    before = locks[sections[block]]
                    if block in contested or (before and before[-1].free_at > seen):
                        return passed
                for block in blocks:
                    ours[block] = lock = Lock(order.unit)
                    locks[sections[block]] = [lock]
                self.held = until
            if reach > self._asked:
                self._asked = reach
            if signal in order.awaited:
                self.enter(signal, time)
            passed.append(since := time)
            signal, sighted = signal + 1, False
        return passed

    def enter(self, block: int, time: float) -> None:
        if block in self.order.awaited:
            self.interlocking.pass_by((self.order.number, block), time)

    def clear_tail(self, time: float) -> None:
        """The tail leaves its block at `time`, which is free again after the release time."""
        block, self.tail = self.tail, self.tail + 1
        if lock := self._locks.pop(block, None):
            self.interlocking.release(self.order.sections[block], lock, time + self._release)
        if block in self.order.frees:
            self.free(block, time)

    def free(self, until: int, time: float) -> None:
        """Let go of the claims that last `until` this point, which is reached at `time`."""
        for claim in self.order.frees.get(until, ()):
            self.interlocking.free(claim, self.order, time + self._release)

    def must_ask_again(self, signal: int) -> bool:
        """Whether a train that stands short of `signal` has asked for more than it may keep."""
        if self.ceiling < self._asked and self.ceiling < self.end:
            return True
        return not self.order.contested.isdisjoint(range(signal, min(self._asked, self.end)))

    def give_up(self, signal: int) -> None:
        """Free the blocks beyond `signal`, and stop asking for more."""
        ahead = range(signal, self.held)
        self.held = self._asked = signal
        self.pending = self.giving_way = None
        for block in ahead:
            if lock := self._locks.pop(block, None):
                self.interlocking.release(self.order.sections[block], lock, self.env.now)

    def stop_giving_way(self) -> None:
        """Go ahead of the train waited for. If it is an opposing one, do so from here on."""
        assert self.giving_way is not None
        train, block = self.giving_way
        same_way = self.interlocking.orders.trains[train].posts is self.order.posts
        self._passed_over.add((train, block) if same_way else train)
        self.extend()

    def extend(self) -> None:
        """Take as many of the blocks asked for as can be had."""
        if self._busy:
            self.interlocking.at(self.env.now, self.extend)
            return
        before, pending = (self.held, self.giving_way), self.pending
        self._busy, wanted = True, min(self._asked, self.ceiling)
        while self.held < wanted and self._take(self.held):
            self.held += 1
        self._busy = False
        if pending is not None and (self.held, self.giving_way) != before:
            pending.succeed()
            self.pending = None
        if self.held < wanted and self.pending is None:
            self.pending, self.since = self.env.event(), round(self.env.now, 4)

    def _take(self, block: int) -> bool:
        interlocking, order = self.interlocking, self.order
        claims = order.asks.get(block, ())
        section = order.sections[block] if block >= self.tail else -1
        for_good = block < self.next_stop and block in order.contested
        if for_good and self._must_give_way(order.gives_way.get(block, ())):
            return False
        wanted = [(claim.section, claim.way) for claim in claims]
        wanted += [(section, ALONE)] if section >= 0 else []
        if not self._all_free(wanted):
            return False
        if self._looked_twice != block and any(interlocking.must_divert(c, order) for c in claims):
            self._looked_twice = block  # its own track may be freed at this very instant
            interlocking.at(self.env.now + TIME_TOLERANCE / 2, self.extend)
            return False
        if for_good and not interlocking.allows(self, block):
            return False
        if section >= 0:
            self._locks[block] = Lock(order.unit)
            interlocking.locks[section].append(self._locks[block])
        for claim in claims:
            if interlocking.take(claim, order.number, order.unit) and claim.use is Use.LOOP:
                self.diverted.append(block)
        return True

    def _all_free(self, wanted: list[tuple[int, int]]) -> bool:
        """Looking at one section may let another train in, which may take one looked at before."""
        looks = wanted if len(wanted) == 1 else wanted * 2
        return all(self.interlocking.is_free(section, way, self) for section, way in looks)

    def _must_give_way(self, leaders: Iterable[Entry]) -> bool:
        gone, ignored = self.interlocking.gone, self._passed_over
        late = (e for e in leaders if not (gone[e].triggered or e in ignored or e[0] in ignored))
        leader = next(late, None)
        if leader is not None and leader != self.giving_way:
            gone[leader].callbacks.append(lambda _: self.extend())
        self.giving_way = leader
        return leader is not None
