"""The blocking times of one direction's paths as arrays, to compare many trains at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.track.layout import Layout
from railsim.track.workings import Timed, Workings
from railsim.track.zones import Tracks


class Successions(NamedTuple):
    """Each `follower` needs its `block` `slack` seconds after its `leader` has freed it."""

    leader: Ints
    follower: Ints
    block: Ints
    slack: Floats

    def where(self, kept: NDArray[np.bool_]) -> "Successions":
        return Successions._make(column[kept] for column in self)


class Stairways(NamedTuple):
    """`starts` and `ends` hold `Path.spans`, the last span first.

    Off a train's path its times are NaN and its track is -1.
    """

    layout: Layout
    starts: Floats  # [span, train, block]
    ends: Floats
    needed: Floats  # [train, block]
    enter: Floats
    track: Ints

    @classmethod
    def of(cls, trains: Sequence[Timed], blocks: range) -> "Stairways":
        """Only the steps in `blocks`."""
        layout, paths = trains[0].itinerary.layout, [train.path for train in trains]
        needed, enter, freed = times = np.full((3, len(paths), len(layout)), np.nan)
        track = np.full(needed.shape, -1, dtype=np.int64)
        for row, path in enumerate(paths):
            steps = slice(path.first, path.blocks.stop)
            times[:, row, steps] = path.needed, path.enter, path.freed
            track[row, steps] = path.track
        cells = np.concatenate(
            [row * len(layout) + path.first + path.pauses.step for row, path in enumerate(paths)]
        )
        order = np.argsort(cells, kind="stable")
        cells = cells[order]
        halted, restart = (np.concatenate([p.pauses[n] for p in paths])[order] for n in (1, 2))
        later = cells.searchsorted(cells, "right") - np.arange(len(cells)) - 1
        starts, ends = np.full((2, later.max(initial=-1) + 2, needed.size), np.nan)
        starts[np.bincount(cells, minlength=needed.size), np.arange(needed.size)] = needed.ravel()
        starts[later, cells], ends[later + 1, cells], ends[0] = restart, halted, freed.ravel()
        starts, ends = (each.reshape(-1, *needed.shape) for each in (starts, ends))
        for each, nothing in ((starts, np.nan), (ends, np.nan), (times, np.nan), (track, -1)):
            each[..., : blocks.start] = each[..., blocks.stop :] = nothing
        return cls(layout, starts, ends, needed, enter, track)

    @property
    def freed(self) -> Floats:
        return self.ends[0]

    @property
    def doubled(self) -> NDArray[np.bool_]:
        """Whether each block has more tracks than one."""
        doubled = np.zeros(len(self.layout), dtype=np.bool_)
        loops = (place.blocks for place in self.layout.places if place.zone.kind is Tracks.LOOP)
        for blocks in (*loops, *self.layout.passing):
            doubled[blocks.start : blocks.stop] = True
        return doubled

    def take(self, rows: Ints | slice) -> "Stairways":
        starts, ends, needed, enter = (each[..., rows, :] for each in self[1:5])
        return Stairways(self.layout, starts, ends, needed, enter, self.track[rows])

    def shifted(self, seconds: Floats) -> "Stairways":
        """Each train later by its own `seconds`."""
        starts, ends, needed, enter = (each + seconds[:, np.newaxis] for each in self[1:5])
        return Stairways(self.layout, starts, ends, needed, enter, self.track)

    def overlaps(self, lag: int, gap: float, blocks: Ints) -> tuple[Ints, Ints, Floats]:
        """Where trains overlap the one `lag` rows on, if that is made `gap` seconds later.

        Gives the first one's row, the block, and the greater gap at which that overlap ends. The
        last row is followed by the first.
        """
        freed, needed = self.freed[:, blocks], self.needed[:, blocks]
        behind = (np.arange(len(needed)) + lag) % len(needed)
        rows, near = np.nonzero(freed - needed[behind] > gap + TIME_TOLERANCE)
        ours, theirs = (rows, blocks[near]), (behind[rows], blocks[near])
        until = self.ends[:, None, *ours] - self.starts[None, :, *theirs]
        since = self.starts[:, None, *ours] - self.ends[None, :, *theirs]
        until = np.where(since < gap - TIME_TOLERANCE, until, -np.inf).max(axis=(0, 1))
        real = until > gap + TIME_TOLERANCE
        return rows[real], ours[1][real], until[real]

    def successions(self) -> Successions:
        """Trains take a track in the order in which they enter it.

        One that stands short of a block lets go of it, if the train before comes only after that.
        """
        order = np.lexsort((self.enter, self.track), axis=0)
        ahead = np.empty_like(order)
        np.put_along_axis(ahead, order, np.roll(order, 1, axis=0), axis=0)
        span, row, block = np.nonzero(~np.isnan(self.starts))
        starts, ends = self.starts[span, row, block], self.ends[span, row, block]
        ours, theirs = (row, block), (ahead[row, block], block)
        led = (self.track[theirs] == self.track[ours]) & (self.enter[theirs] < self.enter[ours])
        waits = led & (self.starts[0][theirs] < ends - TIME_TOLERANCE)
        turn = np.where(waits, np.maximum(starts, self.enter[theirs] + TIME_TOLERANCE), starts)
        turn = np.where(span == 0, self.enter[ours], turn)
        lane = block * (self.track.max() + 1) + self.track[ours]
        order = np.lexsort((-span, turn, lane))
        first, then = order[:-1], order[1:]
        kept = (lane[first] == lane[then]) & (row[first] != row[then])
        first, then = first[kept], then[kept]
        return Successions(row[first], row[then], block[then], starts[then] - ends[first])

    def in_row_order(self) -> Successions:
        """Each train wholly behind the one before it on its track, whatever their times."""
        order = np.argsort(self.track, axis=0, kind="stable")
        track = np.take_along_axis(self.track, order, axis=0)
        place, block = np.nonzero((track[1:] == track[:-1]) & (track[1:] >= 0))
        leader, follower = order[place, block], order[place + 1, block]
        slack = self.needed[follower, block] - self.freed[leader, block]
        return Successions(leader, follower, block, slack)


def as_worked(workings: Workings, numbers: Sequence[int], blocks: range) -> Stairways:
    """The trains of these `numbers`, each on the track that it is planned to take in a loop."""
    stairways = Stairways.of([workings.trains[number] for number in numbers], blocks)
    for zone, inside in stairways.layout.places:
        for block in set(inside).intersection(blocks) if zone.kind is Tracks.LOOP else ():
            section, track = workings.railway.sections.loops[zone.number], stairways.track
            taken = [workings.tracks.get((number, section), 0) for number in numbers]
            track[:, block] = np.where(track[:, block] < 0, -1, taken)
    return stairways
