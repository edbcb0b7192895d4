"""The three-block rule: no two units' blocking times may overlap on one track."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from railsim.physics.forces import Ints
from railsim.track.blocking import missing_time, overlap
from railsim.track.layout import Layout
from railsim.track.path import Path
from railsim.track.zones import Tracks


class Precedence(NamedTuple):
    """When one train `freed` a section, and when the next `needed` it, with its `block`.

    Trains are numbered by their places in the timetable.
    """

    leader: int
    freed: float
    follower: int
    needed: float
    block: int

    @property
    def slack(self) -> float:
        return self.needed - self.freed


def in_blocks(
    layout: Layout, paths: Mapping[int, Path], units: Ints, below: float | None
) -> Iterator[Precedence]:
    """For each block and train, the train of another unit that frees the block last before it.

    Only those with less slack than `below` are given, or with None the closest in each block.
    """
    numbers = np.array(list(paths), dtype=np.int64)
    times = np.full((4, len(layout), len(paths)), np.nan)
    for row, path in enumerate(paths.values()):
        times[:, path.first : path.blocks.stop, row] = (
            path.track,
            path.enter,
            path.needed,
            path.freed,
        )
    for block, (tracks, enter, needed, freed) in enumerate(times.swapaxes(0, 1)):
        place = layout.doubled_at(block)
        for track in range(1 if place is None else 2 * (place.zone.kind is not Tracks.LOOP)):
            rows = np.flatnonzero(tracks == track)
            if len(rows) < 2:
                continue
            rows = rows[np.argsort(enter[rows], kind="stable")]
            trains, frees, needs = numbers[rows], freed[rows], needed[rows]
            latest = np.maximum.accumulate(frees)
            slack = needs[1:] - latest[:-1]
            wanted = max(slack.min(), 0.0) if below is None else below
            for n in (np.flatnonzero(slack <= wanted) + 1).tolist():
                follower, first = int(trains[n]), latest.searchsorted(needs[n] - wanted - 1)
                found = (
                    _precedence(paths, leader, follower, block)
                    for leader in trains[first:n].tolist()
                    if units[leader] != units[follower]
                )
                each = min(found, key=lambda each: each.slack, default=None)
                if each and (below is None or missing_time(below, each.slack)):
                    yield each


def _precedence(paths: Mapping[int, Path], leader: int, follower: int, block: int) -> Precedence:
    """A leader that cuts in ahead of a standing train is measured against its departure."""
    ahead, behind = paths[leader], paths[follower]
    freed, needed = ahead.freed[block - ahead.first], behind.needed[block - behind.first]
    if needed < freed and len(ours := behind.spans(block)) > 1:
        clashing = (span for span in ours if overlap([span], ahead.spans(block)))
        needed = next(clashing, ours[-1])[0]
    return Precedence(leader, float(freed), follower, float(needed), block)
