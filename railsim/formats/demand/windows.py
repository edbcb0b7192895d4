"""The period that a row of a demand table belongs to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from railsim.formats.tables import Row
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import clock_in
from railsim.formats.times import window_between
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, did_you_mean

Window = tuple[float, float]

PERIOD_COLUMNS = (
    "start|period start|start time|window start",
    "end|period end|end time|window end",
    "period|time period",
)


class Slot(NamedTuple):
    """A period's times, and the name that keeps it apart from another with the same times."""

    start: float
    end: float
    name: str = ""


@dataclass(frozen=True)
class Windows:
    """The scenario's one `window`, and its named `periods`."""

    window: Window | None
    periods: Mapping[str, Window]

    def whole(self, place: str) -> Slot:
        """The period of a table that gives no times."""
        if self.window is None:
            raise InputError(
                f'{place} does not say when people travel. Set window = ["06:00", "09:00"], '
                "or give each row a start and an end, or a period."
            )
        return Slot(*self.window)

    def of(self, row: Row) -> Slot:
        """By the row's own start and end, else its named period, else the one window."""
        name = key(row.cell("period"))
        if row.has("start") or row.has("end"):
            start, end = row.time("start"), row.read("end", clock_in)
            with row.blame():
                return Slot(*window_between(start, end), name)
        if not (row.has("period") and (self.periods or self.window is None)):
            return self.whole(row.place)
        for known, window in self.periods.items():
            if key(known) == name:
                return Slot(*window, name)
        period = row.cell("period")
        hint = did_you_mean(period, self.periods) or " Add it to periods, with its start and end."
        raise row.error(f"The period {quoted(period)} has no times.{hint}")
