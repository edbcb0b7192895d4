"""Distances on the ground, and along a feed's shapes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from statistics import median_high
from typing import NamedTuple

import numpy as np

EARTH_RADIUS = 6_371_008.8
DEGREE = EARTH_RADIUS * math.pi / 180
"""Metres in a degree of latitude."""

NEAR_SHAPE = 250.0
"""A shape passes a station if it comes within this many metres."""

LONGEST_DETOUR = 4.0
"""A shape this many times longer than the straight line between two stations goes elsewhere."""

DRAWN_POINTS = 4
"""With fewer points than this between two stations, a shape may only be joining the stops."""


class Point(NamedTuple):
    """A place, in degrees."""

    latitude: float
    longitude: float


def distance(one: Point, other: Point) -> float:
    """Metres along the great circle."""
    north = math.radians(other.latitude - one.latitude)
    east = math.radians(other.longitude - one.longitude)
    narrowing = math.cos(math.radians(one.latitude)) * math.cos(math.radians(other.latitude))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(haversine)))


def path_length(points: Iterable[Point]) -> float:
    return sum(distance(*pair) for pair in pairwise(points))


def heading(origin: Point, target: Point) -> complex:
    """The way from `origin` to `target` on a flat map, in metres east + metres north × j."""
    east = (target.longitude - origin.longitude + 180) % 360 - 180
    north = target.latitude - origin.latitude
    return complex(east * math.cos(math.radians(origin.latitude)), north) * DEGREE


def turn(before: complex, after: complex) -> float:
    """The angle between two headings, from 0 to 180 degrees."""
    change = after * before.conjugate()
    return abs(math.degrees(math.atan2(change.imag, change.real)))


def detour(one: Point, by: Point, other: Point) -> float:
    """How much longer the way from `one` to `other` is through `by`, as a share."""
    return (distance(one, by) + distance(by, other)) / max(distance(one, other), 1.0) - 1


class Shape:
    """The path of some trips. It may run either way, double back, or cover part of the line."""

    def __init__(self, points: Sequence[Point]) -> None:
        self._north, self._east = np.array(points, dtype=np.float64).T
        self._steps = np.array([distance(*pair) for pair in pairwise(points)])
        self._chainage = np.concatenate(([0.0], np.cumsum(self._steps)))
        self._southmost = float(self._north.min()) - NEAR_SHAPE / DEGREE
        self._northmost = float(self._north.max()) + NEAR_SHAPE / DEGREE
        self._passes: dict[Point, list[float]] = {}

    def passes(self, point: Point) -> list[float]:
        """The distance along the shape of each of its passes by `point`."""
        if not self._southmost <= point.latitude <= self._northmost:
            return []
        if point not in self._passes:
            self._passes[point] = list(self._find_passes(point))
        return self._passes[point]

    def between(self, one: Point, other: Point) -> tuple[float, float] | None:
        """The shortest stretch of the shape that joins two places, if it is a likely one."""
        stretches = [(min(p), max(p)) for p in product(self.passes(one), self.passes(other))]
        if not stretches:
            return None
        straight = distance(one, other)
        least = max(straight / 2, straight - 2 * NEAR_SHAPE)
        likely = [(a, b) for a, b in stretches if least <= b - a <= LONGEST_DETOUR * straight]
        return min(likely, key=lambda stretch: stretch[1] - stretch[0], default=None)

    def is_drawn(self, start: float, end: float) -> bool:
        """Whether this stretch follows the track rather than joining the stops."""
        first, last = np.searchsorted(self._chainage, (start, end))
        return bool(last - first >= DRAWN_POINTS)

    def _find_passes(self, point: Point) -> Iterator[float]:
        east = (self._east - point.longitude + 180) % 360 - 180
        east *= math.cos(math.radians(point.latitude))
        corners = (east + 1j * (self._north - point.latitude)) * DEGREE
        sides = np.diff(corners)
        shares = -(corners[:-1] * sides.conj()).real / np.maximum(np.abs(sides) ** 2, 1e-9)
        gaps = np.abs(corners[:-1] + sides * np.clip(shares, 0, 1))
        near = np.flatnonzero(gaps <= NEAR_SHAPE)
        gone = (np.diff(near) > 1) | (np.abs(corners[near[1:]]) > NEAR_SHAPE)
        for visit in np.split(near, np.flatnonzero(gone) + 1) if len(near) else ():
            side = visit[np.argmin(gaps[visit])]
            # A shape that ends just short of its terminus is carried on to it.
            low, high = -np.inf if side == 0 else 0, np.inf if side == len(sides) - 1 else 1
            yield float(self._chainage[side] + np.clip(shares[side], low, high) * self._steps[side])


def track_distance(shapes: Iterable[Shape], one: Point, other: Point) -> float | None:
    """Metres from one station to the next by the shapes that join them; None if none does."""
    joins = [(shape, ends) for shape in shapes if (ends := shape.between(one, other))]
    drawn = [(shape, ends) for shape, ends in joins if shape.is_drawn(*ends)]
    return median_high(end - start for _, (start, end) in drawn or joins) if joins else None


def lies_between(
    shapes: Iterable[Shape], one: Point, by: Point, other: Point, allowed: float
) -> bool:
    """Whether the track from `one` to `other` runs through `by`.

    The shapes decide. Where they cannot, it does if the detour is at most the `allowed` share.
    """
    drawn = False
    for shape in shapes:
        if ends := shape.between(one, other):
            if any(ends[0] < here < ends[1] for here in shape.passes(by)):
                return True
            drawn |= shape.is_drawn(*ends)
    return not drawn and detour(one, by, other) <= allowed
