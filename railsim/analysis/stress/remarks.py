"""What a stress result rests on, and how far to trust it."""

from collections.abc import Iterator

import numpy as np

from railsim.analysis.slack import large_margin, typical_margin
from railsim.analysis.stress.estimates import CONFIDENCE, FEWEST_TELLING, telling_runs
from railsim.analysis.stress.schedule import Schedule
from railsim.analysis.stress.study import Case
from railsim.model import Direction
from railsim.model.records import ARRIVAL
from railsim.model.stress import Stress
from railsim.model.units import MINUTE, counted, duration

FEW_RUNS = 30
LEAST_MARGIN = 0.02


def source_note(stress: Stress) -> str:
    """A sentence for the verdict, with a leading space, unless nothing random goes wrong."""
    if not stress.random or not (stress.places or any(stress.mishaps.values())):
        return ""
    if stress.learned_days:
        return f" The disturbances were learned from {counted(stress.learned_days, 'day')}."
    return " The disturbances are assumed, not learned from this line's records."


def on_timekeeping(schedule: Schedule, whose: str) -> Iterator[str]:
    """Learned losses use up a margin as real trains do, so only an unproven one is doubted."""
    if not schedule.scenario.stress.learned_days:
        about = f"{whose.capitalize()}: " if whose != "the timetable" else ""
        yield from (about + each for each in large_margin(schedule.plan))
        if schedule.scenario.stress.random and typical_margin(schedule.plan) < LEAST_MARGIN:
            yield (
                f"{whose.capitalize()} has next to no running margin, so a late train stays late. "
                "Railways add 5 to 15%."
            )
    unkept = np.nan_to_num(schedule.due - schedule.printed)[schedule.last, ARRIVAL]
    if count := int((unkept > MINUTE).sum()):
        yield (
            f"Even alone, {counted(count, 'train')} of {whose} would end over a minute after the "
            f"published time, by up to {duration(unkept.max())}. That is not counted as delay "
            'unless stress.delay_against is "timetable".'
        )


def on_stalls(case: Case, whose: str) -> Iterator[str]:
    if case.stalls.any():
        side, stop = divmod(int(case.stalls.argmax()), case.stalls.shape[1])
        line, way = case.plan.railway.scenario.line, list(Direction)[side]
        before, after = (
            each.name for each in line.along(way)[min(stop, len(line.stations) - 2) :][:2]
        )
        yield (
            f"Trains of {whose} stall {counted(case.stalls.sum() * len(case.runs), 'time')} in "
            f"{counted(len(case.runs), 'run')}, most between {before} and {after}: stopped on a "
            "grade, they cannot restart. They go on at a crawl, with no wait for help, so the "
            "real delay would be far longer. `railsim verify` names the signals."
        )


def on_units(case: Case, whose: str) -> Iterator[str]:
    late, seconds = case.turns.sum(axis=0).tolist()
    if seconds >= 1:
        worst = case.plan.trains[int(case.turns[:, 1].argmax())].train
        yield (
            f"{late / len(case.turns):.1%} of the trains of {whose} start late because their units "
            f"come in late, by {duration(seconds / late)} on average. "
            f"{worst.name} from {worst.stops[0]} waits most: give it a longer turn."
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
