"""The conflicts among one direction's trains in each candidate, as the seconds that they lack.

The line is cut into stretches of one track, on which two trains keep their order, and the passing
tracks and loops between them. Two trains lack the least that would put either clear ahead.

Turnout speeds and timing points are left out. On plain double track, a train is taken to hold the
blocks ahead of it while it stands.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.kernel.batch import ARRIVAL, CONFLICTS, DEPARTURE, MISSING, Outcome
from railsim.kernel.claims import ARRIVES, FIRST, LAST, LEAVES, WATCHED
from railsim.kernel.leg_tables import CLEAR
from railsim.kernel.stairways import EARLIEST, LATEST, NEED, Stairways, excess, trace
from railsim.passengers.offers import insert
from railsim.physics.compiled import compiled, inlined, pasted, signed
from railsim.physics.forces import Floats, Indices, Ints
from railsim.track.blocking import missing_time
from railsim.track.layout import Layout
from railsim.track.zones import Tracks


class Blocking(NamedTuple):
    release: float  # the buffer included
    overtakes: bool
    stretches: Ints  # [stretch, (its first block, the block after its last)]
    passing: Ints | None  # [passing track, likewise] those that the trains may use, if any
    settled: NDArray[np.bool_]  # [train] two of these are not compared
    order: Indices  # scratch: the trains by their earliest needs
    queue: Indices  # scratch: those that use a passing track, by their entry
    entry: Floats  # scratch: [train]
    missing: Floats  # [train] its worst shortfall behind another train


def new_blocking(layout: Layout, trains: int, buffer: float, overtakes: bool) -> Blocking:
    """Without `overtakes`, all trains keep their order, and leave the passing tracks empty."""
    passing = layout.passing if overtakes else []
    loops = [blocks for zone, blocks in layout.places if zone.kind is Tracks.LOOP]
    doubled = sorted((blocks.start, blocks.stop) for blocks in (*passing, *loops) if blocks)
    stretches = np.array([0, *np.ravel(doubled), len(layout)], dtype=np.int64).reshape(-1, 2)
    return Blocking(
        float(layout.scenario.signals.release_time + buffer),
        overtakes,
        stretches,
        np.array([(each.start, each.stop) for each in passing]) if passing else None,
        np.zeros(trains, dtype=np.bool_),
        np.arange(trains, dtype=np.uint32),
        np.zeros(trains, dtype=np.uint32),
        *np.zeros((2, trains)),
    )


@compiled
def find_shortfalls(
    blocking: Blocking, stairs: Stairways, outcome: Outcome, watched: Indices
) -> None:
    """Fill in an outcome's conflicts and marks, from its times.

    A train that runs as in the candidate before, in the outcome's order, is not traced again.
    """
    totals, times, marks, order = outcome.totals, outcome.times, outcome.marks, outcome.order
    for place in range(len(order)):
        candidate, before = order[place], order[max(place - 1, 0)]
        for train in range(len(blocking.order)):
            calls, usual, differs = times[candidate, train], times[before, train], place == 0
            for station in range(calls.shape[1] - 1, -1, -1):
                differs |= calls[ARRIVAL, station] != usual[ARRIVAL, station]
                if differs or calls[DEPARTURE, station] != usual[DEPARTURE, station]:
                    differs = True
                    break
            first, last = trace(stairs, train, calls) if differs else (-1, -1)
            if train < marks.shape[1]:
                own = marks[candidate, train]
                for mark in range(len(own)):
                    own[mark] = marks[before, train, mark]
                if differs:
                    own[FIRST], own[LEAVES] = first, calls[DEPARTURE, first]
                    own[LAST], own[ARRIVES] = last, calls[ARRIVAL, last]
                    for mark in range(len(watched)):
                        own[WATCHED + mark] = stairs.times[train, watched[mark]]
        _compare_all(blocking, stairs)
        _share_tracks(blocking, stairs, blocking.passing)
        for missing in blocking.missing:
            totals[candidate, MISSING] += missing
            totals[candidate, CONFLICTS] += missing > 0


@pasted
def _compare_all(blocking: Blocking, stairs: Stairways) -> None:
    order, earliest = blocking.order, stairs.band[EARLIEST]
    for place in range(len(order)):
        insert(order, place, order[place], earliest)
        blocking.missing[place] = 0.0
    for place in range(len(order)):
        train = signed(order[place])
        for other in order[place + 1 :]:
            if earliest[other] >= stairs.band[LATEST, train] + blocking.release:
                break
            if not (blocking.settled[train] and blocking.settled[other]):
                _compare(blocking, stairs, train, signed(other))


@pasted
def _compare(blocking: Blocking, stairs: Stairways, one: int, other: int) -> None:
    """Charge the follower wherever two trains must keep one order."""
    stretches = blocking.stretches
    together = 1 if blocking.overtakes else len(stretches)
    for begin in range(0, len(stretches), together):
        leader, follower, least, charged = one, other, np.inf, other
        for _ in range(2):
            lack = 0.0
            for stretch in range(begin, begin + together):
                start, stop = stretches[stretch, 0], stretches[stretch, 1]
                lack = max(
                    lack, _lack(blocking, stairs, stairs.pauses, leader, follower, start, stop)
                )
            if lack < least or (lack == least and follower > charged):
                least, charged = lack, follower
            if lack == 0:
                break
            leader, follower = follower, leader
        blocking.missing[charged] = max(blocking.missing[charged], least)


@inlined
def _lack(
    blocking: Blocking,
    stairs: Stairways,
    pauses: Floats | None,
    leader: int,
    follower: int,
    start: int,
    stop: int,
) -> float:
    """By how much `follower` needs one of the blocks from `start` to `stop` before it is free.

    The leader may also use a block while the follower stands short of it.
    """
    start = max(start, max(stairs.first[leader], stairs.first[follower]))
    stop = min(stop, min(stairs.beyond[leader], stairs.beyond[follower]))
    times, cleared, needed = (
        stairs.times,
        CLEAR * stairs.blocks + start,
        NEED * stairs.blocks + start,
    )
    worst = excess(times, leader, cleared, times, follower, needed, stop - start)
    if pauses is not None and worst + blocking.release > 0:
        clears, needs = times[leader, cleared:], times[follower, needed:]
        theirs, stands = (times[leader, needed:], pauses[follower, start:])
        worst = -np.inf
        for block in range(stop - start):
            cutting_in = max(clears[block] - stands[block, 1], stands[block, 0] - theirs[block])
            worst = max(worst, min(clears[block] - needs[block], cutting_in))
    return missing_time(worst + blocking.release, 0.0)


@inlined
def _share_tracks(blocking: Blocking, stairs: Stairways, passing: Ints | None) -> None:
    if passing is not None:
        for place in range(len(passing)):
            _share(blocking, stairs, passing[place, 0], passing[place, 1])


@inlined
def _share(blocking: Blocking, stairs: Stairways, start: int, stop: int) -> None:
    """As they come, trains take the one of a passing track's two on which they lack least."""
    count = 0
    for train in range(len(blocking.order)):
        block = max(start, stairs.first[train])
        if block < min(stop, stairs.beyond[train]):
            blocking.entry[train] = stairs.times[train, block]
            insert(blocking.queue, count, train, blocking.entry)
            count += 1
    newer = older = signed(-1)  # the last train on each track
    for place in range(count):
        train, least, behind_newer = signed(blocking.queue[place]), np.inf, False
        for ahead in (newer, older):
            lack = 0.0
            if ahead >= 0:
                lack = _lack(blocking, stairs, stairs.pauses, ahead, train, start, stop)
            if lack < least:
                excused = ahead >= 0 and blocking.settled[ahead] and blocking.settled[train]
                least, behind_newer = 0.0 if excused else lack, ahead == newer
        blocking.missing[train] = max(blocking.missing[train], least)
        newer, older = train, older if behind_newer else newer
