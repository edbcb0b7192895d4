"""The least change to a group of trains that meets given choices, as a program for HiGHS."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from railsim.physics.forces import Floats, Ints
from railsim.planning.repair.choices import Choice, Separations
from railsim.planning.repair.evenness import Gaps
from railsim.planning.repair.moves import Draft, Limits
from railsim.search.program import Program

EARLIER_COST = 1.01
HOLD_COST = 2.0
"""A second of each, against a second of leaving later. A hold also delays those on board."""

LONGEST = 1e6


class Answer(NamedTuple):
    """`moves` is None if none were found, and `proven` says that the solver ran to its end."""

    moves: Floats | None
    proven: bool


class RepairProgram:
    """Only the trains of the `choices` move; the others keep their `moves`.

    Each variable is the steps by which a move exceeds its least, so that it is never below zero.
    """

    def __init__(
        self, draft: Draft, limits: Limits, choices: Sequence[Choice], moves: Floats
    ) -> None:
        self.draft, self.step, self.moves = draft, limits.step, moves
        self.least, self.most = (each / self.step for each in draft.bounds(limits))
        self.trains = np.unique([train for each in choices for train in each.trains])
        self.legs = np.flatnonzero(np.isin(draft.owners, self.trains))
        self.program = Program()
        self.of_leg = np.zeros(len(moves), dtype=np.int64)
        room = (self.most - self.least)[self.legs]
        self.of_leg[self.legs] = self.program.variables(len(self.legs), room)
        firsts = draft.firsts[self.trains]
        self.starts, self.ends = self.of_leg[firsts], self.of_leg[draft.firsts[self.trains + 1] - 1]
        self.later, self.earlier = self.program.variables((2, len(firsts)), np.inf)
        terms = (self.starts, 1), (self.later, -1), (self.earlier, 1)
        self._at_least(-self.least[firsts], *terms, equal=True)
        held = self.of_leg[np.setdiff1d(self.legs, firsts)]
        self._at_least(0.0, (held, 1), (held - 1, -1), equal=not limits.holds)
        fixed, self.is_linear = list[Separations](), True
        for choice in choices:
            options = [each for each in choice.options if self._is_possible(each)]
            if len(options) > 1:
                self._choose(choice.trains, options)
            else:
                fixed += options or choice.options[:1]
        self._separate(Separations.of(fixed))

    def charge_changes(self) -> "RepairProgram":
        for variables, price in (
            (self.later, 1.0),
            (self.earlier, EARLIER_COST),
            (self.ends, HOLD_COST),
            (self.starts, -HOLD_COST),
        ):
            self.program.charge(variables, price)
        return self

    def charge_evenly(self, gaps: Gaps) -> "RepairProgram":
        """Charge for the changes, and for each gap at a station as far as it becomes less even."""
        self.charge_changes()
        ours = self.of_leg > 0
        gaps = Gaps._make(column[ours[gaps.before] | ours[gaps.after]] for column in gaps)
        known = np.where(ours, self.least, self.moves / self.step)
        uneven = gaps.uneven / self.step + known[gaps.after] - known[gaps.before]
        excess = self.program.variables(len(uneven), np.inf)
        self.program.charge(excess, gaps.price)
        for sign in (1.0, -1.0):
            self._at_least(
                sign * uneven - gaps.allowed / self.step,
                (excess, 1),
                (self.of_leg[gaps.after], -sign * ours[gaps.after]),
                (self.of_leg[gaps.before], sign * ours[gaps.before]),
            )
        return self

    def charge_largest(self) -> "RepairProgram":
        """Charge only for the largest move either way."""
        largest = self.program.variables(1, np.inf)
        self.program.charge(largest, 1.0)
        for sign in (1, -1):
            floor = -sign * self.least[self.legs]
            self._at_least(floor, (self.of_leg[self.legs], sign), (largest, 1))
        return self

    def solve(self, seconds: float = math.inf) -> Answer:
        """Rounding all moves alike keeps every separation, since those are whole steps.

        A linear program takes half the time without branching, which also confirms any failure.
        """
        values, bound = self.program.relax(LONGEST) if self.is_linear else (None, -math.inf)
        if values is None:
            seconds = LONGEST if self.is_linear else min(seconds, LONGEST)
            values, bound = self.program.solve(seconds, None)
        if values is None:
            return Answer(None, bound == np.inf)
        moves, steps = self.moves.copy(), np.floor(values[self.of_leg[self.legs]] + 0.499)
        moves[self.legs] = (steps + self.least[self.legs]) * self.step
        found = cost(self.draft, moves, self.trains) / self.step
        return Answer(moves, self.is_linear or found <= bound + 0.5)

    def _at_least(
        self, floor: Floats | float, *terms: tuple[Ints, ArrayLike], equal: bool = False
    ) -> None:
        rows = self.program.rows(len(terms[0][0]), equal=equal)
        for variables, factors in terms:
            self.program.add(rows, variables, factors)
        self.program.add(rows, self.program.one, -floor)

    def _is_possible(self, rows: Separations) -> bool:
        return bool(
            (rows.seconds / self.step <= self.most[rows.later] - self.least[rows.earlier]).all()
        )

    def _separate(self, rows: Separations, switch: Ints | None = None) -> None:
        """With a `switch`, only where that variable is 1."""
        lacking = rows.seconds / self.step - self.least[rows.later] + self.most[rows.earlier]
        kept = lacking > 0
        earlier, later, lacking = rows.earlier[kept], rows.later[kept], lacking[kept]
        terms = (self.of_leg[later], 1), (self.of_leg[earlier], -1)
        anyway = self.least[earlier] - self.most[earlier]
        if switch is None:
            self._at_least(anyway + lacking, *terms)
        else:
            self._at_least(anyway, *terms, (switch, -lacking))

    def _choose(self, trains: Sequence[int], options: Sequence[Separations]) -> None:
        """An option costs its shortfall, even when its switch is a fraction.

        That rules out no answer, but lets the solver discard dear options without trying them.
        """
        self.is_linear = False
        switches = self.program.variables(len(options), whole=True)
        self.program.between(1.0, 1.0, switches, 1.0)
        shortfalls: dict[tuple[int, int], Floats] = {}
        for number, (option, switch) in enumerate(zip(options, switches, strict=True)):
            self._separate(option, switch)
            leaders, followers = self.draft.owners[option.earlier], self.draft.owners[option.later]
            for pair in set(zip(leaders.tolist(), followers.tolist(), strict=True)):
                short = option.seconds[(leaders == pair[0]) & (followers == pair[1])].max()
                shortfalls.setdefault(pair, np.full(len(options), -np.inf))[number] = (
                    short / self.step
                )
        for pair, short in shortfalls.items():
            leader, follower = self.trains.searchsorted(pair)
            changes = [self.earlier[leader], self.later[follower], self.ends[follower]]
            self._pays(short, switches, changes, [self.starts[follower]])
        if len(shortfalls) == 2 == len(trains):
            both = self.trains.searchsorted(trains)
            self._pays(np.add(*shortfalls.values()), switches, self.ends[both], self.starts[both])

    def _pays(
        self, short: Floats, switches: Ints, plus: Sequence[int], minus: Sequence[int]
    ) -> None:
        if (short > 0).any():
            row = self.program.rows()
            for variables, factors in ((plus, 1.0), (minus, -1.0), (switches, -short.clip(0))):
                self.program.add(row, variables, factors)


def cost(draft: Draft, moves: Floats, trains: Ints | slice = slice(None)) -> float:
    """The seconds of change, weighted as the program weights them."""
    starts, ends = moves[draft.firsts[:-1][trains]], moves[draft.firsts[1:][trains] - 1]
    return float((np.maximum(starts, -EARLIER_COST * starts) + HOLD_COST * (ends - starts)).sum())
