"""The places whose losses are learned, and what is known of each."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from railsim.analysis.stress.places import Loss
from railsim.analysis.stress.schedule import Schedule
from railsim.model import Direction, LocalDelay, Mishap, Stage
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.units import DAY, HOUR
from railsim.physics.forces import Floats, Ints

HOURS = np.array([0, 7, 10, 16, 19, 24]) * HOUR
"""The parts of the day that may have losses of their own."""

CLEARLY = 3.0
"""The standard errors by which records must differ from a simpler model to refute it."""

LATEST = 10
"""The fewest records that count as those of the latest trains."""

FIRST_SIZES = {Stage.START: 120.0, Stage.DWELL: 20.0, Stage.LEG: 2.0}
"""Where the search for the size of a loss starts, in seconds; for a leg, per root of a second."""


@dataclass(eq=False)
class Place:
    """A start, dwell or leg of one direction and train type, with its `events` in the schedule.

    `weights` is the number of records of each event, and `hours` the part of the day it is in.
    `exposure` is what an average loss is taken to grow with: a leg's quickest time. Every part of
    the day has the `average` loss, unless it is among the `exceptions`. `size` is the `own_size`
    that its records suggest, times the line's factor. No average is above `most`. `noise` is
    the variance of the recorded spread.
    """

    blank: LocalDelay
    events: Ints
    weights: Floats
    hours: Ints
    exposure: float
    own_size: float
    size: float
    average: float = 0.0
    most: float = math.inf
    noise: float = 0.0
    incidents: float = 0.0
    exceptions: dict[int, float] = field(default_factory=dict)

    @property
    def stage(self) -> Stage:
        return self.blank.stage

    @cached_property
    def records(self) -> int:
        return int(self.weights.sum())

    @property
    def averages(self) -> Floats:
        """By event."""
        by_part = [self.exceptions.get(part, self.average) for part in range(len(HOURS))]
        return np.array(by_part)[self.hours]

    def rows(self) -> Iterator[LocalDelay]:
        usual = ~np.isin(self.hours, list(self.exceptions))
        yield self._row(self.average, None, usual)
        for part, average in sorted(self.exceptions.items()):
            yield self._row(average, (HOURS[part], HOURS[part + 1]), self.hours == part)

    def _row(
        self, average: float, window: tuple[float, float] | None, ours: np.ndarray
    ) -> LocalDelay:
        loss, blank = Loss.of(average, round(self.size, 1)), self.blank
        return LocalDelay(
            *(blank.stage, blank.station, blank.to, blank.direction, blank.type),
            window and (float(window[0]), float(window[1])),
            *(round(loss.always, 1), round(loss.share, 3), loss.mean, round(self.incidents, 5)),
            int(self.weights[ours].sum()),
        )


def places_of(schedule: Schedule, weights: Floats) -> list[Place]:
    """In the order of travel, so that each comes after all from which trains come to it."""
    scenario, found = schedule.scenario, defaultdict(list)
    names, typed = scenario.line.names, len(scenario.train_types) > 1
    for train, first, last in zip(schedule.plan.trains, schedule.first, schedule.last, strict=True):
        kind = scenario.train_type(train.train.type).name if typed else ""
        side, stops = int(schedule.side[first]), train.stops
        for n, call in enumerate(range(first, last)):
            stage = Stage.DWELL if n else Stage.START
            found[side, stops[n], stage, stops[n], kind].append(2 * call + DEPARTURE)
            found[side, stops[n], Stage.LEG, stops[n + 1], kind].append(2 * call + 2 + ARRIVAL)
    places = []
    for key in sorted(found, key=lambda key: (*key[:2], key[3], key[2], key[4])):
        side, stop, stage, to, kind = key
        events, leg = np.array(found[key]), stage is Stage.LEG
        along = names[::-1] if side else names
        way = None if leg else list(Direction)[side]
        blank = LocalDelay(stage, along[stop], along[to] if leg else None, way, kind or None)
        leaves = schedule.planned[(events - 1) // 2, DEPARTURE] % DAY
        exposure = float(schedule.least[events // 2, ARRIVAL].mean()) if leg else 1.0
        hours, size = HOURS.searchsorted(leaves, "right") - 1, FIRST_SIZES[stage] * exposure**0.5
        places.append(Place(blank, events, weights[events], hours, exposure, size, size))
    return places


def odd_hours(place: Place, unmet: Floats, steps: Floats) -> list[int]:
    """The parts of the day that differ from the rest by more than an odd day or train explains.

    `unmet` is each event's growth of delay beyond that of one loss for all, and `steps` are the
    recorded ones by day and event.
    """
    seen, means, errors = place.weights > 0, {}, {}
    parts = {int(n): seen & (place.hours == n) for n in np.unique(place.hours[seen])}
    if len(steps) < 3 or seen.sum() <= len(parts) + 1:
        return []
    between_trains = sum(unmet[ours].var() * ours.sum() for ours in parts.values())
    between_trains /= seen.sum() - len(parts)
    for part, ours in parts.items():
        by_day = np.nansum(steps[:, ours] - np.nanmean(steps[:, ours], axis=0), axis=1)
        between_days = by_day.var(ddof=1) * len(steps) / place.weights[ours].sum() ** 2
        means[part] = np.average(unmet[ours], weights=place.weights[ours])
        errors[part] = max(between_days, between_trains / ours.sum(), 1.0)

    def oddness(part: int) -> float:
        others = [each for each in means if each != part]
        shares = np.array([parts[each].sum() for each in others], np.float64)
        shares /= shares.sum()
        error = errors[part] + shares**2 @ [errors[each] for each in others]
        gap = abs(means[part] - shares @ [means[each] for each in others])
        return float(gap / math.sqrt(error)) if parts[part].sum() > 1 else 0.0

    odd: list[int] = []
    while len(means) > 1 and oddness(part := max(means, key=oddness)) > CLEARLY:
        odd.append(part)
        del means[part]
    return odd


def most_lost(before: Floats, spent: Floats, stage: Stage) -> float:
    """A bound on a dwell's average loss: what the trains that came latest `spent` over the least.

    Without it, trains that leave a little late after a long booked stop would seem to need it all.
    """
    known = ~np.isnan(spent)
    if stage is not Stage.DWELL or known.sum() < 2 * LATEST:
        return math.inf
    latest = spent[known][
        np.argsort(-before[known], kind="stable")[: max(known.sum() // 12, LATEST)]
    ]
    return max(float(latest.mean() + 2 * latest.std() / math.sqrt(len(latest))), 0.0)


def pooled(places: Sequence[Place]) -> Mishap:
    """One mishap with the mean and the size of them all; for legs, as a share of their time."""
    total = sum(float(place.averages @ place.weights) for place in places)
    if not total:
        return Mishap(0.0, 0.0)
    average = total / sum(place.records * place.exposure for place in places)
    size = sum(p.averages @ p.weights * p.size / p.exposure for p in places) / total
    mean = float(f"{max(size, average):.3g}")
    return Mishap(min(math.ceil(average / mean * 1000) / 1000, 1.0), mean)
