"""Coordinates that the rest of a feed contradicts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from railsim.formats.gtfs.geometry import Point, detour, distance, path_length
from railsim.model.units import KMH, MINUTE

STATION_REACH = 1000.0  # metres within which the platforms of one station lie
SPIKE = 0.4  # the detour that a stop must cause to be suspected
DOUBTFUL, WRONG = 1.4, 2.0  # times the speed of a brisk leg, to run by way of a suspect stop
DOUBTFUL_END = 2.5  # likewise to reach a terminus, which makes no detour
LEAST_BRISK, BRISK_IF_UNKNOWN = 40 * KMH, 200 * KMH

Timed = Sequence[tuple[str, int]]
"""The stops of a trip that have a time, each with its time."""


class Stray(NamedTuple):
    """Trains would need `speed` to reach `stop`. It belongs at `point`, if that is known."""

    stop: str
    speed: float
    point: Point | None


def centre(points: Sequence[Point]) -> Point:
    return Point(*(fmean(values) for values in zip(*points, strict=True)))


def trusted(points: Sequence[Point], neighbours: Sequence[Point]) -> Point:
    """The one of a station's `points` that most others are near; else that nearest `neighbours`."""

    def doubt(point: Point) -> tuple[int, float]:
        far = sum(distance(point, other) > STATION_REACH for other in points)
        return far, sum(distance(point, other) for other in neighbours)

    return min(points, key=doubt)


def find_strays(
    points: Mapping[str, Point], trips: Sequence[Timed], namesakes: Mapping[str, Sequence[str]]
) -> Iterator[Stray]:
    """The stops that lie far off the way, although no train is given the time to go there."""
    points, seconds = dict(points), {}
    ways: dict[str, dict[tuple[str, ...], Timed]] = defaultdict(dict)
    for trip in trips:
        for (one, left), (other, reached) in pairwise(trip):
            seconds[one, other] = reached - left + MINUTE
        for at, (stop, _) in enumerate(trip):
            way = trip[max(at - 1, 0) : at + 2]
            if len(way) > 1:
                ways[stop][tuple(each for each, _ in way)] = way
    speeds = {leg: distance(points[leg[0]], points[leg[1]]) / seconds[leg] for leg in seconds}
    slow = float(np.percentile([*speeds.values()], 25)) if speeds else 0.0

    def needed(stop: str) -> float:
        return min(_speed(way, points) for way in ways[stop].values())

    for stop in sorted(ways, key=lambda stop: (-needed(stop), stop)):
        if (speed := needed(stop)) <= DOUBTFUL * max(slow, LEAST_BRISK):
            continue
        through = [way for way in ways[stop].values() if len(way) == 3 and way[0][0] != way[2][0]]
        if any(detour(*(points[each] for each, _ in way)) < SPIKE for way in through):
            continue
        others = [value for leg, value in speeds.items() if stop not in leg]
        brisk = float(np.percentile(others, 75, method="lower")) if others else BRISK_IF_UNKNOWN
        brisk = max(brisk, LEAST_BRISK)
        if speed <= (DOUBTFUL if through else DOUBTFUL_END) * brisk:
            continue
        places = [points[other] for other in namesakes.get(stop, ()) if other != stop]
        if through and speed > WRONG * brisk:
            places.append(_by_time(through[0], points))
        fits = (
            place
            for place in places
            if max(_speed(way, {**points, stop: place}) for way in ways[stop].values())
            <= WRONG * brisk
        )
        stray = Stray(stop, speed, next(fits, None))
        points[stop] = stray.point or points[stop]
        yield stray


def _speed(way: Timed, points: Mapping[str, Point]) -> float:
    """The least mean speed along `way`, whose times may be rounded."""
    return path_length(points[stop] for stop, _ in way) / (way[-1][1] - way[0][1] + MINUTE)


def _by_time(way: Timed, points: Mapping[str, Point]) -> Point:
    """Where the times put the second of three stops, on the straight line between the others."""
    (one, start), (_, time), (other, end) = way
    share = min(max((time - start) / max(end - start, 1), 0.1), 0.9)
    return Point(*(a + share * (b - a) for a, b in zip(points[one], points[other], strict=True)))
