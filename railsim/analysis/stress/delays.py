"""What one run says: delay against the undisturbed plan, and whose fault it is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from railsim.model import Direction
from railsim.model.units import HOUR
from railsim.physics.forces import Floats
from railsim.simulation.records import Run, TrainRun
from railsim.simulation.stress import Disturbances

NOISE = 1e-3
"""A delay of fewer seconds than this is rounding error."""


class Measures(NamedTuple):
    """One run in a few numbers. Delays are at the last stop, as means over the trains."""

    on_time: float
    delay_s: float
    primary_s: float
    knock_on_s: float
    signal_delay_s: float
    passenger_delay_hours: float
    passenger_wait_s: float
    left_behind: float
    unserved: float
    recovery_s: float


class Outcome(NamedTuple):
    """The last axis of each array holds delay, then its knock-on part, in seconds."""

    measures: Measures
    by_train: Floats  # [train, 2] at its last stop
    by_station: Floats  # [direction, station, 2] summed over the trains that call or pass


def measure(run: Run, disturbances: Disturbances) -> Outcome:
    stress, people = run.plan.railway.scenario.stress, run.passengers
    by_station = np.zeros((2, len(run.plan.railway.scenario.line.stations), 2))
    by_train, lost = np.empty((len(run.trains), 2)), 0.0
    spells: list[tuple[float, float]] = []
    for row, train in enumerate(run.trains):
        plan = train.plan
        arriving, leaving = (
            _late(train.arrival, plan.arrival),
            _late(train.departure, plan.departure),
        )
        knocked = knock_on(
            train, arriving.tolist(), leaving.tolist(), disturbances.holds[train.name]
        )
        by_train[row] = arriving[-1], knocked[-1]
        served = np.arange(plan.stops[0], plan.stops[-1] + 1)
        along = by_station[list(Direction).index(plan.direction), served[0] : served[-1] + 1]
        for column, values in enumerate((leaving, np.array(knocked))):
            chainages = plan.course.stations
            along[:, column] += np.interp(chainages[served], chainages[plan.stops], values)
        lost += float((train.alighted - train.changed) @ arriving)
        spells += _late_spells(train, arriving, leaving, stress.recovered_within)
    delay, knocked_on = by_train.mean(axis=0).tolist()
    measures = Measures(
        on_time=float((by_train[:, 0] <= stress.on_time_within + NOISE).mean()),
        delay_s=delay,
        primary_s=delay - knocked_on,
        knock_on_s=knocked_on,
        signal_delay_s=run.signal_delay / len(run.trains),
        passenger_delay_hours=lost / HOUR,
        passenger_wait_s=people.wait / people.delivered if people.delivered > 0 else 0.0,
        left_behind=people.left_behind,
        unserved=people.unserved,
        recovery_s=_longest(spells),
    )
    return Outcome(measures, by_train, by_station)


def knock_on(
    train: TrainRun, arriving: Sequence[float], leaving: Sequence[float], holds: Sequence[float]
) -> list[float]:
    """As it leaves each call, the delay that the train would not have had alone on the line.

    Time lost to signals adds to it. Slack makes up the train's own delay first, since it would
    have done so alone; so knock-on delay falls only when it is all the delay that is left.
    """
    log, knocked, found = train.log, 0.0, []
    for checked, held, hold, came, went in zip(
        log.checked, log.held, holds, arriving, leaving, strict=True
    ):
        knocked = min(knocked + checked, came)
        knocked = min(knocked + held, max(went - hold, 0.0))
        found.append(knocked if knocked > NOISE else 0.0)
    return found


def _late(actual: Floats, planned: Floats) -> Floats:
    """A train that is ahead of plan, having met a small crowd, is on time."""
    late = actual - planned
    return np.where(late > NOISE, late, 0.0)


def _late_spells(
    train: TrainRun, arriving: Floats, leaving: Floats, within: float
) -> Iterator[tuple[float, float]]:
    """From each planned time that a train misses by more than `within` until it next keeps one."""
    late = np.column_stack([arriving, leaving]).ravel() > within + NOISE
    if late.any():
        planned = np.column_stack([train.plan.arrival, train.plan.departure]).ravel()
        actual = np.column_stack([train.arrival, train.departure]).ravel()
        edges = np.flatnonzero(np.diff(late, prepend=False, append=False))
        ends = actual[edges[1::2].clip(max=len(actual) - 1)]
        yield from zip(planned[edges[::2]].tolist(), ends.tolist(), strict=True)


def _longest(spells: list[tuple[float, float]]) -> float:
    """The longest unbroken time that the spells cover."""
    longest, since, until = 0.0, -np.inf, -np.inf
    for start, end in sorted(spells):
        since = start if start > until else since
        until = max(until, end)
        longest = max(longest, until - since)
    return longest
