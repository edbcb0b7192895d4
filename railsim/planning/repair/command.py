"""The least change that makes a timetable conflict-free."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from railsim.analysis.verify.command import Verification, verify, verify_plan
from railsim.model import Scenario, Timetable
from railsim.model.errors import require
from railsim.model.units import DAY, HOUR, MINUTE
from railsim.planning.repair.moves import Attempt, Limits
from railsim.planning.repair.obstacles import Obstacle, enough_shift, find_obstacles
from railsim.planning.repair.ordering import Ordering
from railsim.planning.repair.program import Answer, cost
from railsim.planning.repair.result import Repair
from railsim.planning.repair.settling import is_clean, settle
from railsim.search.controls import Progress, check_time_limit
from railsim.simulation.plan import make_plan

ORDERING_SECONDS = 30.0


class _Outcome(NamedTuple):
    """One direction's repair; or its `obstacles`, and a shift that is `enough`."""

    repaired: Attempt | None
    complete: bool = True
    obstacles: Sequence[Obstacle] = ()
    enough: float | None = 0.0


def repair(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    max_shift: float = 30 * MINUTE,
    buffer: float = 0.0,
    reorder: bool = False,
    holds: bool = True,
    evenness: float = 1.0,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Repair:
    """Shift departures and add holds until trains have `buffer` seconds beyond the conflict rule.

    No time moves by more than `max_shift` seconds, and every train keeps its calls and running
    times. `evenness` is the cost of making a train's gap a second less even at all its stations,
    against that of a second's shift. `time_limit` bounds the choice of the trains' order, and is
    30 seconds unless given.
    """
    require(0 <= max_shift <= DAY, "The largest shift must be from 0 s to 24 h.")
    require(0 <= buffer <= HOUR, "The buffer must be from 0 s to 1 h.")
    require(0 <= evenness <= 100, "The weight of evenness must be from 0 to 100.")
    check_time_limit(time_limit)
    limits = Limits(float(max_shift), float(buffer), reorder, holds, evenness)
    before = verify(scenario, timetable)
    railway = before.plan.railway
    parts = [part for part in before.plan.directions if part.trains]
    seconds, outcomes = (time_limit or ORDERING_SECONDS) / len(parts), []
    for number, part in enumerate(parts):
        start = Attempt.start(railway, [each.train for each in part.trains])
        outcomes.append(_repair_direction(start, limits, seconds))
        if progress:
            progress(number + 1, len(parts), scenario.line.heading(part.direction))
    return _joined(before, limits, outcomes)


def _joined(before: Verification, limits: Limits, outcomes: Sequence[_Outcome]) -> Repair:
    """There is a repair only if each direction has one."""
    repaired = [each.repaired for each in outcomes if each.repaired]
    complete = all(each.complete for each in outcomes)
    if len(repaired) < len(outcomes):
        obstacles = [obstacle for each in outcomes for obstacle in each.obstacles]
        shifts = [each.enough for each in outcomes if each.enough is not None]
        enough = max(shifts) if len(shifts) == len(outcomes) else None
        return Repair(before.scenario, limits, before, None, [], complete, obstacles, enough)
    moved = {train.name: train.train for each in repaired for train in each.plan.trains}
    trains = tuple(moved[train.name] for train in before.plan.trains)
    after = verify_plan(make_plan(before.plan.railway, Timetable(trains)))
    changes = [change for each in repaired for change in each.changes()]
    return Repair(before.scenario, limits, before, after, changes, complete)


def _repair_direction(start: Attempt, limits: Limits, seconds: float) -> _Outcome:
    """The cheapest of: no overtakes, the timetable's own, and with `reorder` any order."""
    if is_clean(start.plan, limits.buffer):
        return _Outcome(start)
    deadline, tried = time.monotonic() + seconds, [settle(start, None, limits)]
    order = Answer(start.moves, True)
    for reorder in sorted({False, limits.reorder}):
        ordering = Ordering(start, limits._replace(reorder=reorder))
        if ordering.is_open or tried[0].unmet:
            order = ordering.solve((deadline - time.monotonic()) / (1 + limits.reorder - reorder))
            tried += [] if order.moves is None else [settle(start, order.moves, limits)]
    if clean := [each.attempt for each in tried if each.unmet is None]:
        return _Outcome(min(clean, key=cost), order.proven)
    last, unmet = tried[0]
    assert unmet is not None
    proven = order.moves is None
    blamed = (start, ordering.needs) if proven else (last, unmet)
    obstacles = [Obstacle(trains, proven) for trains in find_obstacles(*blamed, limits, seconds)]
    return _Outcome(None, order.proven, obstacles, enough_shift(start, last, unmet, limits))
