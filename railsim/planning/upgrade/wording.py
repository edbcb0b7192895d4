"""An answer in a planner's words."""

import math
from collections.abc import Iterator, Sequence

from railsim.analysis.wording import listed
from railsim.model.units import MINUTE, counted, duration
from railsim.planning.upgrade.answers import MILLION, Answer
from railsim.planning.upgrade.goal import Goal, Totals
from railsim.planning.upgrade.projects import ChosenProject
from railsim.planning.upgrade.sites import Kind

BUDGET_NAMES = ("budget", "capital budget", "operating budget")
MOST_NAMED = 6
MOST_BLOCKS = 3


def dollars(amount: float) -> str:
    """`$59.84 million`, `$60 million` or `$250,000`."""
    if abs(amount) < MILLION:
        return f"${amount:,.0f}"
    return f"${amount / MILLION:,.2f}".removesuffix(".00") + " million"


def minutes(seconds: float) -> str:
    return f"{seconds / MINUTE:.2f} min"


def verdict(answer: Answer) -> str:
    goal, totals, baseline = answer.goal, answer.totals, answer.baseline
    traffic = f"at {counted(goal.trains_per_day, 'train')} a day"
    if answer.nearest is None:
        return (
            f"Even doing nothing is over budget. Running the trains costs "
            f"{_overrun(goal, baseline)}, {traffic}. Raise the budget or run fewer trains."
        )
    if not answer.ok:
        return _missed(goal, answer.nearest.totals(goal.trains_per_day))
    if not answer.best.chosen:
        reason = "No upgrade within the budget" if goal.target is None else "No upgrade"
        needed = "saves time" if goal.target is None else "is needed to meet the target"
        return f"{reason} {needed}. The running time stays at {minutes(totals.time)}."
    return (
        f"The running time falls from {minutes(baseline.time)} to {minutes(totals.time)}. "
        f"That takes {counted(len(answer.best.chosen), 'project')} and costs "
        f"{dollars(totals.total)} in all, {traffic}."
    )


def _missed(goal: Goal, nearest: Totals) -> str:
    if any(goal.overruns(nearest)):
        return (
            f"The forced works are over budget. The cheapest plan found with them costs "
            f"{_overrun(goal, nearest)}. Raise the budget or force less."
        )
    return (
        f"The target of {minutes(goal.target or 0)} is out of reach. The quickest plan found takes "
        f"{minutes(nearest.time)} and costs {dollars(nearest.total)}."
    )


def _overrun(goal: Goal, totals: Totals) -> str:
    """The first budget that is exceeded, and by what."""
    name, limit, over = next(
        each
        for each in zip(BUDGET_NAMES, goal.budgets, goal.overruns(totals), strict=True)
        if each[2]
    )
    return f"{dollars(limit + over)}, which is {dollars(over)} over the {name} of {dollars(limit)}"


def findings(answer: Answer, projects: Sequence[ChosenProject]) -> Iterator[str]:
    yield from _short_blocks(answer)
    if answer.nearest is None:
        yield (
            "Removing a slow stretch can save more fuel than it costs. To find the cheapest plan, "
            f'give --target "{math.ceil(answer.baseline.time)} s" and no budget.'
        )
    if not answer.ok:
        return
    goal, study = answer.goal, answer.best.study
    free = [p.name for p in projects if p.kind is Kind.SEGMENT and not p.works]
    if free:
        yield (
            f"No work is needed to raise the limit on {listed(free, MOST_NAMED)}. "
            "If something else holds the speed down there, give the segment a max_speed."
        )
    if held := [site.label for site in answer.best.restricted()]:
        yield (
            f"A lower limit stays within {listed(held, MOST_NAMED)}, since the catalogue's works "
            "do not lift it. A project of your own can, or end a segment where that limit ends."
        )
    fastest = study.totals(study.most[None], goal.trains_per_day).time[0]
    if goal.target is None and answer.totals.time < fastest + 1:
        yield "More money would not save another second: every work that helps is in the plan."
    timetable = study.scenario.timetable
    if projects and timetable and any(len(list(t.times())) > 1 for t in timetable.trains):
        yield (
            f"The upgraded scenario keeps today's timetable, so the {duration(answer.saved)} "
            "saved are slack in it. Clear or change its later times to run faster."
        )


def _short_blocks(answer: Answer) -> Iterator[str]:
    short = answer.best.short_blocks()
    yield from short[:MOST_BLOCKS]
    if short:
        when = "already today" if answer.today.short_blocks() else "at the new speeds"
        yield (
            f"Braking needs more room than the blocks allow at {counted(len(short), 'signal')}, "
            f"{when}, and verify and replay refuse such blocks. Lengthen them, add an aspect or "
            "give those segments a max_speed. The costs here do not include moving signals."
        )
