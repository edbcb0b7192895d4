"""What one run says: how late each train was, and whose fault it is."""

from typing import NamedTuple

import numpy as np

from railsim.analysis.stress.schedule import Schedule
from railsim.model import Direction
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.units import HOUR, MINUTE
from railsim.physics.forces import Floats
from railsim.simulation.records import Run

NOISE = 1e-3
"""A delay of fewer seconds than this is rounding error."""

THRESHOLDS = np.array([0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 45, 60]) * MINUTE
"""The delays at which their distribution is given."""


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


class Details(NamedTuple):
    """The last axis of the first two holds delay, then its knock-on part, in seconds."""

    by_train: Floats  # [train, 2] at its last stop
    by_station: Floats  # [direction, station, 2] of the trains that call or pass; NaN for none
    within: Floats  # [threshold] the share of trains that end no later than this
    stalls: Floats  # [direction, station] the trains that could not restart, there or just beyond
    turns: Floats  # [train, 2] 1 if it waited for its unit, and the seconds


class Outcome(NamedTuple):
    measures: Measures
    details: Details


def times_of(run: Run, schedule: Schedule) -> Floats:
    """The arrival and departure at every call."""
    return schedule.pairs(
        (t.log.arrival for t in run.trains), (t.log.departure for t in run.trains)
    )


def measure(run: Run, schedule: Schedule, holds: Floats) -> Outcome:
    """`holds` is how long each call was kept by its own disturbances, once it was ready."""
    stress, people, trains = schedule.scenario.stress, run.passengers, run.trains
    actual = times_of(run, schedule)
    late = _beyond_noise(actual - schedule.due)  # one that is early, with a small crowd, is on time
    lost = schedule.pairs((t.log.checked for t in trains), (t.log.held for t in trains))
    knocked = _knock_on(schedule, late, lost, holds)
    by_train = np.column_stack([late[schedule.last, ARRIVAL], knocked[schedule.last]])
    by_station = np.stack([*map(schedule.along.means, (late[:, DEPARTURE], knocked))], axis=-1)
    delay, knocked_on = by_train.mean(axis=0).tolist()
    ending = np.zeros(len(schedule))
    if people.total:
        ending = np.concatenate([t.alighted for t in trains])
        ending -= np.concatenate([t.changed for t in trains])
    measures = Measures(
        on_time=float(shares_within(by_train[:, 0], stress.on_time_within)),
        delay_s=delay,
        primary_s=delay - knocked_on,
        knock_on_s=knocked_on,
        signal_delay_s=float(lost.sum()) / len(trains),
        passenger_delay_hours=float(ending @ late[:, ARRIVAL]) / HOUR,
        passenger_wait_s=people.wait / people.delivered if people.delivered > 0 else 0.0,
        left_behind=people.left_behind,
        unserved=people.unserved,
        recovery_s=_longest_spell(schedule, actual, late > stress.recovered_within + NOISE),
    )
    within = shares_within(by_train[:, 0], THRESHOLDS)
    waits = np.array([each.log.formed_late for each in trains])
    turns = np.column_stack([waits > 0, waits])
    return Outcome(measures, Details(by_train, by_station, within, _stalls(run, schedule), turns))


def shares_within(delays: Floats, limits: Floats | float) -> Floats:
    return np.asarray(np.searchsorted(np.sort(delays), limits + NOISE, "right") / len(delays))


def _stalls(run: Run, schedule: Schedule) -> Floats:
    line = schedule.scenario.line
    counts = np.zeros((2, len(line.stations)))
    for train in (each for each in run.trains if each.log.stalls):
        way = train.plan.direction
        names = [station.name for station in line.along(way)]
        behind = {names.index(line.around(position, way)[0]) for position, _ in train.log.stalls}
        counts[list(Direction).index(way), list(behind)] += 1
    return counts


def _beyond_noise(seconds: Floats) -> Floats:
    return np.where(seconds > NOISE, seconds, 0.0)


def _knock_on(schedule: Schedule, late: Floats, lost: Floats, holds: Floats) -> Floats:
    """As it leaves each call, the delay that a train would not have had alone on the line.

    Time `lost` to other trains adds to it. Slack makes up the train's own delay first, since it
    would have done so alone; so knock-on delay falls only when it is all the delay that is left.
    From one time to the next, `knocked = min(knocked + lost, most)`.
    """
    most = late.copy()
    most[:, DEPARTURE] = (most[:, DEPARTURE] - holds).clip(0)
    most[schedule.first, ARRIVAL] = 0.0
    total = np.cumsum(lost)
    return _beyond_noise(total + np.minimum.accumulate(most.ravel() - total))[DEPARTURE::2]


def _longest_spell(schedule: Schedule, actual: Floats, behind: np.ndarray) -> float:
    """The longest unbroken time in which some train is `behind`.

    A train is so from each due time that it misses until it next keeps one, or ends.
    """
    missed = np.flatnonzero(behind)
    if not len(missed):
        return 0.0
    following = np.minimum(missed + 1, 2 * schedule.last[schedule.train[missed // 2]] + 1)
    starts, ends = schedule.due.ravel()[missed], actual.ravel()[following]
    order = np.argsort(starts)
    starts, until = starts[order], np.maximum.accumulate(ends[order])
    fresh = np.append(True, starts[1:] > until[:-1])
    return float((until - np.maximum.accumulate(np.where(fresh, starts, -np.inf))).max())
