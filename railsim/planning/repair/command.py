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
from railsim.planning.repair.ordering import Budget
from railsim.planning.repair.result import Repair
from railsim.planning.repair.searching import cheapest
from railsim.planning.repair.settling import Settled, Task
from railsim.search.controls import Progress, check_time_limit
from railsim.simulation.plan import Plan, make_plan
from railsim.track.railway import Railway

ORDERING_SECONDS = 30.0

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
        self.budget = Budget(seconds)
        self.cleared: set[Direction] = set()

    def run(self, draft: Draft) -> Repair:
        """Whatever the models say, a repair is one that the check of its own timetable passes."""
        check, complete = self.before, True
        for _ in range(PASSES):
            draft = retimed(draft, unkept_times(check) if self.limits.retime else {}, self.limits)
            task = self._task(draft)
            if task.conflicts or task.turns_lack():
                settled = cheapest(task, self._tell)
                if settled.attempt is None:
                    return self._explained(settled)
                draft, complete = settled.attempt.as_draft(), complete and settled.proven
            check = self.before if draft.plan is self.before.plan else verify_plan(draft.plan)
            if not (self.limits.retime and unkept_times(check)):
                break
        self._tell(())
        if not check.ok:
            return self.failure
        changes = draft.net_changes([t.given for t in self.before.plan.trains])
        return replace(self.failure, after=check, changes=changes, complete=complete)

    def _task(self, draft: Draft) -> Task:
        if draft.plan is self.before.plan and not self.limits.buffer:
            conflicts = [each for each in self.before.conflicts if not each.only_booked]
        else:
            conflicts = find_conflicts(draft.plan, self.limits.buffer)
        turns = list(self.before.plan.workings.turns.values())
        return Task(draft, conflicts, turns, self.limits, self.budget)

    def _explained(self, failed: Settled) -> Repair:
        proven = failed.proven and _is_exact(failed.task.draft.plan)
        obstacles = [Obstacle(each, proven) for each in find_obstacles(failed.last, self.seconds)]
        enough = enough_shift(failed.task, self.seconds)
        return replace(
            self.failure, complete=failed.proven, obstacles=obstacles, enough_shift=enough
        )

    def _tell(self, conflicts: Sequence[Conflict]) -> None:
        """Progress is the directions that have been cleared of conflicts."""
        for way in self.ways:
            is_clear = all(each.direction is not way for each in conflicts)
            if self.progress and is_clear and way not in self.cleared:
                self.cleared.add(way)
                self.progress(
                    len(self.cleared), len(self.ways), self.before.scenario.line.heading(way)
                )


def _is_exact(plan: Plan) -> bool:
    """Whether moves change nothing but times and crowds: no turnouts, sidings or working times."""
    standing = bool(plan.workings.turns and plan.workings.holds)
    return not (plan.railway.scenario.line.has_turnout_speeds or standing or plan.published)
