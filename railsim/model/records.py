"""Records of real running: when trains were due, and when they came."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.errors import require
from railsim.model.line import Line
from railsim.model.units import MINUTE, counted

ARRIVAL, DEPARTURE = 0, 1


class LeftOut(NamedTuple):
    """A `number` of `thing`s, such as rows, that were not used, and a few `examples` of them."""

    number: int
    thing: str
    reason: str
    examples: str = ""

    def __str__(self) -> str:
        examples = f" ({self.examples})" if self.examples else ""
        return f"{counted(self.number, self.thing)} {self.reason}{examples}"


class Trip(NamedTuple):
    """One train on one day, which is a place in `Records.dates`."""

    name: str
    day: int
    type: str | None = None
    vehicle: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    """The arrays have a row for each call: trip by trip, and in the order of travel.

    `trip` is a place in `trips`, and `station` in `stations`. `planned` and `actual` hold the
    arrival and the departure in seconds from the day's midnight, or NaN. Every trip has two calls
    or more, and every call a planned time.
    """

    source: str
    stations: tuple[str, ...]
    dates: tuple[datetime.date, ...]
    trips: tuple[Trip, ...]
    trip: NDArray[np.int64]
    station: NDArray[np.int64]
    planned: NDArray[np.float64]
    actual: NDArray[np.float64]
    left_out: tuple[LeftOut, ...] = ()

    def __len__(self) -> int:
        return len(self.trip)

    def __repr__(self) -> str:
        return f"<Records: {counted(len(self.trips), 'train')} on {self.period}>"

    @property
    def period(self) -> str:
        """`27 days from 2017-03-01 to 2017-04-06`, or the one date."""
        first, last = self.dates[0], self.dates[-1]
        return f"{len(self.dates):,} days from {first} to {last}" if first < last else str(first)

    def check_line(self, line: Line) -> None:
        require(
            self.stations == line.names,
            f"{self.source} was read for a line with other stations. Read it for this one.",
        )

    @cached_property
    def first(self) -> NDArray[np.int64]:
        """Each trip's first call."""
        return np.searchsorted(self.trip, np.arange(len(self.trips)))

    @cached_property
    def last(self) -> NDArray[np.int64]:
        return np.append(self.first[1:], len(self)) - 1

    @cached_property
    def day(self) -> NDArray[np.int64]:
        """By trip."""
        return np.array([trip.day for trip in self.trips])

    @cached_property
    def forward(self) -> NDArray[np.bool_]:
        """By trip."""
        return self.station[self.last] > self.station[self.first]

    @cached_property
    def due(self) -> NDArray[np.float64]:
        """The time that a printed timetable shows for each call."""
        return self._leaving(self.planned)

    @cached_property
    def delay(self) -> NDArray[np.float64]:
        """Seconds late on leaving each call, and on reaching the last. An early train has none."""
        return self._leaving(self.actual - self.planned).clip(0)

    @property
    def final_delay(self) -> NDArray[np.float64]:
        """By trip; NaN for one that was cancelled, or not seen at its last stop."""
        return self.delay[self.last]

    @cached_property
    def step(self) -> float:
        """The seconds to which actual times are good: a minute, half or a quarter of one, or 0.

        Times that were polled once a minute have odd seconds, but lie whole minutes apart.
        """
        times = self.actual.ravel()
        known = np.flatnonzero(~np.isnan(times))[:200_000]
        apart = np.diff(times[known])[np.diff(self.trip[known // 2]) == 0]
        for step in (MINUTE, MINUTE / 2, MINUTE / 4) if len(apart) else ():
            near = np.abs((apart + step / 2) % step - step / 2) <= step / 10
            if near.mean() >= 0.8 and (apart % step == 0).mean() >= 0.2:
                return step
        return 0.0

    def findings(self) -> Iterator[str]:
        if self.left_out:
            yield f"Left out of {self.source}: {'; '.join(map(str, self.left_out))}."

    def _leaving(self, pairs: NDArray[np.float64]) -> NDArray[np.float64]:
        """The departure's value, at a last call the arrival's, and failing that the other."""
        wanted, other = pairs[:, DEPARTURE].copy(), pairs[:, ARRIVAL].copy()
        wanted[self.last], other[self.last] = pairs[self.last].T
        return np.where(np.isnan(wanted), other, wanted)
