"""Why no repair exists: the trains that cannot all be fitted in, and the shift that would do."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railsim.model.units import DAY
from railsim.planning.repair.moves import Attempt, Limits
from railsim.planning.repair.program import Needs, RepairProgram
from railsim.planning.repair.settling import settle

MOST_OBSTACLES = 5
MARGINS = (1.0, 1.03, 1.1, 1.3, 2.0)
"""Moving trains moves their crowds, so the shift foreseen is tried with each of these in turn."""


class Obstacle(NamedTuple):
    """`trains` that cannot be parted within the limits, even with no others on the line.

    Unless that is `proven`, it is so only in their own order and with the dwells last tried.
    """

    trains: tuple[str, ...]
    proven: bool


def find_obstacles(
    attempt: Attempt, needs: Needs, limits: Limits, seconds: float
) -> list[tuple[str, ...]]:
    """Separate groups of trains, each as small as `seconds` allow it to be made."""
    deadline = time.monotonic() + seconds

    def impossible(trains: list[int]) -> bool:
        program = RepairProgram(attempt, needs.among(attempt, trains), limits)
        answer = program.solve(deadline - time.monotonic())
        return answer.moves is None and answer.proven

    found: list[tuple[str, ...]] = []
    left = sorted(range(len(attempt.original)), key=lambda row: attempt.original[row].train.start)
    while len(found) < MOST_OBSTACLES and len(left) > 1 and impossible(left):
        group = _smallest(left, impossible)
        found.append(tuple(attempt.original[row].name for row in group))
        left = [row for row in left if row not in group]
    return found


def enough_shift(start: Attempt, last: Attempt, needs: Needs, limits: Limits) -> float | None:
    """A `max_shift` near the least that repairs the trains in their own order; None if none does.

    `last` and `needs` are what `settle` ended with.
    """
    program = RepairProgram(last, needs, limits._replace(max_shift=DAY))
    if (moves := program.charge_largest().solve().moves) is not None:
        for margin in MARGINS:
            shift = math.ceil(max(np.abs(moves).max(), limits.max_shift + 1) * margin)
            if settle(start, None, limits._replace(max_shift=shift)).unmet is None:
                return float(shift)
    return None


def _smallest(trains: list[int], impossible: Callable[[list[int]], bool]) -> list[int]:
    """Drop ever smaller runs of trains, the latest first, while the rest stay impossible."""
    size = len(trains)
    while size > 1:
        size = (size + 1) // 2
        for start in reversed(range(0, len(trains), size)):
            if len(rest := trains[:start] + trains[start + size :]) > 1 and impossible(rest):
                trains = rest
    return trains
