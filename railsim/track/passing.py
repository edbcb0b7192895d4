"""Which train takes which track where there are two, and in what order they merge."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from railsim.track.path import Path, common


def assign_tracks(sections: Sequence[range], paths: Sequence[Path]) -> None:
    """Put trains that change order on different tracks, and others where they are least in the way.

    A train keeps its track from one end of a section to the other.
    """
    for section in sections:
        trains = _entering(section, paths)
        passes, overlaps = _meetings(section, trains)
        tracks: dict[Path, int] = {}
        for path in trains:
            if path in tracks:
                continue
            seconds = [0.0, 0.0]
            for other, overlap in overlaps[path]:
                if other in tracks:
                    seconds[tracks[other]] += overlap
            tracks[path] = int(seconds[1] < seconds[0])
            chain = [path]
            for one in chain:
                for other in passes[one]:
                    if other not in tracks:
                        tracks[other] = 1 - tracks[one]
                        chain.append(other)
        for path, track in tracks.items():
            path.track[path.part(common(section, path.blocks))] = track


def turns(block: int, paths: Sequence[Path]) -> Iterator[tuple[int, int]]:
    """By index, each two trains planned into `block` one after the other from different sides."""
    for track in (0, 1):
        users = [n for n, path in enumerate(paths) if path.track_at(block) == track]
        users.sort(key=lambda n: paths[n].enter[block - paths[n].first])
        for first, second in pairwise(users):
            if paths[first].track_at(block - 1) != paths[second].track_at(block - 1):
                yield first, second


def _entering(section: range, paths: Sequence[Path]) -> list[Path]:
    inside = (path for path in paths if common(section, path.blocks))
    return sorted(inside, key=lambda path: path.enter[max(section.start - path.first, 0)])


def _meetings(
    section: range, trains: Sequence[Path]
) -> tuple[dict[Path, list[Path]], dict[Path, list[tuple[Path, float]]]]:
    """For each train, those it changes order with, and its overlaps in seconds with others."""
    passes, overlaps = defaultdict(list), defaultdict(list)
    present: list[Path] = []
    for path in trains:
        needed = path.needed[path.part(common(section, path.blocks))][0]
        present = [other for other in present if other.freed[-1] > needed]
        for other in present:
            blocks = common(section, common(path.blocks, other.blocks))
            if not blocks:
                continue
            a, b = path.part(blocks), other.part(blocks)
            ahead = np.append(path.enter[a] < other.enter[b], path.clear[a] < other.clear[b])
            until = np.minimum(path.freed[a], other.freed[b])
            overlap = float((until - np.maximum(path.needed[a], other.needed[b])).max())
            for one, two in ((path, other), (other, path)):
                overlaps[one].append((two, max(overlap, 0.0)))
                if ahead.any() and not ahead.all():
                    passes[one].append(two)
        present.append(path)
    return passes, overlaps
