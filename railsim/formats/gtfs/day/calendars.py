"""Which services run on a date, by calendar.txt, calendar_dates.txt or both."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from railsim.formats.gtfs.feed import Feed
from railsim.model.errors import require

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
ADDED, REMOVED = 1, 2
LOOK_AROUND = 366  # days searched each way for a date that has service


@dataclass(frozen=True)
class _Week:
    service: str
    days: tuple[bool, ...]
    first: date
    last: date


class Calendar:
    """The service days of a feed. `first` and `last` are the ends of the range that it covers."""

    def __init__(self, feed: Feed) -> None:
        require(
            feed.has("calendar.txt") or feed.has("calendar_dates.txt"),
            f"{feed.name} has neither calendar.txt nor calendar_dates.txt. A GTFS feed needs one.",
        )
        self._weeks = [
            _Week(
                row.text("service_id"),
                tuple(row.choice(day, (0, 1)) == 1 for day in WEEKDAYS),
                row.date("start_date"),
                row.date("end_date"),
            )
            for row in feed.optional_rows(
                "calendar.txt", "service_id", *WEEKDAYS, "start_date", "end_date"
            )
        ]
        self._changes: dict[int, dict[date, set[str]]] = {
            kind: defaultdict(set) for kind in (ADDED, REMOVED)
        }
        for row in feed.optional_rows("calendar_dates.txt", "service_id", "date", "exception_type"):
            kind = row.choice("exception_type", self._changes)
            require(kind, f"{row.place}: exception_type is empty. Use 1 to add or 2 to remove.")
            self._changes[kind or ADDED][row.date("date")].add(row.text("service_id"))
        days = [*self._changes[ADDED], *(end for w in self._weeks for end in (w.first, w.last))]
        require(days, f"{feed.name} has no service on any date. Check its calendar files.")
        self.first, self.last = min(days), max(days)

    @property
    def known(self) -> set[str]:
        """Every service that the calendar mentions."""
        changed = (ids for days in self._changes.values() for ids in days.values())
        return {week.service for week in self._weeks}.union(*changed)

    def services(self, day: date) -> set[str]:
        regular = {
            week.service
            for week in self._weeks
            if week.first <= day <= week.last and week.days[day.weekday()]
        }
        added, removed = (self._changes[kind].get(day, set()) for kind in (ADDED, REMOVED))
        return (regular - removed) | added

    def nearest(self, day: date, services: Collection[str]) -> date | None:
        """The date closest to `day` on which one of `services` runs."""
        first = max(self.first.toordinal(), day.toordinal() - LOOK_AROUND)
        last = min(self.last.toordinal(), day.toordinal() + LOOK_AROUND)
        days = sorted(map(date.fromordinal, range(last, first - 1, -1)), key=lambda d: abs(d - day))
        return next((each for each in days if not self.services(each).isdisjoint(services)), None)
