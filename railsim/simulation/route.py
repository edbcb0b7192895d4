"""The route that one train holds through the interlocking.

A train asks for its blocks in the order of travel, each with whatever else it claims there, and the
number that it holds beyond a signal is that signal's aspect. It is given a block when the track is
free, when the trains planned to go first have gone or been waited for long enough, and when the
dispatcher allows it.
"""

from collections.abc import Iterable, Sequence
from math import inf

import simpy

from railsim.model.units import TIME_TOLERANCE
from railsim.physics.trajectory import Motion
from railsim.simulation.interlocking import Interlocking
from railsim.simulation.orders import Entry, Order
from railsim.track.itinerary import ALONE, Claim
from railsim.track.sections import Use


class Route:
    """A train holds the blocks from `tail` up to, but not including, `held`.

    While it is waiting for more, `pending` is the event that fires when anything has changed,
    and `since` is when it last did.
    It asks for nothing from `ceiling` on. `next_stop` is the first block beyond its next call: any
    from there on it may yet give up, so it neither gives way nor asks the dispatcher for them.
    """

    def __init__(self, interlocking: Interlocking, order: Order, blocks: range) -> None:
        self.interlocking, self.order, self.env = interlocking, order, interlocking.env
        signals = interlocking.signals
        self.lookahead = signals.lookahead
        self._sight, self._release = signals.sight_time, signals.release_time
        self.tail = self.next_stop = blocks.start
        self.end = self.ceiling = blocks.stop
        self.held = self._asked = blocks.start - (blocks.start - 1 in order.asks)
        self.pending: simpy.Event | None = None
        self.since = 0.0
        self.giving_way: Entry | None = None
        self.diverted: list[int] = []
        """The blocks of loops in which it has been given a side track."""
        self._passed_over: set[Entry | int] = set()
        self._busy, self._second_look = False, -inf

    def free_blocks(self, signal: int) -> int:
        """The aspect of `signal`. Nothing beyond the ceiling counts against it."""
        if self.held >= self.order.reach[signal] or self.held >= self.ceiling:
            return self.lookahead
        free = self.held - signal
        return free if free < self.lookahead else self.lookahead - 1

    def ask(self, until: int) -> None:
        """Ask for the blocks before `until`."""
        if until > self._asked:
            self._asked = until
        self.extend()

    def pass_early(
        self, signal: int, motion: Motion, seconds: Iterable[float], since: float
    ) -> list[float]:
        """Take now what a Clear needs at each signal from `signal` on, `seconds` into `motion`.

        The blocks must be sure to be free as the signal is sighted, which is not before `since`.
        They must be ones that only the trains behind can reach, which then lose nothing by it.
        Returns the times of passing the signals for which they are.
        """
        order, interlocking, held = self.order, self.interlocking, self.held
        free_at, ceiling = interlocking.free_at, self.ceiling
        passed: list[float] = []
        for second in seconds:
            time, reach = motion.start + motion.stretch * second, order.reach[signal]
            while held < reach and held < ceiling:
                section = order.sections[held]
                free = free_at[section] - TIME_TOLERANCE
                if held in order.contested or (free > since and free > time - self._sight):
                    self.held = held
                    return passed
                interlocking.holder[section], free_at[section] = order.unit, inf
                held += 1
            if reach > self._asked:
                self._asked = reach
            if signal in order.awaited:
                self.enter(signal, time)
            passed.append(time)
            signal, since = signal + 1, time
        self.held = held
        return passed

    def enter(self, block: int, time: float) -> None:
        if block in self.order.awaited:
            self.interlocking.pass_by((self.order.number, block), time)

    def clear_tail(self, time: float) -> None:
        """The tail leaves its block at `time`, which is free again after the release time."""
        interlocking, order, block = self.interlocking, self.order, self.tail
        self.tail = block + 1
        if (section := order.sections[block]) >= 0:
            interlocking.free_at[section] = time + self._release
            if section in interlocking.waiting:
                interlocking.wake_at(time + self._release)
        if block in order.frees:
            self.free(block, time)

    def free(self, until: int, time: float) -> None:
        """Let go of the claims that last `until` this point, which is reached at `time`."""
        for claim in self.order.frees[until]:
            self.interlocking.free(claim, self.order, time + self._release)

    def must_ask_again(self, signal: int) -> bool:
        """Whether a train that stands short of `signal` has asked for more than it may keep."""
        asked = self._asked if self._asked < self.end else self.end
        return self.ceiling < asked or not self.order.contested.isdisjoint(range(signal, asked))

    def give_up(self, signal: int) -> None:
        """Free the blocks beyond `signal`, and stop asking for more."""
        interlocking, ahead = self.interlocking, self.order.sections[signal : self.held]
        self.held = self._asked = signal
        self.pending = self.giving_way = None
        for section in ahead:
            if section >= 0:
                interlocking.free_at[section] = self.env.now
                if section in interlocking.waiting:
                    interlocking.wake_at(self.env.now)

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
        held, leader, pending = self.held, self.giving_way, self.pending
        self._busy, wanted = True, self._asked if self._asked < self.ceiling else self.ceiling
        while self.held < wanted and self._take(self.held):
            self.held += 1
        self._busy = False
        if pending is not None and (self.held != held or self.giving_way != leader):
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
        if not self._all_free(claims, section):
            return False
        if claims and interlocking.must_divert(claims, order) and self._must_look_again():
            return False
        if for_good and not interlocking.allows(self, block):
            return False
        if section >= 0:
            interlocking.holder[section], interlocking.free_at[section] = order.unit, inf
        for claim in claims:
            if interlocking.take(claim, order) and claim.use is Use.LOOP:
                self.diverted.append(block)
        return True

    def _must_look_again(self) -> bool:
        """Its own track of a loop may be freed at this very instant, so it decides just after."""
        now, near = self.env.now, TIME_TOLERANCE / 8
        if now > self._second_look + near:
            self._second_look = now + TIME_TOLERANCE / 2
            self.interlocking.at(self._second_look, self.extend)
        return now < self._second_look - near

    def _all_free(self, claims: Sequence[Claim], section: int) -> bool:
        """Looking at one section may let another train in, which may take one looked at before."""
        interlocking = self.interlocking
        again = len(claims) + (section >= 0) > 1 and bool(interlocking.waiting)
        for _ in range(1 + again):
            for claim in claims:
                if not interlocking.is_free(claim.section, claim.way, self):
                    return False
            if section >= 0 and not interlocking.is_free(section, ALONE, self):
                return False
        return True

    def _must_give_way(self, leaders: Iterable[Entry]) -> bool:
        interlocking, ignored = self.interlocking, self._passed_over
        for leader in leaders:
            if not (interlocking.has_gone(leader) or leader in ignored or leader[0] in ignored):
                if leader != self.giving_way:
                    interlocking.give_way(self, leader)
                self.giving_way = leader
                return True
        self.giving_way = None
        return False
