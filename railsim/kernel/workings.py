"""Both directions of a candidate together: its units, and its clashes over the track they share.

This is `track.workings` and `track.holds` for many candidates, over the tables of `claims`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.kernel.claims import (
    ARRIVES,
    BEHIND,
    END,
    FIRST,
    LAST,
    LEAVES,
    SECTION,
    STANDS,
    START,
    WAY,
    Claims,
)
from railsim.model.units import HOUR, TIME_TOLERANCE
from railsim.physics.compiled import compiled, inlined, signed
from railsim.physics.forces import Floats, Indices, Ints
from railsim.track.blocking import missing_time
from railsim.track.itinerary import ALONE
from railsim.track.vehicles import LONGEST_STAND

FREE = -2
"""In place of the trip before it, for a train that has no vehicle."""

OUT_OF_REACH = HOUR
"""The seconds that are charged for a unit too many, where no lesser retiming would save it."""

OUT_OF_ORDER = 1e6
"""And for a trip that leaves before the one that brings its vehicle: that is no timetable."""

FROM, UNTIL, SHARED, UNIT, MOVABLE = range(5)
"""The columns of a hold."""


class Trips(NamedTuple):
    """All trains of a timetable. The first `planned` change from one candidate to the next."""

    planned: int
    way: Ints
    kind: Ints
    before: Ints  # the trip before it of its named vehicle; -1 for the first; or `FREE`
    turn: Floats  # the least time after that trip, or after the one that it is linked to
    marks: Floats  # [trip, mark]
    stations: int
    linked: bool  # whether the units that linking finds wait on the track
    most_units: int


class Scratch(NamedTuple):
    leaving: Indices  # trips by departure
    arriving: Indices
    after: Ints  # [trip] the next to arrive where it ends
    waiting: Ints  # [station] the first arrival that has formed no departure
    drawn: Ints  # [station] the units that start the day there
    lack: Floats  # [station]
    onward: Ints  # [trip] the trip for which its unit waits on the track, or -1
    inherits: NDArray[np.bool_]  # [trip] whether the trip before has kept track for it
    unit: Ints  # [trip] its unit's first trip
    run: Ints  # [trip]
    counts: Ints  # [section]
    holds: Floats  # [section, hold, column]
    present: Ints


def new_scratch(trips: Trips, claims: Claims) -> Scratch:
    count, sections = len(trips.way), len(claims.tracks)
    by_departure = trips.marks[:, LEAVES].argsort(kind="stable").astype(np.uint32)

    def numbers(size: int) -> Ints:
        return np.zeros(size, dtype=np.int64)

    return Scratch._make(
        [
            by_departure,
            by_departure.copy(),
            *map(numbers, (count, trips.stations, trips.stations)),
            np.zeros(trips.stations),
            numbers(count),
            np.zeros(count, dtype=np.bool_),
            *map(numbers, (count, count, sections)),
            np.zeros((sections, 2 * count, 5)),
            numbers(2 * count),
        ]
    )


@compiled
def work(
    trips: Trips, claims: Claims, scratch: Scratch, marks: Floats, short: Floats, fleet: Floats
) -> None:
    """For each of `marks[candidate, planned trip, mark]`, the seconds lacking and the units."""
    for candidate in range(len(marks)):
        for trip in range(trips.planned):
            for mark in range(marks.shape[2]):
                trips.marks[trip, mark] = marks[candidate, trip, mark]
        _sort(scratch.leaving, trips.marks[:, LEAVES])
        _sort(scratch.arriving, trips.marks[:, ARRIVES])
        units, lacking = _link(trips, scratch)
        if units > trips.most_units:
            lacking += _one_unit_less(trips, scratch) + OUT_OF_REACH * (
                units - trips.most_units - 1
            )
        if len(claims.tracks):
            _hold(trips, claims, scratch)
            for section in range(len(claims.tracks)):
                holds = scratch.holds[section, : scratch.counts[section]]
                lacking += _clashes(holds, claims.tracks[section], scratch.present)
        short[candidate], fleet[candidate] = lacking, units


@inlined
def _sort(order: Indices, times: Floats) -> None:
    """By time and then by number, so that the last candidate's order leaves no trace."""
    for place in range(len(order)):
        trip = order[place]
        while place and (times[order[place - 1]], order[place - 1]) > (times[trip], trip):
            order[place] = order[place - 1]
            place -= 1
        order[place] = trip


@inlined
def _station(trips: Trips, trip: int, end: int) -> int:
    """The row in the station table of a trip's `FIRST` or `LAST` stop."""
    station = int(trips.marks[trip, end])
    return trips.stations - 1 - station if trips.way[trip] else station


@inlined
def _queue_arrivals(trips: Trips, scratch: Scratch) -> None:
    for station in range(trips.stations):
        scratch.waiting[station] = -1
    for place in range(len(scratch.arriving) - 1, -1, -1):
        trip = signed(scratch.arriving[place])
        if trips.before[trip] == FREE:
            station = _station(trips, trip, LAST)
            scratch.after[trip], scratch.waiting[station] = scratch.waiting[station], trip


@inlined
def _spare(trips: Trips, before: int, trip: int) -> float:
    """The time that a unit has between two trips, less what it needs."""
    return trips.marks[trip, LEAVES] - trips.marks[before, ARRIVES] - trips.turn[trip]


@inlined
def _link(trips: Trips, scratch: Scratch) -> tuple[int, float]:
    """Give each trip its unit. Returns their number, and what named ones lack to turn round."""
    _queue_arrivals(trips, scratch)
    for station in range(trips.stations):
        scratch.drawn[station] = 0
    for trip in range(len(trips.way)):
        scratch.onward[trip], scratch.unit[trip] = -1, trip
    units, lacking = 0, 0.0
    for place in range(len(scratch.leaving)):
        trip = signed(scratch.leaving[place])
        before, station = trips.before[trip], _station(trips, trip, FIRST)
        stays = before >= 0
        if before == FREE:
            before = scratch.waiting[station]
            if before >= 0 and _spare(trips, before, trip) >= -TIME_TOLERANCE:
                scratch.waiting[station], stays = scratch.after[before], trips.linked
            else:
                scratch.drawn[station] += 1
                before = -1
        elif stays and min(before, trip) < trips.planned:
            lacking += missing_time(0.0, _spare(trips, before, trip))
            lacking += OUT_OF_ORDER * (trips.marks[trip, LEAVES] <= trips.marks[before, LEAVES])
        units += before < 0
        if stays:
            scratch.unit[trip] = scratch.unit[before]
            if _spare(trips, before, trip) + trips.turn[trip] <= LONGEST_STAND + TIME_TOLERANCE:
                scratch.onward[before] = trip
    return units, lacking


@inlined
def _one_unit_less(trips: Trips, scratch: Scratch) -> float:
    """The least seconds by which turns are too short, if one station starts with a unit less."""
    _queue_arrivals(trips, scratch)
    for station in range(trips.stations):
        scratch.lack[station] = 0.0 if scratch.drawn[station] else OUT_OF_REACH
    for place in range(len(scratch.leaving)):
        trip = signed(scratch.leaving[place])
        station = _station(trips, trip, FIRST)
        before = scratch.waiting[station]
        if trips.before[trip] != FREE:
            continue
        if scratch.drawn[station] > 1:
            scratch.drawn[station] -= 1
        elif before < 0:
            scratch.lack[station] = OUT_OF_REACH
        else:
            scratch.waiting[station] = scratch.after[before]
            lack = missing_time(0.0, _spare(trips, before, trip))
            fixed = min(before, trip) >= trips.planned
            scratch.lack[station] += OUT_OF_REACH if lack and fixed else lack
    least = OUT_OF_REACH
    for lack in scratch.lack:
        least = min(least, lack)
    return least


@inlined
def _hold(trips: Trips, claims: Claims, scratch: Scratch) -> None:
    """List each section's holds by their starts, leaving out trips far from any that is planned."""
    marks, opens, closes = trips.marks, np.inf, -np.inf
    for trip in range(len(marks)):
        first, last = int(marks[trip, FIRST]), int(marks[trip, LAST])
        scratch.run[trip] = claims.run[trips.way[trip], trips.kind[trip], first, last]
        scratch.inherits[trip] = False
        if trip < trips.planned:
            opens, closes = min(opens, marks[trip, LEAVES]), max(closes, marks[trip, ARRIVES])
    for section in range(len(claims.tracks)):
        scratch.counts[section] = 0
    for place in range(len(scratch.leaving)):
        trip = signed(scratch.leaving[place])
        if max(opens - marks[trip, ARRIVES], marks[trip, LEAVES] - closes) > 2 * LONGEST_STAND:
            continue
        run, onward, unit = scratch.run[trip], scratch.onward[trip], scratch.unit[trip]
        for row in range(claims.begin[run], claims.begin[run + 1]):
            claim, movable = claims.rows[row], trip < trips.planned
            start, end = (
                marks[trip, claim[START]] + claims.offsets[row, 0],
                _end(trips, claims, trip, row),
            )
            way = claim[WAY]
            if onward >= 0 and claim[STANDS]:
                end, way = _kept_until(trips, claims, scratch, onward, claim[SECTION]), ALONE
                scratch.inherits[onward], movable = True, movable or onward < trips.planned
            elif scratch.inherits[trip] and (claim[BEHIND] or claim[START] == LEAVES):
                continue
            holds, at = scratch.holds[claim[SECTION]], scratch.counts[claim[SECTION]]
            scratch.counts[claim[SECTION]] += 1
            while at and holds[at - 1, FROM] > start:
                for column in range(holds.shape[1]):
                    holds[at, column] = holds[at - 1, column]
                at -= 1
            holds[at, FROM], holds[at, UNTIL], holds[at, SHARED] = start, end, way
            holds[at, UNIT], holds[at, MOVABLE] = unit, movable


@inlined
def _end(trips: Trips, claims: Claims, trip: int, row: int) -> float:
    return trips.marks[trip, claims.rows[row, END]] + claims.offsets[row, 1]


@inlined
def _kept_until(trips: Trips, claims: Claims, scratch: Scratch, trip: int, section: int) -> float:
    """When `trip` frees a section that has been kept for it."""
    run = scratch.run[trip]
    for row in range(claims.begin[run], claims.begin[run + 1]):
        if claims.rows[row, SECTION] == section and not claims.rows[row, BEHIND]:
            return _end(trips, claims, trip, row)
    return trips.marks[trip, LEAVES] + claims.left[run]


@inlined
def _clashes(holds: Floats, tracks: int, present: Ints) -> float:
    """The seconds lacking wherever a hold finds every track taken and a planned trip has a part."""
    lacking, count = 0.0, 0
    for hold in range(len(holds)):
        start, kept, others, movable = holds[hold, FROM], 0, 0, holds[hold, MOVABLE] > 0
        soonest = holds[hold, UNTIL] - start
        for place in range(count):
            other = present[place]
            if not missing_time(holds[other, UNTIL], start):
                continue
            if holds[other, UNIT] == holds[hold, UNIT]:
                if holds[other, UNTIL] <= holds[hold, UNTIL] and tracks > 1:
                    continue
            elif holds[other, SHARED] != holds[hold, SHARED] or holds[hold, SHARED] == ALONE:
                others, movable = others + 1, movable or holds[other, MOVABLE] > 0
                lack = min(holds[other, UNTIL] - start, holds[hold, UNTIL] - holds[other, FROM])
                soonest = lack if others == 1 else min(soonest, lack)
            present[kept] = other
            kept += 1
        if others >= tracks and movable:
            lacking += soonest * (others - tracks + 1)
        present[kept], count = hold, kept + 1
    return lacking
