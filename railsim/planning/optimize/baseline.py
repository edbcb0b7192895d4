"""The timetable against which a search is measured: today's, and today's like for like."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from railsim.analysis.directions import trains_of
from railsim.analysis.score.command import Score, saving_over, score
from railsim.analysis.score.evaluating import unserved_price
from railsim.analysis.score.saving import Saving
from railsim.analysis.verify.command import verify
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
    """The `timetable` of today's stops, timed by the result's rules, and the `saving` over it.

    `name` says what it is in a sentence. `replaced` names its trains that the result plans anew,
    and `clashes` counts the conflicts of which no move within those rules could rid them.
    """

    name: str
    timetable: Timetable
    replaced: tuple[str, ...]
    clashes: int
    saving: Saving

    def summary(self) -> dict[str, Any]:
        baseline = self.saving.alike.before.summary() | {"clashes": self.clashes}
        return self.saving.summary() | {"like_for_like": baseline}


def baseline_for(
    scenario: Scenario, tasks: Sequence[Task], before: Score, after: Score
) -> LikeForLike:
    """Set the result of `tasks` against the timetable of `before`, which may be `scenario`'s."""
    name = TODAYS_STOPS if before.scenario.timetable == scenario.timetable else ALL_STOP
    replaced, repaired = planned_names(tasks, before.scenario), before.scenario.required_timetable()
    if before.replayed and (todays := _todays_tasks(tasks)):
        repaired = retimed_today(todays, "simulated")
    return like_for_like(name, replaced, before, after, repaired)


def like_for_like(
    name: str, replaced: Sequence[str], before: Score, after: Score, repaired: Timetable
) -> LikeForLike:
    """`repaired` is the timetable of `before`, its `replaced` trains retimed and kept apart.

    A direction whose stops and departures the search did not change is its own baseline: whatever
    else differs there is timing.
    """
    today, line = before.scenario.required_timetable(), before.scenario.line
    if before.replayed is None or after.replayed is None:
        return LikeForLike(name, today, tuple(replaced), 0, saving_over(before, after))
    trains: list[Train] = []
    for way in Direction:
        old, new = (trains_of(each, line, way) for each in (today, after.scenario.timetable))
        trains += new if _outline(old) == _outline(new) else trains_of(repaired, line, way)
    timetable = Timetable(tuple(trains))
    check = verify(after.scenario, timetable)
    clashes = len(faults_of(check, replaced, after.scenario.search.buffer))
    return LikeForLike(name, timetable, tuple(replaced), clashes, saving_over(before, after, check))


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
