"""Which train goes first where, as a mixed integer program.

Most pairs of trains never come near each other, so a pair enters the program only once an answer
brings it into conflict. An answer with no conflict is then the best of the whole program.
"""

import time
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from railsim.analysis.stairways import ENTER, FREED, NEEDED, RESTART, Stairways
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.planning.repair.moves import Attempt, Limits
from railsim.planning.repair.program import Answer, Choice, Needs, RepairProgram, Separations
from railsim.planning.repair.settling import stretches

NEAR = 120.0
"""Trains that come within this many seconds of a conflict enter the program with those in one."""

Meeting = tuple[int, int, int]
"""The train that was ahead first, the other one, and a stretch that they share."""


class Ordering:
    """The choice of order for one direction, with the dwells that its timetable has now.

    Without `reorder`, two trains may change places only if the timetable has them do so.
    """

    def __init__(self, attempt: Attempt, limits: Limits) -> None:
        self.attempt, self.limits, stairways = attempt, limits, attempt.stairways
        self.stretches = stretches(stairways.layout)
        self.loops = [each in stairways.layout.passing for each in self.stretches]
        self.first = (stairways.track >= 0).argmax(axis=1)
        self._ahead, self._swaps = precedence(stairways)
        self._rows = [] if limits.reorder else [self._departure_order()]
        self._choices: list[Choice] = []
        self._known: set[Meeting] = set()

    @property
    def is_open(self) -> bool:
        """Whether there is anything to choose."""
        return self.limits.reorder or (any(self.loops) and bool(self._swaps.any()))

    @property
    def needs(self) -> Needs:
        return Needs(Separations.of(self._rows), self._choices)

    def solve(self, seconds: float) -> Answer:
        """The best moves; or, if time runs out, the latest, whose order may still be a good one."""
        deadline, moves, proven = time.monotonic() + seconds, self.attempt.moves.copy(), True
        while proven and (changed := self._add_meetings(moves)):
            needs = self.needs
            groups = [each for each in self._groups(needs) if not changed.isdisjoint(each)]
            for number, trains in enumerate(groups):
                program = RepairProgram(
                    self.attempt, needs.among(self.attempt, trains), self.limits
                )
                share = (deadline - time.monotonic()) / min(len(groups) - number, 2)
                answer = program.charge_changes().solve(share)
                if answer.moves is None and answer.proven:
                    return answer
                if answer.moves is not None:
                    np.copyto(moves, answer.moves, where=np.isin(self.attempt.owners, trains))
                proven &= answer.proven
        return Answer(moves, proven)

    def _groups(self, needs: Needs) -> list[list[int]]:
        """Trains that bear on one another, such as those of one peak; the smallest group first."""
        rows, owners = needs.separations, self.attempt.owners
        linked = np.zeros(self._ahead.shape, dtype=np.bool_)
        linked[owners[rows.earlier], owners[rows.later]] = True
        for choice in needs.choices:
            linked[choice.trains] = True
        count, labels = connected_components(linked, directed=False)
        return sorted((np.flatnonzero(labels == n).tolist() for n in range(count)), key=len)

    def _add_meetings(self, moves: Floats) -> set[int]:
        """Add the conflicts and near misses that `moves` leave. Returns the trains in conflict."""
        new = {each: short for each, short in self._meetings(moves) if each not in self._known}
        clashing = {n for each, short in new.items() if short > TIME_TOLERANCE for n in each[:2]}
        for meeting, short in new.items():
            one, other, stretch = meeting
            free, loop = self._is_free(meeting), self.loops[stretch]
            if loop and short <= TIME_TOLERANCE:
                continue
            self._known.add(meeting)
            orders = [self._behind(one, other, stretch)]
            orders += [self._behind(other, one, stretch)] if free else []
            if free or loop:
                self._choices.append(Choice((one, other), orders, stretch if loop else None))
            else:
                self._rows += orders
        return clashing

    def _meetings(self, moves: Floats) -> Iterator[tuple[Meeting, float]]:
        """Those that are near, with the seconds missing in the better order that is allowed."""
        times, trains = self.attempt.foreseen(moves).times, np.arange(len(self.first))
        starts, blocks = [each.start for each in self.stretches], np.arange(times.shape[2])
        short = np.empty((len(trains), len(trains), len(starts)))
        for leader in trains.tolist():
            relaxed = self._may_cut_in(leader, trains[:, np.newaxis], blocks)
            overlap = times[FREED, leader] - np.where(relaxed, times[RESTART], times[NEEDED])
            short[leader] = np.fmax.reduceat(overlap, starts, axis=1) + self.limits.buffer
        near = self._ahead[:, :, np.newaxis] & (short > -NEAR)
        for one, other, stretch in np.argwhere(near).tolist():
            missing = short[one, other, stretch]
            if self._is_free((one, other, stretch)):
                missing = min(missing, short[other, one, stretch])
            if missing > -NEAR:
                yield (one, other, stretch), float(missing)

    def _is_free(self, meeting: Meeting) -> bool:
        one, other, stretch = meeting
        beyond_a_loop = self.stretches[stretch].start > max(self.first[one], self.first[other])
        return self.limits.reorder or bool(self._swaps[one, other] and beyond_a_loop)

    def _may_cut_in(self, leader: int, follower: Ints | int, blocks: Ints) -> NDArray[np.bool_]:
        """Whether the leader may have been off the follower's track at its first warning."""
        stairways = self.attempt.stairways
        lookahead = stairways.layout.scenario.signals.lookahead
        warning = np.maximum(blocks - lookahead + 1, self.first[follower])
        starts = np.array([each.start for each in self.stretches])
        return warning < np.maximum(
            starts[starts.searchsorted(blocks, "right") - 1], self.first[leader]
        )

    def _behind(self, leader: int, follower: int, stretch: int) -> Separations:
        attempt, blocks = self.attempt, np.array(self.stretches[stretch])
        blocks = blocks[(attempt.stairways.track[[leader, follower]][:, blocks] >= 0).all(axis=0)]
        event = np.where(self._may_cut_in(leader, follower, blocks), RESTART, NEEDED)
        freed, needed = (FREED, leader, blocks), (event, follower, blocks)
        seconds = attempt.unmoved.times[freed] - attempt.unmoved.times[needed] + self.limits.buffer
        return Separations.of([(attempt.movers[freed], attempt.movers[needed], seconds)])

    def _departure_order(self) -> Separations:
        """Trains leave their first station in the same order, even from two tracks."""
        trains = sorted(self.attempt.original, key=lambda each: (each.stops[0], each.train.start))
        rows = [(a.row, b.row) for a, b in pairwise(trains) if a.stops[0] == b.stops[0]]
        earlier, later = np.array(rows, dtype=np.int64).reshape(-1, 2).T
        starts = np.array([each.train.start for each in self.attempt.original])
        firsts = self.attempt.firsts
        return Separations.of([(firsts[earlier], firsts[later], starts[earlier] - starts[later])])


def precedence(stairways: Stairways) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each two trains: whether one is ahead where they first meet, and whether they swap."""
    enter, trains = stairways.times[ENTER], np.arange(len(stairways.track))
    ahead, swaps = np.zeros((2, len(trains), len(trains)), dtype=np.bool_)
    for train in trains:
        lead = enter - enter[train]
        first = lead[trains, (~np.isnan(lead)).argmax(axis=1)]
        ahead[train] = (first > 0) | ((first == 0) & (train < trains))
        swaps[train] = (lead * first[:, np.newaxis] < 0).any(axis=1)
    return ahead, swaps
