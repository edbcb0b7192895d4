"""What a planner should know before trusting a comparison with the baseline."""

from collections.abc import Callable, Iterator, Sequence

from railsim.analysis.scores import Score
from railsim.model import Timetable
from railsim.model.units import counted
from railsim.planning.stops.scope import even_baseline
from railsim.planning.stops.task import Task

NOTICEABLE = 0.001
"""A share of the score that is worth a remark."""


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
    if family == "ab" and objective == "simulated" and not scenario.demand.transfers:
        yield (
            "Riders may not change trains, so no A station can have trips to a B station. "
            "Set demand.transfers = true to let them."
        )
    if objective == "simulated":
        yield from _penalties(before)
        yield from _padding(tasks, before, score)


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
        saved = before.evaluation.hours("ride") - score(even_baseline(tasks)).evaluation.hours(
            "ride"
        )
        if saved > NOTICEABLE * before.total_hours:
            yield (
                f"Today's stops alone would save {saved:,.1f} h of riding if they were timed like "
                f"the new trains, at a margin of {tasks[0].scenario.running_margin:.0%}. Raise "
                "service.running_margin to keep today's slack."
            )
