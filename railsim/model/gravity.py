"""Origin-destination trips from counts of who gets on and off (Sogin et al., 2012)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railsim.model.errors import require
from railsim.model.line import Direction, Line

DISTANCE_EXPONENT = 0.5
BALANCING_ROUNDS = 30


def gravity_trips(
    line: Line,
    boardings: ArrayLike,
    alightings: ArrayLike,
    direction: Direction | None,
    exponent: float = DISTANCE_EXPONENT,
    *,
    balanced: bool = False,
) -> NDArray[np.float64]:
    """`trips[origin, destination]` for counts by station row, in one direction or (None) both.

    Each origin's boardings are shared among the stations ahead in proportion to alightings /
    distance ** exponent. An origin with no alightings ahead gets no trips. If `balanced`, the
    shares are then scaled until the alightings are met too, as far as the counts agree.
    """
    require(0 <= exponent <= 10, "The gravity exponent must be from 0 to 10.")
    positions = np.array([station.position for station in line.stations])
    offsets = positions[np.newaxis, :] - positions[:, np.newaxis]
    distances = np.abs(offsets) if direction is None else offsets * line.sign(direction)
    ahead = distances > 0
    weights = ahead * np.asarray(alightings, float) / np.where(ahead, distances, 1.0) ** exponent
    on, off = np.asarray(boardings, float), np.asarray(alightings, float)
    trips = _scaled_to(weights, on)
    for _ in range(BALANCING_ROUNDS * balanced):
        trips = _scaled_to(_scaled_to(trips.T, off).T, on)
    return trips


def _scaled_to(table: NDArray[np.float64], totals: NDArray[np.float64]) -> NDArray[np.float64]:
    """`table` with each row that is not empty adding up to its one of `totals`."""
    sums = table.sum(axis=1, keepdims=True)
    return totals[:, np.newaxis] * (table / np.where(sums > 0, sums, 1.0))


def direction_of(boardings: ArrayLike, alightings: ArrayLike) -> Direction | None:
    """The way that counted passengers ride, or None if the counts do not show one.

    Riders get off after they get on, so in one direction's counts the share who have boarded
    stays ahead of the share who have alighted. Counts of both directions together fail that.
    """
    on, off = np.asarray(boardings, float), np.asarray(alightings, float)
    if not (on.any() and off.any()):
        return None
    forward = _stranded_share(on, off)
    reverse = _stranded_share(on[::-1], off[::-1])
    if min(forward, reverse) >= max(forward, reverse) / 4:
        return None
    return Direction.FORWARD if forward < reverse else Direction.REVERSE


def _stranded_share(on: NDArray[np.float64], off: NDArray[np.float64]) -> float:
    """The largest share of riders who, going down the rows, would get off before getting on."""
    aboard = (np.cumsum(on) - on) / on.sum() - np.cumsum(off) / off.sum()
    return max(0.0, -float(aboard.min()))
