"""From the published timetable to the plan of its working times."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from railsim.model import Timetable
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.simulation.planned import DirectionPlan, Plan
from railsim.simulation.working_times.evening import even_times, usual_paces
from railsim.simulation.working_times.knots import Knots, is_rounded, planned_times

ROUNDS = 6
"""Parting trains may change who takes which track, or their dwells, so it is tried again."""


def derive(literal: Plan, step: float, plan_of: Callable[[Timetable], Plan]) -> Plan:
    """`literal` is the plan of the published times, and `plan_of` plans others as they are.

    Each train's legs are evened out. Then conflicts are removed where the steps allow it.
    """
    scenario = literal.railway.scenario
    knots = [
        Knots.of(train, train.least_dwell, step) if is_rounded(train.train, step) else None
        for train in literal.trains
    ]

    def plan_at(times: list[Floats]) -> Plan:
        chosen = zip(knots, times, literal.trains, strict=True)
        return plan_of(Timetable(tuple(k.timed(t) if k else own.train for k, t, own in chosen)))

    margin = scenario.running_margin
    overtaken = {name: calls for part in literal.directions for name, calls in _overtaken(part)}
    paces = usual_paces([each for each in knots if each])
    even = [
        even_times(k, margin, overtaken[k.train.name], paces[k]) if k else np.empty(0)
        for k in knots
    ]
    best = plan = plan_at(even)
    knots = [k and k.near(times, step / 2) for k, times in zip(knots, even, strict=True)]
    fewest = _short_pairs(best)
    for _ in range(ROUNDS if fewest else 0):
        from railsim.simulation.working_times.parting import Parting  # SciPy is slow to import

        knots = [
            each and replace(each, least=Knots.of(new, new.least_dwell, step).least)
            for each, new in zip(knots, plan.trains, strict=True)
        ]
        parting = Parting(knots, [planned_times(train) for train in plan.trains])
        signals, near = scenario.signals, plan.workings.precedences(2 * step)
        if (times := parting.moved(near, signals.sight_time, signals.release_time)) is None:
            break
        plan = plan_at(times)
        if (short := _short_pairs(plan)) < fewest:
            best, fewest = plan, short
    return best


def _overtaken(part: DirectionPlan) -> Iterator[tuple[str, Ints]]:
    """For each train, the calls that it leaves after one which left the call before behind it.

    A train that is passed on a passing track short of the call is better left to run slowly.
    """
    times = np.array([train.station_times for train in part.trains])
    for train in part.trains:
        leaving = np.fmax(times[:, train.stops, 0], times[:, train.stops, 1]) - train.departure
        passed = (leaving[:, :-1] > TIME_TOLERANCE) & (leaving[:, 1:] < TIME_TOLERANCE)
        doubled, heads = train.itinerary.layout.doubled_at, np.array(train.itinerary.beyond) - 1
        calls = [
            call
            for call in (np.flatnonzero(passed.any(axis=0)) + 1).tolist()
            if doubled(heads[call])
            or not any(map(doubled, range(max(heads[call - 1], 0), heads[call])))
        ]
        yield train.name, np.array(calls, dtype=np.int64)


def _short_pairs(plan: Plan) -> int:
    """A pair that changes order counts twice."""
    return len({(each.leader, each.follower) for each in plan.workings.precedences(0.0)})
