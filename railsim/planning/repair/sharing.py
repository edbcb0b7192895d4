"""The choices that share out single track, loops, platforms, crossings and units."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np

from railsim.model import Direction
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
from railsim.planning.repair.choices import Choice, Separations, Span
from railsim.planning.repair.following import Following
from railsim.planning.repair.moves import Attempt, Instants
from railsim.track.holds import Hold, by_section, clashes
from railsim.track.itinerary import ALONE, way_of
from railsim.track.sections import Use
from railsim.track.workings import Turn

Key = tuple[int, int]
"""A hold is known by its train and its section."""


class Sharing:
    """Whichever train goes first on shared track is always open to choice."""

    def __init__(
        self, attempt: Attempt, following: Mapping[Direction, Following], buffer: float
    ) -> None:
        self.attempt, self.following, self.buffer = attempt, following, buffer
        self.sections, self.holds = attempt.plan.railway.sections, attempt.plan.workings.holds
        self.spans: dict[Key, Span] = {}
        self.single: dict[int, set[int]] = defaultdict(set)
        """By train, the single track that it runs over and does not stand on between trips."""
        for hold in self.holds:
            end = attempt.frees(hold.onward, np.array([hold.end]))
            self.spans[_key(hold)] = Span(
                attempt.needs(hold.train, np.array([hold.start])),
                end._replace(time=end.time + buffer),
            )
            if hold.claim.way != ALONE:
                self.single[hold.train].add(hold.claim.section)
        times = [(each.start.time[0], each.end.time[0] - buffer) for each in self.spans.values()]
        legs = [(each.start.leg[0], each.end.leg[0]) for each in self.spans.values()]
        self._times = Instants(
            np.reshape(times, (-1, 2)), np.reshape(legs, (-1, 2)).astype(np.int64)
        )
        self._known: dict[tuple[object, ...], list[Choice]] = {}

    def choices(self, moves: Floats, trains: set[int], near: float) -> Iterator[Choice]:
        """All of `trains` that `moves` may break, and meets within `near` seconds of that."""
        times = self._times.under(moves).tolist()
        holds = [Hold(*h[:4], s, s, e) for h, (s, e) in zip(self.holds, times, strict=True)]
        users = by_section(holds)
        for section, present in users.items():
            use = present[0].claim.use
            if use is Use.CROSSING:
                yield from self._crossings(section, present, moves)
                continue
            margin = self.buffer + near * (use is Use.SINGLE)
            for blocker, hold, _ in clashes(self.sections, present, margin):
                if ALONE not in (blocker.claim.way, hold.claim.way):
                    if not trains.isdisjoint((blocker.train, hold.train)):
                        yield from self._meet(*sorted((blocker, hold), key=lambda h: h.claim.way))
                elif use is Use.SINGLE:
                    yield from self._in_turn([blocker, hold])
                else:
                    yield from self._in_turn([*self._filling(hold, present), hold])

    def _meet(self, forward: Hold, reverse: Hold) -> list[Choice]:
        """Where two trains pass: the forward one goes first on the single track up to there."""
        assert forward.claim.way == way_of(Direction.FORWARD)
        if (trains := (forward.train, reverse.train)) not in self._known:
            sections = sorted(self.single[trains[0]] & self.single[trains[1]])
            pairs = [(self.spans[trains[0], n], self.spans[trains[1], n]) for n in sections]
            first, second = [a.before(b) for a, b in pairs], [b.before(a) for a, b in pairs]
            options = [
                Separations.of([*first[:place], *second[place:]])
                for place in range(len(pairs) + 1)
                if place in (0, len(pairs)) or _can_pass(first[place - 1], second[place])
            ]
            time = max(float(span.start.time[0]) for span in pairs[0])
            self._known[trains] = [Choice(trains, time, options)]
        return self._known[trains]

    def _filling(self, hold: Hold, present: Sequence[Hold]) -> list[Hold]:
        """Holds of other units that take every track when `hold` starts."""
        before = [each for each in present[: present.index(hold)] if each.unit != hold.unit]
        last = {each.unit: each for each in sorted(before, key=lambda each: each.end)}
        tracks = self.sections.tracks[hold.claim.section]
        return sorted(last.values(), key=lambda each: each.end)[-tracks:]

    def _in_turn(self, holds: Sequence[Hold]) -> list[Choice]:
        """Of more holds than there are tracks, two must come one after the other."""
        if (keys := tuple(sorted(map(_key, holds)))) not in self._known:
            spans = [self.spans[key] for key in keys]
            trains = tuple(sorted({n for each in holds for n in (each.train, each.onward)}))
            time = max(float(span.start.time[0]) for span in spans)
            options = [a.before(b) for a, b in permutations(spans, 2)]
            self._known[keys] = [Choice(trains, time, options)]
        return self._known[keys]

    def _crossings(self, section: int, holds: Sequence[Hold], moves: Floats) -> Iterator[Choice]:
        way, block = self.sections.locate(section)
        for number, hold in enumerate(holds):
            for other in holds[:number]:
                if other.end + self.buffer > hold.start and other.unit != hold.unit:
                    yield from self._in_turn([other, hold])
            if line := self.following.get(way):
                for row in line.users(block, moves, hold.start, hold.end + self.buffer):
                    if line.units[row] != hold.unit:
                        yield from self._crossing(hold, line, row, block)

    def _crossing(self, hold: Hold, line: Following, row: int, block: int) -> list[Choice]:
        if (key := (_key(hold), row)) not in self._known:
            ours, trains = self.spans[_key(hold)], (hold.train, int(line.order.numbers[row]))
            *halts, last = line.spans(row, block)
            halts = [Span(s, Instants(e.time + self.buffer, e.leg)) for s, e in halts]
            self._known[key] = [
                Choice(trains, float(ours.start.time[0]), [ours.before(each), each.before(ours)])
                for each in (*halts, last)
            ]
        return self._known[key]


def turnaround(attempt: Attempt, turn: Turn, buffer: float) -> Choice:
    """A unit forms its next trip as it did.

    As in verify, a named one needs the buffer too, and others are linked by the published times.
    """
    before, after = (attempt.plan.trains[number] for number in turn[:2])
    has = after.trip.departure - before.trip.arrival
    if attempt.trains[turn.leaving].vehicle:
        has = float(after.departure[0] - before.arrival[-1]) - buffer
    last, first = attempt.draft.firsts[[turn.arriving + 1, turn.leaving], np.newaxis]
    made = attempt.moves[first] - attempt.moves[last - 1]
    rows = Separations(last - 1, first, turn.needs - has + made)
    return Choice(turn[:2], after.trip.departure, [rows])


def _key(hold: Hold) -> Key:
    return hold.train, hold.claim.section


def _can_pass(first: Separations, second: Separations) -> bool:
    """Whether one train can clear the track behind a place, and the other that beyond, in time.

    If they cannot as they are timed, one must call there, so that it can be held.
    """
    calls = first.earlier[0] < second.later[0] or second.earlier[0] < first.later[0]
    return bool(calls or first.seconds[0] + second.seconds[0] <= TIME_TOLERANCE)
