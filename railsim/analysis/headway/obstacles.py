"""What keeps an even service from working, and over which spacings it goes on doing so.

Every time in a service is linear in its headway and its offset. So the spacings at which one
conflict lasts are those that meet a few linear conditions, and a search can step over all of them.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from railsim.analysis.headway.service import Laid
from railsim.analysis.verify.command import Verification
from railsim.analysis.verify.overtakes import Overtake
from railsim.model.units import TIME_TOLERANCE
from railsim.simulation.plan import Plan
from railsim.track.blocking import missing_time
from railsim.track.holds import Clash, Hold, by_section, clashes
from railsim.track.path import common
from railsim.track.sections import Use
from railsim.track.vehicles import LONGEST_STAND
from railsim.track.workings import Timed

WEIGHED = 6
"""Of the clashes at one spacing, so many of the worst are weighed for the longest step."""

BRIEFEST = 10.0
"""The seconds taken for a conflict to last on a side on which it has not been measured."""


class Margin(NamedTuple):
    """`seconds` that must stay above zero, and how they grow with the headway and the offset."""

    seconds: float
    per_headway: int
    per_offset: int


@dataclass(frozen=True)
class Obstacle:
    """A conflict that lasts while all its `margins` do. It is in `section`, or else in a block."""

    margins: list[Margin]
    section: int | None = None

    @property
    def reach(self) -> tuple[float, float]:
        """By how much the offset can grow, and else the headway, with the conflict still there."""
        offset = (each.seconds for each in self.margins if each.per_offset < 0)
        headway = (m.seconds / -m.per_headway for m in self.margins if m.per_headway < 0)
        return min(offset, default=math.inf), min(headway, default=math.inf)


def in_counted_track(laid: Laid) -> Obstacle | None:
    """More units than tracks in a loop or at platforms, or a unit that waits on the single line."""
    service = laid.service
    holds = [hold for hold in laid.workings.holds if hold.claim.section in service.counted]
    found = sorted(clashes(service.railway.sections, holds), key=lambda each: -each.missing)
    users = by_section(holds) if found else {}
    obstacles = (_of_clash(laid, each, users[each.hold.claim.section]) for each in found[:WEIGHED])
    return max(obstacles, key=lambda each: each.reach, default=None)


def in_verification(laid: Laid, check: Verification) -> Obstacle | None:
    """Whatever else `verify` finds in the judged track: it has chosen each train's side tracks."""
    plan, service = check.plan, laid.service
    blocks = {each.plans[0].direction: each.blocks for each in service.rotations}
    found = [
        (each.missing, each.leader, each.follower, each.section)
        for each in check.conflicts
        if each.section in service.sections
        or (each.section is None and each.block in blocks[each.direction])
    ]
    for each in check.overtakes:
        chainage = check.scenario.line.chainage(each.position, each.direction)
        if plan.railway.layout(each.direction).head_block(chainage) in blocks[each.direction]:
            found.append((_lead_gained(plan, each), each.leader, each.follower, None))
    if not found:
        return None
    missing, *names, section = max(found, key=lambda each: each[0])
    leader, follower = (plan.numbers[str(name)] for name in names)
    margins = [*_margins(laid, missing, leader, follower)]
    margins += _margins(laid, BRIEFEST, follower, leader)
    margins += _same_side_tracks(laid, plan.trains, (leader, follower))
    if any(each.diverges for each in plan.trains):  # they were sent there by their times before
        margins += _same_side_tracks(laid, laid.workings.trains, (leader, follower))
    margins += _same_links(laid, permutations((leader, follower)))
    return Obstacle(margins, section)


def _margins(laid: Laid, seconds: ArrayLike, later: ArrayLike, earlier: ArrayLike) -> list[Margin]:
    """Events of `later` trains are so many `seconds` after events of `earlier` ones."""
    seconds, later, earlier = np.broadcast_arrays(*np.atleast_1d(seconds, later, earlier))
    slopes = laid.numbers[later] - laid.numbers[earlier], laid.ways[later] - laid.ways[earlier]
    least: dict[tuple[int, int], float] = {}
    for margin, *key in zip(seconds.tolist(), *(each.tolist() for each in slopes), strict=True):
        least[key[0], key[1]] = min(margin, least.get((key[0], key[1]), math.inf))
    return [Margin(margin, *key) for key, margin in least.items()]


def _of_clash(laid: Laid, clash: Clash, users: list[Hold]) -> Obstacle:
    """It lasts while all the holds that fill the section overlap, and the units turn as now."""
    hold, sections = clash.hold, laid.service.railway.sections
    present = [clash.blocker]
    if hold.claim.use is not Use.SINGLE:
        before = users[: users.index(hold)]
        others = (h for h in before if h.unit != hold.unit and missing_time(h.end, hold.start))
        last_of_unit = {each.unit: each for each in sorted(others, key=lambda each: each.end)}
        present = sorted(last_of_unit.values(), key=lambda each: -each.end)
        present = present[: sections.tracks[hold.claim.section]]
    present.append(hold)
    pairs = list(permutations(present, 2))
    overlaps = [one.end - other.start for one, other in pairs]
    ends = [(one.onward, other.train) for one, other in pairs]
    margins = _margins(laid, overlaps, *zip(*ends, strict=True))
    for each in present:
        trips = laid.workings.units[each.unit].trips
        ends += pairwise(trips[trips.index(each.train) : trips.index(each.onward) + 1])
    return Obstacle([*margins, *_same_links(laid, ends)], hold.claim.section)


def _same_links(laid: Laid, pairs: Iterable[tuple[int, ...]]) -> Iterator[Margin]:
    """Whether one train forms another rests only on the arrivals and departures between them."""
    for arriving, leaving in pairs:
        station, way = laid.trips[arriving].destination, int(laid.ways[arriving])
        if not laid.turns or laid.trips[leaving].origin != station or laid.ways[leaving] == way:
            continue
        trains, times, _ = laid.turns[station, way]
        first, last = (trains.tolist().index(each) for each in (arriving, leaving))
        wait = float(times[last] - times[first])
        spare = LONGEST_STAND - (laid.service.turnaround or 0.0) + TIME_TOLERANCE - wait
        if last < first:
            yield from _margins(laid, -wait, arriving, leaving)
        elif spare < 0:
            yield from _margins(laid, -spare, leaving, arriving)
        else:
            earlier = np.r_[:first, first:last, [last] * (len(times) - last - 1)].astype(int)
            later = np.r_[[first] * first, first + 1 : len(times)].astype(int)
            yield from _margins(laid, times[later] - times[earlier], trains[later], trains[earlier])
            yield from _margins(laid, spare, arriving, leaving)


def _same_side_tracks(
    laid: Laid, trains: Sequence[Timed], pair: tuple[int, int]
) -> Iterator[Margin]:
    """Trains keep their tracks while they come to and leave each place in the same order."""
    events: dict[object, list[tuple[float, int]]] = defaultdict(list)
    for number, train in enumerate(trains):
        layout, path = train.itinerary.layout, train.path
        places = (*layout.passing_places, *(each for each in layout.places if each.zone.speed))
        for zone, blocks in places:
            for block in common(blocks, path.blocks):
                key = zone.number if zone.number >= 0 else (layout.direction, block)
                for times in (path.needed, path.enter, path.clear, path.freed):
                    events[key].append((float(times[block - path.first]), number))
    for found in events.values():
        for (before, one), (after, other) in pairwise(sorted(found)):
            if one in pair or other in pair:
                yield from _margins(laid, after - before, other, one)


def _lead_gained(plan: Plan, overtake: Overtake) -> float:
    """The seconds by which a train that passes where it cannot is ahead at the end of the place."""
    pair = [plan.train(name) for name in (overtake.leader, overtake.follower)]
    if overtake.zone is None:
        return BRIEFEST
    stations = pair[0].course.stations
    end = min(overtake.zone.end, *(float(stations[each.stops[-1]]) for each in pair))
    places = np.union1d(stations, [end])
    passed, passer = (np.nanmax(t.times_at(places)[places.searchsorted(end)]) for t in pair)
    return max(float(passed - passer), 0.0)
