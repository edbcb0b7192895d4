"""When trains hold single track, loops, platforms and crossings, and which of them clash."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from railsim.model import Scenario, Station
from railsim.track.blocking import missing_time
from railsim.track.itinerary import AWAY, INHERITED, KEPT, LEFT, Claim, shares
from railsim.track.path import Path
from railsim.track.sections import Sections, Use


class Ends(NamedTuple):
    """When a train takes its first platform, has left it, and has been taken from its last."""

    placed: float
    left: float
    away: float


class Hold(NamedTuple):
    """A claim with its times. Trains are numbered by their places in the timetable.

    `train` needs the section from `start` and enters it at `enter`. `onward` frees it at `end`: the
    same train, or the later trip of its `unit` for which it was kept.
    """

    claim: Claim
    unit: int
    train: int
    onward: int
    start: float
    enter: float
    end: float


class Clash(NamedTuple):
    """`hold` finds every track taken. `blocker` is the first to free one, `missing` s too late.

    Where a `buffer` is asked for, it is counted in `missing`.
    """

    blocker: Hold
    hold: Hold
    missing: float


def standing_time(scenario: Scenario, station: Station) -> float:
    """How long a train from or for a siding is at its platform: a dwell, or half a turnaround."""
    half = (scenario.turnaround or 0.0) / 2
    return max(scenario.min_dwell(station), half, scenario.signals.sight_time)


def unit_holds(
    unit: int, trips: Iterable[tuple[int, Sequence[Claim], Path, Ends]], release: float
) -> Iterator[Hold]:
    """The holds of one unit, from each trip's number, claims, path and ends."""
    kept: dict[int, Hold] = {}
    for train, claims, path, ends in trips:
        for claim in claims:
            if claim.block == INHERITED:
                hold = kept.pop(claim.section)._replace(onward=train)
            elif claim.block < path.first:
                hold = Hold(claim, unit, train, train, ends.placed, ends.placed, -math.inf)
            else:
                step = claim.block - path.first
                times = float(path.needed[step]), float(path.enter[step])
                hold = Hold(claim, unit, train, train, *times, -math.inf)
            cleared = {LEFT: ends.left, AWAY: ends.away, KEPT: path.clear[-1]}.get(claim.until)
            cleared = path.clear[claim.until - path.first] if cleared is None else cleared
            hold = hold._replace(end=max(hold.end, float(cleared) + release))
            if claim.until == KEPT:
                kept[claim.section] = hold
            else:
                yield hold


def by_section(holds: Iterable[Hold]) -> dict[int, list[Hold]]:
    """The holds of each section, in the order in which they start."""
    found = defaultdict(list)
    for hold in sorted(holds, key=lambda each: (each.start, each.enter, each.train)):
        found[hold.claim.section].append(hold)
    return found


def clashes(sections: Sections, holds: Iterable[Hold], buffer: float = 0.0) -> Iterator[Clash]:
    """Each time that a shared section is asked to take more trains than it has tracks.

    On single track, a train clashes with each opposing one that holds it.
    """
    for section, users in by_section(h for h in holds if h.claim.use is not Use.CROSSING).items():
        tracks = sections.tracks[section]
        present: list[Hold] = []
        for hold in users:
            present = [each for each in present if missing_time(each.end + buffer, hold.start)]
            others = [
                each
                for each in present
                if each.unit != hold.unit and not shares(each.claim.way, hold.claim.way)
            ]
            if hold.claim.use is not Use.SINGLE:
                last_of_unit = {each.unit: each for each in sorted(others, key=lambda h: h.end)}
                others = sorted(last_of_unit.values(), key=lambda h: -h.end)[tracks - 1 : tracks]
            for blocker in others:
                yield Clash(blocker, hold, blocker.end + buffer - hold.start)
            present.append(hold)


def crossings(crossing: Sequence[Hold], running: Sequence[Hold], buffer: float) -> Iterator[Clash]:
    """The clashes of the trains that cross one track with those that run on it, and each other."""
    present: list[Hold] = []
    for hold in sorted((*crossing, *running), key=lambda each: each.start):
        present = [each for each in present if missing_time(each.end + buffer, hold.start)]
        for other in present:
            if other.unit != hold.unit and Use.CROSSING in (other.claim.use, hold.claim.use):
                yield Clash(other, hold, other.end + buffer - hold.start)
        present.append(hold)


def take_tracks(users: Sequence[Hold], tracks: int, stopping: Sequence[bool]) -> list[int]:
    """A track of one loop or station for each of its holds, which are in order of their starts.

    A train takes the first free track, but one that is `stopping` leaves the straight track to
    another that comes to run through.
    """
    free_at, chosen = [-math.inf] * tracks, []
    for number, hold in enumerate(users):
        free = [track for track in range(tracks) if not missing_time(free_at[track], hold.start)]
        later = number + 1
        while later < len(users) and users[later].start < hold.end and stopping[later]:
            later += 1
        if stopping[number] and later < len(users) and users[later].start < hold.end:
            free = free[1:] if len(free) > 1 and free[0] == 0 else free
        track = free[0] if free else free_at.index(min(free_at))
        free_at[track] = max(free_at[track], hold.end)
        chosen.append(track)
    return chosen
