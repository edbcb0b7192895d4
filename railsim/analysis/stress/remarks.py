"""What a stress result rests on, and how far to trust it."""

from collections.abc import Iterator

import numpy as np

from railsim.analysis.stress.estimates import CONFIDENCE, FEWEST_TELLING, telling_runs
from railsim.analysis.stress.schedule import Schedule
from railsim.analysis.stress.study import Case
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.stress import Stress
from railsim.model.units import MINUTE, counted, duration

USUAL_MARGIN = 0.15
"""Railways add 5 to 15% to the quickest running times."""

FEW_RUNS = 20


def source_note(stress: Stress) -> str:
    """A sentence for the verdict, with a leading space, unless nothing random goes wrong."""
    if not stress.random or not (stress.places or any(stress.mishaps.values())):
        return ""
    if stress.learned_days:
        return f" The disturbances were learned from {counted(stress.learned_days, 'day')}."
    return " The disturbances are assumed, not learned from this line's records."


def running_margin(schedule: Schedule) -> float:
    """How much longer than the quickest the planned legs are, all together."""
    planned = schedule.planned[1:, ARRIVAL] - schedule.planned[:-1, DEPARTURE]
    legs = np.diff(schedule.train) == 0
    return float(planned[legs].sum() / schedule.least[:, ARRIVAL].sum() - 1)


def on_timekeeping(schedule: Schedule, whose: str) -> Iterator[str]:
    """Learned losses use up a margin as real trains do, so only an unproven one is doubted."""
    margin, stress = running_margin(schedule), schedule.scenario.stress
    if margin > USUAL_MARGIN + 0.005 and not stress.learned_days:
        yield (
            f"This result leans on a large running margin: {whose} gives trains {margin:.0%} more "
            "than their quickest times, where 5 to 15% is usual, and late ones make up all of it. "
            "If real trains cannot run so fast, they will be later."
        )
    unkept = np.nan_to_num(schedule.due - schedule.printed)[schedule.last, ARRIVAL]
    if count := int((unkept > MINUTE).sum()):
        yield (
            f"Even alone, {counted(count, 'train')} of {whose} would end over a minute after the "
            f"published time, by up to {duration(unkept.max())}. That is not counted as delay "
            'unless stress.delay_against is "timetable".'
        )


def on_runs(case: Case, varies: bool) -> Iterator[str]:
    runs, stress = len(case.runs), case.plan.railway.scenario.stress
    if not varies:
        yield "Nothing here is random, so one run gives the exact answer."
        return
    if runs == 1:
        yield "One run gives no confidence interval. Use more --runs."
        return
    knock_on = case.column("knock_on_s")
    if runs < FEW_RUNS or 0 < telling_runs(knock_on) < FEWEST_TELLING:
        yield (
            f"{runs:,} runs are too few for the intervals to be trusted: delay comes mostly from "
            "rare bad runs. Use more --runs."
        )
    elif not knock_on.any() and runs < Stress.runs and len(case.plan.trains) > 1:
        yield f"{runs:,} runs are too few to rule out rare knock-on delay. Use more --runs."
    yield f"Ranges in brackets are {CONFIDENCE:.0%} confidence intervals of the mean." + (
        f" They allow for having learned from only {counted(stress.learned_days, 'day')}."
        if stress.learned_days
        else ""
    )
