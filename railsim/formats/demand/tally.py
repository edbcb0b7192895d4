"""Adding up a file's trips, so that each is either loaded or reported as left out."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railsim.formats import limits
from railsim.formats.demand.windows import Slot
from railsim.formats.tables import Row, Table
from railsim.formats.tables.cells import is_total, key
from railsim.formats.tables.stations import SKIP_HINT
from railsim.formats.wording import quoted, some
from railsim.model.demand import Period
from railsim.model.errors import InputError, require
from railsim.model.line import Line
from railsim.model.units import counted

OFF_THE_LINE = "they use stations that are not on the line"

_RATE = re.compile(r"\bper (h|hr|hour|min|minute)\b")


@dataclass(frozen=True)
class LeftOut:
    """Trips of a file that are not in the demand, and why."""

    trips: float
    reason: str

    def __str__(self) -> str:
        trips = counted(self.trips, "trip") if self.trips >= 1 else f"{self.trips:.2g} trips"
        return f"{trips} left out: {self.reason}."


@dataclass(frozen=True)
class DemandFile:
    """What a file holds: the `periods` loaded, and the trips `left_out` of them."""

    periods: tuple[Period, ...]
    left_out: tuple[LeftOut, ...] = ()

    @property
    def total(self) -> float:
        """Every trip in the file, loaded or not."""
        loaded = sum(float(period.trips.sum()) for period in self.periods)
        return loaded + sum(each.trips for each in self.left_out)


class Tally:
    """Trips by period, in the order that periods are first met."""

    def __init__(self, place: str, line: Line, skip_unknown: bool) -> None:
        self._place = place
        self._line = line
        self._skip_unknown = skip_unknown
        self._trips: dict[Slot, NDArray[np.float64]] = {}
        self._lost: dict[str, float] = defaultdict(float)
        self._names: dict[str, dict[str, None]] = defaultdict(dict)

    def trips(self, slot: Slot) -> NDArray[np.float64]:
        """A period's table, to add to."""
        if slot not in self._trips:
            size = len(self._line.stations)
            limits.PERIODS.check(len(self._trips) + 1, self._place)
            limits.CELLS.check((len(self._trips) + 1) * size**2, self._place)
            self._trips[slot] = np.zeros((size, size))
        return self._trips[slot]

    def station(self, row: Row, column: str, riders: float) -> int | None:
        """A row's station, or None for one off the line that is skipped or has no `riders`."""
        name = row.text(column)
        station = row.grid.stations.find(name)
        if station is None and riders and not self._skip_unknown:
            raise row.error(f"{row.grid.stations.complaint(name)} {SKIP_HINT}")
        return station

    def leave_out(self, trips: float, reason: str, *names: str) -> None:
        if trips > 0:
            self._lost[reason] += trips
            self._names[reason].update(dict.fromkeys(names))

    def result(self) -> DemandFile:
        for trips in self._trips.values():
            self.leave_out(float(trips.trace()), "they end at the station where they start")
            np.fill_diagonal(trips, 0)
        periods = tuple(Period(slot.start, slot.end, trips) for slot, trips in self._trips.items())
        left_out = tuple(map(self._left_out, self._lost))
        loaded = sum(period.trips.sum() for period in periods)
        limits.PASSENGERS.check(loaded, self._place)
        if left_out and not loaded:
            raise InputError(f"{self._place} has no trips on this line. {left_out[0]}")
        return DemandFile(periods, left_out)

    def _left_out(self, reason: str) -> LeftOut:
        names = list(self._names[reason])
        return LeftOut(self._lost[reason], f"{reason} ({some(names)})" if names else reason)


def counted_rows(table: Table, columns: Iterable[str]) -> list[Row]:
    """The rows of a table whose `columns` count people, less subtotals such as `Zion,Total,130`."""
    for heading in (table.columns[column.partition("|")[0]].heading for column in columns):
        if _RATE.search(key(heading)):
            raise InputError(
                f"{table.place}: {quoted(heading)} is a rate. Give the people in the whole window."
            )
    require(table.rows, f"{table.place} has no rows under its header. Add them.")
    return [row for row in table if not _is_subtotal(row)] or list(table)


def _is_subtotal(row: Row) -> bool:
    words = (cell for cell in row.record.cells if cell[-1:].isalpha())
    return any(row.grid.stations.find(cell) is None and is_total(cell) for cell in words)


def riders_in(row: Row, column: str) -> float:
    """A count of people. An empty cell or a dash is none."""
    riders = row.number(column) if row.has(column) else 0.0
    if riders < 0:
        raise row.error(f"{row.cell(column)} is negative. A count must be 0 or more.")
    return riders
