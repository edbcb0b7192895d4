"""All that the moves must satisfy, found as it becomes relevant.

Most pairs of trains never come near each other, so no list of every choice is ever made.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from railsim.analysis.verify.conflicts import Conflict, Kind
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
from railsim.planning.repair.choices import Choice
from railsim.planning.repair.following import Following
from railsim.planning.repair.moves import Attempt, Limits
from railsim.planning.repair.order import Order
from railsim.planning.repair.sharing import Sharing, turnaround
from railsim.track.workings import Turn


class Needs:
    """The choices of one attempt, with its dwells and tracks. They are in whole steps.

    Trains keep to their `orders`, and units to their `turns`. Where published times are rounded,
    working times are counted on to make up `give` seconds, but never all that they now lack.
    """

    def __init__(
        self,
        attempt: Attempt,
        orders: Sequence[Order],
        turns: Iterable[Turn],
        limits: Limits,
        give: float = 0.0,
    ) -> None:
        self.attempt, self.limits, self.give = attempt, limits, give
        self.following = {o.layout.direction: Following(attempt, o, limits) for o in orders}
        self.sharing = Sharing(attempt, self.following, limits.buffer)
        self._stepped: dict[Choice, Choice] = {}
        self._listed: dict[int, list[Choice]] = defaultdict(list)
        turning = (turnaround(attempt, turn, limits.buffer) for turn in turns)
        self._turns = [self._rounded(each, 0.0) for each in turning]
        self.add(self._turns)

    def suspects(self, conflicts: Iterable[Conflict]) -> set[int]:
        """The trains in the attempt's `conflicts`, and any that its unit can no longer form."""
        numbers, moves = self.attempt.plan.numbers, self.attempt.moves
        named = {numbers[name] for each in conflicts for name in (each.leader, each.follower)}
        return named | {each.trains[1] for each in self._turns if each.is_broken(moves)}

    def add(self, choices: Iterable[Choice]) -> None:
        for choice in choices:
            for train in choice.trains:
                self._listed[train].append(choice)

    def near(self, moves: Floats, trains: set[int], seconds: float) -> list[Choice]:
        """Those of `trains` that `moves` break, or leave less than `seconds` to spare."""
        sources: list[Following | Sharing] = [*self.following.values(), self.sharing]
        found = chain.from_iterable(each.choices(moves, trains, seconds) for each in sources)
        listed = (choice for train in sorted(trains) for choice in self._listed[train])
        choices = dict.fromkeys(chain(map(self._in_steps, found), listed))
        return [each for each in choices if each.shortfall(moves) > TIME_TOLERANCE - seconds]

    def unforeseen(self, conflicts: Iterable[Conflict]) -> Iterator[Choice]:
        """For trains that the plan put on one passing track, though both tracks would have done."""
        plan, moves = self.attempt.plan, self.attempt.moves
        for each in conflicts:
            if each.kind is Kind.FOLLOWING and each.section is None:
                line = self.following[each.direction]
                rows = tuple(sorted(plan.train(name).row for name in (each.leader, each.follower)))
                for place in line.order.layout.passing:
                    if each.block in place:
                        choice = self._in_steps(line.in_turn(place, rows))
                        yield from [choice] * choice.is_broken(moves)

    def _in_steps(self, choice: Choice) -> Choice:
        if choice not in self._stepped:
            self._stepped[choice] = self._rounded(choice, self.give)
        return self._stepped[choice]

    def _rounded(self, choice: Choice, give: float) -> Choice:
        options, step = [], self.limits.step
        for rows in choice.options:
            missing = rows.missing(self.attempt.moves)
            steps = np.ceil((missing - give - TIME_TOLERANCE) / step)
            steps = np.where(missing > TIME_TOLERANCE, steps.clip(1), steps)
            options.append(rows._replace(seconds=np.round(rows.seconds - missing) + steps * step))
        return Choice(choice.trains, choice.time, options)
