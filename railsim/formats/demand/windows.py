"""The period that a row of a demand table belongs to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from railsim.formats.tables import Row
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import clock_in
from railsim.formats.times import read_clock, window_between, window_ends
from railsim.formats.wording import quoted
from railsim.model import Timetable
from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.units import DAY, HOUR, MINUTE

Window = tuple[float, float]

SMALL_HOURS = 4 * HOUR
_WHOLE_HOUR = re.compile(r"^(\d{1,2})(?:[.,]0| ?h)?$")

PERIOD_COLUMNS = (
    "start|period start|start time|window start",
    "end|period end|end time|window end",
    "period|time period",
    "hour|hour of day|clock hour|hour beginning|hour starting",
)


class Slot(NamedTuple):
    """A period's times, and the name that keeps it apart from another with the same times."""

    start: float
    end: float
    name: str = ""


@dataclass(frozen=True)
class Windows:
    """The scenario's one `window`, its named `periods`, and a `timetable` to date night hours."""

    window: Window | None
    periods: Mapping[str, Window]
    timetable: Timetable | None = None

    def whole(self, place: str) -> Slot:
        """The period of a table that gives no times."""
        if self.window is None:
            raise InputError(
                f'{place} does not say when people travel. Set window = ["06:00", "09:00"], '
                "or give each row an hour or a period, or a start and an end."
            )
        return Slot(*self.window)

    def of(self, row: Row) -> Slot:
        """By the row's own start and end, else its hour, else its named period, else the window."""
        cells = [row.cell(column) for column in ("start", "end", "hour", "period")]
        written = *cells, *map(type, cells)  # a workbook's number is not read as its text would be
        if written not in self._known:
            self._known[written] = self._read(row)
        return self._known[written]

    @cached_property
    def _known(self) -> dict[tuple[object, ...], Slot]:
        return {}

    def _read(self, row: Row) -> Slot:
        name = key(row.cell("period"))
        if row.has("start") or row.has("end"):
            start, end = row.time("start"), row.read("end", clock_in)
            with row.blame():
                return Slot(*window_between(start, end), name)
        if row.has("hour"):
            return Slot(*self._on_its_day(*row.read("hour", _hour)))
        if not (row.has("period") and (self.periods or self.window is None)):
            return self.whole(row.place)
        for known, window in self.periods.items():
            if key(known) == name:
                return Slot(*window, name)
        period = row.cell("period")
        hint = did_you_mean(period, self.periods) or " Add it to periods, with its start and end."
        raise row.error(f"The period {quoted(period)} has no times.{hint}")

    def _on_its_day(self, start: float, end: float) -> Window:
        """An hour before the first train is that of the next day, if it is nearer to the trains."""
        if self._service is None:
            return start, end
        first, last = self._service
        later = DAY * (start < SMALL_HOURS and max(start + DAY - last, 0) < first - end)
        return start + later, end + later

    @cached_property
    def _service(self) -> Window | None:
        trains = self.timetable.trains if self.timetable else ()
        times = [time for train in trains for _, time in train.times()]
        return (min(times), max(times)) if times else None


def _hour(cell: str) -> Window:
    """The hour that begins at `7`, `07:00` or `7 AM`, or a span such as `07:00-07:59` or `7-9`."""
    start, *rest = (read_clock(_WHOLE_HOUR.sub(r"\1:00", each)) for each in window_ends(cell))
    require(
        len(rest) < 2 and start.seconds < 2 * DAY,
        f"{quoted(cell)} is not an hour. Write it like 7 or 7:00.",
    )
    if not rest:
        require(
            start.seconds % HOUR == 0,
            f"{quoted(cell)} is not on the hour. For shorter periods give a start and an end.",
        )
        return start.seconds, start.seconds + HOUR
    first, last = window_between(start.seconds, rest[0])
    return first, last + MINUTE * (last % HOUR == HOUR - MINUTE)
