"""The choices that keep trains of one direction out of each other's blocks."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, permutations, product

import numpy as np
from numpy.typing import NDArray

from railsim.model import Direction
from railsim.physics.forces import Floats, Ints
from railsim.planning.repair.choices import Choice, Separations, Span
from railsim.planning.repair.moves import Attempt, Instants, Limits
from railsim.planning.repair.order import Order

NEEDED, RESTART, FREED = range(3)
"""The start of a train's first span on a block, and the start and end of its last."""


class Following:
    """A train has a number, its place in the timetable, and a row, that in its direction."""

    def __init__(self, attempt: Attempt, order: Order, limits: Limits) -> None:
        self.attempt, self.order, self.limits = attempt, order, limits
        self.direction: Direction = order.layout.direction
        self.trains = [attempt.plan.trains[number] for number in order.numbers]
        units = attempt.plan.workings.unit_of
        self.units = np.array([units[train.name] for train in self.trains])
        self.times = np.full((3, len(self.trains), len(order.layout)), np.nan)
        self.legs = np.zeros(self.times.shape, dtype=np.int32)
        for row, number in enumerate(order.numbers.tolist()):
            path = self.trains[row].path
            starts = np.array([path.needed, path.needed])
            starts[RESTART, path.pauses.step] = path.pauses.restart
            place = row, slice(path.first, path.blocks.stop)
            self.times[:FREED, *place], self.legs[:FREED, *place] = attempt.needs(number, starts)
            self.times[FREED, *place], self.legs[FREED, *place] = attempt.frees(number, path.freed)
        self.times[FREED] += limits.buffer
        self._pairs: dict[tuple[int, int], list[Choice]] = {}
        self._crowds: dict[tuple[range, tuple[int, ...]], Choice] = {}

    def choices(self, moves: Floats, trains: set[int], near: float) -> Iterator[Choice]:
        """All of `trains` that `moves` may break or come within `near` seconds of, and more."""
        numbers, firsts = self.order.numbers, self.attempt.draft.firsts
        starts = self._extent[0] + moves[firsts[numbers]].clip(max=0) - near
        ends = self._extent[1] + moves[firsts[numbers + 1] - 1].clip(0) + near
        for row in np.flatnonzero(np.isin(numbers, list(trains))).tolist():
            about = (starts < ends[row]) & (ends > starts[row]) & (self.units != self.units[row])
            others = np.flatnonzero(about)
            leading, trailing = self._short(row, others, moves), self._short(others, row, moves)
            short = [
                np.fmax.reduce(each[:, self.order.plain], 1, initial=-np.inf)
                for each in (leading, trailing)
            ]
            allowed = self.order.may_lead(row, others), self.order.may_lead(others, row)
            close = np.where(allowed, short, np.inf).min(axis=0) > -near
            for other in others[close & np.isfinite(short[0])].tolist():
                yield from self._pair(min(row, other), max(row, other))
            for place in self.order.layout.passing:
                overlap = np.minimum(*(np.fmax.reduce(e[:, place], 1) for e in (leading, trailing)))
                yield from self._overfull(place, row, others[overlap > 0].tolist(), moves)

    def in_turn(self, place: range, rows: tuple[int, ...]) -> Choice:
        """Two of the trains in `rows` use a passing track one after the other."""
        if (place, rows) not in self._crowds:
            options = []
            for leader, follower in permutations(rows, 2):
                blocks = self._common(leader, follower, place)
                needed = self._at(NEEDED, follower, blocks)
                options.append(Separations.between(self._at(FREED, leader, blocks), needed))
            time = float(np.nanmin(self.times[NEEDED, rows[0], place]))
            trains = tuple(self.order.numbers[list(rows)].tolist())
            self._crowds[place, rows] = Choice(trains, time, [Separations.of([o]) for o in options])
        return self._crowds[place, rows]

    def users(self, block: int, moves: Floats, start: float, end: float) -> list[int]:
        """The rows of the trains that may hold `block` between two times."""
        needed, _, freed = self.times[..., block] + moves[self.legs[..., block]]
        return np.flatnonzero((needed < end) & (freed > start)).tolist()

    def spans(self, row: int, block: int) -> list[Span]:
        """As in verify, a train that lets go of a block while it stands leaves no buffer."""
        attempt, number = self.attempt, int(self.order.numbers[row])
        starts, ends = np.array(self.trains[row].path.spans(block)).T
        halts = [attempt.arrives(number, end) for end in ends[:-1, np.newaxis]]
        needs = [attempt.needs(number, start) for start in starts[:, np.newaxis]]
        return list(map(Span, needs, [*halts, self._at(FREED, row, np.array([block]))]))

    @cached_property
    def _extent(self) -> tuple[Floats, Floats]:
        return np.nanmin(self.times[NEEDED], axis=1), np.nanmax(self.times[FREED], axis=1)

    def _at(self, event: int | Ints, row: int, blocks: Ints) -> Instants:
        return Instants(
            self.times[event, row, blocks], self.legs[event, row, blocks].astype(np.int64)
        )

    def _short(self, leader: int | Ints, follower: int | Ints, moves: Floats) -> Floats:
        """By block, how long the follower needs it before the leader has freed it."""
        freed = self.times[FREED, leader] + moves[self.legs[FREED, leader]]
        return freed - self.times[NEEDED, follower] - moves[self.legs[NEEDED, follower]]

    def _common(self, one: int, other: int, blocks: range) -> Ints:
        ours, theirs = self.trains[one].path.blocks, self.trains[other].path.blocks
        return np.arange(
            max(blocks.start, ours.start, theirs.start), min(blocks.stop, ours.stop, theirs.stop)
        )

    def _overfull(
        self, place: range, row: int, beside: list[int], moves: Floats
    ) -> Iterator[Choice]:
        """No three trains are side by side on two tracks."""
        for one, other in combinations(beside, 2):
            if self.units[one] != self.units[other] and len(self._common(one, other, place)):
                choice = self.in_turn(place, tuple(sorted((row, one, other))))
                if choice.is_broken(moves):
                    yield choice

    def _pair(self, one: int, other: int) -> list[Choice]:
        """Which leads on each stretch; and where one cuts in, whether it does so in time."""
        if (one, other) in self._pairs:
            return self._pairs[one, other]
        shared = (self._common(one, other, each) for each in self.order.stretches)
        stretches = [blocks for blocks in shared if len(blocks)]
        trains = int(self.order.numbers[one]), int(self.order.numbers[other])
        behind, cut = {}, set()
        for (number, blocks), leads in product(enumerate(stretches), (True, False)):
            leader, follower = (one, other) if leads else (other, one)
            cuts = self._may_cut_in(leader, follower, blocks)
            needed = self._at(np.where(cuts, RESTART, NEEDED), follower, blocks)
            behind[number, leads] = Separations.between(self._at(FREED, leader, blocks), needed)
            cut.update(blocks[cuts].tolist())
        options = [
            Separations.of(behind[each] for each in enumerate(leads))
            for leads in self.order.sequences(one, other, [int(each[0]) for each in stretches])
        ]
        time = float(max(self.times[NEEDED, [one, other], stretches[0][0]]))
        found = self._pairs[one, other] = [Choice(trains, time, options)]
        for block in sorted(cut):
            pairs = list(product(self.spans(one, block), self.spans(other, block)))
            found += [Choice(trains, time, [a.before(b), b.before(a)]) for a, b in pairs[:-1]]
        return found

    def _may_cut_in(self, leader: int, follower: int, blocks: Ints) -> NDArray[np.bool_]:
        """Whether the leader may have been off the follower's track at its first warning."""
        warning = self.order.layout.warning[blocks].clip(self.trains[follower].path.first)
        stands = self.times[RESTART, follower, blocks] != self.times[NEEDED, follower, blocks]
        return stands & (warning < blocks[0])
