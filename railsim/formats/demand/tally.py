"""Adding up a file's trips, so that each is either loaded or reported as left out."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railsim.analysis.wording import listed
from railsim.formats import findings, limits
from railsim.formats.demand.windows import Slot
from railsim.formats.tables import Row, Table
from railsim.formats.tables.cells import is_total, key
from railsim.formats.tables.stations import SKIP_HINT
from railsim.formats.wording import quoted
from railsim.model.demand import Period
from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.line import Line
from railsim.model.units import counted

OFF_THE_LINE = "they use stations that are not on the line"

LARGE_LOSS = 0.05
"""From this share of a file's trips, those left out are a finding."""

_MOST_NAMED = 60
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
    """What a file holds: the `periods` loaded, and the trips `left_out` of them.

    `counted` has the boardings by train, if it names trains. `smoothed` says that the periods come
    from those trains' times.
    """

    periods: tuple[Period, ...]
    left_out: tuple[LeftOut, ...] = ()
    counted: tuple[tuple[str, float], ...] = ()
    smoothed: bool = False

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
        self._names: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._moved = 0.0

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

    def leave_out(
        self, trips: float, reason: str, names: Mapping[str, float] | None = None
    ) -> None:
        """`names` are the stations to blame, each with the riders that use it."""
        blamed = {name: riders for name, riders in (names or {}).items() if riders > 0}
        if trips > 0 or blamed:
            self._lost[reason] += trips
        for name, riders in blamed.items():
            self._names[reason][name] += riders

    def drop_counts(self, name: str, boardings: float, alightings: float) -> None:
        """Leave out a station's counts. Those who got off there are sent to other stations."""
        self.leave_out(boardings, OFF_THE_LINE, {name: boardings + alightings})
        self._moved += alightings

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
        found = DemandFile(periods, left_out)
        self._report(found)
        return found

    def _left_out(self, reason: str) -> LeftOut:
        names = listed(self._busiest(reason), _MOST_NAMED)
        return LeftOut(self._lost[reason], f"{reason} ({names})" if names else reason)

    def _busiest(self, reason: str) -> list[str]:
        return sorted(self._names[reason], key=self._names[reason].__getitem__, reverse=True)

    def _report(self, found: DemandFile) -> None:
        """Report a large loss, and a dropped name that may be that of a station with no trips."""
        lost = sum(self._lost.values())
        if lost and lost >= LARGE_LOSS * found.total:
            causes = sorted(found.left_out, key=lambda each: -each.trips)
            findings.report(
                f"{self._place}: {lost / found.total:.0%} of its trips are not in the demand. "
                + " ".join(str(each) for each in causes if each.trips)
            )
        dropped = self._busiest(OFF_THE_LINE)
        if self._moved and self._moved >= LARGE_LOSS * found.total:
            findings.report(
                f"{self._place}: {self._moved:,.0f} people get off at stations that skip_unknown "
                f"drops ({listed(dropped, _MOST_NAMED)}). Any who board on the line are taken to "
                "get off on it. If one of those is on the line, map it with station_codes."
            )
        used = sum(each.trips.sum(axis=0) + each.trips.sum(axis=1) for each in found.periods)
        idle = [self._line.names[row] for row in np.flatnonzero(np.equal(used, 0))]
        for name in dropped[:_MOST_NAMED] if found.periods else ():
            if hint := did_you_mean(name, idle):
                findings.report(
                    f"{self._place}: skip_unknown drops {quoted(name)}, and a station with a "
                    f"like name has no trips.{hint}"
                )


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
