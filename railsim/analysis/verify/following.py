"""The three-block rule: no two trains' blocking times may overlap."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsim.analysis.verify.conflict import Conflict
from railsim.simulation.plan import DirectionPlan, Plan, TrainPlan
from railsim.track.blocking import missing_time, overlap
from railsim.track.layout import Layout
from railsim.track.zones import Tracks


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


def following_conflicts(plan: Plan, buffer: float) -> Iterator[Conflict]:
    """One conflict for each pair of trains and continuous stretch."""
    for part in plan.directions:
        layout = plan.railway.layout(part.direction)
        by_pair: dict[frozenset[str], list[_Shortfall]] = defaultdict(list)
        for each in successions(plan, part, buffer):
            pair = frozenset((each.leader.name, each.follower.name))
            by_pair[pair].append(_shortfall(each, layout, buffer))
        for shortfalls in by_pair.values():
            yield from (_conflict(stretch, layout, buffer) for stretch in _stretches(shortfalls))


def successions(plan: Plan, part: DirectionPlan, below: float | None) -> Iterator[Succession]:
    """For each block and train, the train of another unit that frees the block last before it.

    Only those with less slack than `below` are given, or with None the closest in each block.
    """
    layout, units = plan.railway.layout(part.direction), plan.workings.unit_of
    unit = np.array([units[train.name] for train in part.trains])
    times = np.full((4, len(layout), len(part.trains)), np.nan)
    for row, train in enumerate(part.trains):
        path = train.path
        columns = path.track, path.enter, path.needed, path.freed
        times[:, path.first : path.blocks.stop, row] = columns
    for block, (tracks, enter, needed, freed) in enumerate(times.swapaxes(0, 1)):
        for track in (0, 1) if layout.place_of(block).zone.kind is not Tracks.LOOP else ():
            rows = np.flatnonzero(tracks == track)
            if len(rows) < 2:
                continue
            rows = rows[np.argsort(enter[rows], kind="stable")]
            slack = needed[rows[1:]] - np.maximum.accumulate(freed[rows[:-1]])
            wanted = max(slack.min(), 0.0) if below is None else below
            for place in np.flatnonzero(slack <= wanted).tolist():
                follower, ahead = part.trains[rows[place + 1]], rows[: place + 1]
                near = freed[ahead] >= needed[follower.row] - wanted - 1
                ahead = ahead[near & (unit[ahead] != unit[follower.row])]
                found = (_succession(part.trains[row], follower, block) for row in ahead)
                each = min(found, key=lambda each: each.slack, default=None)
                if each and (below is None or missing_time(below, each.slack)):
                    yield each


def _succession(leader: TrainPlan, follower: TrainPlan, block: int) -> Succession:
    """A leader that cuts in ahead of a standing train is measured against its departure."""
    ahead, behind = leader.path, follower.path
    freed, needed = ahead.freed[block - ahead.first], behind.needed[block - behind.first]
    if needed < freed:
        ours = behind.spans(block)
        needed = next(
            (span[0] for span in ours if overlap([span], ahead.spans(block))), ours[-1][0]
        )
    return Succession(leader, follower, block, float(needed - freed))


def _shortfall(each: Succession, layout: Layout, buffer: float) -> _Shortfall:
    ahead, behind = each.leader.path, each.follower.path
    warning = max(int(layout.warning[each.block]), behind.first)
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
