"""Head-on meets that a timetable's own times show, though a train is too slow to keep them.

Running late may bring it to the meet at a loop. That does not make the timetable right.
"""

from collections.abc import Collection, Iterator, Sequence

from railsim.analysis.verify.conflict import Conflict, Kind
from railsim.model import Direction, Line
from railsim.model.tracks import SAME_PLACE
from railsim.model.units import TIME_TOLERANCE
from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.zones import Tracks, Zone, zones

Booked = dict[int, tuple[float, float]]
"""By station row, when a train is timed to come and to go."""


def booked_meets(plan: Plan, slow: Collection[str], known: Sequence[Conflict]) -> list[Conflict]:
    """Those of the `slow` trains, between pairs that have no opposing conflict yet `known`."""
    line = plan.railway.scenario.line
    if not (slow and line.single_track):
        return []
    seen = {frozenset((c.leader, c.follower)) for c in known if c.kind is Kind.OPPOSING}
    times = {train: _booked(train, line) for train in plan.trains}
    doubt = 2 * published.rounding if (published := plan.published) else TIME_TOLERANCE
    ahead, back = ([t for t in plan.trains if t.direction is way] for way in Direction)
    stations = plan.railway.layout(Direction.FORWARD).stations.tolist()
    parts = zones(line, Direction.FORWARD)
    return [
        _conflict((one, times[one], low), (other, times[other], high), line)
        for one in ahead
        for other in back
        if (one.name in slow or other.name in slow) and {one.name, other.name} not in seen
        for low, high in _crossing(times[one], times[other], doubt)
        if _all_single(parts, stations[low], stations[high])
    ]


def _booked(train: TrainPlan, line: Line) -> Booked:
    given, times = train.given, Booked()
    for station, time in (*given.times(), *((each.station, each.time) for each in given.passes)):
        row = line.index(station)
        times[row] = times.get(row, (time,))[0], time
    return times


def _crossing(forward: Booked, reverse: Booked, doubt: float) -> Iterator[tuple[int, int]]:
    """The last station where the forward train is surely first, and the next where it is last."""
    low = None
    for row in sorted(forward.keys() & reverse.keys()):
        if forward[row][1] + doubt < reverse[row][0]:
            low = row
        elif low is not None and reverse[row][1] + doubt < forward[row][0]:
            yield low, row
            return


def _all_single(parts: Sequence[Zone], low: float, high: float) -> bool:
    """Between two stations' chainages, but for loops that lie mostly outside."""
    between = (z for z in parts if z.start < high - SAME_PLACE and z.end > low + SAME_PLACE)
    return all(
        zone.kind is Tracks.SINGLE
        or (zone.kind is Tracks.LOOP and (zone.start <= low) != (zone.end >= high))
        for zone in between
    )


def _conflict(
    one: tuple[TrainPlan, Booked, int], other: tuple[TrainPlan, Booked, int], line: Line
) -> Conflict:
    """Each train comes with the row at which it enters. The later to do so is the follower."""
    (leader, theirs, far), (follower, ours, near) = sorted(
        (one, other), key=lambda each: each[1][each[2]][1]
    )
    here, there = (line.stations[row].position for row in (near, far))
    block = follower.itinerary.layout.head_block(line.chainage(here, follower.direction))
    found = here, ours[near][1], theirs[near][0] - ours[near][1], max(block, 0), here, there
    return Conflict(
        leader.name, follower.name, follower.direction, *found, Kind.OPPOSING, only_booked=True
    )
