"""Which unit forms which train, and how soon it can turn: a late arrival is the next late start."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from railsim.analysis.stress.schedule import Schedule
from railsim.model import Records, Scenario, Timetable, Train
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.units import MINUTE
from railsim.physics.forces import Floats, Ints
from railsim.track.vehicles import units

TURNAROUNDS = (np.arange(2, 21) * MINUTE).tolist()
"""A shorter wait for an arriving train is one for its track, not for its unit."""

FEWEST_PRESSED = 15
"""With fewer units too late to turn on time, the records say nothing of turns."""

WAITED, BY_CHANCE = 0.85, 0.5
"""A turnaround holds if this share of those trains waited it out, and at most this much of that
would have by starting late for reasons of their own."""

LEEWAY = 15.0


def with_vehicles(timetable: Timetable, records: Records, train_of: Ints) -> Timetable:
    """Each train gets the unit of the one whose vehicle forms it on most days.

    A vehicle's own number may change daily, and it may leave the line and come back.
    """
    trains, worked = timetable.trains, defaultdict(list)
    for trip in np.argsort(records.due[records.first], kind="stable").tolist():
        if (each := records.trips[trip]).vehicle:
            worked[each.day, each.vehicle].append(int(train_of[trip]))
    if not worked:
        return timetable
    runs = Counter(number for numbers in worked.values() for number in numbers)
    pairs = Counter(pair for numbers in worked.values() for pair in pairwise(numbers))
    formed_by = {
        b: a
        for (a, b), days in pairs.items()
        if min(a, b) >= 0 and 2 * days > max(runs[a], runs[b]) and _may_form(trains[a], trains[b])
    }
    names, vehicles = (f"Unit {n}" for n in count(1)), dict[int, str]()
    for number in sorted(range(len(trains)), key=lambda n: trains[n].start):
        vehicles[number] = vehicles.get(formed_by.get(number, -1)) or next(names)
    return Timetable(tuple(replace(each, vehicle=vehicles[n]) for n, each in enumerate(trains)))


def _may_form(arriving: Train, leaving: Train) -> bool:
    end = arriving.calls[-1]
    return end.station == leaving.calls[0].station and (end.time or 0.0) <= leaving.start


class Turnaround(NamedTuple):
    """What the records say of a turnaround of so many `seconds`.

    So many units came too late to turn on time, and `pressed` their next trains. Of these, so many
    `waited`, and so many would have by `chance`. `possible` is whether the timetable allows it.
    """

    seconds: float
    pressed: int
    waited: int
    chance: float
    possible: bool

    @property
    def holds(self) -> bool:
        enough = self.possible and self.pressed >= FEWEST_PRESSED
        return enough and self.waited >= max(WAITED * self.pressed, self.chance / BY_CHANCE)

    @property
    def refuted(self) -> bool:
        return self.pressed >= FEWEST_PRESSED and self.waited < self.pressed / 2

    @property
    def merit(self) -> float:
        """A train that left too soon says more than one that waited."""
        return self.waited - self.chance - 4 * (self.pressed - self.waited)


class Turns:
    """Tries turnarounds on `recorded` delays, by day and event, that are good to `step` seconds."""

    def __init__(self, schedule: Schedule, recorded: Floats, step: float) -> None:
        self._schedule, self._leeway = schedule, LEEWAY + step / 2
        self._delays = recorded.reshape(len(recorded), -1, 2)
        self._trips = [train.trip for train in schedule.plan.trains]

    def trial(self, seconds: float) -> Turnaround:
        schedule, scenario = self._schedule, replace(self._schedule.scenario, turnaround=seconds)
        arriving, leaving = np.array([*self._reversals(scenario)], np.int64).reshape(-1, 2).T
        ends, starts = schedule.last[arriving], schedule.first[leaving]
        spare = schedule.due[starts, DEPARTURE] - schedule.due[ends, ARRIVAL] - seconds
        owed, late = self._delays[:, ends, ARRIVAL] - spare, self._delays[:, starts, DEPARTURE]
        pressed = (owed > MINUTE + self._leeway) & ~np.isnan(late)
        least = owed[pressed] - self._leeway
        own = np.sort(late[owed <= 0][~np.isnan(late[owed <= 0])])
        chance = (1 - np.searchsorted(own, least) / max(len(own), 1)).sum()
        waited = int((late[pressed] >= least).sum())
        return Turnaround(seconds, len(least), waited, float(chance), bool((spare >= 0).all()))

    def best(self, candidates: Sequence[float] = TURNAROUNDS) -> Turnaround | None:
        """The turnaround that the records bear out most, if they bear out any."""
        held = [each for each in map(self.trial, candidates) if each.holds]
        return max(held, key=lambda each: each.merit, default=None)

    def longest(self, most: float) -> float:
        """The longest turnaround, up to `most`, that neither timetable nor records rule out."""
        trials = map(self.trial, [each for each in (MINUTE, *TURNAROUNDS) if each <= most])
        return max((t.seconds for t in trials if t.possible and not t.refuted), default=0.0)

    def _reversals(self, scenario: Scenario) -> Iterator[tuple[int, int]]:
        trips = self._trips
        for unit in units(scenario, trips):
            for a, b in pairwise(unit.trips):
                if trips[a].direction is not trips[b].direction:
                    yield a, b
