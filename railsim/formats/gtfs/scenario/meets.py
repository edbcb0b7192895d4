"""Long stretches on which no trains meet all day, and which may therefore be single track."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import tomlkit

from railsim.model import Direction, Scenario, Train
from railsim.model.units import MINUTE
from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.track.railway import Railway

LONG = 10 * MINUTE  # of running; on double track too, trains may never meet on a shorter stretch
FEWEST_TRAINS = 3  # each way


class Quiet(NamedTuple):
    """Between the stations `start` and `end`, trains meet, start or end only at `loops`."""

    start: str
    end: str
    loops: tuple[str, ...]


def quiet_stretches(scenario: Scenario) -> list[Quiet]:
    """Trains meet between two stations only if no rounding of their times puts it at either."""
    timetable, names = scenario.required_timetable(), scenario.line.names
    railway, step = Railway(scenario), timetable.rounding
    ways = [_crossings(railway, way, timetable.trains) for way in Direction]
    gaps = [(ways[0][gap], ways[1][-1 - gap]) for gap in range(len(names) - 1)]

    def meet(gap: int, across: int = 1) -> bool:
        forward = gaps[gap][0][0], gaps[gap + across - 1][0][1]
        reverse = gaps[gap + across - 1][1][0], gaps[gap][1][1]
        return _overlap(np.array(forward), np.array(reverse), step)

    def is_quiet(gap: int) -> bool:
        trains = min(np.isfinite(way[0]).sum() for way in gaps[gap])
        return bool(trains >= FEWEST_TRAINS) and not meet(gap)

    termini = {train.stops[end] for train in timetable.trains for end in (0, -1)}
    found = []
    for quiet, group in groupby(range(len(gaps)), key=is_quiet):
        run = list(group)
        if quiet:
            loops = [gap for gap in run[1:] if names[gap] in termini or meet(gap - 1, across=2)]
            seconds = [float(np.nanmedian(np.diff(gaps[gap][0], axis=0))) for gap in run]
            ends = [at - run[0] for at in (run[0], *loops, run[-1] + 1)]
            if max(sum(seconds[a:b]) for a, b in pairwise(ends)) >= LONG:
                stations = tuple(names[gap] for gap in loops)
                found.append(Quiet(names[run[0]], names[run[-1] + 1], stations))
    return found


def _crossings(railway: Railway, way: Direction, trains: Sequence[Train]) -> Floats:
    """When each train enters and leaves each gap, by [gap, enter or leave, train]; else NaN."""
    line = railway.scenario.line
    own = [train for train in trains if train.direction(line) is way]
    times = np.full((len(line.stations) - 1, 2, len(own)), np.nan)
    for number, train in enumerate(own):
        for origin, passing in _legs(railway, railway.course(way, train.type), train):
            rows = slice(origin, origin + len(passing) - 1)
            times[rows, 0, number], times[rows, 1, number] = passing[:-1], passing[1:]
    return times


def _legs(railway: Railway, course: Course, train: Train) -> Iterator[tuple[int, Floats]]:
    """Each leg's first station, and its time at every station. It arrives early if it may."""
    now = train.start
    passes = {railway.station(each.station, course.direction): each.time for each in train.passes}
    for before, call in pairwise(train.calls):
        a, b = (railway.station(each.station, course.direction) for each in (before, call))
        running = course.leg(a, b).times_at(course.stations[a : b + 1])
        known = {0: now} | {row - a: time for row, time in passes.items() if a < row < b}
        latest = max(known)
        soonest = known[latest] + running[-1] - running[latest]
        known[b - a] = soonest if call.arrival is None else call.arrival
        yield a, np.interp(running, running[[*known]], [*known.values()])
        now = known[b - a] if call.departure is None else call.departure


def _overlap(ones: Floats, others: Floats, least: float) -> bool:
    """Whether any two periods share more than `least` seconds. Both are [start or end, train]."""
    ones, others = (each[:, each[1] - each[0] > least] for each in (ones, others))
    begun = np.searchsorted(np.sort(others[0]), ones[1] - least, side="left")
    over = np.searchsorted(np.sort(others[1]), ones[0] + least, side="right")
    return bool((begun > over).any())


def track_lines(stretches: Sequence[Quiet]) -> list[str]:
    """The lines of `[line]` that would make `stretches` single track."""
    single = [f"{{ from = {toml(each.start)}, to = {toml(each.end)} }}" for each in stretches]
    loops = [f"{{ station = {toml(name)} }}" for each in stretches for name in each.loops]
    keys = {"single_track": single, "loops": loops}
    return [f"{key} = [{', '.join(rows)}]" for key, rows in keys.items() if rows]


def toml(name: str) -> str:
    return tomlkit.string(name).as_string()
