"""A timetable as spans, each from one given time of a train to its next."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model import Call, Line, Scenario, Train
from railsim.model.timetable import TimingPoint
from railsim.physics.forces import Floats
from railsim.planning.fitting.stopwatch import Piece, Stopwatch

Mask = NDArray[np.bool_]


class _Parts(NamedTuple):
    """Which `items`, such as pieces or stations, each span is made of."""

    spans: NDArray[np.intp]
    items: NDArray[np.intp]
    shape: tuple[int, int]

    @staticmethod
    def of(parts: list[tuple[int, int, int]], shape: tuple[int, int]) -> "_Parts":
        rows, columns, items = np.array(parts, dtype=np.intp).T
        return _Parts(rows * shape[1] + columns, items, shape)

    def sums(self, by_item: Floats) -> Floats:
        sums = np.bincount(self.spans, by_item[self.items], math.prod(self.shape))
        return np.asarray(sums, dtype=np.float64).reshape(self.shape)


def _pieces(train: Train, line: Line) -> Iterator[tuple[Piece, list[tuple[float | None, int]]]]:
    """Each piece of a run, with the times at its end and the dwells that lead up to each."""
    passes = [(line.index(point.station), point.time) for point in train.passes]
    for before, call in pairwise(train.calls):
        origin, destination = line.index(before.station), line.index(call.station)
        start = origin
        for row, time in passes:
            if min(origin, destination) < row < max(origin, destination):
                yield Piece(origin, destination, start, row), [(time, 0)]
                start = row
        yield (
            Piece(origin, destination, start, destination),
            [(call.arrival, 0), (call.departure, 1)],
        )


class Spans:
    """Arrays have a row for each train that is timed differently, and a column for each span.

    `trains` counts the trains of each row, and `names` lists them. A span is `moving` unless it is
    a stand at a station, and `untimed` if it takes in a call with no time.
    """

    def __init__(self, scenario: Scenario) -> None:
        line, timetable = scenario.line, scenario.required_timetable()
        alike: dict[tuple[tuple[Call, ...], tuple[TimingPoint, ...]], list[Train]] = {}
        for train in timetable.trains:
            moved = train.shifted(-train.start)
            alike.setdefault((moved.calls, moved.passes), []).append(train)
        shape = len(alike), max(2 * len(calls) + len(passes) for calls, passes in alike)
        self.gaps = len(line.stations) - 1
        self.trains = np.array([len(each) for each in alike.values()], dtype=np.float64)
        self.names = [[train.name for train in each] for each in alike.values()]
        self.allowed = np.zeros(shape)
        self.given = np.zeros(shape, dtype=np.bool_)
        ends = np.zeros((2, *shape), dtype=np.intp)
        pieces: dict[Piece, int] = {}
        members, dwells = [], []
        for row, (train, *_) in enumerate(alike.values()):
            column, since, origin = 0, train.start, line.index(train.stops[0])
            for piece, times in _pieces(train, line):
                members.append((row, column, pieces.setdefault(piece, len(pieces))))
                for time, stands in times:
                    if stands:
                        dwells.append((row, column, piece.end))
                    if time is not None:
                        self.allowed[row, column], self.given[row, column] = time - since, True
                        ends[:, row, column] = origin, piece.end
                        column, since, origin = column + 1, time, piece.end
        self._stopwatch = Stopwatch([*pieces], self.gaps)
        self._running, self._dwells = _Parts.of(members, shape), _Parts.of(dwells, shape)
        self._low, self._high, self._reverse = ends.min(0), ends.max(0), ends[0] > ends[1]
        self.moving = self.given & (self._low != self._high)
        self.untimed = self._running.sums(np.ones(len(pieces))) > 1
        self.shortest_dwell = float(self.allowed[self.given & ~self.moving].min(initial=np.inf))

    def excuse(self, spans: Mask) -> None:
        """Count `spans` as kept from now on."""
        self.given &= ~spans
        self.moving &= ~spans

    def best_mean_speed(self, line: Line) -> float:
        positions = np.array([station.position for station in line.stations])
        metres = np.abs(positions[self._high] - positions[self._low])[self.moving]
        return float((metres / (self.allowed[self.moving] + 1)).max(initial=0)) or math.inf

    def times(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """The seconds that each span takes flat out, and those that it has once dwells are off."""
        stations = scenario.line.stations
        dwells = self._dwells.sums(np.array([scenario.min_dwell(each) for each in stations]))
        running = self._running.sums(self._stopwatch.seconds(scenario))
        return running * self.given, (self.allowed - dwells) * self.given

    def share(self, values: Floats, of: Floats | Mask) -> float:
        """One sum over the spans of all trains, divided by another."""
        return float(self.trains @ values.sum(axis=1) / max(self.trains @ of.sum(axis=1), 1))

    def trains_over(self, spans: Mask) -> Floats:
        """How many trains cross each gap between stations in one of `spans`, by direction."""
        rows, columns = np.nonzero(spans)
        offset, size = self._reverse[rows, columns] * (self.gaps + 1), 2 * (self.gaps + 1)
        enter, leave = (
            np.bincount(offset + end[rows, columns], self.trains[rows], size)
            for end in (self._low, self._high)
        )
        return np.cumsum(enter - leave, dtype=np.float64).reshape(2, -1)[:, :-1]

    def usual(self, spans: Mask) -> Mask:
        """Those of `spans` that cross a gap on which most trains of their direction have one."""
        most = 2 * self.trains_over(spans) > self.trains_over(self.moving)
        so_far = np.pad(np.cumsum(most, axis=1), ((0, 0), (1, 0)))
        way = self._reverse.astype(np.intp)
        crossing: Mask = so_far[way, self._high] > so_far[way, self._low]
        return spans & crossing

    def gaps_under(self, spans: Mask) -> Mask:
        """By direction, the gaps that `spans` cross."""
        return self.trains_over(spans) > 0

    def dwells_in(self, spans: Mask) -> Mask:
        """The stations at which a train dwells within one of `spans`."""
        found = np.zeros(self.gaps + 1, dtype=np.bool_)
        found[self._dwells.items[spans.ravel()[self._dwells.spans]]] = True
        return found
