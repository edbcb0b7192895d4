"""The trips of a day, turned to run one way and laid over each other."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import islice, pairwise

from railsim.formats.gtfs.day.stops import Stop
from railsim.formats.gtfs.geometry import distance, heading, turn

Run = tuple[Stop, ...]
"""Stations in order, none twice."""


class Network:
    """Stations joined by legs that all run one way, so that no path comes back on itself.

    A run that only touches an end of the network carries it on, unless that takes a turn of more
    than `sharpest` degrees.
    """

    def __init__(self, seed: Run, sharpest: float) -> None:
        self._sharpest = sharpest
        self._before: dict[Stop, list[Stop]] = {}
        self._bits: dict[Stop, int] = {}
        self._ahead: dict[Stop, int] = {}  # the bits of all stations that each leads to
        self._add(seed)

    def grow(self, runs: Sequence[Run]) -> None:
        """Add every run that can be turned the network's way: by its stations, else by the map."""
        waiting = dict(enumerate(runs))
        at: dict[Stop, list[int]] = defaultdict(list)
        for number, run in waiting.items():
            for stop in run:
                at[stop].append(number)
        touched = set(waiting)
        while waiting:
            settled = [n for n in sorted(touched) if self._settle_by_order(waiting[n])]
            settled = settled or [*islice((n for n in waiting if self._join_by_map(waiting[n])), 1)]
            if not settled:
                return
            stops = {stop for number in settled for stop in waiting.pop(number)}
            touched = {number for stop in stops for number in at[stop] if number in waiting}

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

    def most_used(self, start: Stop, end: Stop, calls: Mapping[Stop, int]) -> Run:
        """Of the lines from `start` to `end`, that with the most `calls`, and then the shortest.

        A leg that runs past stations is no line of its own.
        """
        best: dict[Stop, tuple[int, float]] = {start: (0, 0.0)}
        came_from: dict[Stop, Stop] = {}
        for stop in TopologicalSorter(self._before).static_order():
            before = [last for last in self._before[stop] if last in best]
            bits = sum(self._bits[last] for last in before)
            ways = {
                last: (best[last][0], best[last][1] - distance(last.point, stop.point))
                for last in before
                if not self._ahead[last] & bits
            }
            if ways:
                came_from[stop] = max(ways, key=ways.__getitem__)
                found, metres = ways[came_from[stop]]
                best[stop] = found + calls.get(stop, 0), metres
        path = [end]
        while path[-1] is not start:
            path.append(came_from[path[-1]])
        return tuple(reversed(path))

    def _leads(self, one: Stop, other: Stop) -> bool:
        return bool(self._ahead[one] & self._bits[other])

    def _add(self, run: Run) -> None:
        for stop in run:
            self._bits.setdefault(stop, 1 << len(self._bits))
            self._before.setdefault(stop, [])
            self._ahead.setdefault(stop, 0)
        for one, other in pairwise(run):
            if one in self._before[other] or self._leads(other, one):
                continue
            self._before[other].append(one)
            gained, behind = self._ahead[other] | self._bits[other], [one]
            while behind:
                if not self._leads(stop := behind.pop(), other):
                    self._ahead[stop] |= gained
                    behind += self._before[stop]

    def _settle_by_order(self, run: Run) -> bool:
        """Add a run that agrees with the network, or drop one that runs both with and against."""
        shared = list(pairwise(stop for stop in run if stop in self._ahead))
        along = any(self._leads(one, other) for one, other in shared)
        against = any(self._leads(other, one) for one, other in shared)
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
