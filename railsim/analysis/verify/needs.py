"""The least track, and the platforms, with which a timetable runs as it stands."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from railsim.analysis.verify.meets import Meetings
from railsim.analysis.verify.overtakes import Overtake
from railsim.model import Direction, Line, Loop, PassingTrack, SingleTrack
from railsim.model.tracks import MOST_PLATFORMS, MOST_TRACKS, SAME_PLACE
from railsim.model.units import TIME_TOLERANCE
from railsim.simulation.plan import Plan, on_other_tracks
from railsim.track.holds import by_section, clashes
from railsim.track.sections import Use
from railsim.track.workings import Workings

Spot = tuple[int, int]
"""Two rows of the station table: one station twice, or two neighbours and the line between them."""


@dataclass(frozen=True)
class Needs:
    """`line` has that track. `meets` counts the trains that pass one another at each spot."""

    line: Line
    meets: dict[Spot, int]

    @property
    def single_share(self) -> float:
        return sum(each.high - each.low for each in self.line.single_track) / self.line.length

    @property
    def platforms(self) -> dict[str, int]:
        return {each.name: each.platforms for each in self.line.stations if each.platforms}

    def entries(self) -> dict[str, list[dict[str, str | int]]]:
        """The tracks under their keys of a scenario's `[line]`."""
        names = {station.position: station.name for station in self.line.stations}

        def span(start: float, end: float) -> dict[str, str | int]:
            return (
                {"station": names[start]}
                if start == end
                else {"from": names[start], "to": names[end]}
            )

        line = self.line
        return {
            "single_track": [span(each.start, each.end) for each in line.single_track],
            "loops": [span(each.start, each.end) | {"tracks": each.tracks} for each in line.loops],
            "passing_tracks": [
                span(each.start, each.end) | {"direction": str(each.direction)}
                for each in line.passing_tracks
            ],
        }

    @property
    def toml(self) -> str:
        """Lines to paste under a scenario's `[line]`."""
        lines = []
        for key, entries in self.entries().items():
            rows = (", ".join(f"{k} = {_quoted(v)}" for k, v in each.items()) for each in entries)
            lines += [f"{key} = [", *(f"    {{ {row} }}," for row in rows), "]"] if entries else []
        counts = ", ".join(f"{_quoted(name)} = {count}" for name, count in self.platforms.items())
        return "\n".join([*lines, f"platforms = {{ {counts} }}", ""])


def find_needs(plan: Plan, meetings: Meetings, overtakes: Sequence[Overtake]) -> Needs:
    """Single track wherever no two trains need to be side by side, found by trying it.

    With trains in one direction only, nothing can be said of that. Platforms are counted with each
    arrival forming the next departure that it can.
    """
    line, way = plan.railway.scenario.line, Direction.FORWARD
    meets = Counter(_spots(plan, meetings.chainage))
    passes = _spots(plan, [line.chainage(each.position, way) for each in overtakes])
    passing = {(spot, each.direction) for spot, each in zip(passes, overtakes, strict=True)}
    spots = {*meets, *(spot for spot, _ in passing)}
    double = {first for first, last in spots if first != last}
    loops = {first: 2 for first, last in spots if first == last}
    if len({train.direction for train in plan.trains}) < 2:
        double = set(range(len(line.stations)))
    while True:
        trial = on_other_tracks(plan, _line(line, double, loops, passing))
        sections, grown = trial.railway.sections, False
        worst = {}
        for clash in sorted(clashes(sections, trial.workings.holds), key=lambda each: each.missing):
            if clash.hold.claim.use is not Use.PLATFORM:
                worst[clash.blocker.train, clash.hold.train, clash.hold.claim.use] = clash
        for section in {clash.hold.claim.section for clash in worst.values()}:
            shared = sections.shared[section]
            ((first, _),) = _spots(plan, [line.chainage((shared.start + shared.end) / 2, way)])
            if shared.use is Use.LOOP and loops[first] < MOST_TRACKS:
                loops[first], grown = loops[first] + 1, True
            elif shared.use is Use.SINGLE:
                double, grown = double | {first}, True
        if not grown:
            return Needs(_with_platforms(trial), dict(sorted(meets.items())))


def _spots(plan: Plan, chainages: Iterable[float]) -> Iterator[Spot]:
    stations, at = plan.railway.layout(Direction.FORWARD).stations, np.fromiter(chainages, float)
    behind = stations.searchsorted(at + SAME_PLACE) - 1
    return zip(behind.tolist(), stations.searchsorted(at - SAME_PLACE).tolist(), strict=True)


def _line(
    line: Line, double: set[int], loops: dict[int, int], passing: set[tuple[Spot, Direction]]
) -> Line:
    """`double` has the first row of each two neighbours with double track between them."""
    at, last = [station.position for station in line.stations], len(line.stations) - 1
    runs = (list(rows) for wide, rows in groupby(range(last), double.__contains__) if not wide)
    passed = {first for (first, end), _ in passing if first == end}
    looped = {
        row: tracks
        for row, tracks in sorted(loops.items())
        if 0 < row < last and len({row - 1, row} - double) > (row not in passed)
    }
    return replace(
        line,
        stations=tuple(replace(station, platforms=MOST_PLATFORMS) for station in line.stations),
        single_track=tuple(SingleTrack(at[rows[0]], at[rows[-1] + 1]) for rows in runs),
        loops=tuple(Loop(at[row], at[row], tracks) for row, tracks in looped.items()),
        passing_tracks=tuple(
            PassingTrack(at[first], at[end], direction)
            for (first, end), direction in sorted(passing)
            if first != end or first not in looped
        ),
    )


def _with_platforms(plan: Plan) -> Line:
    line, sections = plan.railway.scenario.line, plan.railway.sections
    needed: dict[int, int] = {}
    for workings in plan.workings, Workings(plan.railway, plan.trains, link=True):
        standing = (hold for hold in workings.holds if hold.claim.use is Use.PLATFORM)
        for section, users in by_section(standing).items():
            freed = np.sort([hold.end for hold in users])
            gone = freed.searchsorted([hold.start + TIME_TOLERANCE for hold in users], "right")
            most = int((np.arange(len(users)) + 1 - gone).max())
            needed[section] = min(max(needed.get(section, 1), most), MOST_PLATFORMS)
    counts = (needed.get(sections.platforms[station.name]) for station in line.stations)
    stations = (replace(each, platforms=n) for each, n in zip(line.stations, counts, strict=True))
    return replace(line, stations=tuple(stations))


def _quoted(value: str | int) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
