"""What the interlocking is told beforehand: each train's sections, and who goes first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from railsim.simulation.dispatcher import Dispatcher, Move, first_witness
from railsim.simulation.moves import Day, days_of, own_sections
from railsim.simulation.plan import DirectionPlan, Plan
from railsim.track.holds import by_section
from railsim.track.itinerary import Claim, shares
from railsim.track.passing import turns
from railsim.track.sections import Use
from railsim.track.zones import Tracks

Entry = tuple[int, int]
"""A train, by its place in the timetable, and a block that it enters."""


@dataclass(eq=False)
class Order:
    """One train's. Lists are by block of its direction, with `reach` by signal."""

    number: int
    unit: int
    start: float
    due: list[float]  # by call, its arrival; NaN where the timetable gives none
    sections: list[int]  # -1 off its path, and in a loop
    reach: list[int]
    posts: list[float]
    clearing: list[float]
    contested: set[int]  # the blocks for which it may have a rival from the side or head on
    asks: dict[int, list[Claim]] = field(default_factory=dict)  # by the claim's `block`
    frees: dict[int, list[Claim]] = field(default_factory=dict)  # by the claim's `until`
    gives_way: dict[int, list[Entry]] = field(default_factory=dict)
    awaited: set[int] = field(default_factory=set)


class Orders:
    """They hold for every run of one plan."""

    def __init__(self, plan: Plan) -> None:
        self.sections, workings = plan.railway.sections, plan.workings
        self.tracks = workings.tracks
        self._open = {c.section for each in workings.claims for c in each if c.use is Use.CROSSING}
        orders = {o.number: o for part in plan.directions for o in self._of(plan, part)}
        self.trains = [orders[number] for number in range(len(plan.trains))]
        for leader, (train, block) in (*self._merges(plan), *_meets(plan)):
            self.trains[leader[0]].awaited.add(leader[1])
            self.trains[train].gives_way.setdefault(block, []).append(leader)
        self.days: list[Day] = []
        self.offsets = [0] * len(plan.trains)
        if any(workings.claims):
            self.days, self.offsets = days_of(plan, self._open)

    def dispatcher(self) -> Dispatcher | None:
        """None where trains ask only for their own direction's blocks, in the order of travel.

        They cannot then wait for one another in a circle.
        """
        return Dispatcher(self.days, self._witness) if self.days else None

    @cached_property
    def _witness(self) -> list[Move]:
        return first_witness(self.days)

    def _of(self, plan: Plan, part: DirectionPlan) -> Iterator[Order]:
        layout, way = plan.railway.layout(part.direction), part.direction
        lookahead = layout.scenario.signals.lookahead
        reach = [*layout.reach.tolist(), min(lookahead - 1, len(layout))]  # the last is signal -1
        midway = (train for train in part.trains if train.stops[0])
        open_blocks = layout.exits.union(
            (block for side, block in map(self.sections.locate, self._open) if side is way),
            *(range(t.path.first, reach[t.itinerary.beyond[0] - 1] + 1) for t in midway),
            (train.path.first for train in part.trains),
        ) - {len(layout)}
        self._open |= {self.sections.block(way, b, track) for b in open_blocks for track in (0, 1)}
        posts = [*layout.signals.tolist(), math.inf]
        lengths = {train.itinerary.length for train in part.trains}
        clearing = {length: layout.clearing(length).tolist() for length in lengths}
        for train in part.trains:
            number = plan.numbers[train.name]
            own = [-1] * train.path.first + own_sections(self.sections, train)
            points = posts, clearing[train.itinerary.length]
            order = Order(
                number,
                plan.workings.unit_of[train.name],
                train.train.start,
                part.services.due_arrival[train.row].take(train.stops).tolist(),
                own,
                reach,
                *points,
                open_blocks,
            )
            for claim in plan.workings.claims[number]:
                order.asks.setdefault(claim.block, []).append(claim)
                order.frees.setdefault(claim.until, []).append(claim)
            if order.asks:
                loops = (block for block in train.path.blocks if own[block] < 0)
                order.contested = open_blocks.union(order.asks, loops)
            yield order

    def _merges(self, plan: Plan) -> Iterator[tuple[Entry, Entry]]:
        """Where two tracks join or a train starts midway, trains keep their planned order."""
        for part in plan.directions:
            layout, paths = plan.railway.layout(part.direction), [t.path for t in part.trains]
            from_loops = layout.exits - {blocks.stop for blocks in layout.passing}
            merges = layout.exits | {train.path.first for train in part.trains if train.stops[0]}
            loops = {
                b for zone, blocks in layout.places if zone.kind is Tracks.LOOP for b in blocks
            }
            for block in sorted(merges - loops):
                for pair in turns(block, paths, always=block in from_loops):
                    leader, follower = (plan.numbers[part.trains[row].name] for row in pair)
                    yield (leader, block), (follower, block)


def _meets(plan: Plan) -> Iterator[tuple[Entry, Entry]]:
    """On single track, a train waits for the last one planned over it the other way."""
    found = set()
    single = (hold for hold in plan.workings.holds if hold.claim.use is Use.SINGLE)
    for users in by_section(single).values():
        users.sort(key=lambda hold: hold.enter)
        opposing = None
        for before, hold in pairwise(users):
            opposing = opposing if shares(before.claim.way, hold.claim.way) else before
            if opposing and opposing.unit != hold.unit:
                found.add(((opposing.train, opposing.claim.block), (hold.train, hold.claim.block)))
    yield from sorted(found)
