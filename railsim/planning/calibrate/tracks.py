"""Single track, loops and passing tracks, as the order of the recorded trains betrays them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from railsim.analysis.stress.schedule import Along
from railsim.model import Direction, Line, Loop, PassingTrack, Records, SingleTrack
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.units import DAY, MINUTE
from railsim.physics.forces import Floats, Ints

SHIFTS = np.array([-23, -13, -7, 7, 13, 23]) * MINUTE
"""Moving one direction by these shows how often trains would meet in a place by chance."""

TELLING = 3.0
"""Where fewer meetings than this would come by chance, the records say nothing."""

WAITED, BY_CHANCE = 0.4, 0.002
"""Trains wait for each other if they meet so much less than those of different days, and if that is
this unlikely to be chance."""

TESTED, MOST_DAYS = 0.04, 60
"""Long records would make much of a slight difference. So delays must bring about this share of the
chance meetings, and the evidence counts for no more than so many days."""

FAULTY = 0.1
"""Errors in the records put up to this share of the chance meetings on single track."""

OTHER_DAYS = 6
GUESSWORK = 0.3
"""How far out a time between two calls may be, as a share of that to the nearer one."""


class Visits(NamedTuple):
    """When trains came to a place and went from it, and by how much each time may be out."""

    day: Ints
    came: Floats
    went: Floats
    came_error: Floats
    went_error: Floats

    def span(self, outward: int) -> tuple[Floats, Floats]:
        """On one clock for all days: when each was surely there, or with 1 may have been."""
        came = self.day * 3 * DAY + self.came - outward * self.came_error
        went = self.day * 3 * DAY + self.went + outward * self.went_error
        return came[came < went], went[came < went]


class Traffic:
    """The recorded trains of both directions, at each station and in each gap after it."""

    def __init__(self, records: Records, line: Line) -> None:
        self.days, self._count = len(records.dates), len(line.stations)
        times = np.where(np.isnan(records.actual), records.actual[:, ::-1], records.actual)
        known = ~np.isnan(times[:, ARRIVAL])
        trip, station, times = records.trip[known], records.station[known], times[known]
        side = 1 - records.forward[trip]
        along = Along.of(line, trip, side, np.where(side, self._count - 1 - station, station))
        left, share = times[along.behind, DEPARTURE], along.share
        leg = (times[along.ahead, ARRIVAL] - left).clip(0)
        self._went = left + share * leg
        self._came = np.where(share > 0, self._went, times[along.behind, ARRIVAL])
        self._error = records.step / 2 + 5 + GUESSWORK * leg * np.minimum(share, 1 - share)
        self._day, self._goes_on = records.day[trip[along.behind]], along.ahead > along.behind
        order = np.argsort(along.place, kind="stable")
        self._rows = np.split(
            order, np.searchsorted(along.place[order], np.arange(1, 2 * self._count))
        )

    def at(self, side: int, station: int) -> Visits:
        rows = self._rows[side * self._count + (self._count - 1 - station if side else station)]
        error = self._error[rows]
        return Visits(self._day[rows], self._came[rows], self._went[rows], error, error)

    def between(self, side: int, gap: int) -> Visits:
        """Gap 0 lies between the first two stations of the line."""
        rows = self._rows[side * self._count + (self._count - 2 - gap if side else gap)]
        rows = rows[self._goes_on[rows]]
        errors = self._error[rows], self._error[rows + 1]
        return Visits(self._day[rows], self._went[rows], self._came[rows + 1], *errors)


def _meetings(one: Visits, other: Visits, outward: int = -1) -> int:
    (came, went), theirs = one.span(outward), [*map(np.sort, other.span(outward))]
    return int((np.searchsorted(theirs[0], went) - np.searchsorted(theirs[1], came, "right")).sum())


class _Gap(NamedTuple):
    """Meetings of opposing trains: as recorded, with trains of other days, and at other times."""

    recorded: float
    other_days: float
    chance: float

    @classmethod
    def of(cls, traffic: Traffic, gap: int) -> "_Gap":
        down, up = traffic.between(0, gap), traffic.between(1, gap)
        later = range(1, min(traffic.days, OTHER_DAYS + 1))
        days = [_meetings(down, up._replace(day=(up.day + n) % traffic.days)) for n in later]
        times = [_meetings(down, up._replace(came=up.came + s, went=up.went + s)) for s in SHIFTS]
        return cls(_meetings(down, up), float(np.mean(days or [0])), float(np.mean(times)))

    @property
    def avoided(self) -> bool:
        return self.recorded <= FAULTY * self.chance

    @property
    def telling(self) -> bool:
        return self.chance >= TELLING


def with_single_track(line: Line, traffic: Traffic, termini: set[int]) -> Line:
    """Single track where opposing trains never meet although they often would, with its loops.

    A regular timetable keeps trains from meeting in many places, so that alone proves nothing. But
    on single track they also wait for each other when late, and trains of different days do not.
    """
    places = [station.position for station in line.stations]
    gaps = [_Gap.of(traffic, gap) for gap in range(len(places) - 1)]
    singles, loops, weight = [], [], min(MOST_DAYS / traffic.days, 1.0)
    for avoided, run in groupby(range(len(gaps)), lambda gap: gaps[gap].avoided):
        if not avoided or not (telling := [gap for gap in run if gaps[gap].telling]):
            continue
        first, last = telling[0], telling[-1] + 1
        recorded, other_days, chance = np.sum(gaps[first:last], axis=0) * weight
        tested = other_days >= TESTED * chance
        if tested and recorded <= WAITED * other_days and pdtr(recorded, other_days) < BY_CHANCE:
            singles.append(SingleTrack(places[first], places[last]))
            for station in range(first + 1, last):
                meets = _meetings(traffic.at(0, station), traffic.at(1, station), 1)
                if meets > traffic.days // 20 or station in termini:
                    loops.append(Loop(places[station], places[station]))
    return replace(line, single_track=tuple(singles), loops=tuple(loops))


def with_passing_tracks(line: Line, traffic: Traffic) -> Line:
    """A passing track wherever a train is overtaken on every second day, off single track."""
    tracks = [track for side in (0, 1) for track in _passing_tracks(line, traffic, side)]
    double = (
        track
        for track in tracks
        if not any(s.low < track.high and track.low < s.high for s in line.single_track)
    )
    return replace(line, passing_tracks=tuple(double))


def _passing_tracks(line: Line, traffic: Traffic, side: int) -> Iterator[PassingTrack]:
    places, way = [station.position for station in line.stations], list(Direction)[side]
    often, gaps = max(traffic.days / 2, 1), range(len(places) - 1)
    covered = set[int]()
    for used, run in groupby(gaps, lambda gap: _overtakes(traffic.between(side, gap), 1) >= often):
        if used:
            first, *_, last = (*(stretch := list(run)), stretch[-1] + 1)
            covered.update(range(first, last + 1))
            yield PassingTrack(places[first], places[last], way)
    for station in sorted(set(gaps[1:]) - covered):
        if _overtakes(traffic.at(side, station), 0) >= often:
            yield PassingTrack(places[station], places[station], way)


def _overtakes(visits: Visits, caution: int) -> int:
    """The trains that came after another and went before it; with `caution`, beyond all error."""
    clock = visits.day * 3 * DAY
    came, went = clock + visits.came, clock + visits.went
    early, late = caution * visits.came_error, caution * visits.went_error
    order = np.argsort(came + early, kind="stable")
    before = np.searchsorted((came + early)[order], came - early)
    last_gone = np.append(-np.inf, np.maximum.accumulate((went - late)[order]))
    return int((last_gone[before] > went + late).sum())
