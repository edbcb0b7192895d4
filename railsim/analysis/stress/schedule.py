"""The calls of a whole plan as flat arrays, so that a run is drawn and measured all at once."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from railsim.model import Direction, Line
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.stress import Against
from railsim.physics.forces import Floats, Ints
from railsim.simulation.plan import Plan, TrainPlan


class Schedule:
    """A row for each call, train by train. Arrays of two columns hold arrival and departure.

    `first` and `last` are each train's rows. `side` is 0 forward and 1 in reverse, and `stop` the
    station in that order of travel. `planned` is the run alone, and `due` what delay is counted
    from. `least` is the quickest time of the leg that ends at the call, and the shortest dwell.
    `margins` is what the plan gives that leg beyond its quickest time.
    """

    def __init__(self, plan: Plan) -> None:
        scenario, trains = plan.railway.scenario, plan.trains
        self.plan, self.scenario = plan, scenario
        counts = np.array([len(train.stops) for train in trains])
        self.last = np.cumsum(counts) - 1
        self.first = self.last - counts + 1
        self.train = np.repeat(np.arange(len(trains)), counts)
        self.side = (
            np.array([each.direction is Direction.REVERSE for each in trains])[self.train] * 1
        )
        self.stop = np.concatenate([train.stops for train in trains])
        self.station = np.where(self.side, len(scenario.line.stations) - 1 - self.stop, self.stop)
        self.planned = self.pairs((t.arrival for t in trains), (t.departure for t in trains))
        self.least = np.zeros_like(self.planned)
        self.least[:, ARRIVAL] = self.flat(
            [0, *(g.profile.duration for g in t.legs)] for t in trains
        )
        dwells = np.array([scenario.min_dwell(station) for station in scenario.line.stations])
        self.least[:, DEPARTURE] = dwells[self.station]
        self.least[[self.first, self.last], DEPARTURE] = 0.0
        legs = self.planned[:, ARRIVAL] - np.roll(self.planned[:, DEPARTURE], 1)
        self.margins = (legs - self.least[:, ARRIVAL]).clip(0)
        self.margins[self.first] = 0.0
        self.printed = np.concatenate([_printed(train) for train in trains])
        self.due = self.planned
        if scenario.stress.delay_against == Against.TIMETABLE:
            self.due = np.where(np.isnan(self.printed), self.planned, self.printed)
        self.along = Along.of(scenario.line, self.train, self.side, self.stop)
        self._spans = [
            (train.name, slice(first, last + 1))
            for train, first, last in zip(trains, self.first, self.last, strict=True)
        ]

    def __len__(self) -> int:
        return len(self.train)

    def flat(self, by_train: Iterable[Iterable[float]]) -> Floats:
        return np.fromiter(chain.from_iterable(by_train), np.float64, len(self))

    def pairs(self, one: Iterable[Iterable[float]], other: Iterable[Iterable[float]]) -> Floats:
        return np.column_stack([self.flat(one), self.flat(other)])

    def by_name(self, values: Floats) -> dict[str, Sequence[float]]:
        """A value for each call, as a list for each train."""
        plain = values.tolist()
        return {name: plain[span] for name, span in self._spans}


def _printed(train: TrainPlan) -> Floats:
    """The published times, or NaN. The ends of a run have one time for both."""
    calls = train.given.calls
    times = np.array([(call.arrival, call.departure) for call in calls], dtype=np.float64)
    times[0], times[-1] = times[0, DEPARTURE], times[-1, ARRIVAL]
    return times


class Along(NamedTuple):
    """Spreads a value at each call over the stations that the train calls at or passes.

    There is an entry for each train at each such station: the call `behind` it and the one `ahead`,
    the `share` of the way between them, and its `place` in an array by side and stop.
    """

    behind: Ints
    ahead: Ints
    share: Floats
    place: Ints
    stations: int

    @classmethod
    def of(cls, line: Line, train: Ints, side: Ints, stop: Ints) -> "Along":
        chainages = np.array(
            [[line.chainage(each.position, way) for each in line.along(way)] for way in Direction]
        ).ravel()
        calls, place = np.arange(len(train)), side * len(line.stations) + stop
        ahead = calls + (np.diff(train, append=-1) == 0)
        counts = np.maximum(stop[ahead] - stop, 1)
        behind = np.repeat(calls, counts)
        passed = place[behind] + np.arange(len(behind)) - (np.cumsum(counts) - counts)[behind]
        start, length = chainages[place], np.maximum(chainages[place[ahead]] - chainages[place], 1)
        share = (chainages[passed] - start[behind]) / length[behind]
        return cls(behind, ahead[behind], share, passed, len(line.stations))

    def means(self, values: Floats) -> Floats:
        """By side and stop; NaN where no train runs."""
        spread = values[self.behind] * (1 - self.share) + values[self.ahead] * self.share
        counts = np.bincount(self.place, minlength=2 * self.stations)
        sums = np.bincount(self.place, spread, 2 * self.stations)
        return (sums / np.where(counts, counts, np.nan)).reshape(2, -1)
