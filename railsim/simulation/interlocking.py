"""Sections of track in SimPy: who holds each, who waits for it, and who may go first.

The interlocking knows sections, not directions. The time at which a section will be free is given
to it as soon as that is sure, which may be well before.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import simpy

from railsim.model import Signals
from railsim.model.units import TIME_TOLERANCE
from railsim.simulation.orders import Entry, Order, Orders
from railsim.track.holds import Hold
from railsim.track.itinerary import Claim, shares
from railsim.track.sections import Use

NOBODY = -1


class Applicant(Protocol):
    """A train that has waited for track `since` a time. `extend` makes it try again."""

    order: Order
    since: float

    def extend(self) -> None: ...


@dataclass(slots=True, eq=False)
class Lock:
    """A unit's claim, which `train` took at the time `since`."""

    claim: Claim
    unit: int
    train: int
    since: float
    track: int
    free_at: float = math.inf


class Interlocking:
    """A block has one `holder`, a unit, until its `free_at`. Claims are `locks`. All by section."""

    def __init__(self, env: simpy.Environment, signals: Signals, orders: Orders) -> None:
        self.env, self.signals, self.orders = env, signals, orders
        self.dispatcher = orders.dispatcher()
        count = len(orders.sections.tracks)
        self.holder, self.free_at = [NOBODY] * count, [-math.inf] * count
        self.locks: list[Sequence[Lock]] = [()] * count
        self.history: list[tuple[Hold, int]] = []
        self.waiting: dict[int, set[Applicant]] = defaultdict(set)
        self._claimed: dict[tuple[int, int], Lock] = {}
        """By unit and section, the claims that are held now."""
        self._gone: dict[Entry, float] = {}
        """When a train enters a block, or when it is no use waiting for it to."""
        self._giving_way: dict[Entry, list[Applicant]] = defaultdict(list)
        self._refused: dict[Applicant, None] = {}

    def is_free(self, section: int, way: int, train: Applicant) -> bool:
        """Whether `train` could take `section` now. If not, it tries again when that may change."""
        holder, locks, unit = self.holder, self.locks, train.order.unit
        if holder[section] == NOBODY and not locks[section]:
            return True
        if self._expire(section) and section in self.waiting:  # those that came first go first
            self._wake(section)
            self._expire(section)
        ends = [] if holder[section] in (NOBODY, unit) else [self.free_at[section]]
        if locks[section]:
            others = [e for e in locks[section] if e.unit != unit and not shares(e.claim.way, way)]
            if ends or len({each.unit for each in others}) >= self.orders.sections.tracks[section]:
                ends += (each.free_at for each in others)
        for time in ends:
            self.waiting[section].add(train)
            self.wake_at(time)
        return not ends

    def allows(self, train: Applicant, block: int) -> bool:
        """Ask the dispatcher. A train that is refused asks again whenever another has moved."""
        if self.dispatcher is None:
            return True
        order = train.order
        if not self.dispatcher.grant(order.unit, block + self.orders.offsets[order.number]):
            self._refused[train] = None
            if block in order.awaited:
                self.pass_by((order.number, block), self.env.now)
            return False
        if self._refused:
            refused, self._refused = self._refused, {}
            for each in refused:
                self.at(self.env.now, each.extend)
        return True

    def must_divert(self, claims: Sequence[Claim], order: Order) -> bool:
        """Whether another unit is on the track of a loop that a train was planned to take."""
        for claim in claims:
            for lock in self.locks[claim.section]:
                rival = lock.unit != order.unit and claim.use is Use.LOOP
                if rival and lock.track == self.orders.tracks[order.number, claim.section]:
                    return True
        return False

    def take(self, claim: Claim, order: Order) -> int:
        """Lock the planned track of a section if that is free, or else the first that is."""
        section, unit = claim.section, order.unit
        locks, track = self.locks[section], self.orders.tracks.get((order.number, section))
        if track is not None and locks:
            taken = {lock.track for lock in locks if lock.unit != unit}
            if track in taken:
                track = min(set(range(len(taken) + 1)) - taken)
        lock = Lock(claim, unit, order.number, self.env.now, track or 0)
        self.locks[section], self._claimed[unit, section] = [*locks, lock], lock
        return lock.track

    def free(self, claim: Claim, order: Order, time: float) -> None:
        """End a claim at `time`."""
        lock = self._claimed.pop((order.unit, claim.section))
        hold = Hold(lock.claim, lock.unit, lock.train, order.number, lock.since, lock.since, time)
        self.history.append((hold, lock.track))
        lock.free_at = time
        if claim.section in self.waiting:
            self.wake_at(time)

    def pass_by(self, entry: Entry, time: float) -> None:
        """From `time`, trains need not wait for one that was planned into a block before them."""
        if time < self._gone.get(entry, math.inf):
            self._gone[entry] = time
            for train in self._giving_way.get(entry, ()):
                self.at(time, train.extend)

    def has_gone(self, entry: Entry) -> bool:
        return self._gone.get(entry, math.inf) <= self.env.now + TIME_TOLERANCE / 4

    def give_way(self, train: Applicant, entry: Entry) -> None:
        """Have `train` try again once another has gone."""
        self._giving_way[entry].append(train)
        if entry in self._gone:
            self.at(self._gone[entry], train.extend)

    def at(self, time: float, action: Callable[[], None]) -> None:
        delay = time - self.env.now
        self.env.timeout(delay if delay > 0 else 0.0).callbacks.append(lambda _: action())

    def wake_at(self, time: float) -> None:
        """Just after `time`, so that it does not matter in what order things happened then."""
        if time < math.inf:
            self.at(time + TIME_TOLERANCE / 2, self._wake)

    def _wake(self, *freed: int) -> None:
        """Let the trains whose sections have been freed try again, the longest waiting first."""
        trains: set[Applicant] = set()
        for section in (*freed, *filter(self._expire, self.waiting)):
            trains |= self.waiting.pop(section)
        for train in sorted(trains, key=_seniority):
            train.extend()

    def _expire(self, section: int) -> bool:
        """Drop the holds that have run out, and say whether there were any."""
        now, expired = self.env.now + TIME_TOLERANCE, False
        if self.holder[section] != NOBODY and self.free_at[section] <= now:
            self.holder[section], expired = NOBODY, True
        for lock in self.locks[section]:
            if lock.free_at <= now:
                self.locks[section] = [each for each in self.locks[section] if each.free_at > now]
                return True
        return expired


def _seniority(train: Applicant) -> tuple[float, float, int]:
    return train.since, train.order.start, train.order.number
