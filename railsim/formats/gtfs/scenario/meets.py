"""Long stretches on which no trains meet all day, and which may therefore be single track."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import tomlkit

from railsim.model import Direction, Scenario, Train
from railsim.model.units import MINUTE
from railsim.physics.forces import Floats
from railsim.track.railway import Railway

LONG = 10 * MINUTE  # of running; on double track too, trains may never meet on a shorter stretch
LOOP_SHARE = 1 / 3  # of the stations; where they lie close, any meet is at one, to the minute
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
            longest = max(sum(seconds[a:b]) for a, b in pairwise(ends))
            few_loops = len(loops) <= LOOP_SHARE * len(run)
            if (sum(seconds) if few_loops else longest) >= LONG:
                stations = tuple(names[gap] for gap in loops)
                found.append(Quiet(names[run[0]], names[run[-1] + 1], stations))
    return found


def _crossings(railway: Railway, way: Direction, trains: Sequence[Train]) -> Floats:
    """When each train enters and leaves each gap, by [gap, enter or leave, train]; else NaN."""
    line = railway.scenario.line
    own = [train for train in trains if train.direction(line) is way]
    times = np.full((len(line.stations) - 1, 2, len(own)), np.nan)
    course = railway.course(way)

    @cache
    def running(origin: int, destination: int) -> Floats:
        return course.leg(origin, destination).times_at(course.stations[origin : destination + 1])

    rows = {station.name: row for row, station in enumerate(line.along(way))}
    for number, train in enumerate(own):
        enter, leave = [], []
        for passing in _legs(train, rows, running):
            enter += passing[:-1]
            leave += passing[1:]
        times[rows[train.stops[0]] : rows[train.stops[-1]], :, number] = np.array([enter, leave]).T
    return times


def _legs(
    train: Train, rows: Mapping[str, int], running: Callable[[int, int], Floats]
) -> Iterator[list[float]]:
    """The time at every station of each leg. A train with no arrival time arrives early."""
    now, passes = train.start, {rows[each.station]: each.time for each in train.passes}
    for before, call in pairwise(train.calls):
        a, b = rows[before.station], rows[call.station]
        least = running(a, b)
        known = {0: now} | {row - a: passes[row] for row in range(a + 1, b) if row in passes}
        soonest = known[max(known)] + float(least[-1] - least[max(known)])
        known[b - a] = soonest if call.arrival is None else call.arrival
        times = [*known.values()]
        yield (
            times if len(known) == len(least) else np.interp(least, least[[*known]], times).tolist()
        )
        now = times[-1] if call.departure is None else call.departure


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
