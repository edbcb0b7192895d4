"""Places where two trains change order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.model import Direction
from railsim.model.tracks import SAME_PLACE
from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.services import given_times
from railsim.physics.forces import Floats
from railsim.simulation.plan import DirectionPlan, Plan, TrainPlan
from railsim.track.layout import Place
from railsim.track.path import common
from railsim.track.railway import Railway
from railsim.track.zones import Tracks, Zone


@dataclass(frozen=True)
class Overtake:
    """`follower` passes `leader`. It is `allowed` if each has a track of its own there.

    `at_passing_track` means that the place is on one or in a loop, which is then its `zone`.
    `in_timetable` means that the timetable's own times show the change of order, so that it does
    not rest on the trains' performance.
    """

    leader: str
    follower: str
    direction: Direction
    position: float
    time: float
    allowed: bool
    at_passing_track: bool
    in_timetable: bool
    zone: Zone | None = None


class _Swap(NamedTuple):
    """Rows `leader` and `follower` change order between two chainages, at about `chainage`."""

    leader: int
    follower: int
    after: float
    before: float
    chainage: float
    time: float


def find_overtakes(plan: Plan) -> list[Overtake]:
    """Every change of order, allowed or not, in order of time."""
    found = [
        overtake
        for part in plan.directions
        if part.trains
        for overtake in _overtakes(part, plan.railway)
    ]
    return sorted(found, key=lambda each: each.time)


def _overtakes(part: DirectionPlan, railway: Railway) -> Iterator[Overtake]:
    layout = railway.layout(part.direction)
    trains, stations = part.trains, layout.stations
    places = np.union1d(stations, layout.signals)
    times = np.array([train.times_at(places) for train in trains])
    run = [_pinpointed(swap, trains) for swap in _swaps(places, times)]
    printed = list(_swaps(stations, _given_times(railway, part)))
    doubled = [
        p for p in (*layout.places, *layout.passing_places) if p.zone.tracks > 1 and p.blocks
    ]

    def overtake(swap: _Swap, low: float, high: float, *, carried_out: bool) -> Overtake:
        """It is made between two chainages."""
        pair = trains[swap.leader], trains[swap.follower]
        inside = [p for p in doubled if p.zone.start <= high and low <= p.zone.end + SAME_PLACE]
        fitting = [p for p in inside if p.zone.fits(pair[0].itinerary.length)]
        allowed = any(_apart(pair, place) or not carried_out for place in fitting)
        place = next(iter(fitting or inside), None)
        position = layout.scenario.line.position(swap.chainage, part.direction)
        found = pair[0].name, pair[1].name, part.direction, position, swap.time
        return Overtake(*found, allowed, bool(inside), swap[:2] in shown, place and place.zone)

    shown = {swap[:2] for swap in printed}
    for swap in run:
        yield overtake(swap, swap.chainage, swap.chainage, carried_out=True)
    # A train that cannot keep its times may never catch the one it is timed to pass.
    made = {swap[:2] for swap in run}
    for swap in printed:
        if swap[:2] not in made:
            yield overtake(swap, swap.after, swap.before, carried_out=False)


def _apart(pair: Sequence[TrainPlan], place: Place) -> bool:
    """Whether two trains are on different tracks. A loop with none to spare is a conflict."""
    blocks = common(place.blocks, common(*(train.path.blocks for train in pair)))
    tracks = {train.path.track_at(blocks.start) for train in pair}
    return place.zone.kind is Tracks.LOOP or tracks == {0, 1}


def _swaps(places: Floats, times: Floats) -> Iterator[_Swap]:
    """`times[train, place]` holds the arrival and the leaving, or NaN."""
    places, times = places.repeat(2), times.reshape(len(times), -1)
    starts, ends = np.nanmin(times, axis=1), np.nanmax(times, axis=1)
    order = np.argsort(starts, kind="stable")
    reaches = starts[order].searchsorted(ends[order], side="right")
    latest = np.fmax.accumulate(times[order])  # only a train that is ahead of that has passed any
    gains = np.append(False, (times[order[1:]] < latest[:-1]).any(axis=1))
    for place, (row, reach) in enumerate(zip(order.tolist(), reaches.tolist(), strict=True)):
        others = order[place + 1 : reach][gains[place + 1 : reach]]
        if not len(others):
            continue
        gaps = times[others] - times[row]
        both = (gaps > TIME_TOLERANCE).any(axis=1) & (gaps < -TIME_TOLERANCE).any(axis=1)
        for other, gap in zip(others[both].tolist(), gaps[both], strict=True):
            known = np.flatnonzero(np.abs(gap) > TIME_TOLERANCE)
            for flip in np.flatnonzero(np.diff(gap[known] > 0)):
                a, b = known[flip : flip + 2]
                pair = (row, other) if gap[a] > 0 else (other, row)
                share = gap[a] / (gap[a] - gap[b])
                chainage = places[a] + share * (places[b] - places[a])
                time = times[row, a] + share * (times[row, b] - times[row, a])
                yield _Swap(*pair, places[a], places[b], float(chainage), float(time))


def _pinpointed(swap: _Swap, trains: Sequence[TrainPlan]) -> _Swap:
    """The swap at the very place where the two heads meet."""
    low, high = swap.after, swap.before
    if low == high:
        return swap
    leader, follower = (
        train.motion(int(train.course.stations[train.stops].searchsorted(high)) - 1)
        for train in (trains[swap.leader], trains[swap.follower])
    )
    while high - low > 1e-3:
        middle = (low + high) / 2
        ahead = leader.time_at(middle) < follower.time_at(middle)
        low, high = (middle, high) if ahead else (low, middle)
    return swap._replace(chainage=float(high), time=follower.time_at(high))


def _given_times(railway: Railway, part: DirectionPlan) -> Floats:
    given = given_times(railway, part.direction, [train.train for train in part.trains])
    table = np.where(np.isnan(given), given[::-1], given).transpose(1, 2, 0)
    for times, train in zip(table, part.trains, strict=True):
        for points in train.timing.values():
            for chainage, time in points:
                times[train.course.stations.searchsorted(chainage)] = time
        times[train.stops[0], 0] = times[train.stops[-1], 1] = np.nan
    return table
