"""The timetable of the usual day: the trains that run on most days, at their median times."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsim.analysis.stress.matching import Paths, match
from railsim.model import Call, Line, Records, Timetable, Train
from railsim.model.errors import require
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.units import DAY, MINUTE, clock
from railsim.physics.forces import Floats, Ints

SEED_DAYS = 4
"""Trains are looked for on so many days, since any one day lacks a few."""

ALIKE = 0.6
"""A usual day has this share of the most typical day's trains, and few others."""


class UsualDay(NamedTuple):
    """`train` is each trip's place in the timetable, or -1. `days` were of the usual kind."""

    timetable: Timetable
    train: Ints
    days: int


def usual_day(records: Records, line: Line) -> UsualDay:
    seeds: list[int] = []
    train, typical = np.full(len(records.trips), -1), 0
    for _ in range(SEED_DAYS):
        if (train < 0).any():
            seeds += _most_typical(records, np.flatnonzero(train < 0))
            typical = typical or len(seeds)
            train = match(records, Paths.of(line, [_path(records, trip) for trip in seeds]))
    shared = np.bincount(records.day, (train >= 0) & (train < typical))
    usual = shared >= ALIKE * np.maximum(typical, np.bincount(records.day))
    usual[records.day[seeds[0]]] = True
    train[~usual[records.day]] = -1
    regular = np.bincount(train[train >= 0], minlength=len(seeds)) >= usual.sum() / 2
    by_seed = _grouped(train, len(seeds))
    found = [(_train(records, by_seed[n]), by_seed[n]) for n in np.flatnonzero(regular)]
    kept = sorted(((each, trips) for each, trips in found if each), key=lambda pair: pair[0].start)
    require(kept, f"{records.source} has no train that runs at the same times on most days.")
    train[:] = -1
    for number, (_, trips) in enumerate(kept):
        train[trips] = number
    return UsualDay(Timetable(tuple(_named([each for each, _ in kept]))), train, int(usual.sum()))


def _most_typical(records: Records, trips: Ints) -> list[int]:
    """Those of `trips` on the day whose trips most often have their like on other days."""
    first, last = records.first[trips], records.last[trips]
    start = records.due[first] % DAY // (5 * MINUTE)
    traits = np.column_stack([records.station[first], records.station[last], start])
    _, kind, counts = np.unique(traits, axis=0, return_inverse=True, return_counts=True)
    day = records.day[trips]
    return trips[day == np.bincount(day, counts[kind.ravel()]).argmax()].tolist()


def _path(records: Records, trip: int) -> tuple[str, Ints, Floats]:
    calls = slice(records.first[trip], records.last[trip] + 1)
    return records.trips[trip].name, records.station[calls], records.due[calls]


def _grouped(group: Ints, count: int) -> list[Ints]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count)))[1:]


def _train(records: Records, trips: Ints) -> Train | None:
    """It calls where half of its trips do. Its name is blank if theirs change from day to day."""
    rows = np.concatenate([np.arange(records.first[n], records.last[n] + 1) for n in trips])
    stations = np.flatnonzero(np.bincount(records.station[rows]) >= len(trips) / 2)
    stations = stations if records.forward[trips[0]] else stations[::-1]
    if len(stations) < 2:
        return None
    starts = records.due[records.first[records.trip[rows]]]
    planned = records.planned[rows] - np.round((starts - starts[0]) / DAY)[:, np.newaxis] * DAY
    times = np.array([_usual_times(planned[records.station[rows] == each]) for each in stations])
    if not np.isnan(times[0, DEPARTURE]):
        times[0, ARRIVAL] = np.nan
    if not np.isnan(times[-1, ARRIVAL]):
        times[-1, DEPARTURE] = np.nan
    in_order = np.fmin.accumulate(times.ravel()[::-1])[::-1].reshape(times.shape)
    known = in_order.astype(object)
    known[np.isnan(times)] = None
    calls = (
        Call(records.stations[station], arrival, departure)
        for station, (arrival, departure) in zip(stations, known, strict=True)
    )
    ran = [records.trips[n] for n in trips]
    name, kind = _usual([each.name for each in ran]), _usual([each.type for each in ran])
    return Train(name or _UNNAMED, tuple(calls), kind)


_UNNAMED = "?"


def _usual_times(planned: Floats) -> list[float]:
    """The median arrival and departure. One that few records give is left out."""
    known = [np.sort(column[~np.isnan(column)]) for column in planned.T]
    return [each[len(each) // 2] if 3 * len(each) >= len(planned) else np.nan for each in known]


def _usual(labels: list[str | None]) -> str | None:
    label, count = Counter(labels).most_common(1)[0]
    return label if 2 * count > len(labels) else None


def _named(trains: list[Train]) -> Iterator[Train]:
    """A train with no name of its own is called by its first departure, as in `0903 Weymouth`."""
    shared, taken = Counter(train.name for train in trains), Counter[str]()
    for train in trains:
        name, start = train.name, clock(train.start)[:-3].replace(":", "")
        if name == _UNNAMED:
            name = f"{start} {train.calls[0].station}".replace(",", "")
        elif shared[name] > 1:
            name = f"{name} at {start}"
        taken[name] += 1
        name += f" ({taken[name]})" * (taken[name] > 1)
        yield Train(name, train.calls, train.type)
