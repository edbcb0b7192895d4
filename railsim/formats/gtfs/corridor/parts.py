"""The parts of each trip that run along the corridor."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, groupby, pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from railsim.formats.gtfs.corridor.finding import DETOUR_WITHIN
from railsim.formats.gtfs.corridor.network import Run
from railsim.formats.gtfs.day.reading import Day
from railsim.formats.gtfs.day.stops import Stop
from railsim.formats.gtfs.day.trips import Trip, Visit
from railsim.formats.gtfs.geometry import distance, lies_between
from railsim.model.units import MINUTE

SHORTCUT_LENGTH = 0.6  # of the way along the corridor, in a straight line
SHORTCUT_SPEED = 1.8  # times the usual speed of a leg, had it kept to the corridor


@dataclass(frozen=True)
class Part:
    """The `visits` that a trip makes in one direction without leaving the corridor.

    They start at its visit number `first`. The train stops at both ends, and leaves at a set time.
    """

    trip: Trip
    first: int
    visits: tuple[Visit, ...]
    forward: bool

    @property
    def last(self) -> int:
        return self.first + len(self.visits) - 1

    @property
    def runs_through(self) -> bool:
        """Whether it is cut at a station where the trip does not stop."""
        ends = (at for at in (self.first, self.last) if 0 < at < len(self.trip.visits) - 1)
        return any(not self.trip.visits[at].is_call for at in ends)


def cut(day: Day, corridor: Run) -> list[Part]:
    """The parts of the day's trips on the `corridor`."""
    chainages = cache(_chainages)
    chainage = dict(zip(corridor, chainages(corridor), strict=True))
    trips = _by_way_of_the_ends(day, corridor)
    legs = [list(_legs(trip, stops := day.stops(trip), chainages(stops))) for trip in trips]
    usual = median(leg.straight / leg.seconds for each in legs for leg in each)
    parts = []
    for trip, own in zip(trips, legs, strict=True):
        ways = [_way(leg, chainage, usual) for leg in own]
        for way, group in groupby(range(len(own)), key=ways.__getitem__):
            if way:
                run = list(group)
                first, *between, last = trip.visits[run[0] : run[-1] + 2]
                if not last.is_call and run[-1] + 1 < len(own):
                    last = _timed(last, own[run[-1] + 1].departure)
                visits = _timed(first, own[run[0]].departure), *between, last
                parts.append(Part(trip, run[0], visits, way > 0))
    return parts


def _timed(visit: Visit, time: int) -> Visit:
    return visit._replace(arrival=time, departure=time) if visit.departure is None else visit


def _by_way_of_the_ends(day: Day, corridor: Run) -> list[Trip]:
    """The trips, each with a visit to any end of the corridor that it runs through unannounced.

    It does so from a station that other trains link with the corridor by way of that end.
    """
    on_line, shapes = set(corridor), day.shapes.values()
    beyond: dict[Stop, Stop] = {}
    for run in dict.fromkeys(day.stops(trip)[::way] for trip in day.trips for way in (1, -1)):
        at = next((at for at, stop in enumerate(run[:-1]) if stop in on_line), 0)
        if run[at] in (corridor[0], corridor[-1]) and run[at + 1] in on_line:
            beyond |= dict.fromkeys(run[:at], run[at])

    @cache
    def passed(one: Stop, other: Stop) -> list[Visit]:
        entry, exit_ = (stop if stop in on_line else beyond.get(stop) for stop in (one, other))
        if entry is None or exit_ is None or entry is exit_:
            return []
        ends = [end for end in (entry, exit_) if end not in (one, other)]
        if all(lies_between(shapes, one.point, e.point, other.point, DETOUR_WITHIN) for e in ends):
            return [Visit(end.id, None, None, False, False, False) for end in ends]
        return []

    def completed(trip: Trip) -> Trip:
        visits = [trip.visits[0]]
        for leg, visit in zip(pairwise(day.stops(trip)), trip.visits[1:], strict=True):
            visits += [*passed(*leg), visit]
        return replace(trip, visits=tuple(visits))

    return [*map(completed, day.trips)] if beyond else [*day.trips]


class _Leg(NamedTuple):
    origin: Stop
    destination: Stop
    departure: int
    seconds: float
    straight: float


def _legs(trip: Trip, stops: Run, chainages: Sequence[float]) -> Iterator[_Leg]:
    times = _times(trip.visits, chainages)
    for at, ends in enumerate(pairwise(stops)):
        seconds = max(times[at + 1] - times[at], MINUTE)
        yield _Leg(*ends, round(times[at]), seconds, chainages[at + 1] - chainages[at])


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


def _chainages(stops: Run) -> list[float]:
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
