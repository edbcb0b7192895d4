"""The timetable against which a search is measured: today's, and today's like for like."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from railsim.analysis.directions import trains_of
from railsim.analysis.score.command import Score, saving_over, score
from railsim.analysis.score.evaluating import unserved_price
from railsim.analysis.score.naming import Pattern, named_patterns
from railsim.analysis.score.saving import Saving
from railsim.analysis.verify.command import Verification, verify
from railsim.model import Direction, Scenario, Search, Timetable, Train
from railsim.planning.optimize.checking import faults_of, planned_names
from railsim.planning.optimize.scope import plan_tasks
from railsim.planning.optimize.task import Task
from railsim.planning.optimize.today import retimed_today

TODAYS_STOPS = "today's stops timed by the same rules"
ALL_STOP = "evenly spaced all-stop trains"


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
class LikeForLike:
    """The result `after` against the stops of `before`, timed by the result's rules.

    `name` says what that baseline is, in a sentence. `replaced` names the trains of `before` that
    the search plans anew, and `repaired` has them retimed and kept apart.
    """

    name: str
    replaced: tuple[str, ...]
    repaired: Timetable
    before: Score
    after: Score

    @cached_property
    def timetable(self) -> Timetable:
        """A direction whose stops and departures did not change is its own baseline."""
        scenario, trains = self.before.scenario, []
        if self.after.replayed is None:
            return scenario.required_timetable()
        for way in Direction:
            old, new, repaired = (
                trains_of(each, scenario.line, way)
                for each in (scenario.timetable, self.after.scenario.timetable, self.repaired)
            )
            trains += new if _outline(old) == _outline(new) else repaired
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
        simulated = self.before.replayed and self.after.replayed
        return verify(self.after.scenario, self.timetable) if simulated else None

    @cached_property
    def clashes(self) -> int:
        """The conflicts of which no move within the rules could rid the `replaced` trains."""
        buffer = self.after.scenario.search.buffer
        return len(faults_of(self.check, self.replaced, buffer)) if self.check else 0

    @cached_property
    def saving(self) -> Saving:
        return saving_over(self.before, self.after, self.check)

    def summary(self) -> dict[str, Any]:
        return self.saving.alike.before.summary() | {"clashes": self.clashes}


def baseline_for(
    scenario: Scenario, tasks: Sequence[Task], before: Score, after: Score
) -> LikeForLike:
    """Set the result of `tasks` against the timetable of `before`, which may be `scenario`'s."""
    name = TODAYS_STOPS if before.scenario.timetable == scenario.timetable else ALL_STOP
    replaced, repaired = planned_names(tasks, before.scenario), before.scenario.required_timetable()
    if before.replayed and (todays := _todays_tasks(tasks)):
        repaired = retimed_today(todays, "simulated")
    return LikeForLike(name, tuple(replaced), repaired, before, after)


def _todays_tasks(tasks: Sequence[Task]) -> list[Task]:
    """Tasks for the trains that `tasks` replace, under the same rules of timing.

    They differ where the search plans another number of trains than today's, or a block.
    """
    found = []
    for task in tasks:
        scenario, search = task.scenario, task.search
        if task.known and not task.block:
            found.append(task)
        elif replaced := planned_names([task], scenario):
            starts = [scenario.required_timetable().train(name).start for name in replaced]
            timing = Search(
                direction=task.direction,
                between=(min(starts), max(starts)),
                keep=tuple(train.name for train in task.kept),
                buffer=search.buffer,
                grid=search.grid,
                overtakes=search.overtakes,
            )
            found += plan_tasks(replace(scenario, search=timing), "simulated", "free")
    return found


def _outline(trains: Sequence[Train]) -> list[tuple[object, ...]]:
    return sorted((round(train.start), train.stops, train.type or "") for train in trains)
