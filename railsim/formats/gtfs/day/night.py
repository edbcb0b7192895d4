"""The trips of earlier service days that are still running when a day's own begin."""

import datetime
import zoneinfo
from collections.abc import Sequence
from dataclasses import replace

from railsim.formats.gtfs.day.trips import Trip
from railsim.model.units import DAY, MINUTE

DAYS_BACK = 3
CLEAR = 30 * MINUTE
"""A trip that ends this long before the day's first has no bearing on the day."""


def seconds_between(earlier: datetime.date, later: datetime.date, timezone: str) -> int:
    """GTFS counts a day's times from noon less 12 hours, which moves when the clocks change."""
    try:
        zone = zoneinfo.ZoneInfo(timezone)
        noons = [datetime.datetime.combine(d, datetime.time(12), zone) for d in (earlier, later)]
        return round(noons[1].timestamp() - noons[0].timestamp())
    except (KeyError, ValueError, OSError, OverflowError):
        return (later - earlier).days * int(DAY)


def from_earlier_day(trip: Trip, days: int, seconds: int) -> Trip | None:
    """What `trip`, run `days` or `seconds` earlier, still does after midnight, if anything.

    It starts at its last call before midnight.
    """
    if trip.starts:
        starts = tuple(s - seconds for s in trip.starts if s + trip.duration >= seconds)
        return replace(trip, starts=starts, days_before=days) if starts else None
    if not trip.visits or trip.end < seconds:
        return None
    visits = [visit.shifted(-seconds) for visit in trip.visits]
    gone = (
        at
        for at, visit in enumerate(visits[:-1])
        if visit.is_call and visit.departure is not None and visit.departure <= 0
    )
    return replace(trip, visits=tuple(visits[max(gone, default=0) :]), days_before=days)


def still_running(earlier: Sequence[Trip], today: Sequence[Trip]) -> list[Trip]:
    """Those of the `earlier` days' trips that could meet one of `today`."""
    dawn = min((min(t.starts, default=t.start) for t in today if t.visits), default=0) - CLEAR
    late = (
        replace(trip, starts=tuple(s for s in trip.starts if s + trip.duration > dawn))
        for trip in earlier
        if max(trip.starts, default=trip.start) + trip.duration > dawn
    )
    return list(late)
