"""The timetable against which a search is measured: today's, and today's like for like."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from railsim.analysis.directions import trains_of
from railsim.analysis.score.command import score
from railsim.analysis.score.evaluating import evaluate_plan, unserved_price
from railsim.analysis.score.naming import Pattern, named_patterns
from railsim.analysis.score.result import Score, saving_over
from railsim.analysis.score.saving import Saving
from railsim.analysis.verify.command import Verification, verify_plan
from railsim.model import Direction, Scenario, Search, Timetable, Train
from railsim.model.units import HOUR, MINUTE
from railsim.planning.optimize.checking import Fault, faults_of, planned_names, worst_of
from railsim.planning.optimize.scope import plan_tasks
from railsim.planning.optimize.task import Task
from railsim.planning.optimize.today import retimed_today
from railsim.simulation.plan import Plan, make_plan

TODAYS_STOPS = "today's stops timed by the same rules"
ALL_STOP = "evenly spaced all-stop trains"

EASINGS = 3

ROOM = 30 * MINUTE
"""How far today's trains may leave their span, if within the search's rules they must conflict."""


def scored_baseline(tasks: Sequence[Task]) -> tuple[list[Task], Score]:
    """The baseline's score, and the tasks in the scenario that holds it.

    It is the scenario's timetable. A formula cannot compare different numbers of trains, so there
    the tasks' own all-stop trains may take its place.
    """
    scenario, objective = tasks[0].scenario, tasks[0].objective
    timetable: Timetable | None = scenario.timetable
    if timetable is None or (objective != "simulated" and not all(task.known for task in tasks)):
        timetable = even_baseline(tasks)
    scenario = scenario.with_timetable(timetable)
    if objective == "simulated" and scenario.line.measured:
        # The default grows with a timetable's span, and the two scores must use one price.
        price = unserved_price(scenario, timetable)
        pinned = replace(scenario, demand=replace(scenario.demand, unserved_penalty=price))
    else:
        pinned = scenario
    return [replace(task, scenario=scenario) for task in tasks], score(pinned, objective=objective)


def even_baseline(tasks: Sequence[Task]) -> Timetable:
    """The trains from which the tasks start, in place of those of the timetable."""
    timetable = tasks[0].scenario.timetable
    for task in tasks:
        timetable = task.merged(timetable, task.build(task.today, task.slots))
    assert timetable is not None
    return timetable


@dataclass(frozen=True, eq=False)
class Baseline:
    """The stops of the timetable scored in `before`, timed by a search's rules.

    `name` says what that is, in a sentence. `replaced` names the trains that the search plans anew,
    and `repaired` has them retimed and kept apart. If `loosened`, that took more freedom in their
    departures than the search has. `published` is today's timetable as the search was given it,
    before any working times were derived.
    """

    name: str
    before: Score
    replaced: tuple[str, ...]
    repaired: Timetable
    loosened: bool
    published: Timetable

    def against(self, after: Score) -> "LikeForLike":
        return LikeForLike(**{f.name: getattr(self, f.name) for f in fields(Baseline)}, after=after)

    def planned(self, timetable: Timetable) -> Plan:
        assert self.before.replayed
        return make_plan(self.before.replayed.run.plan.railway, timetable)

    def faults_in(self, check: Verification) -> list[Fault]:
        return faults_of(check, self.replaced, self.before.scenario.search.buffer)

    def lead_of(self, start: Timetable) -> float:
        """The passenger-seconds that a search has saved already, if it sets out from `start`."""
        ours, theirs = (evaluate_plan(self.planned(each)) for each in (self.repaired, start))
        return HOUR * (ours.total_hours - theirs.total_hours)


@dataclass(frozen=True, eq=False)
class LikeForLike(Baseline):
    """A search's result, scored in `after`, against the baseline."""

    after: Score

    @cached_property
    def timetable(self) -> Timetable:
        """A direction whose stops and departures did not change is its own baseline."""
        scenario, trains = self.before.scenario, []
        if self.after.replayed is None:
            return scenario.required_timetable()
        timetables = (
            self.after.scenario.timetable,
            self.repaired,
            scenario.timetable,
            self.published,
        )
        for way in Direction:
            new, repaired, working, given = (trains_of(t, scenario.line, way) for t in timetables)
            asked = [t for t in working if t.name not in self.replaced]
            asked += [t for t in given if t.name in self.replaced]
            trains += new if _outline(new) in map(_outline, (working, asked)) else repaired
        return Timetable(tuple(trains))

    @property
    def patterns(self) -> list[Pattern]:
        """Those of the `replaced` trains."""
        scenario = self.before.scenario
        return named_patterns(
            scenario.line, map(scenario.required_timetable().train, self.replaced)
        )

    @cached_property
    def check(self) -> Verification | None:
        if self.before.replayed is None or self.after.replayed is None:
            return None
        return verify_plan(self.planned(self.timetable))

    @cached_property
    def clashes(self) -> int:
        """The conflicts of which no move could rid the `replaced` trains."""
        return len(self.faults_in(self.check)) if self.check else 0

    @cached_property
    def saving(self) -> Saving:
        return saving_over(self.before, self.after, self.check)

    def summary(self) -> dict[str, Any]:
        return self.saving.alike.before.summary() | {"clashes": self.clashes}


def baseline_for(
    scenario: Scenario, tasks: Sequence[Task], before: Score, given: Timetable | None
) -> Baseline:
    """The baseline of `tasks`, from the timetable of `before`.

    That may be `scenario`'s, which has the working times of the one that the search was `given`.
    """
    today, replaced = before.scenario.required_timetable(), planned_names(tasks, before.scenario)
    name = TODAYS_STOPS if today == scenario.timetable else ALL_STOP
    published = given if given and name == TODAYS_STOPS else today
    baseline = Baseline(name, before, tuple(replaced), today, False, published)
    if before.replayed is None or not replaced:
        return baseline

    same = ([t] if t.known and not t.block else _todays(t, t.search.grid) for t in tasks)
    strict, clean = _kept_apart(baseline, [task for each in same for task in each])
    if not clean:
        loose, clean = _kept_apart(
            baseline, [each for t in tasks for each in _todays(t, None, ROOM)]
        )
        if clean:
            return replace(baseline, repaired=loose, loosened=True)
    return replace(baseline, repaired=strict)


def _kept_apart(baseline: Baseline, tasks: Sequence[Task]) -> tuple[Timetable, bool]:
    """Today's trains retimed, and whether they are clean.

    The retiming knows no turnout speeds, so on a line that has them it is tried with more slack.
    """
    scenario, first, spare = tasks[0].scenario, None, 0.0
    for _ in range(1 + EASINGS * scenario.line.has_turnout_speeds):
        timetable = retimed_today(tasks, "simulated")
        first = first or timetable
        faults = baseline.faults_in(verify_plan(baseline.planned(timetable)))
        if not faults:
            return timetable, True
        spare += math.ceil(worst_of(faults))
        search = replace(scenario.search, buffer=scenario.search.buffer + spare)
        tasks = [
            replace(t, scenario=replace(t.scenario, search=search), repaired=None) for t in tasks
        ]
    return first or timetable, False


def _todays(task: Task, grid: float | None, room: float = 0.0) -> list[Task]:
    """The task, if any, of the trains that `task` replaces, with `room` around their span."""
    scenario, search = task.scenario, task.search
    trains = map(scenario.required_timetable().train, planned_names([task], scenario))
    if not (starts := [train.start for train in trains]):
        return []
    timing = Search(
        direction=task.direction,
        between=(min(starts), max(starts)),
        first_departure=max(min(starts) - room, 0.0) if room else None,
        last_departure=max(starts) + room if room else None,
        keep=tuple(train.name for train in task.kept),
        buffer=search.buffer,
        grid=grid,
        overtakes=search.overtakes,
    )
    return plan_tasks(replace(scenario, search=timing), "simulated", "free")


def _outline(trains: Sequence[Train]) -> list[tuple[object, ...]]:
    return sorted((round(train.start), train.stops, train.type or "") for train in trains)
