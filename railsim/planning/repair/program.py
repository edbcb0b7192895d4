"""The least change that keeps given gaps between moves, as a program for HiGHS."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.planning.repair.moves import Attempt, Limits
from railsim.search.program import Program

EARLIER_COST = 1.01
HOLD_COST = 2.0
"""A second of each, against a second of leaving later. A hold also delays those on board."""

NEARBY_GAPS = 2
"""A gap at a station is even if it equals the mean of itself and this many on either side."""


class Separations(NamedTuple):
    """Each `later` move must exceed its `earlier` one by at least `seconds`, a whole number."""

    earlier: Ints
    later: Ints
    seconds: Floats

    @classmethod
    def of(cls, parts: Iterable[tuple[Ints, Ints, Floats]]) -> "Separations":
        """The strictest of `parts` for each two moves."""
        none = np.empty(0, dtype=np.int64)
        earlier, later, seconds = map(np.concatenate, zip((none, none, none), *parts, strict=True))
        keys = earlier << 32 | later
        order = np.lexsort((-seconds, keys))
        kept = order[np.unique(keys[order], return_index=True)[1]]
        return cls(earlier[kept], later[kept], np.ceil(seconds[kept] - TIME_TOLERANCE / 2))

    def where(self, chosen: NDArray[np.bool_]) -> "Separations":
        return Separations(self.earlier[chosen], self.later[chosen], self.seconds[chosen])

    def missing(self, moves: Floats) -> Floats:
        return self.seconds - (moves[self.later] - moves[self.earlier])


class Choice(NamedTuple):
    """Two `trains` keep one of the `orders`; or, in the passing track `loop`, use both tracks."""

    trains: tuple[int, int]
    orders: Sequence[Separations]
    loop: int | None


class Needs(NamedTuple):
    """All that the moves must satisfy."""

    separations: Separations
    choices: Sequence[Choice] = ()

    def among(self, attempt: Attempt, trains: Sequence[int]) -> "Needs":
        """Only what concerns no other `trains` than these."""
        ours, rows = np.isin(attempt.owners, trains), self.separations
        choices = [each for each in self.choices if set(each.trains) <= set(trains)]
        return Needs(rows.where(ours[rows.earlier] & ours[rows.later]), choices)


class Answer(NamedTuple):
    """`moves` is None if none were found, and `proven` says that the solver ran to its end."""

    moves: Floats | None
    proven: bool


class RepairProgram:
    """Each variable is a move plus `max_shift`, so that it is never below zero."""

    def __init__(self, attempt: Attempt, needs: Needs, limits: Limits) -> None:
        self.attempt, self.limits, self.reach = attempt, limits, math.floor(limits.max_shift)
        self.program = Program()
        self.moves = self.program.variables(len(attempt.moves), 2.0 * self.reach)
        self.starts, self.ends = self.moves[attempt.firsts[:-1]], self.moves[attempt.firsts[1:] - 1]
        self.later, self.earlier = self.program.variables((2, len(self.starts)), self.reach)
        self._at_least(
            self.reach, (self.starts, 1), (self.later, -1), (self.earlier, 1), equal=True
        )
        midnight = np.array([-math.floor(max(each.train.start, 0)) for each in attempt.original])
        self._at_least(self.reach + midnight, (self.starts, 1))
        self.held = np.delete(self.moves, attempt.firsts[:-1])
        self._at_least(0.0, (self.held, 1), (self.held - 1, -1), equal=not limits.holds)
        self._separate(needs.separations)
        self._tracks: dict[tuple[int, int], Ints] = {}
        for choice in needs.choices:
            self._choose(choice)

    def charge_changes(self) -> "RepairProgram":
        for variables, price in (
            (self.later, 1.0),
            (self.earlier, EARLIER_COST),
            (self.held, HOLD_COST),
            (self.held - 1, -HOLD_COST),
        ):
            self.program.charge(variables, price)
        return self

    def charge_unevenness(self, expected: Floats) -> "RepairProgram":
        """Charge for each station's gaps, as far as they become less even than they were.

        Trains are taken in the order that the `expected` moves give them.
        """
        price = self.limits.evenness * len(self.starts) / len(self.moves)
        for legs, was, unmoved in _departures(self.attempt) if price else ():
            order = np.argsort(unmoved + expected[legs], kind="stable")
            gaps, moves = np.diff(np.sort(was)), self.moves[legs[order]]
            even = np.array([_nearby(gaps, n).mean() for n in range(len(gaps))])
            excess = self.program.variables(len(gaps), np.inf)
            self.program.charge(excess, price)
            for sign in (1, -1):
                floor = sign * (np.diff(unmoved[order]) - even) - np.abs(gaps - even)
                self._at_least(floor, (excess, 1), (moves[1:], -sign), (moves[:-1], sign))
        return self

    def charge_largest(self) -> "RepairProgram":
        """Charge only for the largest move either way."""
        largest = self.program.variables(1, self.reach)
        self.program.charge(largest, 1.0)
        for sign in (1, -1):
            self._at_least(sign * self.reach, (self.moves, sign), (largest, 1))
        return self

    def solve(self, seconds: float = math.inf) -> Answer:
        """Rounding all moves alike keeps every separation, since those are whole seconds."""
        deadline = time.monotonic() + seconds
        outcome = self.program.solve(min(seconds, 1e6), None)
        if outcome.values is None:
            return Answer(None, outcome.bound == np.inf)
        moves = np.floor(outcome.values[self.moves] + 0.499) - self.reach
        return Answer(moves, time.monotonic() < deadline)

    def _at_least(
        self, floor: Floats | float, *terms: tuple[Ints, Floats | float], equal: bool = False
    ) -> None:
        rows = self.program.rows(len(terms[0][0]), equal=equal)
        for variables, factors in terms:
            self.program.add(rows, variables, factors)
        self.program.add(rows, self.program.one, -floor)

    def _separate(self, rows: Separations, switch: Ints | None = None) -> None:
        """With a `switch`, only where that variable is 1."""
        rows = rows.where(rows.seconds > -2 * self.reach)
        terms = (self.moves[rows.later], 1), (self.moves[rows.earlier], -1)
        if switch is None:
            self._at_least(rows.seconds, *terms)
        else:
            self._at_least(-2.0 * self.reach, *terms, (switch, -rows.seconds - 2 * self.reach))

    def _choose(self, choice: Choice) -> None:
        switches = self.program.variables(len(choice.orders), whole=True)
        for order, switch in zip(choice.orders, switches, strict=True):
            self._separate(order, switch)
            self._tighten(order, switch)
        kept = [(switch, 1) for switch in switches[:, np.newaxis]]
        if choice.loop is None:
            self._at_least(1.0, *kept, equal=True)
            return
        one, other = (self._track(train, choice.loop) for train in choice.trains)
        self._at_least(1.0, *kept, (one, 1), (other, 1))
        self._at_least(-1.0, *kept, (one, -1), (other, -1))

    def _tighten(self, order: Separations, switch: Ints) -> None:
        """An order costs its shortfall, even when the switch is a fraction.

        This rules out no answer, but lets the solver discard dear orders without trying them.
        """
        if (short := order.seconds.max()) > 0:
            leader, follower = (self.attempt.owners[moves[:1]] for moves in order[:2])
            self._at_least(
                0.0,
                *((self.earlier[leader], 1), (self.later[follower], 1)),
                *((self.ends[follower], 1), (self.starts[follower], -1), (switch, -short)),
            )

    def _track(self, train: int, loop: int) -> Ints:
        if (train, loop) not in self._tracks:
            self._tracks[train, loop] = self.program.variables(1, whole=True)
        return self._tracks[train, loop]


def cost(attempt: Attempt) -> float:
    """The seconds of change, weighted as the program weights them."""
    return sum(
        each.seconds
        * (HOLD_COST if each.kind == "hold" else 1 if each.seconds > 0 else -EARLIER_COST)
        for each in attempt.changes()
    )


def _departures(attempt: Attempt) -> Iterable[tuple[Ints, Floats, Floats]]:
    """For each station that three trains leave: their moves, and their departures.

    Those are as they were at first, and as they would be with today's dwells and no moves.
    """
    stations = np.concatenate([train.stops[:-1] for train in attempt.original])
    was, now = (
        np.concatenate([train.departure[:-1] for train in trains])
        for trains in (attempt.original, attempt.plan.trains)
    )
    for station in np.unique(stations):
        if len(legs := np.flatnonzero(stations == station)) > 2:
            yield legs, was[legs], (now - attempt.moves)[legs]


def _nearby(gaps: Floats, number: int) -> Floats:
    return gaps[max(number - NEARBY_GAPS, 0) : number + NEARBY_GAPS + 1]
