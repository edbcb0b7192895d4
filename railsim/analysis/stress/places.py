"""Which of a scenario's local delays each start, dwell and leg of a timetable meets."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railsim.analysis.stress.schedule import Schedule
from railsim.model import Direction
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.stress import LocalDelay, Stage
from railsim.model.units import DAY
from railsim.physics.forces import Floats


class Loss(NamedTuple):
    """The numbers of a `LocalDelay`."""

    always: float
    share: float
    mean: float
    incidents: float

    @classmethod
    def of(cls, average: float, size: float, incidents: float = 0.0) -> "Loss":
        """The loss that has this `average`, and whose exponential part has this mean `size`."""
        if average <= 0 or size <= 0:
            return cls(max(average, 0.0), 0.0, 0.0, incidents)
        return cls(max(average - size, 0.0), min(average / size, 1.0), size, incidents)

    @property
    def average(self) -> float:
        return self.always + self.share * self.mean

    @property
    def variance(self) -> float:
        return self.share * (2 - self.share) * self.mean**2


def local_losses(schedule: Schedule) -> Floats:
    """A `Loss` for the leg to each call and for its start or dwell; NaN where no place applies."""
    losses = np.full((len(schedule), 2, len(Loss._fields)), np.nan)
    scenario = schedule.scenario
    if not scenario.stress.places:
        return losses
    places = _Places(schedule)
    stations, times = schedule.station.tolist(), schedule.planned[:, DEPARTURE].tolist()
    for train, first, last in zip(schedule.plan.trains, schedule.first, schedule.last, strict=True):
        kind = scenario.train_type(train.train.type).name
        for call in range(first, last):
            asker = _Asker(train.direction, kind, times[call] % DAY)
            stage = Stage.START if call == first else Stage.DWELL
            if loss := places.at(stage, stations[call], None, asker):
                losses[call, DEPARTURE] = loss
            quickest, margin = schedule.least[call + 1, ARRIVAL], schedule.margins[call + 1]
            if loss := places.leg(stations[call], stations[call + 1], asker, quickest, margin):
                losses[call + 1, ARRIVAL] = loss
    return losses


class _Asker(NamedTuple):
    """A train, with the time of day at which it is planned to leave."""

    direction: Direction
    type: str
    time: float

    def meets(self, place: LocalDelay) -> bool:
        start, end = place.window or (0.0, DAY)
        return (
            place.direction in (None, self.direction)
            and place.type in (None, self.type)
            and (self.time - start) % DAY < end - start
        )


class _Places:
    def __init__(self, schedule: Schedule) -> None:
        line, self._stress = schedule.scenario.line, schedule.scenario.stress
        self._positions = [station.position for station in line.stations]
        self._rows: dict[tuple[Stage, int, int | None], list[LocalDelay]] = defaultdict(list)
        for place in sorted(self._stress.places, key=_breadth):
            to = None if place.to is None else line.index(place.to)
            self._rows[place.stage, line.index(place.station), to].append(place)
        legs = [(origin, to) for _, origin, to in self._rows if to is not None]
        self._over: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for leg in sorted(legs, key=lambda ends: self._length(*ends)):
            for gap in _gaps(*leg):
                self._over[gap].append(leg)

    def at(self, stage: Stage, station: int, to: int | None, asker: _Asker) -> Loss | None:
        for place in filter(asker.meets, self._rows.get((stage, station, to), ())):
            return Loss(place.always, place.share, place.mean, place.incidents)
        return None

    def leg(
        self, origin: int, to: int, asker: _Asker, quickest: float, margin: float
    ) -> Loss | None:
        """A leg with no row of its own is pieced together from the shortest that overlap it.

        Each gives of its average, its variance and its incidents in proportion to the overlap.
        """
        if own := self.at(Stage.LEG, origin, to, asker):
            return own
        slow, total, found = self._stress.slow_running, np.zeros(3), False
        extras = self._stress.extras
        used = extras.margin_used * margin
        elsewhere = Loss(used, slow.share, slow.mean * quickest, extras.incidents.share)
        for gap in _gaps(origin, to):
            rows = ((leg, self.at(Stage.LEG, *leg, asker)) for leg in self._over.get(gap, ()))
            leg, loss = next(((leg, loss) for leg, loss in rows if loss), ((origin, to), elsewhere))
            found |= loss is not elsewhere
            part = self._length(*gap) / self._length(*leg)
            total += np.array([loss.average, loss.variance, loss.incidents]) * part
        average, variance, incidents = total.tolist()
        size = (variance + average**2) / (2 * average) if variance > average**2 else variance**0.5
        return Loss.of(average, size, min(incidents, 1.0)) if found else None

    def _length(self, one: int, other: int) -> float:
        return abs(self._positions[other] - self._positions[one])


def _breadth(place: LocalDelay) -> tuple[float, bool, bool]:
    """The narrowest row that applies holds: by its window, then its type, then its direction."""
    start, end = place.window or (0.0, math.inf)
    return end - start, place.type is None, place.direction is None


def _gaps(origin: int, to: int) -> Iterable[tuple[int, int]]:
    step = 1 if to > origin else -1
    return ((station, station + step) for station in range(origin, to, step))
