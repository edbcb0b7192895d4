"""One direction of the line as one train type meets it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railsim.model import Direction, Line, SpeedLimit, TrainType
from railsim.physics.compiled import compiled
from railsim.physics.forces import Floats

CURVE_DRAG = 0.0004
"""Curve resistance as a share of weight for each degree of curvature: 0.8 lbf a short ton."""

DRAG_STEP, MOST_DRAG_STEPS = 0.001, 16
"""As a train moves onto another grade its drag changes steadily, which is followed in steps."""

Span = tuple[float, float, float]
"""Start, end and value."""


class Track(NamedTuple):
    """Segments by the chainage of the head, in each of which nothing changes."""

    bounds: Floats  # one more than there are segments
    limit: Floats  # the speed allowed, with the tail and the train's own top speed counted
    drag: Floats  # grade and curve resistance as a share of the weight, averaged over the train
    halt: Floats  # where the braking curve for the limits ahead would reach zero speed


def build_track(
    line: Line, direction: Direction, kind: TrainType, temporary: Iterable[SpeedLimit] = ()
) -> Track:
    """A lower limit binds from the head's arrival, a higher one from the tail's clearing."""
    edges, posted = posted_limits(line, direction, temporary)
    places, climbed = _climb(line, direction, kind.length)

    def drag_at(heads: Floats) -> Floats:
        rise = np.interp(heads, places, climbed) - np.interp(heads - kind.length, places, climbed)
        return np.round(rise / kind.length, 12)

    knots = _cut(line, [*places, *(places[2:] + kind.length)])
    steps = np.ceil(np.abs(np.diff(drag_at(knots))) / DRAG_STEP).clip(1, MOST_DRAG_STEPS)
    ramps = (
        np.linspace(a, b, int(n) + 1) for a, b, n in zip(knots, knots[1:], steps, strict=False)
    )
    bounds = _cut(line, [*edges, *(edges[1:-1] + kind.length), *np.concatenate(list(ramps))])
    middles = (bounds[:-1] + bounds[1:]) / 2
    limit = np.full(len(middles), float(kind.max_speed))
    for start, end, speed in zip(edges, edges[1:], posted, strict=False):
        under = slice(*np.searchsorted(middles, (start, end + kind.length)))
        limit[under] = np.minimum(limit[under], speed)
    track = Track(bounds, limit, drag_at(middles), np.empty(len(middles)))
    plan_braking(track, float(kind.braking))
    return track


def posted_limits(
    line: Line, direction: Direction, temporary: Iterable[SpeedLimit] = ()
) -> tuple[Floats, Floats]:
    """The chainages at which the track's own limit may change, and the limit between each two."""

    def spans(limits: Iterable[SpeedLimit]) -> list[Span]:
        mine = (limit for limit in limits if limit.direction in (None, direction))
        return [(*line.span(limit, direction), limit.speed) for limit in mine]

    stated = spans(line.limits)
    caps = spans(temporary)
    caps += [(*line.span(c, direction), c.max_speed(line.unbalance)) for c in line.curves]
    edges = _cut(line, [end for span in (*stated, *caps) for end in span[:2]])
    middles = (edges[:-1] + edges[1:]) / 2
    posted = _lowest(middles, stated)
    posted[np.isinf(posted)] = line.speed_limit
    return edges, np.minimum(posted, _lowest(middles, caps))


@compiled
def plan_braking(track: Track, braking: float) -> None:
    """Fill `track.halt` from `track.limit`. Call it again after changing a limit."""
    halt = np.inf
    for segment in range(len(track.limit) - 1, -1, -1):
        track.halt[segment] = halt
        halt = min(halt, track.bounds[segment] + track.limit[segment] ** 2 / (2 * braking))


def _climb(line: Line, direction: Direction, behind: float) -> tuple[Floats, Floats]:
    """Chainages, and the drag summed up to each. The first grade goes on `behind` the line."""
    drags = _drags(line, direction)
    places = _cut(line, [end for drag in drags for end in drag[:2]])
    middles, drag = (places[:-1] + places[1:]) / 2, np.zeros(len(places) - 1)
    for start, end, share in drags:
        drag[slice(*np.searchsorted(middles, (start, end)))] += share
    climbed = np.append([-behind * drag[0], 0.0], np.cumsum(drag * np.diff(places)))
    return np.append(-behind, places), climbed


def _drags(line: Line, direction: Direction) -> list[Span]:
    sign = line.sign(direction)
    grades = [
        (*line.span(g, direction), g.gradient * sign * (1 if g.end > g.start else -1))
        for g in line.grades
    ]
    return grades + [(*line.span(c, direction), CURVE_DRAG * c.degrees) for c in line.curves]


def _cut(line: Line, places: list[float]) -> Floats:
    inside = {place for place in places if 0 < place < line.length}
    return np.array(sorted({0.0, line.length} | inside), dtype=np.float64)


def _lowest(places: Floats, spans: list[Span]) -> Floats:
    lowest = np.full(len(places), np.inf)
    for start, end, value in spans:
        under = slice(*np.searchsorted(places, (start, end)))
        lowest[under] = np.minimum(lowest[under], value)
    return lowest
