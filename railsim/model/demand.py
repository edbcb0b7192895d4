"""Passengers, and the time they take to get on and off."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from railsim.model.errors import require
from railsim.model.line import Line
from railsim.model.timetable import Timetable
from railsim.model.units import MINUTE

TURN_UP_AND_GO = 5 * MINUTE
"""At this headway or less, nobody is taken to look at a timetable."""

INFREQUENT = 30 * MINUTE
MOST_INFORMED = 0.9
"""The share taken to know the timetable of trains that are `INFREQUENT`, or further apart."""


@dataclass(frozen=True)
class Dwell:
    """A call lasts `minimum + per_boarding × boarders + per_alighting × alighters` seconds."""

    minimum: float = 30.0
    per_boarding: float = 0.0
    per_alighting: float = 0.0

    def __post_init__(self) -> None:
        for name in ("minimum", "per_boarding", "per_alighting"):
            require(0 <= getattr(self, name) < math.inf, f"Dwell: {name} must be zero or more.")


@dataclass(frozen=True, eq=False)
class Period:
    """`trips[origin, destination]`, by station row, reach the platform between two times."""

    start: float
    end: float
    trips: NDArray[np.float64]

    def __post_init__(self) -> None:
        trips = np.array(self.trips, dtype=np.float64)
        require(self.start < self.end, "A demand window must end after it starts.")
        require(trips.ndim == 2 and len(trips) == len(trips.T), "Trips must be a square table.")
        require(np.isfinite(trips).all() and (trips >= 0).all(), "Trips must be zero or more.")
        require(not trips.diagonal().any(), "A trip cannot end at the station where it starts.")
        trips.flags.writeable = False
        object.__setattr__(self, "trips", trips)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Period)
            and (self.start, self.end) == (other.start, other.end)
            and np.array_equal(self.trips, other.trips)
        )

    def __hash__(self) -> int:
        return hash((self.start, self.end, self.trips.tobytes()))


@dataclass(frozen=True)
class Demand:
    """Who travels, and what their time counts for.

    The penalties are seconds per passenger. With no `unserved_penalty`, it is set above the cost
    of any trip that the scenario allows.

    The `informed` share know the timetable. To them, a second of leaving earlier or later than they
    wish is worth `shift_weight` seconds of riding. The rest come at random, and by their `choice`
    board the first train or the one that arrives soonest.

    `counted` names trains, each with the people who were seen to board it.
    """

    periods: tuple[Period, ...] = ()
    window_follows_trains: bool = False
    wait_weight: float = 1.0
    transfers: bool = False
    transfer_penalty: float = 5 * MINUTE
    unserved_penalty: float | None = None
    informed: float = 0.0
    shift_weight: float = 1.0
    choice: Literal["first", "soonest"] = "first"
    counted: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        for name in ("wait_weight", "transfer_penalty", "unserved_penalty"):
            value = getattr(self, name)
            require(value is None or 0 <= value < math.inf, f"Demand: {name} must be zero or more.")
        require(0 <= self.informed <= 1, "Demand: informed must be from 0 to 100 %.")
        require(0 < self.shift_weight < math.inf, "Demand: shift_weight must be above zero.")
        require(self.choice in ("first", "soonest"), 'Demand: choice must be "first" or "soonest".')
        require(
            all(0 <= count < math.inf for _, count in self.counted),
            "Demand: counted boardings must be zero or more.",
        )

    @property
    def total(self) -> float:
        return float(sum(period.trips.sum() for period in self.periods))

    def trips(self, stations: int) -> NDArray[np.float64]:
        """All periods' trips in one table, for a line of so many `stations`."""
        return sum((period.trips for period in self.periods), np.zeros((stations, stations)))


def typical_headway(timetable: Timetable, line: Line) -> float | None:
    """The median gap between timed departures one way from a station, if any station has two."""
    departures = defaultdict(list)
    for train in timetable.trains:
        direction = train.direction(line)
        for call in train.calls[:-1]:
            if call.pickup and call.time is not None:
                departures[call.station, direction].append(call.time)
    gaps = [b - a for times in departures.values() for a, b in pairwise(sorted(times))]
    return median(gaps) if gaps else None


def suggested_informed(timetable: Timetable, line: Line) -> float:
    """A guess, in tenths, at the share of riders who know `timetable`.

    It rises with the logarithm of the typical headway, from `TURN_UP_AND_GO` to `INFREQUENT`.
    """
    headway = typical_headway(timetable, line)
    headway = INFREQUENT if headway is None else min(max(headway, TURN_UP_AND_GO), INFREQUENT)
    rise = math.log(headway / TURN_UP_AND_GO) / math.log(INFREQUENT / TURN_UP_AND_GO)
    return round(MOST_INFORMED * rise, 1)
