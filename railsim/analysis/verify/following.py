"""Trains that follow one another too closely, as one conflict for each pair and stretch."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from railsim.analysis.verify.conflict import Conflict
from railsim.simulation.plan import DirectionPlan, Plan, TrainPlan
from railsim.track.layout import Layout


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
    """Those with less slack than `below`, or with None the closest in each block."""
    for each in plan.workings.in_blocks(part.direction, below):
        yield Succession(
            plan.trains[each.leader], plan.trains[each.follower], each.block, each.slack
        )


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
