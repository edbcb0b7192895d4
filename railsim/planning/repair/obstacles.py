"""Why no repair exists: the trains that cannot all be fitted in, and the shift that would do."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railsim.model.units import DAY, MINUTE
from railsim.planning.repair.moves import round_up
from railsim.planning.repair.ordering import Budget, Ordering, groups
from railsim.planning.repair.program import RepairProgram
from railsim.planning.repair.searching import cheapest
from railsim.planning.repair.settling import Task

MOST_OBSTACLES = 5
MARGINS = (1.0, 1.03, 1.1, 1.3, 2.0)
"""Moving trains moves their crowds, so the shift foreseen is tried with each of these in turn."""


class Obstacle(NamedTuple):
    """`trains` that cannot be parted within the limits, even with no others on the line.

    Unless that is `proven`, it is so only with the dwells, tracks and working times last tried.
    """

    trains: tuple[str, ...]
    proven: bool


def find_obstacles(failed: Ordering, seconds: float) -> list[tuple[str, ...]]:
    """Separate groups of trains, each as small as `seconds` allow it to be made."""
    deadline, draft = time.monotonic() + seconds, failed.draft

    def impossible(trains: list[int]) -> bool:
        among = set(trains)
        choices = [each for each in failed.choices if among.issuperset(each.trains)]
        if not choices or time.monotonic() > deadline:
            return False
        program = RepairProgram(draft, failed.limits, choices, failed.moves)
        answer = program.solve(deadline - time.monotonic())
        return answer.moves is None and answer.proven

    found: list[tuple[str, ...]] = []
    for group in sorted(groups(failed.choices), key=lambda each: min(c.time for c in each)):
        trains = {train for each in group for train in each.trains}
        left = sorted(trains, key=lambda number: (draft.trains[number].start, number))
        while len(found) < MOST_OBSTACLES and impossible(left):
            smallest = _smallest(left, impossible)
            found.append(tuple(draft.trains[number].name for number in smallest))
            left = [number for number in left if number not in smallest]
    return found


def enough_shift(task: Task, seconds: float) -> float | None:
    """A `max_shift` near the least that gives a repair; None if none was found in its time."""
    task, limits = task._replace(budget=Budget(seconds)), task.limits

    def within(shift: float) -> Task:
        return task._replace(limits=limits._replace(max_shift=min(shift, DAY)))

    shift = max(limits.max_shift, MINUTE)
    while (ordering := within(shift := 4 * shift).ordering()).solve().moves is None:
        if shift >= DAY or task.budget.seconds <= 0:
            return None
    moves = ordering.refine(RepairProgram.charge_largest) + task.draft.displaced
    least = max(np.abs(moves).max(), limits.max_shift + 1)
    shifts = dict.fromkeys(min(round_up(least * margin, limits.step), DAY) for margin in MARGINS)
    return next((each for each in shifts if cheapest(within(each)).attempt), None)


def _smallest(trains: list[int], impossible: Callable[[list[int]], bool]) -> list[int]:
    """Drop ever smaller runs of trains, the latest first, while the rest stay impossible."""
    size = len(trains)
    while size > 1:
        size = (size + 1) // 2
        for start in reversed(range(0, len(trains), size)):
            if len(rest := trains[:start] + trains[start + size :]) > 1 and impossible(rest):
                trains = rest
    return trains
