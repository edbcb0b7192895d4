"""The least change that makes a timetable conflict-free."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railsim.analysis.verify.command import Verification, verify_plan
from railsim.analysis.verify.conflicts import Conflict, find_conflicts
from railsim.model import Direction, Scenario, Timetable
from railsim.model.errors import require
from railsim.model.units import DAY, HOUR, MINUTE
from railsim.planning.repair.drafts import on_grid, retimed, unkept_times
from railsim.planning.repair.moves import Draft, Limits
from railsim.planning.repair.obstacles import Obstacle, enough_shift, find_obstacles
from railsim.planning.repair.program import cost
from railsim.planning.repair.result import Repair
from railsim.planning.repair.settling import Settled, Task, settle
from railsim.search.controls import Progress, check_time_limit
from railsim.simulation.plan import Plan, make_plan
from railsim.track.railway import Railway

ORDERING_SECONDS = 30.0

GIVE = 0.5

PASSES = 4
"""Moves can leave new times that a train cannot keep. They are retimed and repaired in turn."""


def repair(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    max_shift: float = 30 * MINUTE,
    buffer: float = 0.0,
    reorder: bool = False,
    holds: bool = True,
    evenness: float = 1.0,
    grid: float | None = None,
    earlier: bool = True,
    retime: bool = True,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Repair:
    """Shift departures and add holds until trains have `buffer` seconds beyond the conflict rule.

    No time moves by more than `max_shift` seconds, or earlier at all without `earlier`. Every train
    keeps its calls, and its running times unless it cannot run them and `retime` is set. `evenness`
    is the cost of making a train's gap a second less even at all its stations, against that of a
    second's shift. First departures and every move keep to `grid`, and moves to the scenario's
    rounding. `time_limit` bounds the choice of the trains' order, and is 30 seconds unless given.
    """
    require(0 <= max_shift <= DAY, "The largest shift must be from 0 s to 24 h.")
    require(0 <= buffer <= HOUR, "The buffer must be from 0 s to 1 h.")
    require(0 <= evenness <= 100, "The weight of evenness must be from 0 to 100.")
    require(
        grid is None or (1 <= grid <= HOUR and grid == round(grid)),
        'The grid must be whole seconds from 1 s to 1 h, such as "1 min".',
    )
    check_time_limit(time_limit)
    step = round(grid or scenario.rounding or 1)
    limits = Limits(
        float(max_shift), float(buffer), reorder, holds, evenness, step, earlier, retime
    )
    scenario = scenario if timetable is None else scenario.with_timetable(timetable)
    railway, trains = Railway(scenario), scenario.required_timetable().trains
    before = verify_plan(make_plan(railway))
    draft = Draft(railway, trains, before.plan, np.zeros(sum(len(t.calls) - 1 for t in trains)))
    job = _Job(before, limits, time_limit or ORDERING_SECONDS, progress)
    return job.run(on_grid(draft, limits) if grid else draft)


class _Job:
    def __init__(
        self, before: Verification, limits: Limits, seconds: float, progress: Progress | None
    ) -> None:
        self.before, self.limits, self.seconds, self.progress = before, limits, seconds, progress
        self.failure = Repair(before.scenario, limits, before, None, [], True)
        self.ways = [part.direction for part in before.plan.directions if part.trains]
        self.cleared: set[Direction] = set()

    def run(self, draft: Draft) -> Repair:
        """Whatever the models say, a repair is one that the check of its own timetable passes."""
        check, complete = self.before, True
        for _ in range(PASSES):
            draft = retimed(draft, unkept_times(check) if self.limits.retime else {}, self.limits)
            task = self._task(draft)
            if task.conflicts or task.shortens_turns():
                task, (attempt, last, proven) = self._settled(task)
                if attempt is None:
                    return self._explained(task, Settled(attempt, last, proven))
                draft, complete = attempt.as_draft(), complete and proven
            check = self.before if draft.plan is self.before.plan else verify_plan(draft.plan)
            if not (self.limits.retime and unkept_times(check)):
                break
        self._tell(())
        if not check.ok:
            return self.failure
        return replace(self.failure, after=check, changes=draft.net_changes(), complete=complete)

    def _task(self, draft: Draft) -> Task:
        known = draft.plan is self.before.plan and not self.limits.buffer
        conflicts = (
            self.before.conflicts if known else find_conflicts(draft.plan, self.limits.buffer)
        )
        turns = list(self.before.plan.workings.turns.values())
        return Task(draft, conflicts, turns, self.limits, self.seconds, GIVE * (draft.railway.scenario.rounding or 0))

    def _settled(self, task: Task) -> tuple[Task, Settled]:
        """Linked trains keep their links, so that the fleet stays, unless there is no other way."""
        settled = self._cheapest(task)
        named = [each for each in task.turns if task.draft.trains[each.leaving].vehicle]
        if settled.attempt or len(named) == len(task.turns):
            return task, settled
        task = task._replace(turns=named)
        return task, self._cheapest(task)

    def _cheapest(self, task: Task) -> Settled:
        first = settle(task, self._tell)
        if first.proven or not task.limits.reorder:
            return first
        second = settle(task._replace(limits=task.limits._replace(reorder=False)))
        costs = [
            cost(task.draft, e.attempt.moves) if e.attempt else np.inf for e in (first, second)
        ]
        return second._replace(proven=False) if costs[1] < costs[0] else first

    def _explained(self, task: Task, failed: Settled) -> Repair:
        proven = failed.proven and _is_exact(task.draft.plan, self.limits)
        obstacles = [Obstacle(each, proven) for each in find_obstacles(failed.last, self.seconds)]
        found = {"obstacles": obstacles, "enough_shift": enough_shift(task)}
        return replace(self.failure, complete=failed.proven, **found)  # type: ignore[arg-type]

    def _tell(self, conflicts: Sequence[Conflict]) -> None:
        """Progress is the directions that have been cleared of conflicts."""
        for way in self.ways if self.progress else ():
            if way not in self.cleared and all(each.direction is not way for each in conflicts):
                self.cleared.add(way)
                assert self.progress
                self.progress(
                    len(self.cleared), len(self.ways), self.before.scenario.line.heading(way)
                )


def _is_exact(plan: Plan, limits: Limits) -> bool:
    """Whether moves change nothing but times and crowds: no turnouts taken, links or sidings."""
    line = plan.railway.scenario.line
    turnouts = any(each.speed for each in (*line.loops, *line.passing_tracks))
    standing = bool(plan.workings.turns and plan.workings.holds)
    return not (turnouts or standing or limits.step > 1)
