"""Trains from trips: the parts of each that run along the corridor, with names."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from railsim.formats.gtfs.day.stops import Stop
from railsim.formats.gtfs.day.trips import Trip, Visit
from railsim.formats.gtfs.geometry import distance
from railsim.model import Call, Train
from railsim.model.units import MINUTE, clock

SHORTCUT_LENGTH = 0.6  # of the way along the corridor, in a straight line
SHORTCUT_SPEED = 1.8  # times the usual speed of a leg, had it kept to the corridor


@dataclass(frozen=True)
class Part:
    """Two or more calls that a trip makes in one direction without leaving the corridor."""

    trip: Trip
    calls: tuple[Call, ...]
    forward: bool


def at_stations(trip: Trip, stations: Mapping[str, Stop]) -> Trip:
    """`trip` with the ids of stations for those of stops. Two platforms in a row are one visit."""
    visits = []
    for station, group in groupby(trip.visits, key=lambda visit: stations[visit.stop]):
        rows = list(group)
        timed = [row for row in rows if row.arrival is not None] or rows
        pickup, drop_off = any(row.pickup for row in rows), any(row.drop_off for row in rows)
        visits.append(Visit(station.id, timed[0].arrival, timed[-1].departure, pickup, drop_off))
    return replace(trip, visits=tuple(visits))


def cut(
    trips: Sequence[Trip], corridor: Sequence[Stop], stations: Mapping[str, Stop]
) -> list[Part]:
    """The parts of `trips` on the `corridor`. A visit that is only a pass makes no call."""
    chainage = dict(zip(corridor, _chainages(corridor), strict=True))
    legs = [list(_legs(trip, stations)) for trip in trips]
    usual = median(leg.straight / leg.seconds for each in legs for leg in each)
    parts = []
    for trip, own in zip(trips, legs, strict=True):
        ways = [_way(leg, chainage, usual) for leg in own]
        for way, group in groupby(range(len(own)), key=ways.__getitem__):
            run = list(group)
            called = [at for at in range(run[0], run[-1] + 2) if trip.visits[at].is_call]
            if way and len(called) > 1:
                first, *rest = (_call(trip.visits[at], stations) for at in called)
                first = replace(first, arrival=None, departure=own[called[0]].departure)
                parts.append(Part(trip, (first, *rest), way > 0))
    return parts


class _Leg(NamedTuple):
    origin: Stop
    destination: Stop
    departure: float
    seconds: float
    straight: float


def _legs(trip: Trip, stations: Mapping[str, Stop]) -> Iterator[_Leg]:
    stops = [stations[visit.stop] for visit in trip.visits]
    chainages = _chainages(stops)
    times = _times(trip.visits, chainages)
    for at, ends in enumerate(pairwise(stops)):
        seconds = max(times[at + 1] - times[at], MINUTE)
        yield _Leg(*ends, times[at], seconds, chainages[at + 1] - chainages[at])


def _way(leg: _Leg, chainage: Mapping[Stop, float], usual_speed: float) -> int:
    """1 along the corridor, -1 against it, 0 off it.

    A leg that is too short and too quick for the corridor, as when a ring closes, is off it.
    """
    if leg.origin not in chainage or leg.destination not in chainage:
        return 0
    along = chainage[leg.destination] - chainage[leg.origin]
    short = leg.straight < SHORTCUT_LENGTH * abs(along)
    quick = abs(along) / leg.seconds > SHORTCUT_SPEED * usual_speed
    return 0 if short and quick else 1 if along > 0 else -1


def _call(visit: Visit, stations: Mapping[str, Stop]) -> Call:
    arrival, departure = (None if time is None else float(time) for time in visit[1:3])
    return Call(stations[visit.stop].name, arrival, departure, visit.pickup, visit.drop_off)


def _chainages(stops: Sequence[Stop]) -> list[float]:
    """Metres from the first stop in straight lines, with at least one between any two."""
    gaps = (max(distance(one.point, other.point), 1.0) for one, other in pairwise(stops))
    return list(accumulate(gaps, initial=0.0))


def _times(visits: Sequence[Visit], chainages: Sequence[float]) -> list[float]:
    """The departure at each visit: as given, else by distance and as finely as the others."""
    known = [
        (chainage + offset, time)
        for visit, chainage in zip(visits, chainages, strict=True)
        for offset, time in ((-0.1, visit.arrival), (0.0, visit.departure))
        if time is not None
    ]
    step = MINUTE if all(time % MINUTE == 0 for _, time in known) else 1.0
    times: list[float] = (np.round(np.interp(chainages, *np.array(known).T) / step) * step).tolist()
    return times


def make_trains(parts: Iterable[Part]) -> list[Train]:
    """A train for each part and each of its repeats, in order of departure.

    A trip is named by its trip_short_name if no other has it, else by its id. A repeat adds its
    starting time, and a further part of one trip adds a number.
    """
    parts = list(parts)
    uses = Counter({part.trip.id: part.trip.short_name for part in parts}.values())
    trains: dict[str, Train] = {}
    for part in sorted(parts, key=lambda part: part.trip.id):
        trip = part.trip
        stem = trip.short_name if trip.short_name and uses[trip.short_name] == 1 else trip.id
        repeats = {
            f"{stem} {clock(start).removesuffix(':00')}": start - (trip.visits[0].departure or 0)
            for start in trip.starts
        }
        for wanted, shift in (repeats or {stem: 0}).items():
            name, number = wanted, 1
            while name in trains:
                number += 1
                name = f"{wanted} ({number})"
            train = Train(name, part.calls)
            trains[name] = train.shifted(shift) if shift else train
    return sorted(trains.values(), key=lambda train: (train.start, train.name))
