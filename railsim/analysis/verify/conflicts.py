"""The three-block rule: no two trains' blocking times may overlap."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.model import Direction
from railsim.simulation.plan import DirectionPlan, Plan, TrainPlan
from railsim.track.blocking import missing_time
from railsim.track.layout import Layout


@dataclass(frozen=True)
class Conflict:
    """Two trains too close over a continuous stretch, from position `start` to `end`.

    `leader` was ahead at its start. At the worst, one passes the signal at `position` at `time`,
    and the other frees `block` `missing` seconds too late.
    """

    leader: str
    follower: str
    direction: Direction
    position: float
    time: float
    missing: float
    block: int
    start: float
    end: float


class Succession(NamedTuple):
    """`follower` uses `block` after `leader`, and needs it `slack` seconds after it is freed."""

    leader: TrainPlan
    follower: TrainPlan
    block: int
    slack: float


class _Shortfall(NamedTuple):
    signals: range  # the follower's signals at which it is short
    time: float
    succession: Succession


def find_conflicts(plan: Plan, buffer: float = 0.0) -> list[Conflict]:
    """One conflict for each pair of trains and stretch, in order of time.

    With a `buffer`, trains conflict unless they have that much slack as well.
    """
    conflicts = []
    for part in plan.directions:
        layout = plan.railway.layout(part.direction)
        by_pair: dict[frozenset[str], list[_Shortfall]] = defaultdict(list)
        for each in successions(part, layout, buffer):
            pair = frozenset((each.leader.name, each.follower.name))
            by_pair[pair].append(_shortfall(each, layout, buffer))
        for shortfalls in by_pair.values():
            conflicts += [_conflict(stretch, layout, buffer) for stretch in _stretches(shortfalls)]
    return sorted(conflicts, key=lambda each: (each.time, each.leader, each.follower))


def least_slack(plan: Plan) -> Succession | None:
    """Where two trains are closest, or None if no two use the same block."""
    closest = (
        each
        for part in plan.directions
        for each in successions(part, plan.railway.layout(part.direction), None)
    )
    return min(closest, key=lambda each: each.slack, default=None)


def successions(part: DirectionPlan, layout: Layout, below: float | None) -> Iterator[Succession]:
    """For each block and train, the train that frees the block last before it.

    Only those with less slack than `below` are given, or with None the closest in each block.
    """
    times = np.full((4, len(layout), len(part.trains)), np.nan)
    for row, train in enumerate(part.trains):
        path = train.path
        columns = path.track, path.enter, path.needed, path.freed
        times[:, path.first : path.blocks.stop, row] = columns
    for block, (tracks, enter, needed, freed) in enumerate(times.swapaxes(0, 1)):
        for track in (0, 1):
            rows = np.flatnonzero(tracks == track)
            if len(rows) < 2:
                continue
            rows = rows[np.argsort(enter[rows], kind="stable")]
            slack = needed[rows[1:]] - np.maximum.accumulate(freed[rows[:-1]])
            wanted = max(slack.min(), 0.0) if below is None else below
            for place in np.flatnonzero(slack <= wanted).tolist():
                follower, ahead = part.trains[rows[place + 1]], rows[: place + 1]
                ahead = ahead[freed[ahead] >= needed[follower.row] - wanted - 1]
                each = min(
                    (_succession(part.trains[row], follower, block, layout) for row in ahead),
                    key=lambda each: each.slack,
                )
                if below is None or missing_time(below, each.slack):
                    yield each


def _succession(leader: TrainPlan, follower: TrainPlan, block: int, layout: Layout) -> Succession:
    """A leader that cuts in ahead of a standing train is measured against its departure."""
    ahead, behind = leader.path, follower.path
    freed, needed = ahead.freed[block - ahead.first], behind.needed[block - behind.first]
    warning = _warning_signal(follower, block, layout)
    was_ahead = (
        ahead.track_at(warning) == behind.track_at(warning)
        and ahead.enter[warning - ahead.first] <= behind.enter[warning - behind.first]
    )
    if not was_ahead and needed < freed:
        theirs, ours = _holds(leader, block, layout), _holds(follower, block, layout)
        clashing = (
            start
            for start, end in ours
            if any(missing_time(min(end, until), max(start, since)) for since, until in theirs)
        )
        needed = next(clashing, ours[-1][0])
    return Succession(leader, follower, block, float(needed - freed))


def _warning_signal(train: TrainPlan, block: int, layout: Layout) -> int:
    return max(block - layout.scenario.signals.lookahead + 1, train.path.first)


def _holds(train: TrainPlan, block: int, layout: Layout) -> list[tuple[float, float]]:
    """The blocking time of `block`, less the times that the train stands short of it."""
    path, sight = train.path, layout.scenario.signals.sight_time
    warning = _warning_signal(train, block, layout)
    spans, start = [], path.needed[block - path.first]
    for leg, arrival, departure in zip(train.legs, train.arrival, train.departure, strict=False):
        if warning < leg.first_entered <= block and start < arrival < departure - sight:
            spans.append((start, arrival))
            start = departure - sight
    return [*spans, (start, path.freed[block - path.first])]


def _shortfall(each: Succession, layout: Layout, buffer: float) -> _Shortfall:
    ahead, behind = each.leader.path, each.follower.path
    warning = _warning_signal(each.follower, each.block, layout)
    passes = behind.enter[behind.part(range(warning, each.block + 1))]
    clear_from = ahead.freed[each.block - ahead.first] + layout.scenario.signals.sight_time
    time = float(clear_from + each.slack)
    first = max(int(passes.searchsorted(time + 1e-3)) - 1, 0)
    last = max(int(passes.searchsorted(clear_from + buffer)) - 1, first)
    return _Shortfall(range(warning + first, warning + last + 1), time, each)


def _stretches(shortfalls: list[_Shortfall]) -> Iterator[list[_Shortfall]]:
    first, *rest = sorted(shortfalls, key=lambda each: each.signals.start)
    stretch, reach = [first], first.signals.stop
    for each in rest:
        if each.signals.start > reach:
            yield stretch
            stretch = []
        stretch.append(each)
        reach = max(reach, each.signals.stop)
    yield stretch


def _conflict(stretch: list[_Shortfall], layout: Layout, buffer: float) -> Conflict:
    opening = stretch[0].succession
    worst = min(stretch, key=lambda each: round(each.succession.slack, 6))
    last = max(each.succession.block for each in stretch)
    line, direction = layout.scenario.line, layout.direction

    def position(each: _Shortfall) -> float:
        """The signal, or the station beyond it from which the train starts or restarts."""
        train = each.succession.follower
        call = int(train.departure.searchsorted(each.time + 1e-3)) - 1
        station = train.course.stations[train.stops[max(call, 0)]]
        return line.position(float(max(layout.signals[each.signals.start], station)), direction)

    return Conflict(
        leader=opening.leader.name,
        follower=opening.follower.name,
        direction=direction,
        position=position(worst),
        time=worst.time,
        missing=buffer - worst.succession.slack,
        block=worst.succession.block,
        start=position(stretch[0]),
        end=layout.position(last + 1),
    )
