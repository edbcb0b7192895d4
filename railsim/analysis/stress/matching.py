"""Which train of a timetable each recorded trip is. Names may change daily, so times decide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railsim.analysis.stress.schedule import Schedule
from railsim.model import Line, Records
from railsim.model.records import DEPARTURE
from railsim.model.units import DAY, MINUTE
from railsim.physics.forces import Floats, Ints

SAME_TIMES = 2.5 * MINUTE
SAME_NAME = 10 * MINUTE
"""How close to a train a trip must be planned, on average: under another name, or its own."""

MOST_PAIRS = 1_000_000
"""So many pairs of a trip and a train are compared at a time."""


class Paths(NamedTuple):
    """Trains to match with. `times` is by train and station, and NaN beyond a train's ends."""

    names: Sequence[str]
    forward: np.ndarray
    times: Floats

    @classmethod
    def of(cls, line: Line, trains: Sequence[tuple[str, Ints, Floats]]) -> "Paths":
        """From each train's name, and the stations and times of its calls."""
        places = np.abs([each.position - line.stations[0].position for each in line.stations])
        times = np.full((len(trains), len(places)), np.nan)
        for row, (_, stations, due) in enumerate(trains):
            order = np.argsort(stations)
            times[row] = np.interp(places, places[stations[order]], due[order], np.nan, np.nan)
        forward = np.array([stations[-1] > stations[0] for _, stations, _ in trains])
        return cls([name for name, _, _ in trains], forward, times)

    @classmethod
    def planned(cls, schedule: Schedule) -> "Paths":
        due = schedule.due[:, DEPARTURE]
        spans = map(slice, schedule.first, schedule.last + 1)
        calls = zip(schedule.plan.trains, spans, strict=True)
        trains = [(train.name, schedule.station[span], due[span]) for train, span in calls]
        return cls.of(schedule.scenario.line, trains)


def match(records: Records, paths: Paths) -> Ints:
    """For each trip, the train that it is, or -1. A train is at most one trip a day: the nearest.

    Trips are compared at their first, middle and last calls. One of the three may be beyond the
    train's ends, as when a train is sometimes extended.
    """
    calls = np.column_stack([records.first, (records.first + records.last) // 2, records.last])
    numbered = {name: number for number, name in enumerate(paths.names)}
    named = [numbered.get(trip.name, -1) for trip in records.trips]
    traits = np.column_stack([records.station[calls], records.due[calls], records.forward, named])
    kinds, kind = np.unique(traits, axis=0, return_inverse=True)
    parts = np.array_split(kinds, 1 + len(kinds) * len(paths.names) // MOST_PAIRS)
    best, cost = np.hstack([_nearest(part, paths) for part in parts])[:, kind.ravel()]
    train = np.where(np.isfinite(cost), best, -1).astype(np.int64)
    order = np.lexsort((cost, train, records.day))
    taken = (np.diff(train[order]) == 0) & (np.diff(records.day[order]) == 0)
    train[order[1:][taken]] = -1
    return train


def _nearest(kinds: Floats, paths: Paths) -> Floats:
    """The nearest train to each kind of trip, over how near it is."""
    stations, times, forward, named = kinds[:, :3].astype(int), kinds[:, 3:6], *kinds[:, 6:].T
    gaps = np.abs((paths.times[:, stations] - times + DAY / 2) % DAY - DAY / 2)
    beyond = np.isnan(gaps).sum(axis=2)
    gap = np.nansum(gaps, axis=2) / np.maximum(3 - beyond, 1)
    own = np.arange(len(paths.names))[:, np.newaxis] == named
    near = (gap <= np.where(own, SAME_NAME, SAME_TIMES)) & (beyond <= 1 + own)
    ends = np.where(np.isnan(paths.times), np.nan, np.arange(paths.times.shape[1]))
    ends = np.column_stack([np.nanmin(ends, axis=1), np.nanmax(ends, axis=1)])
    other_ends = (ends[:, np.newaxis] != np.sort(stations[:, ::2])).sum(axis=2)
    cost = gap + other_ends * MINUTE / 2 - own * 2 * SAME_NAME
    cost[~near | (paths.forward[:, np.newaxis] != forward)] = np.inf
    return np.array([cost.argmin(axis=0), cost.min(axis=0)])
