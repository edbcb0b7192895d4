"""Trips that keep the same times over the same legs are one train there.

They are portions that run coupled, or a trip that the feed lists twice. A portion that joins the
train ends where it does so, and one that is left behind starts there.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.formats.gtfs.day.reading import Day
from railsim.formats.gtfs.day.trips import Visit
from railsim.formats.gtfs.trains.journeys import Joined, Journey
from railsim.model.units import MINUTE

PORTIONS, DUPLICATES = "coupled portions", "duplicate trips"
COUPLING = 2 * MINUTE
LONG_WAY = 10 * MINUTE

_Departure = tuple[str, int | None, str]


class _Share(NamedTuple):
    """The visits of `journey`, from `first` to `last`, that another makes too."""

    journey: Journey
    first: int
    last: int

    @property
    def visits(self) -> tuple[Visit, ...]:
        return self.journey.visits[self.first : self.last + 1]

    @property
    def opens(self) -> bool:
        return self.first == 0

    @property
    def closes(self) -> bool:
        return self.last == len(self.journey.visits) - 1

    @property
    def starts_its_trip(self) -> bool:
        return self.opens and self.journey.head is not None and self.journey.head.at == 0

    @property
    def ends_its_trip(self) -> bool:
        return self.closes and self.journey.tail is not None and self.journey.tail.at == -1


def couple(
    found: Sequence[Journey], day: Day, places: Mapping[str, float]
) -> tuple[list[Journey], list[Joined]]:
    """`places` are the stations' positions along the corridor."""
    passed = partial(_is_passed, found, places)
    waiting = sorted(found, key=lambda j: (-len(j.visits), not j.trips[0].block, j.order()))[::-1]
    kept: dict[Journey, None] = {}
    leaving: dict[_Departure, list[tuple[Journey, int]]] = defaultdict(list)
    notes = []
    while waiting:
        journey = waiting.pop()
        shares = (
            _shared(other, there, journey, here)
            for here, departure in _departures(journey)
            for other, there in leaving.get(departure, ())
            if other in kept
        )
        if pair := next(filter(None, shares), None):
            del kept[pair[0].journey]
            waiting += _recombined(*pair, passed)[::-1]
            notes.append(_note(*pair, day))
            continue
        kept[journey] = None
        for at, departure in _departures(journey):
            leaving[departure] = [each for each in leaving[departure] if each[0] in kept]
            leaving[departure].append((journey, at))
    return sorted(kept, key=Journey.order), notes


def _departures(journey: Journey) -> Iterator[tuple[int, _Departure]]:
    for at, (one, other) in enumerate(pairwise(journey.visits)):
        if one.departure is not None:
            yield at, (one.stop, one.departure, other.stop)


def _shared(one: Journey, i: int, other: Journey, j: int) -> tuple[_Share, _Share] | None:
    """What two journeys share from the visits `i` and `j`, which they leave at one time.

    Where they part, one may stand longer. A feed that gives only departures then shows two times
    at the end of the last leg.
    """
    legs = agreed = 0
    for mine, theirs in zip(one.visits[i + 1 :], other.visits[j + 1 :], strict=False):
        together = mine.departure == theirs.departure
        same = together or mine.arrival == theirs.arrival
        unsaid = any(visit.arrival == visit.departure for visit in (mine, theirs))
        if mine.stop != theirs.stop or not (same or (unsaid and agreed)):
            break
        legs, agreed = legs + 1, agreed + (same and mine.arrival is not None)
        if not together:
            break
    pair = a, b = _Share(one, i, i + legs), _Share(other, j, j + legs)
    untimed = any(each.visits[-1].departure is None for each in pair)
    return pair if agreed and ((a.closes and b.closes) or not untimed) and _coupled(a, b) else None


def _coupled(one: _Share, other: _Share) -> bool:
    """Trains may also keep the same times on parallel tracks, or by a fault in the timetable.

    So at both ends a trip must start or end, or stand long enough to couple. Over a long way it is
    enough that one enters or leaves the corridor there, since a feed need not show stands.
    """
    pair = one, other
    if one.journey.trips[0].visits == other.journey.trips[0].visits:
        return True
    far = (one.visits[-1].arrival or 0) - (one.visits[0].departure or 0) >= LONG_WAY
    joined = any(each.opens if far else each.starts_its_trip for each in pair)
    parted = any(each.closes if far else each.ends_its_trip for each in pair)
    return (joined or _stand(pair, 0) >= COUPLING) and (parted or _stand(pair, -1) >= COUPLING)


def _stand(pair: tuple[_Share, _Share], at: int) -> int:
    """The seconds from the first arrival to the last departure at one end of what is shared."""
    times = [time for each in pair for time in each.visits[at][1:3] if time is not None]
    return max(times, default=0) - min(times, default=0)


def _is_passed(
    found: Sequence[Journey], places: Mapping[str, float], share: _Share, at: int, when: range
) -> bool:
    """Whether a train runs the same way through one end of what is shared, at a time `when`."""
    sign = 1 if share.journey.forward else -1
    here = sign * places[share.visits[at].stop]
    for other in found if when else ():
        if other.forward != share.journey.forward or other.start >= when.stop:
            continue
        timed = [(sign * places[v.stop], t) for v in other.visits for t in v[1:3] if t is not None]
        if timed[0][0] < here < timed[-1][0]:
            along, clocks = zip(*timed, strict=True)
            there = [time for place, time in timed if place == here]
            times = there or [round(np.interp(here, along, clocks))]
            if times[0] in when and times[-1] in when:
                return True
    return False


def _between(first: int | None, last: int | None) -> range:
    return range(0) if first is None or last is None else range(first + 1, last)


def _recombined(
    one: _Share, other: _Share, passed: Callable[[_Share, int, range], bool]
) -> list[Journey]:
    """The whole train, then the portions that join it or are left behind.

    The train is made of the portion that arrives last and the one that leaves first, so that it
    never stands where another ends or starts. But a portion that is `passed` while it waits must
    be seen to stand, so the train is then made of that one.
    """
    front, joining = sorted((one, other), key=lambda s: (s.opens, -(s.visits[0].arrival or 0)))
    on, left = sorted((one, other), key=lambda s: (s.closes, s.visits[-1].departure or 0))
    waits = _between(joining.visits[0].arrival, front.visits[0].departure)
    if not joining.opens and passed(joining, 0, waits):
        front, joining = joining, front
    waits = _between(on.visits[-1].arrival, left.visits[-1].departure)
    if not left.closes and passed(left, -1, waits):
        on, left = left, on
    if front.opens:
        front = on
    elif on.closes:
        on = front
    shared = [
        a._replace(pickup=a.pickup or b.pickup, drop_off=a.drop_off or b.drop_off)
        for a, b in zip(front.visits, (other if front is one else one).visits, strict=True)
    ]
    if None not in (one.visits[-1].arrival, other.visits[-1].arrival):
        arrival = min(each.visits[-1].arrival or 0 for each in (one, other))
        shared[-1] = shared[-1]._replace(arrival=arrival, departure=on.visits[-1].departure)
    before, after = front.journey, on.journey
    found = [
        replace(
            before,
            trips=before.trips if before is after else (*before.trips, *after.trips),
            visits=(*before.visits[: front.first], *shared, *after.visits[on.last + 1 :]),
            tail=after.tail,
        )
    ]
    if not joining.opens:
        *visits, end = joining.journey.visits[: joining.first + 1]
        if end.arrival == end.departure:  # the feed does not say when it arrives
            end = end._replace(arrival=None, departure=None)
        found.append(replace(joining.journey, visits=(*visits, end), tail=None))
    if not left.closes:
        found.append(replace(left.journey, visits=left.journey.visits[left.last :], head=None))
    return found


def _note(one: _Share, other: _Share, day: Day) -> Joined:
    first, last = (day.stations[one.visits[at].stop].name for at in (0, -1))
    twice = one.journey.trips[0].visits == other.journey.trips[0].visits
    labels = one.journey.label, other.journey.label
    return Joined(
        DUPLICATES if twice else PORTIONS, labels, f"from {first} to {last}", "same times"
    )
