"""What a planner should know before trusting a comparison with the baseline."""

from collections.abc import Iterator, Sequence

from railsim.analysis.score.result import Score
from railsim.analysis.score.saving import NOTICEABLE
from railsim.analysis.wording import listed
from railsim.model.units import HOUR, counted
from railsim.planning.optimize.baseline import LikeForLike
from railsim.planning.optimize.checking import service_of
from railsim.planning.optimize.promises import broken_constraints
from railsim.planning.optimize.task import Task

LISTED = 3

LEAST_STEP = 0.01
"""A margin that is nearer than this to the scenario's is not worth setting."""


def remarks(tasks: Sequence[Task], baseline: LikeForLike) -> Iterator[str]:
    before = baseline.before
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
    yield from _broken_today(tasks, before, baseline)
    if objective == "simulated" and family == "ab":
        yield from _ab_limits(tasks[0])
    if baseline.clashes:
        yield (
            "No way was found to make today's stops conflict-free: baseline.csv keeps "
            f"{counted(baseline.clashes, 'conflict')}, and is scored as if none delayed a train."
        )
    elif baseline.loosened and baseline.timetable != baseline.after.scenario.timetable:
        yield (
            "Within the limits on departures, today's stops could not be made conflict-free. "
            "baseline.csv is therefore free of the grid, the window and search.max_shift."
        )
    yield from _slack(before, baseline)


def _broken_today(tasks: Sequence[Task], before: Score, baseline: LikeForLike) -> Iterator[str]:
    known = (task for task in tasks if task.known and not task.block)
    services = (service_of(task, before, baseline.replaced) for task in known)
    if unmet := list(dict.fromkeys(each for s in services for each in broken_constraints(s))):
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


def _slack(before: Score, baseline: LikeForLike) -> Iterator[str]:
    """Name the margin at which today's stops would take their riders as long as they do now."""
    saving, margin = baseline.saving, before.scenario.running_margin
    if before.replayed is None or abs(saving.slack) < NOTICEABLE * saving.alike.time_before:
        return
    plans = (each for each in before.replayed.run.plan.trains if each.name in baseline.replaced)
    legs = (pair for each in plans for pair in zip(each.load, each.legs, strict=False))
    flat_out = sum(float(load) * leg.profile.duration for load, leg in legs)
    fitting = max(margin + saving.slack * HOUR / flat_out, 0.0) if flat_out else margin
    less, saves = ("less", "saves") if saving.slack > 0 else ("more", "costs")
    sentence = (
        f"New trains run at a margin of {margin:.0%}, with {less} slack than today's. The "
        f"{abs(saving.slack):,.1f} h that this {saves} passengers are not in the time saved."
    )
    if abs(fitting - margin) >= LEAST_STEP:
        sentence += (
            f' To keep today\'s slack, set service.running_margin = "{100 * fitting:.0f} %".'
        )
    yield sentence
