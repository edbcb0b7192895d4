"""Passengers, and the time they take to get on and off."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railsim.model.errors import require
from railsim.model.units import MINUTE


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
    """

    periods: tuple[Period, ...] = ()
    window_follows_trains: bool = False
    wait_weight: float = 1.0
    transfers: bool = False
    transfer_penalty: float = 5 * MINUTE
    unserved_penalty: float | None = None

    def __post_init__(self) -> None:
        for name in ("wait_weight", "transfer_penalty", "unserved_penalty"):
            value = getattr(self, name)
            require(value is None or 0 <= value < math.inf, f"Demand: {name} must be zero or more.")

    @property
    def total(self) -> float:
        return float(sum(period.trips.sum() for period in self.periods))

    def trips(self, stations: int) -> NDArray[np.float64]:
        """All periods' trips in one table, for a line of so many `stations`."""
        return sum((period.trips for period in self.periods), np.zeros((stations, stations)))
