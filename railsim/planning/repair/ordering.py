"""Which train goes first where, and where trains meet, as mixed integer programs.

A choice enters a program only once an answer breaks it or comes near to that. An answer that breaks
none is then the best of the whole problem, if every choice in its program was left open.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from railsim.physics.forces import Floats
from railsim.planning.repair.choices import Choice
from railsim.planning.repair.needs import Needs
from railsim.planning.repair.program import Answer, RepairProgram

NEAR = 60.0
"""Trains that come within this many seconds of a conflict enter the program with those in one."""

FEW_CHOICES, OPEN_CHOICES = 20, 8
"""A group with few choices has them all open. Any other is worked through in order of time, with
some open at once."""

GRACE = 2.0
"""Past the time limit, the seconds for a choice that the nearest option does not settle."""


@dataclass
class Budget:
    """The `seconds` left for choosing orders, which all the searches for one repair share."""

    seconds: float

    def solve(self, program: RepairProgram, seconds: float) -> Answer:
        started = time.monotonic()
        answer = program.solve(seconds)
        self.seconds -= time.monotonic() - started
        return answer


class Ordering:
    """The search for moves that meet the `needs`, from those of their attempt.

    `trains` are all that may be in conflict at first.
    """

    def __init__(self, needs: Needs, trains: set[int], budget: Budget) -> None:
        self.needs, self.budget = needs, budget
        self.draft, self.limits = needs.attempt.draft, needs.limits
        self.moves, self.choices = needs.attempt.moves, dict[Choice, None]()
        self._unchecked, self._rounds = set(trains), 0
        self._unproven: set[int] = set()
        moved = set(self.draft.owners[self.moves != 0].tolist())
        self.choices |= dict.fromkeys(needs.near(self.moves, moved, NEAR) if moved else ())

    def solve(self, *, mending: bool = False) -> Answer:
        """Meet every choice. In `mending`, each is made the nearest way, unless that fails."""
        while broken := self._broken():
            for group in groups(self.choices):
                if not broken.isdisjoint(group):
                    answer = self._solve(group, [e for e in group if e in broken], mending)
                    if answer.moves is None:
                        return answer
                    self._accept(answer.moves)
        return Answer(self.moves, not self._unproven)

    def refine(self, charge: Callable[[RepairProgram], RepairProgram]) -> Floats:
        """The moves that cost least by `charge`, with every choice as `solve` has made it."""
        made = self.moves
        changed = set(self.draft.owners[made != self.needs.attempt.moves].tolist())
        todo = {each for each in self.choices if not changed.isdisjoint(each.trains)}
        while todo:
            for group in groups(self.choices):
                if not todo.isdisjoint(group):
                    pinned = [each.pinned(made) for each in group]
                    moves = charge(self._program(pinned)).solve().moves
                    assert moves is not None
                    self._accept(moves)
            todo = self._broken()
        return self.moves

    def _broken(self) -> set[Choice]:
        """Take in the choices that the moves break, and ever more of the plain ones about them."""
        near = self.needs.near(self.moves, self._unchecked, NEAR)
        broken = {e for e in (*near, *self.choices) if e.is_broken(self.moves)}
        self._unchecked, self._rounds = set(), self._rounds + 1
        seen, trains = set[int](), {train for each in broken for train in each.trains}
        for _ in range(1 + self._rounds // 3 if broken else 0):
            near = [*near, *self.needs.near(self.moves, trains, NEAR)]
            new = [
                each
                for each in near
                if each in broken or (len(each.options) == 1 and not trains.isdisjoint(each.trains))
            ]
            self.choices |= dict.fromkeys(new)
            seen |= trains
            near, trains = [], {train for each in new for train in each.trains} - seen
        return broken

    def _solve(self, group: list[Choice], broken: list[Choice], mending: bool) -> Answer:
        """Open the choices about the first conflict, and more if that gives no answer.

        Other conflicts wait, and other choices stay as they are made.
        """
        first = min(broken, key=lambda each: each.time)
        free = sorted(
            (each for each in group if len(each.options) > 1),
            key=lambda each: (each is not first, abs(each.time - first.time)),
        )
        breadth = len(free) if len(free) <= FEW_CHOICES else OPEN_CHOICES
        breadth, hurried = 0 if mending else breadth, False
        while True:
            seconds = self.budget.seconds / 2
            if seconds <= 0 and not hurried:
                breadth, hurried = 0, True
            shut = set(free[breadth:])
            waiting = set() if mending else shut.intersection(broken) - {first}
            choices = [e.pinned(self.moves) if e in shut else e for e in group if e not in waiting]
            program = self._program(choices).charge_changes()
            moves, ended = self.budget.solve(program, GRACE if hurried else seconds)
            proven, trains = ended and not shut, {n for each in group for n in each.trains}
            self._unproven = self._unproven - trains if proven else self._unproven | trains
            if moves is not None or proven or (hurried and not ended):
                return Answer(moves, proven)
            if ended:
                breadth = 2 * breadth or OPEN_CHOICES // 2

    def _program(self, choices: Sequence[Choice]) -> RepairProgram:
        return RepairProgram(self.draft, self.limits, choices, self.moves)

    def _accept(self, moves: Floats) -> None:
        self._unchecked.update(self.draft.owners[moves != self.moves].tolist())
        self.moves = moves


def groups(choices: Iterable[Choice]) -> list[list[Choice]]:
    """Choices whose trains bear on one another, such as those of one peak."""
    if not (choices := list(choices)):
        return []
    links = np.array([(each.trains[0], train) for each in choices for train in each.trains]).T
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), shape=(links.max() + 1,) * 2)
    labels = connected_components(graph, directed=False)[1]
    found: dict[int, list[Choice]] = {}
    for each in choices:
        found.setdefault(labels[each.trains[0]], []).append(each)
    return list(found.values())
