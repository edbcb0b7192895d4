"""Which train takes which track where there are two, and in what order they merge."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from railsim.track.layout import Place
from railsim.track.path import Path, common


def assign_tracks(places: Sequence[Place], paths: Sequence[Path]) -> None:
    """Put trains that change order on different tracks, and others where they are least in the way.

    A train keeps its track from one end of a passing track to the other. Where turnouts have a
    speed, the slower of trains that pass take the side track.
    """
    for zone, section in places:
        trains = _entering(section, paths)
        passes, overlaps = _meetings(section, trains)
        tracks = _least_in_the_way(trains, passes, overlaps)
        close = {path: [other for other, seconds in overlaps[path] if seconds] for path in trains}
        for group, apart in _groups(trains, {path: passes[path] + close[path] for path in trains}):
            if apart and any(tracks[one] == tracks[other] for one in group for other in close[one]):
                tracks |= group
            if zone.speed and _slower_track(section, {path: tracks[path] for path in group}) == 0:
                tracks |= {path: 1 - tracks[path] for path in group}
        for path, track in tracks.items():
            path.track[path.part(common(section, path.blocks))] = track


def _least_in_the_way(
    trains: Sequence[Path],
    passes: Mapping[Path, list[Path]],
    overlaps: Mapping[Path, list[tuple[Path, float]]],
) -> dict[Path, int]:
    tracks: dict[Path, int] = {}
    for path in trains:
        if path in tracks:
            continue
        seconds = [0.0, 0.0]
        for other, overlap in overlaps[path]:
            if other in tracks:
                seconds[tracks[other]] += overlap
        tracks[path] = int(seconds[1] < seconds[0])
        _alternate(path, passes, tracks)
    return tracks


def _alternate(start: Path, linked: Mapping[Path, list[Path]], tracks: dict[Path, int]) -> None:
    """Put each train that is linked to `start`, however remotely, opposite the one before."""
    chain = [start]
    for one in chain:
        for other in linked[one]:
            if other not in tracks:
                tracks[other] = 1 - tracks[one]
                chain.append(other)


def _groups(
    trains: Sequence[Path], linked: Mapping[Path, list[Path]]
) -> Iterator[tuple[dict[Path, int], bool]]:
    """Each set of linked trains on alternate tracks, and whether that keeps them all apart."""
    seen: set[Path] = set()
    for path in trains:
        if path not in seen and linked[path]:
            group = {path: 0}
            _alternate(path, linked, group)
            seen |= group.keys()
            yield group, all(group[one] != group[other] for one in group for other in linked[one])


def _slower_track(section: range, tracks: Mapping[Path, int]) -> int:
    """The track whose quickest train takes longer."""
    quickest = [np.inf, np.inf]
    for path, track in tracks.items():
        part = path.part(common(section, path.blocks))
        quickest[track] = min(quickest[track], path.clear[part][-1] - path.enter[part][0])
    return int(quickest[1] >= quickest[0])


def turns(block: int, paths: Sequence[Path], *, always: bool = False) -> Iterator[tuple[int, int]]:
    """By index, each two trains planned into `block` one after the other from different sides.

    Where tracks are not chosen beforehand, `always` gives every two.
    """
    for track in (0, 1):
        users = [n for n, path in enumerate(paths) if path.track_at(block) == track]
        users.sort(key=lambda n: paths[n].enter[block - paths[n].first])
        for first, second in pairwise(users):
            if always or paths[first].track_at(block - 1) != paths[second].track_at(block - 1):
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
