"""Delay at every time of a timetable, and the steps by which it changes.

An *event* is an arrival or a departure: call `n` of a `Schedule` has events `2n` and `2n + 1`. Its
*step* is the change in delay since the event before. Records and simulated days are both put in
this form, so that one set of statistics describes them.
"""

from typing import NamedTuple

import numpy as np

from railsim.analysis.stress.draws import Drawn
from railsim.analysis.stress.schedule import Schedule
from railsim.model import Records
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.units import DAY, MINUTE
from railsim.physics.forces import Floats, Ints

INCIDENT = 5 * MINUTE
"""A step beyond this is not an everyday loss."""

MOST_TYPICAL = 20 * MINUTE
"""In judging how bad a day was, no delay counts for more than this."""

LIMITS = np.array([1, 2, 3, 4, 5, 7, 10, 15, 30]) * MINUTE

GROWTH, SPREAD, EXCESS, LEAPS = range(4)
"""The statistics of a step: see `Events.statistics`."""


class Events(NamedTuple):
    """By event: the `slack` before it, and how far the plan is `behind` its due time.

    A train's first arrival and last departure are not `real`.
    """

    slack: Floats
    behind: Floats
    real: np.ndarray

    @classmethod
    def of(cls, schedule: Schedule) -> "Events":
        planned, origins = schedule.planned.ravel(), 2 * schedule.first
        slack = (np.diff(planned, prepend=planned[0]) - schedule.least.ravel()).clip(0)
        slack[origins], slack[origins + 1] = 10 * DAY, 0.0  # no delay comes from the train before
        real = np.ones(len(planned), np.bool_)
        real[origins] = real[2 * schedule.last + 1] = False
        behind = planned - schedule.due.ravel()
        behind[origins] = 0.0
        return cls(slack, behind, real)

    def alone(self, drawn: Drawn) -> Floats:
        """The delays that these disturbances would give if no train hindered another.

        From one event to the next, `late = max(late + loss - slack, 0)`.
        """
        losses = drawn.added + drawn.holds[:, np.newaxis] * [0, 1]
        total = np.cumsum(losses.ravel() - self.slack)
        return (total - np.minimum.accumulate(total) + self.behind).clip(0)

    def steps(self, delays: Floats) -> Floats:
        """Of `delays` by day and event; NaN where there is none."""
        return np.where(self.real, np.diff(delays, prepend=0), np.nan)

    def statistics(self, delays: Floats) -> Floats:
        """By statistic, day and event.

        `GROWTH` is the everyday part of the step, and `EXCESS` the rest. `LEAPS` is 1 for a step
        that has an excess. `SPREAD` is what the step adds to the square of two steps together. An
        error in a recorded time adds to one step what it takes from the next, and so cancels in it.
        """
        steps = self.steps(delays)
        usual = steps.clip(-INCIDENT, INCIDENT)
        spread = usual * (usual + 2 * np.nan_to_num(np.roll(usual, 1, axis=-1)))
        excess = (steps - INCIDENT).clip(0)
        return np.array([steps - excess, spread, excess, np.sign(excess)], np.float32)


def badness(delays: Floats, weights: Floats) -> Floats:
    """The mean delay of each day on which most of the timetable was recorded."""
    known = ~np.isnan(delays) @ weights
    sums = np.nan_to_num(delays).clip(max=MOST_TYPICAL) @ weights
    return sums[known > known.max() / 2] / known[known > known.max() / 2]


def relative_variance(values: Floats) -> float:
    return (
        float(values.var(ddof=1) / values.mean() ** 2) if len(values) > 1 and values.any() else 0.0
    )


def punctuality(schedule: Schedule, delays: Floats, weights: Floats, step: float = 0.0) -> Floats:
    """The share of trains that end within each of `LIMITS`, and last the share on time.

    The delays were rounded to a `step`.
    """
    limits = np.append(LIMITS, schedule.scenario.stress.on_time_within)
    ends, weights = delays[:, 2 * schedule.last], weights[2 * schedule.last]
    known = ~np.isnan(ends)
    say = (known * weights / known.sum(axis=0).clip(1))[known]
    within = ((limits[:, np.newaxis] - ends[known]) / max(step, 1) + 0.5).clip(0, 1)
    return within @ say / max(say.sum(), 1)


def recorded_delays(
    records: Records, train: Ints, schedule: Schedule, rounding: float | None
) -> Floats:
    """By day and event, for the trips that are a `train` of the schedule; NaN for no record.

    A missing time takes the delay of the other at its call. A trip that was planned at other times
    keeps its delay, unless they are the working times of a timetable with this `rounding`.
    """
    calls = np.full((len(schedule.first) + 1, len(records.stations)), -1)
    calls[schedule.train, schedule.station] = np.arange(len(schedule))
    call = calls[train[records.trip], records.station]
    rows, call = np.flatnonzero(call >= 0), call[call >= 0]
    due, planned = schedule.due[call], records.planned[rows]
    shifts = due - planned
    shifts[np.abs(shifts) < (rounding or 0)] = 0.0
    shifts[np.isnan(schedule.printed[call, ARRIVAL]) & (planned[:, 0] == planned[:, 1]), 0] = np.nan
    late = (records.actual[rows] + _either(shifts) - due).clip(0)
    if records.step:  # a punctual train that is due at an odd second may be rounded to a later one
        late[(late <= records.step / 2) & (records.actual[rows] % records.step == 0)] = 0.0
    late[np.isin(call, schedule.first) & ~np.isnan(late[:, DEPARTURE]), ARRIVAL] = np.nan
    days, day = np.unique(records.day[records.trip[rows]], return_inverse=True)
    delays = np.full((len(days), len(schedule), 2), np.nan)
    delays[day, call] = _either(late)
    _complete(delays, schedule)
    delays[:, schedule.first, ARRIVAL] *= 0
    return delays[~np.isnan(delays).all(axis=(1, 2))].reshape(-1, 2 * len(schedule))


def _complete(delays: Floats, schedule: Schedule) -> None:
    """Make each trip's steps add up to its last delay, so that their means give the recorded one.

    A call with no record takes the delay of the one before it, or else of the one after. A trip
    that was cut short is dropped, as it is from punctuality, unless its train mostly is.
    """
    numbers, seen = np.arange(len(schedule)), ~np.isnan(delays[..., ARRIVAL])
    first, last = schedule.first[schedule.train], schedule.last[schedule.train]
    behind = np.maximum.accumulate(np.where(seen, numbers, -1), axis=1)
    ahead = np.minimum.accumulate(np.where(seen, numbers, len(schedule))[:, ::-1], axis=1)[:, ::-1]
    day, call = np.nonzero(~seen & (ahead <= last))
    before = delays[day, behind[day, call], DEPARTURE]
    after = delays[day, ahead[day, call], ARRIVAL]
    delays[day, call] = np.where(behind[day, call] >= first[call], before, after)[:, np.newaxis]
    ran, ended = behind[:, last] >= first, seen[:, last]
    delays[~ended & (2 * ended.sum(axis=0) >= ran.sum(axis=0))] = np.nan


def _either(pairs: Floats) -> Floats:
    return np.where(np.isnan(pairs), pairs[:, ::-1], pairs)
