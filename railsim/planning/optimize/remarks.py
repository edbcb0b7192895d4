"""What a planner should know before trusting a comparison with the baseline."""

from collections.abc import Callable, Iterator, Sequence

from railsim.analysis.score.command import Score
from railsim.analysis.wording import listed
from railsim.model import Timetable
from railsim.model.units import counted
from railsim.planning.optimize.baseline import even_baseline
from railsim.planning.optimize.constraints import broken, constraints_of
from railsim.planning.optimize.task import Task

NOTICEABLE = 0.001
"""A share of the score that is worth a remark."""

LISTED = 3


def remarks(
    tasks: Sequence[Task], before: Score, score: Callable[[Timetable], Score]
) -> Iterator[str]:
    scenario, objective, family = tasks[0].scenario, tasks[0].objective, tasks[0].family
    trains = len(before.scenario.required_timetable().trains)
    planned = sum(len(task.trains) * task.repeats for task in tasks)
    kept = sum(len(task.kept) for task in tasks)
    others = sum(
        train.direction(scenario.line) not in [task.direction for task in tasks]
        for train in before.scenario.required_timetable().trains
    )
    if kept + others:
        yield f"{counted(planned, 'train')} planned anew, and {kept + others} left as today."
    if planned + kept + others != trains:
        yield f"The baseline has {counted(trains, 'train')}, against {planned + kept + others}."
    yield from _broken_today(tasks)
    if objective == "simulated":
        if family == "ab":
            yield from _ab_limits(tasks[0])
        yield from _penalties(before)
        yield from _padding(tasks, before, score)


def _broken_today(tasks: Sequence[Task]) -> Iterator[str]:
    known = (task for task in tasks if task.known)
    labels = (label for task in known for label in broken(constraints_of(task), task.today))
    if unmet := list(dict.fromkeys(labels)):
        yield f"The baseline does not meet these constraints: {listed(unmet, LISTED)}."


def _ab_limits(task: Task) -> Iterator[str]:
    demand = task.scenario.demand
    if not demand.transfers:
        yield (
            "Riders may not change trains, so no A station can have trips to a B station. "
            "Set demand.transfers = true to let them."
        )
    closes = max(period.end for period in demand.periods)
    if not task.block and task.latest.max() < closes + task.headway:
        yield (
            "A station that the last train skips would strand its last riders. For both A and B "
            "stations, set search.last_departure some three headways after the demand ends."
        )


def _penalties(before: Score) -> Iterator[str]:
    parts = before.evaluation.parts
    if (hours := parts["conflict"] + parts["unserved"]) > NOTICEABLE * before.total_hours:
        yield (
            f"{hours:,.1f} h of the baseline's score are penalties for conflicts and unserved "
            "trips. Compare riding and waiting too."
        )


def _padding(
    tasks: Sequence[Task], before: Score, score: Callable[[Timetable], Score]
) -> Iterator[str]:
    """New trains run at the scenario's margin, so they gain any further slack in today's times."""
    timed = any(call.time for task in tasks for t in task.trains for call in t.calls[1:])
    if timed and all(task.known and not task.block for task in tasks):
        retimed = score(even_baseline(tasks)).evaluation
        saved = before.evaluation.hours("ride") - retimed.hours("ride")
        if saved > NOTICEABLE * before.total_hours:
            yield (
                f"Today's stops alone would save {saved:,.1f} h of riding if they were timed like "
                f"the new trains, at a margin of {tasks[0].scenario.running_margin:.0%}. Today's "
                f"times hold about {_todays_margin(tasks, before):.0%}: set "
                "service.running_margin to that to keep their slack."
            )


def _todays_margin(tasks: Sequence[Task], before: Score) -> float:
    assert before.replayed
    names = {train.name for task in tasks for train in task.trains}
    plans = [plan for plan in before.replayed.run.plan.trains if plan.name in names]
    moving = sum(float((plan.arrival[1:] - plan.departure[:-1]).sum()) for plan in plans)
    return moving / sum(leg.profile.duration for plan in plans for leg in plan.legs) - 1
