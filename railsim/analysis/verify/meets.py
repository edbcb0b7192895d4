"""Places where opposing trains pass one another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from railsim.model import Direction
from railsim.model.tracks import SAME_PLACE
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.zones import Tracks, zones


class Meet(NamedTuple):
    """The heads of two trains are level at `position`, which is `on` some kind of track."""

    forward: str
    reverse: str
    position: float
    time: float
    on: Tracks


class Meetings(NamedTuple):
    """Every meet of a plan. Trains are rows of their directions, and chainages run forward."""

    forward: Ints
    reverse: Ints
    chainage: Floats
    time: Floats


def all_meets(plan: Plan) -> Meetings:
    """Trains meet where both are at one instant, except at the ends of the line."""
    line = plan.railway.scenario.line
    ahead, back = ([t for t in plan.trains if t.direction is way] for way in Direction)
    stations = plan.railway.layout(Direction.FORWARD).stations
    edges = np.array([zone.start for zone in zones(line, Direction.FORWARD)])
    edges = edges[np.abs(edges[:, np.newaxis] - stations).min(axis=1) > SAME_PLACE]
    places = np.union1d(stations, edges)
    mirrored = np.union1d(plan.railway.layout(Direction.REVERSE).stations, line.length - edges)
    found: list[tuple[Ints, Ints, Floats, Floats]] = []
    if ahead and back:
        theirs = _visits(back, mirrored)[:, ::-1]
        starts, ends = np.nanmin(theirs, axis=(1, 2)), np.nanmax(theirs, axis=(1, 2))
        comes, goes = np.ascontiguousarray(theirs.transpose(2, 0, 1))
        units = np.array([plan.workings.unit_of[train.name] for train in back])
        for train, ours in zip(ahead, _visits(ahead, places), strict=True):
            about = (starts <= np.fmax.reduce(ours, None)) & (ends >= np.fmin.reduce(ours, None))
            about &= units != plan.workings.unit_of[train.name]
            rows, chainage, time = _crossing(places, ours.T.copy(), comes[about], goes[about])
            found.append(
                (np.full(len(rows), train.row), np.flatnonzero(about)[rows], chainage, time)
            )
    none = np.empty(0, dtype=np.int64)
    return Meetings(
        *map(np.concatenate, zip((none, none, none * 1.0, none * 1.0), *found, strict=True))
    )


def single_line_meets(plan: Plan, meetings: Meetings) -> Iterator[Meet]:
    """Those on single track, in its loops, or within a block's length of it, in order of time."""
    scenario = plan.railway.scenario
    line, way = scenario.line, Direction.FORWARD
    ahead, back = ([t.name for t in plan.trains if t.direction is each] for each in Direction)
    parts, at = zones(line, way), meetings.chainage
    on = np.full(len(at), None)
    for kind, margin in (
        (Tracks.DOUBLE, scenario.signals.block_length),
        (Tracks.SINGLE, -SAME_PLACE),
        (Tracks.LOOP, SAME_PLACE),
    ):
        for zone in parts:
            if zone.kind is (Tracks.LOOP if kind is Tracks.LOOP else Tracks.SINGLE):
                on[(zone.start - margin < at) & (at < zone.end + margin)] = kind
    for n in sorted(np.flatnonzero(on != np.array(None)).tolist(), key=lambda n: meetings.time[n]):
        names = ahead[meetings.forward[n]], back[meetings.reverse[n]]
        yield Meet(*names, line.position(float(at[n]), way), float(meetings.time[n]), Tracks(on[n]))


def _visits(trains: Sequence[TrainPlan], places: Floats) -> Floats:
    """`[train, place]` holds when it comes and goes, or NaN. At its ends it stands for a dwell."""
    times = np.array([train.times_at(places) for train in trains])
    dwell = trains[0].itinerary.layout.scenario.dwell.minimum
    stands = (np.array([_rounded_off(train) for train in trains]) + dwell) * [-1, 1]
    return np.where(np.isnan(times), times[..., ::-1] + stands[:, np.newaxis], times)


def _rounded_off(train: TrainPlan) -> tuple[float, float]:
    """How much sooner it is published to start, and later to end. It is there at those times."""
    if train.published is None:
        return 0.0, 0.0
    start, end = train.published.start, train.published.calls[-1].time or 0.0
    return max(train.departure[0] - start, 0.0), max(end - train.arrival[-1], 0.0)


def _crossing(
    places: Floats, ours: Floats, comes: Floats, goes: Floats
) -> tuple[Ints, Floats, Floats]:
    """Which opposing trains one forward train meets, where and when.

    `ours` has two rows, of when it comes and goes. The others' times are by train and place.
    """
    before = comes - ours[1]  # above zero where we have gone before they come
    after = ours[0] - goes
    together = (before <= TIME_TOLERANCE) & (after <= TIME_TOLERANCE)
    together[:, 0] = together[:, -1] = False
    rows, at = np.divmod(np.flatnonzero(together), len(places))
    times = np.maximum(ours[0, at], comes[rows, at])
    crossed = (before[:, :-1] > TIME_TOLERANCE) & (after[:, 1:] > TIME_TOLERANCE)
    others, gap = np.divmod(np.flatnonzero(crossed), len(places) - 1)
    share = before[others, gap] / (before[others, gap] + after[others, gap + 1])
    chainages = places[gap] + share * (places[gap + 1] - places[gap])
    between = ours[1, gap] + share * (ours[0, gap + 1] - ours[1, gap])
    return np.append(rows, others), np.append(places[at], chainages), np.append(times, between)
