"""How even the gaps between trains are at each station."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsim.physics.forces import Floats, Ints
from railsim.planning.repair.moves import Attempt
from railsim.simulation.plan import Plan

NEARBY_GAPS = 2
"""A gap at a station is even if it equals the mean of itself and this many on either side."""


class Gaps(NamedTuple):
    """With no moves, the gap from leg `before` to leg `after` is `uneven` seconds too long.

    It was `allowed` seconds out at first, and each second more has a `price`.
    """

    before: Ints
    after: Ints
    uneven: Floats
    allowed: Floats
    price: Floats


def find_gaps(attempt: Attempt, expected: Floats, weight: float) -> Gaps:
    """Trains are taken in the order that the `expected` moves give them."""
    was, unmoved = _departures(attempt.draft.plan), _departures(attempt.plan) - attempt.moves
    found = []
    for legs, share in _legs_by_station(attempt.plan) if weight else ():
        if len(legs) > 2:
            legs = legs[np.argsort(unmoved[legs] + expected[legs], kind="stable")]
            gaps, window = np.diff(np.sort(was[legs])), np.ones(2 * NEARBY_GAPS + 1)
            total, count = (np.convolve(each, window) for each in (gaps, np.ones(len(gaps))))
            even = (total / count)[NEARBY_GAPS:-NEARBY_GAPS]
            uneven, price = np.diff(unmoved[legs]) - even, np.full(len(gaps), weight * share)
            found.append((legs[:-1], legs[1:], uneven, np.abs(gaps - even), price))
    none = np.empty(0, dtype=np.int64)
    return Gaps(*map(np.concatenate, zip([none] * 5, *found, strict=True)))


def unevenness(plan: Plan) -> float:
    """How much longer people wait than if each station's gaps were even: the mean over stations."""
    departures = _departures(plan)
    all_gaps = (np.diff(np.sort(departures[legs])) for legs, _ in _legs_by_station(plan))
    ratios = [gaps.var() / gaps.mean() ** 2 for gaps in all_gaps if gaps.any()]
    return float(np.mean(ratios)) if ratios else 0.0


def _departures(plan: Plan) -> Floats:
    return np.concatenate([train.departure[:-1] for train in plan.trains])


def _legs_by_station(plan: Plan) -> Iterator[tuple[Ints, float]]:
    """The legs that leave each station each way, and the share of a mean train that a leg is."""
    stations = np.concatenate([train.stops[:-1] for train in plan.trains])
    counts = [len(train.legs) for train in plan.trains]
    for part in plan.directions:
        ours = np.repeat([train.direction is part.direction for train in plan.trains], counts)
        for station in np.unique(stations[ours]):
            yield np.flatnonzero(ours & (stations == station)), len(part.trains) / ours.sum()
