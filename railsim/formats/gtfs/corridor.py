"""One line of stations from the trips of a day, of which none need call everywhere.

The trips are turned to run one way and laid over each other. The corridor is the longest path
through the result, plus the stations that the map shows to lie along that path.
"""

from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import groupby, pairwise

from railsim.formats.gtfs.geometry import (
    Shape,
    detour,
    distance,
    heading,
    lies_between,
    path_length,
    turn,
)
from railsim.formats.gtfs.stops import Stop

Run = tuple[Stop, ...]
"""Stations in order, none twice."""

MOST_SEEDS = 12
SHARP_TURN = 135.0  # degrees; a train that turns by more is going back
DETOUR_WITHIN = 0.3  # allowed to reach a station from which trains rejoin the line
DETOUR_BEYOND = 0.1  # allowed where they do not, and so may be on a branch


def one_way_runs(stops: Sequence[Stop]) -> Iterator[Run]:
    """A trip's stations, split where it turns back. A ring is opened before it closes."""
    start = 0
    seen: dict[Stop, int] = {}
    for number, stop in enumerate(stops):
        earlier = seen.get(stop, -1)
        if earlier >= start:
            apex = max(range(earlier + 1, number), key=lambda at: _turn_at(stops, at))
            turns_back = _turn_at(stops, apex) > SHARP_TURN
            yield tuple(stops[start : apex + 1 if turns_back else number])
            start = apex if turns_back else number
        seen[stop] = number
    if len(stops) - start > 1:
        yield tuple(stops[start:])


def _turn_at(stops: Sequence[Stop], at: int) -> float:
    before, here, after = (stop.point for stop in stops[at - 1 : at + 2])
    return turn(heading(before, here), heading(here, after))


def find_corridor(
    runs: Sequence[Run],
    shapes: Sequence[Shape],
    *,
    start: Stop | None = None,
    end: Stop | None = None,
    like: Sequence[Run] = (),
) -> Run:
    """The longest corridor from `start` to `end`, either of which may be open; () if none.

    With `like`, it runs the way that one of those runs does.
    """
    runs = sorted(runs, key=_length, reverse=True)
    ends = [stop for stop in (start, end) if stop]
    best: Run = ()
    for seed in _seeds(like or runs, ends):
        network = _Network(seed, sharpest=180.0 if start and end else SHARP_TURN)
        network.grow(runs)
        line = _with_stations_on_the_way(network.longest_through(ends), runs, shapes)
        for way in (line,) if like else (line, line[::-1]):
            part = _between(way, start, end)
            if _length(part) > _length(best) + 1 or len(best) < 2 <= len(part):
                best = part
    return best


def _length(run: Run) -> float:
    return path_length(stop.point for stop in run)


def _seeds(runs: Sequence[Run], ends: Sequence[Stop]) -> list[Run]:
    """The runs to grow a network from. Round a triangle of lines, each gives another corridor."""
    seeds: list[Run] = []
    for run in sorted(runs, key=lambda run: (-sum(end in run for end in ends), -_length(run))):
        if not any(run[0] in seed and run[-1] in seed for seed in seeds):
            seeds.append(run)
        if len(seeds) == MOST_SEEDS:
            break
    return seeds


def _between(line: Run, start: Stop | None, end: Stop | None) -> Run:
    if any(stop and stop not in line for stop in (start, end)):
        return ()
    return line[line.index(start) if start else 0 : line.index(end) + 1 if end else None]


class _Network:
    """Stations joined by legs that all run one way, so that no path comes back on itself.

    A run that only touches an end of the network carries it on, unless that takes a turn of more
    than `sharpest` degrees.
    """

    def __init__(self, seed: Run, sharpest: float) -> None:
        self._sharpest = sharpest
        self._before: dict[Stop, list[Stop]] = {}
        self._ahead: dict[Stop, set[Stop]] = {}
        self._add(seed)

    def grow(self, runs: Sequence[Run]) -> None:
        """Add every run that can be turned the network's way: by its stations, else by the map."""
        waiting = list(runs)
        while True:
            unsettled = [run for run in waiting if not self._settle_by_order(run)]
            if len(unsettled) == len(waiting):
                joined = next((run for run in waiting if self._join_by_map(run)), None)
                if joined is None:
                    return
                unsettled.remove(joined)
            waiting = unsettled

    def longest_through(self, stops: Sequence[Stop]) -> Run:
        """The longest of the paths that take in the most of `stops`."""
        best: dict[Stop, tuple[int, float]] = {}
        came_from: dict[Stop, Stop | None] = {}
        for stop in TopologicalSorter(self._before).static_order():
            # The extra metre makes a path by a station beat the straight line past it.
            ways: dict[Stop | None, tuple[int, float]] = {
                last: (best[last][0], best[last][1] + distance(last.point, stop.point) + 1)
                for last in self._before[stop]
            } or {None: (0, 0.0)}
            came_from[stop] = max(ways, key=ways.__getitem__)
            found, metres = ways[came_from[stop]]
            best[stop] = found + (stop in stops), metres
        path = [max(best, key=best.__getitem__)]
        while last := came_from[path[-1]]:
            path.append(last)
        return tuple(reversed(path))

    def _add(self, run: Run) -> None:
        for stop in run:
            self._before.setdefault(stop, [])
            self._ahead.setdefault(stop, set())
        for one, other in pairwise(run):
            if one in self._before[other] or one in self._ahead[other]:
                continue
            self._before[other].append(one)
            gained = self._ahead[other] | {other}
            for stop, ahead in self._ahead.items():
                if (stop is one or one in ahead) and other not in ahead:
                    ahead |= gained

    def _settle_by_order(self, run: Run) -> bool:
        """Add a run that agrees with the network, or drop one that runs both with and against."""
        shared = list(pairwise(stop for stop in run if stop in self._ahead))
        along = any(other in self._ahead[one] for one, other in shared)
        against = any(one in self._ahead[other] for one, other in shared)
        if along != against:
            self._add(run if along else run[::-1])
        return along or against

    def _join_by_map(self, run: Run) -> bool:
        """Add a run that starts or ends at one of the network's stations, such as a shuttle."""
        outward = run if run[0] in self._ahead else run[::-1]
        joint = outward[0]
        if joint not in self._ahead:
            return False
        away = heading(joint.point, outward[1].point)
        if before := self._before[joint]:
            widest = 90.0 if self._ahead[joint] else self._sharpest
            onward = turn(heading(before[0].point, joint.point), away) <= widest
        else:
            after = next(stop for stop, others in self._before.items() if joint in others)
            onward = turn(heading(after.point, joint.point), away) > self._sharpest
        self._add(outward if onward else outward[::-1])
        return True


def _with_stations_on_the_way(line: Run, runs: Sequence[Run], shapes: Sequence[Shape]) -> Run:
    """`line` with the stations that lie on it but share no train with their neighbours."""
    tried: set[tuple[Stop | None, Run, Stop | None]] = set()
    for run in runs:
        for excursion in _excursions(run, set(line)):
            if excursion not in tried:
                tried.add(excursion)
                line = _with_excursion(line, *excursion, shapes)
    return line


def _excursions(run: Run, line: set[Stop]) -> Iterator[tuple[Stop | None, Run, Stop | None]]:
    """Each stretch of `run` that is off the line, with the stations at its two ends."""
    for on_line, group in groupby(range(len(run)), key=lambda at: run[at] in line):
        if not on_line:
            first, *_, last = list(group) * 2
            leaves = run[first - 1] if first else None
            yield leaves, run[first : last + 1], run[last + 1] if last + 1 < len(run) else None


def _with_excursion(
    line: Run, leaves: Stop | None, stops: Run, joins: Stop | None, shapes: Sequence[Shape]
) -> Run:
    """`line` with all of `stops`, if they all lie on it; else as it is."""
    if leaves is None:
        return _with_excursion(line, joins, stops[::-1], None, shapes) if joins else line
    for way in (1, -1):
        longer = list(line[::way])
        at = longer.index(leaves)
        for stop in stops:
            gaps = range(at, longer.index(joins) if joins else len(longer) - 1)
            gap = _gap_for(stop, longer, gaps, shapes, DETOUR_WITHIN if joins else DETOUR_BEYOND)
            if gap is None:
                break
            at = gap + 1
            longer.insert(at, stop)
        else:
            return tuple(longer[::way])
    return line


def _gap_for(
    stop: Stop, line: Sequence[Stop], gaps: range, shapes: Sequence[Shape], allowed: float
) -> int | None:
    """The row of the station after which `stop` lies, if it lies in one of `gaps`."""
    ways = {gap: (line[gap].point, stop.point, line[gap + 1].point) for gap in gaps}
    likeliest = sorted(ways, key=lambda gap: detour(*ways[gap]))[:2]
    return next((gap for gap in likeliest if lies_between(shapes, *ways[gap], allowed)), None)
