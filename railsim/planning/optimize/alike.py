"""Give the trains of one stopping pattern the same running times, where they can have them.

They differ only by their crowds, so each takes the longest dwell that any needs at each station.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.analysis.verify.command import verify_plan
from railsim.model import Timetable, Train
from railsim.model.units import MINUTE
from railsim.physics.forces import Floats
from railsim.planning.optimize.checking import faults_of, worst_of
from railsim.planning.optimize.finishing import whole_seconds
from railsim.simulation.plan import Plan, TrainPlan, make_plan

MOST_LOST = MINUTE
"""A train that would lose more than this from end to end gets other times, with any like it."""

ROUNDS = 3
"""New times change the crowds a little, so the dwells are worked out this often."""

TRIES = 4
"""How often the trains that come into conflict are put back, before all are."""


class Alike(NamedTuple):
    """`lacking` is the worst conflict, in seconds, for which trains keep times of their own."""

    timetable: Timetable | None  # None if no train's times change
    lacking: float


def timed_alike(loose: Plan, names: Collection[str]) -> Alike:
    """`loose` has no times for the trains in `names` but their starts and holds."""
    buffer, given, lacking = loose.railway.scenario.search.buffer, loose.timetable(), 0.0
    groups = list(_groups([train for train in loose.trains if train.name in names]))
    for _ in range(TRIES):
        if not (groups := [group for group in groups if _differ(group, given)]):
            break
        plan, timetable = _evened(loose, given, groups)
        faults = faults_of(verify_plan(plan), names, buffer)
        if not faults:
            return Alike(timetable, lacking)
        lacking = max(lacking, worst_of(faults))
        moved = {train.name for group in groups for train in group}
        back = {each.leader if each.leader in moved else each.follower for each in faults}
        groups = [[train for train in group if train.name not in back] for group in groups]
    return Alike(None, lacking)


def running_times(train: Train) -> tuple[float | None, ...]:
    """From its start, to each of its calls."""
    return tuple(call.time and call.time - train.start for call in train.calls)


def _differ(group: Sequence[TrainPlan], timetable: Timetable) -> bool:
    return len({running_times(timetable.train(train.name)) for train in group}) > 1


def _groups(trains: Sequence[TrainPlan]) -> Iterator[list[TrainPlan]]:
    """Trains with the same calls, type and holds, parted where their crowds are too unlike."""
    alike = defaultdict(list)
    for plan in trains:
        train = plan.train
        holds = tuple(call.departure and call.departure - train.start for call in train.calls[1:])
        alike[train.stops, train.type, plan.diverges, holds].append(plan)
    for plans in alike.values():
        group: list[TrainPlan] = []
        for plan in sorted(plans, key=lambda each: -_dwells(each).sum()):
            longest = np.max([_dwells(each) for each in (*group, plan)], axis=0)
            if (longest - _dwells(plan)).sum() > MOST_LOST:
                yield group
                group = []
            group.append(plan)
        yield group


def _dwells(train: TrainPlan) -> Floats:
    return train.least_dwell[1:-1]


def _evened(
    loose: Plan, given: Timetable, groups: Sequence[Sequence[TrainPlan]]
) -> tuple[Plan, Timetable]:
    plan, timetable = loose, given
    longest = [np.zeros(len(_dwells(group[0]))) for group in groups]
    for _ in range(ROUNDS):
        changed: dict[str, Train] = {}
        for group, dwells in zip(groups, longest, strict=True):
            dwells[:] = np.max([dwells, *(_dwells(plan.train(t.name)) for t in group)], axis=0)
            times = _from_start(group[0], dwells, loose.railway.scenario.running_margin)
            changed |= {train.name: _with_times(train.train, times) for train in group}
        timetable = Timetable(tuple(changed.get(train.name, train) for train in given.trains))
        plan = make_plan(loose.railway, timetable)
    return plan, timetable


def _from_start(model: TrainPlan, dwells: Floats, margin: float) -> Floats:
    """`[call, (arrival, departure)]` after the first, for trains like `model`."""
    times, left = [], 0.0
    for call, leg, dwell in zip(model.train.calls[1:], model.legs, [*dwells, 0.0], strict=True):
        arrival = left + leg.duration * (1 + margin)
        left = max(arrival + dwell, (call.departure or 0.0) - model.train.start)
        times.append((arrival, left))
    return whole_seconds(np.array(times), margin)


def _with_times(train: Train, times: Floats) -> Train:
    pairs = zip(train.calls[1:], (train.start + times).tolist(), strict=True)
    calls = [replace(call, arrival=arrival, departure=left) for call, (arrival, left) in pairs]
    return replace(train, calls=(train.calls[0], *calls))
