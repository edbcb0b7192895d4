"""The least even interval at which a service has no conflict.

A longer interval may fail where a shorter one works, as when a train meets or is passed by another
one than before. So the least is approached from below, in steps over intervals that are shown to
fail at every offset between the two directions.
"""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from railsim.analysis.headway.exclusions import Exclusions, blocked_until, least_conceivable
from railsim.analysis.headway.obstacles import Margin, Obstacle, in_counted_track, in_verification
from railsim.analysis.headway.service import Laid, Service, Spacing
from railsim.analysis.verify.command import Verification, verify_plan
from railsim.analysis.wording import rounded_up
from railsim.model.units import TIME_TOLERANCE
from railsim.simulation.plan import make_plan

STEP = 0.01
"""Intervals are multiples of this many seconds."""

NUDGE = 1e-3
"""The seconds by which an offset is moved off a tie."""

EFFORT = 60_000
"""The trains that a search may lay out before it gives up being exact."""

VERIFYING = 10
"""Verifying a train costs about as much as laying out so many."""

GROWTH, OFFSETS = 0.01, 8
"""After that, each try lengthens the interval by a growing share, and has only a few offsets."""


class Fit(NamedTuple):
    """A `spacing` that works, with its `check` if it was verified.

    No interval below `floor` does; that is the headway itself unless the search was cut short.
    `sections` are those in which the last interval to fail had conflicts.
    """

    spacing: Spacing
    floor: float
    sections: frozenset[int]
    check: Verification | None


@dataclass
class Effort:
    """What is left for all the searches of one question."""

    left: int = EFFORT


class Search:
    """If it `verifies`, a spacing works only when `verify` has passed it too."""

    def __init__(self, service: Service, effort: Effort, *, verifies: bool) -> None:
        self.service, self.effort, self.verifies = service, effort, verifies
        self._exclusions = Exclusions(service)
        self._blocked: list[tuple[float, float]] = []
        self._check: Verification | None = None
        self._laid_out = False

    def least(self, lowest: float = 0.0) -> Fit:
        """The first interval from `lowest` up. The pairing that has got least far is tried next."""
        start = max(lowest, 1.0, *map(least_conceivable, self.service.rotations))
        none = frozenset[int]()
        queue = [(rounded_up(start), lead, none) for lead in range(self.service.leads)]
        floor, growth = math.inf, 0.0
        while True:
            headway, lead, sections = heapq.heappop(queue)
            if self.effort.left <= 0:
                floor, growth, queue = min(floor, headway), max(growth * 1.2, GROWTH), []
            found = self._sweep(headway, lead)
            if isinstance(found, Spacing):
                return Fit(found, min(floor, headway), sections, self._check)
            longer, sections = found
            if longer is None:
                floor, longer = min(floor, headway), 0.0
            further = rounded_up(headway + max(longer, STEP, growth * headway))
            heapq.heappush(queue, (further, lead, sections))

    def _sweep(self, headway: float, lead: int) -> Spacing | tuple[float | None, frozenset[int]]:
        """The least offset that works; or else by how much the headway must grow, and why.

        Obstacles that overlap cover every offset, until the first two of them draw apart. The
        growth is None if offsets were skipped.
        """
        offset, longer, sections, exact = 0.0, math.inf, set[int](), True
        ends = [Margin(0.0, 0, -1)]  # the offsets that are covered so far end here
        while obstacle := self._obstacle(Spacing(headway, lead, offset)):
            own = set() if obstacle.section is None else {obstacle.section}
            sections |= own
            margins = obstacle.margins
            if not self.service.coupled:
                margins = [each for each in margins if not each.per_offset]
            alone = _lasting(each[:2] for each in margins if not each.per_offset)
            if not any(each.per_offset for each in margins):
                return alone, frozenset(own)
            starts = [each for each in margins if each.per_offset > 0]
            longer = min(longer, alone, _overlapping(ends, starts))
            ends = [each for each in margins if each.per_offset < 0]
            step = min((each.seconds for each in ends), default=math.inf)
            step = step if step > NUDGE else step + NUDGE
            if self.effort.left <= 0 and self._laid_out and step < headway / OFFSETS:
                step, exact = headway / OFFSETS, False
            if offset + step >= headway - TIME_TOLERANCE:
                longer = min(longer, _overlapping(ends, [Margin(offset - headway, -1, 1)]))
                return longer if exact else None, frozenset(sections)
            offset += step
            ends = [each._replace(seconds=each.seconds - step) for each in ends]
        return Spacing(headway, lead, offset)

    def _obstacle(self, spacing: Spacing) -> Obstacle | None:
        """The cheapest tests come first."""
        self._laid_out = False
        if found := self._exclusions.obstacle(spacing) or self._in_blocks(spacing.headway):
            return found
        if not (self.service.counted or self.verifies):
            return None
        laid, self._laid_out = Laid(self.service, spacing), True
        self.effort.left -= laid.count
        if found := in_counted_track(laid) if self.service.counted else None:
            return found
        if not self.verifies:
            return None
        self._check = verify_plan(make_plan(self.service.railway, laid.timetable()))
        if found := in_verification(laid, self._check):
            self.effort.left -= VERIFYING * laid.count
        return found

    def _in_blocks(self, headway: float) -> Obstacle | None:
        known = (end for start, end in self._blocked if start <= headway < end - TIME_TOLERANCE)
        if (until := max(known, default=None)) is None:
            if (headway, headway) in self._blocked:
                return None
            until = max(blocked_until(each, headway) for each in self.service.rotations)
            self._blocked.append((headway, until))
        return Obstacle([Margin(until - headway, -1, 0)]) if until > headway else None


def _lasting(margins: Iterable[tuple[float, int]]) -> float:
    """By how much the headway can grow before the first of these margins is gone."""
    return min((max(seconds, 0.0) / -per for seconds, per in margins if per < 0), default=math.inf)


def _overlapping(ends: list[Margin], starts: list[Margin]) -> float:
    """By how much the headway can grow before one obstacle ends where the next has not begun."""
    return _lasting(
        (end.seconds + start.seconds, end.per_headway + start.per_headway)
        for end in ends
        for start in starts
    )
