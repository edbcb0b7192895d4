"""With the trains' order given, the least moves that `verify` passes.

That is a linear program, but for the crowd: moving trains moves dwells, so it is solved again from
each answer until one is clean.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.analysis.stairways import (
    BEHIND,
    ENTER,
    HALTED,
    MANNERS,
    OVERTAKEN,
    Pairs,
    Stairways,
)
from railsim.analysis.verify.conflicts import find_conflicts
from railsim.analysis.verify.overtakes import find_overtakes
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.planning.repair.moves import Attempt, Limits
from railsim.planning.repair.program import Needs, RepairProgram, Separations
from railsim.simulation.plan import Plan
from railsim.track.layout import Layout

FREE_ROUNDS = 4
"""After these, a separation that was once needed is kept, so that the rounds cannot circle."""

PLAIN_ROUNDS = 8
"""After these, one that fails again is widened by a second more each round."""

MOST_ROUNDS = 40


def is_clean(plan: Plan, buffer: float) -> bool:
    return not find_conflicts(plan, buffer) and all(each.allowed for each in find_overtakes(plan))


class Settled(NamedTuple):
    """A clean `attempt`; or the last one, with the needs that were `unmet`."""

    attempt: Attempt
    unmet: Needs | None


def settle(start: Attempt, guess: Floats | None, limits: Limits) -> Settled:
    """Keep the order that the moves of `guess` give; with none, that of entering the line.

    A train that cuts in cleanly ahead of a standing one goes on doing so, unless that fails.
    """
    expected = start.moves if guess is None else guess
    ranks = _ranks(start.foreseen(expected), overtakes=guess is not None)
    settled = _rounds(start, expected, ranks, limits, cutting_in=True)
    if settled.unmet and (start.stairways.layout.passing or np.isnan(ranks[:, 0]).any()):
        return _rounds(start, expected, ranks, limits, cutting_in=False)
    return settled


def _rounds(
    attempt: Attempt, expected: Floats, ranks: Floats, limits: Limits, *, cutting_in: bool
) -> Settled:
    kept = Separations.of([])
    for number in range(MOST_ROUNDS):
        stairways = attempt.foreseen(expected).with_tracks_assigned()
        pairs = stairways.ranked(ranks).pairs()
        manners = _manners(stairways, pairs, ranks, cutting_in)
        rows = Separations.of(_separations(attempt, pairs, manners, limits.buffer))
        if number > PLAIN_ROUNDS:
            rows.seconds[rows.missing(attempt.moves) > 0] += number - PLAIN_ROUNDS
        kept = Separations.of([rows, kept]) if number > FREE_ROUNDS else rows
        program = RepairProgram(attempt, Needs(kept), limits)
        moves = program.charge_changes().charge_unevenness(expected).solve().moves
        if moves is None or (number and (moves == attempt.moves).all()):
            break
        attempt, expected = attempt.moved(moves, limits.max_shift), moves
        if is_clean(attempt.plan, limits.buffer):
            return Settled(attempt, None)
    return Settled(attempt, Needs(kept))


def stretches(layout: Layout) -> list[range]:
    """The line's blocks, cut where a passing track starts or ends."""
    ends = (end for section in layout.passing for end in (section.start, section.stop))
    return [range(*pair) for pair in pairwise(sorted({0, len(layout), *ends}))]


def _ranks(stairways: Stairways, *, overtakes: bool) -> Floats:
    """Each train's place in the order, by block.

    One that starts midway goes after as many as have passed there. With `overtakes`, the order is
    read afresh at the end of each passing track.
    """
    enter, used = stairways.times[ENTER], stairways.track >= 0
    joins = {section.stop for section in stairways.layout.passing} if overtakes else set()
    ranks, order = np.full(enter.shape, np.nan), np.empty(0, dtype=np.int64)
    for block, times in enumerate(enter.T):
        order = order[used[order, block]]
        if block in joins:
            order = order[np.argsort(times[order], kind="stable")]
        starting = np.setdiff1d(np.flatnonzero(used[:, block]), order)
        starting = starting[np.argsort(times[starting], kind="stable")]
        order = np.insert(order, np.sort(times[order]).searchsorted(times[starting]), starting)
        ranks[order, block] = np.arange(len(order))
    return ranks


def _separations(
    attempt: Attempt, pairs: Pairs, manners: Ints, buffer: float
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """What keeps each follower clear of its leader, with the dwells of `attempt`."""
    for manner, rules in enumerate(MANNERS):
        *trains, block = pairs.where(manners == manner)
        for number, rule in enumerate(rules):
            first, second = ((event, trains[who], block) for who, event in rule)
            seconds = attempt.unmoved.times[first] - attempt.unmoved.times[second]
            yield attempt.movers[first], attempt.movers[second], seconds + buffer * (not number)


def _manners(stairways: Stairways, pairs: Pairs, ranks: Floats, cutting_in: bool) -> Ints:
    """How each follower is to follow. One that is passed where it stands has no choice."""
    least, most = stairways.leeway(pairs)
    fits = np.maximum(least, -most) <= TIME_TOLERANCE
    couples = pairs.leader * len(ranks) + pairs.follower
    clean = cutting_in & ~np.isin(couples, couples[~fits.any(axis=0)])
    stand = _standing_blocks(stairways)[pairs.follower, pairs.block]
    passed = ranks[pairs.leader, stand] > ranks[pairs.follower, stand]
    return np.select(
        [passed & np.isfinite(least[OVERTAKEN]), clean], [OVERTAKEN, fits.argmax(axis=0)], BEHIND
    )


def _standing_blocks(stairways: Stairways) -> Ints:
    """By train and block: where the train's head is when it halts short of that block."""
    blocks = []
    for enter, halted in zip(stairways.times[ENTER], stairways.times[HALTED], strict=True):
        path = np.flatnonzero(~np.isnan(enter))
        blocks.append(path[(enter[path].searchsorted(halted) - 1).clip(0)])
    return np.array(blocks)
