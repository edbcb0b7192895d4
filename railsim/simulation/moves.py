"""The railway as the dispatcher sees it: units that move a block at a time, with no clock.

A unit that has been given a block is taken to have drawn up to its far end, or to its call there,
since it will do so with no more help. Where no other train can come in from the side or head on, it
is also taken to have run on as far as it can: that only ever frees track. So the dispatcher decides
just the *contested* moves.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.itinerary import ALONE, AWAY, INHERITED, KEPT, LEFT, Claim
from railsim.track.path import common
from railsim.track.sections import Sections, Use
from railsim.track.zones import Tracks

CONTESTED = -1


class Step(NamedTuple):
    """One move of a unit. A section has two counters, of the trains in it that run each way.

    `needs` are counters, each with the count that bars the move. `holds` are those that the unit
    adds to afterwards; with none it is off the line. `time` is when the move is planned.
    """

    needs: tuple[tuple[int, int], ...]
    holds: tuple[int, ...]
    contested: bool
    time: float


class Tour(NamedTuple):
    """A unit's steps from coming onto the line until step `last` takes it off.

    `wants` gives, by counter, the count that bars it and the last step that needs the counter.
    """

    last: int
    wants: dict[int, tuple[int, int]]


class Day:
    """A unit's steps through the day. Step 0 is its place off the line before it starts."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps = [Step((), (), True, 0.0), *steps]
        self.tours: list[Tour] = []
        """By step, the tour that the next step belongs to."""
        self.behind = [
            after.needs[0][0] if step.holds and not after.contested else CONTESTED
            for step, after in pairwise([*self.steps, self.steps[0]])
        ]
        """By step, the counter that alone keeps the unit from running on, if there is one."""
        wants: dict[int, tuple[int, int]] = {}
        for number, step in enumerate(steps, 1):
            wants |= {counter: (limit, number) for counter, limit in step.needs}
            if not step.holds:
                self.tours += [Tour(number, wants)] * (number - len(self.tours))
                wants = {}


class Board:
    """Where every unit is. `undo` takes back all that was done since `len(history)` was `mark`."""

    def __init__(self, days: Sequence[Day]) -> None:
        self.days, self.at = days, [0] * len(days)
        self.count: dict[int, int] = defaultdict(int)
        self.on_line: dict[int, None] = {}
        self.history: list[tuple[int, int]] = []
        self._queuing: dict[int, int] = {}
        """The units whose next step is not contested, each with the counter that it needs."""

    def can_step(self, unit: int) -> bool:
        count = self.count
        needs = self.days[unit].steps[self.at[unit] + 1].needs
        for counter, limit in needs:  # noqa: SIM110, as `all` takes twice as long
            if count[counter] >= limit:
                return False
        return True

    def can_finish(self, unit: int) -> bool:
        """Whether a unit could reach the end of its tour while all the others stand."""
        days, at, count = self.days, self.at, self.count
        here = at[unit]
        wants, own = days[unit].tours[here].wants, days[unit].steps[here].holds
        for other in self.on_line:
            for counter in days[other].steps[at[other]].holds:
                if counter in wants and other != unit:
                    limit, last = wants[counter]
                    if last > here and count[counter] - (counter in own) >= limit:
                        return False
        return True

    def move(self, unit: int, step: int) -> None:
        """Put a unit at `step`, and let every unit run on as far as nothing is contested."""
        count, queuing, history = self.count, self._queuing, self.history
        while True:
            behind = self.days[unit].behind
            while behind[step] != CONTESTED and not count[behind[step]]:
                step += 1
            history.append((unit, self.at[unit]))
            self._put(unit, step)
            for unit, counter in queuing.items():
                if not count[counter]:
                    step = self.at[unit]
                    break
            else:
                return

    def undo(self, mark: int) -> None:
        while len(self.history) > mark:
            self._put(*self.history.pop())

    def _put(self, unit: int, step: int) -> None:
        day, count = self.days[unit], self.count
        for counter in day.steps[self.at[unit]].holds:
            count[counter] -= 1
        holds, self.at[unit] = day.steps[step].holds, step
        for counter in holds:
            count[counter] += 1
        if holds:
            self.on_line[unit] = None
        else:
            self.on_line.pop(unit, None)
        if day.behind[step] != CONTESTED:
            self._queuing[unit] = day.behind[step]
        elif unit in self._queuing:
            del self._queuing[unit]


def days_of(plan: Plan, open_blocks: set[int]) -> tuple[list[Day], list[int]]:
    """Each unit's day, and for each train the number to add to a block to get its step.

    `open_blocks` are the sections of the blocks that can be entered from the side.
    """
    workings, days, offsets = plan.workings, [], [0] * len(plan.trains)
    for unit in workings.units:
        steps: list[Step] = []
        for number in unit.trips:
            train = plan.trains[number]
            steps += _steps(plan.railway.sections, train, workings.claims[number], open_blocks)
            offsets[number] = len(steps) - train.path.blocks[-1]
        days.append(Day(steps))
    return days, offsets


def own_sections(sections: Sections, train: TrainPlan) -> list[int]:
    """The section of each block of a train's path; -1 in a loop, whose tracks it claims instead."""
    path, origin = train.path, sections.block(train.direction, 0)
    own = [
        origin + 2 * b + track for b, track in zip(path.blocks, path.track.tolist(), strict=True)
    ]
    for zone, blocks in train.itinerary.layout.places:
        for block in common(blocks, path.blocks) if zone.kind is Tracks.LOOP else ():
            own[block - path.first] = -1
    return own


def _steps(
    sections: Sections,
    train: TrainPlan,
    claims: Sequence[Claim],
    open_blocks: set[int],
) -> Iterator[Step]:
    path, itinerary = train.path, train.itinerary
    own, last = own_sections(sections, train), path.blocks[-1]
    asked = defaultdict(list)
    for claim in claims:
        asked[claim.block].append(claim)
    held = asked.pop(INHERITED, [])
    times = [train.ends.placed, *(path.spans(block)[-1][0] for block in path.blocks)]
    lets_go = min(itinerary.exits[0] or itinerary.beyond[0], itinerary.beyond[1] - 1)
    opening = path.first - (path.first - 1 in asked)
    for block, tail in zip(range(opening, last + 1), _tails(train, opening), strict=True):
        needs = [need for claim in asked[block] for need in _needs(sections, claim)]
        section = own[block - path.first] if block >= path.first else -1
        needs += [(2 * section, 1)] if section >= 0 else []
        gone = {LEFT: block >= lets_go, AWAY: False, KEPT: False}
        held = [c for c in (*held, *asked[block]) if not gone.get(c.until, c.until < tail)]
        under = [2 * s for s in own[tail - path.first : block + 1 - path.first] if s >= 0]
        if block == last:
            held, under = [claim for claim in held if claim.until == KEPT], []
        holds = (*under, *(counter for claim in held for counter in _counters(claim)))
        contested = block == opening or bool(asked[block]) or section < 0 or section in open_blocks
        yield Step(tuple(needs), holds, contested, float(times[block + 1 - path.first]))


def _tails(train: TrainPlan, opening: int) -> Iterator[int]:
    """The first block under a train that has been given each block, once it has come to a stand."""
    itinerary, tail = train.itinerary, train.path.first
    signals, clearing = itinerary.layout.signals, itinerary.layout.clearing(itinerary.length)
    calls = {  # in a loop, it waits at its call until it may leave the loop
        block: under
        for beyond, out, under in zip(
            itinerary.beyond, itinerary.exits, itinerary.tails, strict=True
        )
        for block in range(beyond - 1, out or beyond)
    }
    for block in range(opening, itinerary.blocks.stop):
        if block in calls:
            tail = max(tail, calls[block])
        elif block >= itinerary.beyond[0]:
            tail = max(tail, bisect_right(clearing, signals[block + 1]))
        yield tail


def _counters(claim: Claim) -> tuple[int, ...]:
    if claim.use is not Use.SINGLE:
        return (2 * claim.section,)
    return tuple(2 * claim.section + way for way in (0, 1) if claim.way in (way, ALONE))


def _needs(sections: Sections, claim: Claim) -> list[tuple[int, int]]:
    """On single track, a train is barred by those that run the other way."""
    if claim.use is Use.SINGLE:
        return [(counter ^ 1, 1) for counter in _counters(claim)]
    return [(2 * claim.section, sections.tracks[claim.section])]
