"""The spacings that a track for one train at a time rules out, found for all trains at once."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from railsim.analysis.headway.obstacles import Margin, Obstacle
from railsim.analysis.headway.rotation import Rotation
from railsim.analysis.headway.service import Service, Spacing
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
from railsim.track.sections import Use


def least_conceivable(rotation: Rotation) -> float:
    """The interval at which the busiest block with one track would never be free."""
    stairways = rotation.stairways
    held = np.nansum(stairways.ends - stairways.starts, axis=(0, 1))
    return float(held[~stairways.doubled].max(initial=0.0)) / rotation.period


def blocked_until(rotation: Rotation, headway: float) -> float:
    """Up to which interval, from `headway` on, trains of one direction conflict in their blocks.

    It is `headway` itself if they need not. On a passing track they conflict if no choice of
    tracks parts all that overlap.
    """
    stairways, lags = rotation.stairways, range(1, rotation.lags(headway) + 1)
    plain = np.flatnonzero(~stairways.doubled)
    for lag in lags:
        if len(until := stairways.overlaps(lag, lag * headway, plain)[2]):
            return float(until.max()) / lag
    longest = headway
    for blocks in stairways.layout.passing:
        overlaps: dict[tuple[int, int], float] = {}
        for lag in lags:
            rows, _, until = stairways.overlaps(lag, lag * headway, np.array(blocks))
            for row, gap in zip(rows.tolist(), until.tolist(), strict=True):
                overlaps[row, lag] = max(gap / lag, overlaps.get((row, lag), 0.0))
        longest = max(longest, _odd_ring(overlaps, rotation.period, len(lags)))
    return longest


def _odd_ring(overlaps: dict[tuple[int, int], float], period: int, lags: int) -> float:
    """How long an odd number of trains go on overlapping in a ring, which two tracks cannot part.

    `overlaps` has the interval at which each ends, by the first train's row and the other's lag.
    """
    parents: dict[int, tuple[int, bool]] = {}

    def root(train: int) -> tuple[int, bool]:
        """The first of the trains tied to this one, and whether it is on the other track."""
        start, other = train, False
        while train in parents:
            train, flip = parents[train]
            other ^= flip
        if train != start:
            parents[start] = train, other
        return train, other

    for (row, lag), until in sorted(overlaps.items(), key=lambda each: -each[1]):
        for train in range(row, period + 2 * lags, period):
            (one, side), (other, their_side) = root(train), root(train + lag)
            if one != other:
                parents[max(one, other)] = min(one, other), side == their_side
            elif side == their_side:
                return until
    return 0.0


class Exclusions:
    """The times by which a train of the second direction may not follow one of the first.

    Each runs from `low` to `high`, for trains whose rows differ by `apart` and any number of
    `leads`. They come from single track, and from crossings at junctions.
    """

    def __init__(self, service: Service) -> None:
        self.leads = service.leads
        found = [
            (section, *merged)
            for section, low, high in (_overlaps(service) if service.coupled else ())
            for merged in _merged(low, high, self.leads)
        ]
        self.section, self.apart, self.low, self.high = np.array(found).reshape(-1, 4).T

    def obstacle(self, spacing: Spacing) -> Obstacle | None:
        """Of those in force, the one that lasts to the greatest offset."""
        headway, lead, offset = spacing
        lag = np.floor((self.low + TIME_TOLERANCE - offset) / headway) + 1
        lag += (self.apart + lead - lag) % self.leads
        left = self.high - offset - lag * headway
        if left.max(initial=0.0) <= TIME_TOLERANCE:
            return None
        n = left.argmax()
        past = float(self.high[n] - self.low[n] - left[n])
        margins = [Margin(float(left[n]), -int(lag[n]), -1), Margin(past, int(lag[n]), 1)]
        return Obstacle(margins, int(self.section[n]))


def _overlaps(service: Service) -> Iterator[tuple[int, Floats, Floats]]:
    """By section and `[first's row, second's row]`, the gaps between which two trains overlap."""
    shared, (first, second) = service.railway.sections.shared, service.rotations
    ours, theirs = (_spans(each, service.sections) for each in service.rotations)
    pieces: dict[int, list[int]] = defaultdict(list)
    for section in sorted(ours.keys() & theirs.keys() & shared.keys()):
        if shared[section].use is Use.SINGLE:
            pieces[shared[section].zone].append(section)
    for sections in pieces.values():
        low, high = np.full((2, first.period, second.period), np.nan)
        for section in sections:  # A train takes them all at once, so the gaps run together.
            since, until = _between(ours[section], theirs[section])
            low, high = np.fmin(low, since), np.fmax(high, until)
        yield sections[0], *_unless_turning(service, low, high)
    for way, crossings in enumerate((ours, theirs)):
        crossed = service.rotations[1 - way].stairways
        for section in crossings.keys() - shared.keys():
            block = service.railway.sections.locate(section)[1]
            for span in np.stack([crossed.starts[..., block], crossed.ends[..., block]], axis=1):
                pair = (span, crossings[section]) if way else (crossings[section], span)
                yield section, *_unless_turning(service, *_between(*pair))


def _spans(rotation: Rotation, sections: frozenset[int]) -> dict[int, Floats]:
    """By section, when each train's hold starts and ends, or NaN."""
    spans: dict[int, Floats] = defaultdict(lambda: np.full((2, rotation.period), np.nan))
    for hold in rotation.holds:
        if hold.claim.section in sections:
            spans[hold.claim.section][:, hold.train] = hold.start, hold.end
    return dict(spans)


def _between(ours: Floats, theirs: Floats) -> tuple[Floats, Floats]:
    return np.subtract.outer(ours[0], theirs[1]), np.subtract.outer(ours[1], theirs[0])


def _unless_turning(service: Service, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """A unit does not conflict with itself, so leave out gaps at which one could form the other."""
    if service.turnaround is None:
        return low, high
    (origin, leaves, end, arrives), (origins, leave, ends, arrive) = (
        map(np.array, zip(*(trip[2:6] for trip in each.trips), strict=True))
        for each in service.rotations
    )
    forms = np.subtract.outer(arrives + service.turnaround, leave)
    formed = np.subtract.outer(leaves - service.turnaround, arrive)
    return (
        np.where(origin[:, np.newaxis] == ends, np.maximum(low, formed), low),
        np.where(end[:, np.newaxis] == origins, np.minimum(high, forms), high),
    )


def _merged(low: Floats, high: Floats, leads: int) -> Iterator[tuple[int, float, float]]:
    """Those that overlap and recur together, as one."""
    ours, theirs = np.nonzero(high - low > 2 * TIME_TOLERANCE)
    apart, low, high = (theirs - ours) % leads, low[ours, theirs], high[ours, theirs]
    order = np.lexsort((low, apart))
    for rows in np.split(order, np.flatnonzero(np.diff(apart[order])) + 1) if len(order) else ():
        reach = np.maximum.accumulate(high[rows])
        gaps = low[rows] >= np.append(-math.inf, reach[:-1]) - 2 * TIME_TOLERANCE
        ends = reach[np.roll(gaps, -1)]
        for start, end in zip(low[rows][gaps].tolist(), ends.tolist(), strict=True):
            yield int(apart[rows[0]]), start, end
