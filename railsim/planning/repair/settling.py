"""The least moves that `verify` passes.

Moving trains moves their crowds and so their dwells, and may change their tracks and working times.
So each answer is planned afresh, and mended from there, until one is clean.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from railsim.analysis.verify.conflicts import Conflict, find_conflicts
from railsim.model.units import TIME_TOLERANCE
from railsim.planning.repair.choices import Choice
from railsim.planning.repair.evenness import find_gaps
from railsim.planning.repair.moves import Attempt, Draft, Limits
from railsim.planning.repair.needs import Needs
from railsim.planning.repair.order import Order
from railsim.planning.repair.ordering import Budget, Ordering
from railsim.planning.repair.program import HOLD_COST, RepairProgram, cost
from railsim.planning.repair.sharing import turnaround
from railsim.track.workings import Turn

FREE_ROUNDS = 3
"""After these, a separation that was once needed is kept, so that the rounds cannot circle."""

PLAIN_ROUNDS = 8
"""After these, one that fails again is widened by a second more each round."""

MOST_ROUNDS = 40

Tell = Callable[[Sequence[Conflict]], None]


class Task(NamedTuple):
    """A `draft` with its `conflicts`, and the `turns` that its units must still make."""

    draft: Draft
    conflicts: Sequence[Conflict]
    turns: Sequence[Turn]
    limits: Limits
    budget: Budget
    give: float = 0.0

    def turns_lack(self) -> float:
        """The seconds that units are short of, as after retiming. No repair costs less."""
        start = Attempt.start(self.draft)
        short = (turnaround(start, each, 0.0).shortfall(start.moves) for each in self.turns)
        return sum(each for each in short if each > TIME_TOLERANCE)

    def ordering(self) -> Ordering:
        """The search for a first answer."""
        plan, reorder = self.draft.plan, self.limits.reorder
        orders = [Order(plan, each.direction, reorder) for each in plan.directions if each.trains]
        needs = Needs(Attempt.start(self.draft), orders, self.turns, self.limits, self.give)
        return Ordering(needs, needs.suspects(self.conflicts), self.budget)


class Settled(NamedTuple):
    """A clean `attempt`, or None. `last` is the search of the `task` that gave it, or failed.

    `proven` says that no other order needs less change; or that there is no answer at all.
    """

    task: Task
    attempt: Attempt | None
    last: Ordering
    proven: bool

    def price(self) -> float:
        """An added stop costs as much as a hold of the time that it takes."""
        if self.attempt is None:
            return math.inf
        draft = self.task.draft
        stops = sum(each.seconds for each in draft.changes if each.kind == "stop")
        return cost(draft, self.attempt.moves) + HOLD_COST * stops


def settle(task: Task, tell: Tell | None = None) -> Settled:
    """`tell` is given the conflicts that each round leaves."""
    limits, ordering = task.limits, task.ordering()
    orders = [each.order for each in ordering.needs.following.values()]
    moves, proven = ordering.solve()
    if moves is None:
        return Settled(task, None, ordering, proven)
    kept: list[Choice] = []
    for number in range(1, MOST_ROUNDS):
        gaps = find_gaps(ordering.needs.attempt, moves, limits.evenness)
        moves = ordering.refine(partial(RepairProgram.charge_evenly, gaps=gaps))
        attempt = ordering.needs.attempt.moved(moves, limits)
        conflicts = find_conflicts(attempt.plan, limits.buffer)
        if tell:
            tell(conflicts)
        if not conflicts:
            return Settled(task, attempt, ordering, proven)
        needs = Needs(attempt, orders, task.turns, limits, task.give)
        suspects = needs.suspects(conflicts)
        kept += needs.unforeseen(conflicts)
        if number >= FREE_ROUNDS:
            extra = max(number - PLAIN_ROUNDS, 0) // limits.step * limits.step
            kept += [each.pinned(moves).widened(extra) for each in needs.near(moves, suspects, 0)]
        needs.add(kept)
        ordering = Ordering(needs, suspects, task.budget)
        moves = ordering.solve(mending=True).moves
        if moves is None or (moves == attempt.moves).all():
            break
    return Settled(task, None, ordering, False)
