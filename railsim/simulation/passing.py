"""Which train takes which track where there are two, and who waits for whom at the far end."""

from collections.abc import Iterator, Sequence

import numpy as np

from railsim.simulation.path import Path, common


def assign_tracks(sections: Sequence[range], paths: Sequence[Path]) -> None:
    """Put each train, in order of arrival, on the track where it is least in another's way."""
    for section in sections:
        present: list[Path] = []
        for path in _entering(section, paths):
            ours = path.part(common(section, path.blocks))
            present = [
                other
                for other in present
                if other.freed[other.part(common(section, other.blocks))][-1] > path.needed[ours][0]
            ]
            clashes = np.zeros((2, 2))
            for other in present:
                if shared := common(section, common(path.blocks, other.blocks)):
                    clashes[other.track_at(shared[0])] += _clash(shared, other, path)
            path.track[ours] = int(tuple(clashes[1]) < tuple(clashes[0]))
            present.append(path)


def planned_overtakes(
    sections: Sequence[range], paths: Sequence[Path]
) -> Iterator[tuple[int, int, int]]:
    """Each (overtaken train, overtaking train, block where their tracks join), by index."""
    for section in sections:
        last, join = section[-1], section.stop
        through = [n for n, path in enumerate(paths) if last in path.blocks and join in path.blocks]
        came = np.array([paths[n].enter[max(section.start - paths[n].first, 0)] for n in through])
        left = np.array([paths[n].enter[join - paths[n].first] for n in through])
        for slow, fast in np.argwhere((came[:, None] < came) & (left[:, None] > left)).tolist():
            if paths[through[slow]].track_at(last) != paths[through[fast]].track_at(last):
                yield through[slow], through[fast], join


def _entering(section: range, paths: Sequence[Path]) -> list[Path]:
    inside = (path for path in paths if common(section, path.blocks))
    return sorted(inside, key=lambda path: path.enter[max(section.start - path.first, 0)])


def _clash(blocks: range, one: Path, other: Path) -> tuple[float, float]:
    """Whether the two change order in `blocks`, and the seconds they overlap there at worst."""
    a, b = one.part(blocks), other.part(blocks)
    ahead = np.append(one.enter[a] < other.enter[b], one.clear[a] < other.clear[b])
    overlap = np.minimum(one.freed[a], other.freed[b]) - np.maximum(one.needed[a], other.needed[b])
    return float(ahead.any() and not ahead.all()), max(float(overlap.max()), 0.0)
