"""Who gains and who loses when one timetable replaces another, and what that does to ridership."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from railsim.analysis.score.objectives.evaluation import Evaluation
from railsim.analysis.wording import rounded
from railsim.model import Line
from railsim.model.result import Cell, Table
from railsim.model.units import HOUR, MINUTE, counted, duration
from railsim.physics.forces import Floats

NOTICEABLE = 1.0
"""A trip that changes by fewer seconds neither gains nor loses."""

STATION_COLUMNS = (
    *("station", "calls_before", "calls_after", "trips", "change_min_per_trip"),
    *("change_hours", "newly_unserved"),
)
PAIR_COLUMNS = (
    *("origin", "destination", "trips", "before_min", "after_min", "change_min_per_trip"),
    *("change_hours", "newly_unserved"),
)


@dataclass(frozen=True, eq=False)
class Changes:
    """Trip times are weighted as the objective weights them. A negative change is a gain.

    Times are compared for the trips that are carried both before and after. A station's figures
    cover the trips that start or end there.
    """

    line: Line
    before: Evaluation
    after: Evaluation
    elasticity: float

    @cached_property
    def trips(self) -> Floats:
        """By pair, the trips that are carried both before and after."""
        return np.minimum(self.before.carried, self.after.carried)

    @cached_property
    def per_trip(self) -> Floats:
        """By pair, the seconds that a trip gains or loses; NaN if there is none to compare."""
        return self.after.per_trip() - self.before.per_trip()

    @cached_property
    def seconds(self) -> Floats:
        return self.trips * np.nan_to_num(self.per_trip)

    @property
    def time_saved(self) -> float:
        """The weighted hours that those trips save. Leaving a trip unserved saves nothing."""
        return -float(self.seconds.sum()) / HOUR + 0.0

    @property
    def time_before(self) -> float:
        """The weighted hours that they took before."""
        return float((self.trips * np.nan_to_num(self.before.per_trip())).sum()) / HOUR

    def hours(self, kind: str) -> tuple[float, float]:
        """The hours of one kind that they take before and after, before weighting."""
        before, after = (
            float(
                (each.seconds[kind] * self.trips / np.where(self.trips > 0, each.carried, 1)).sum()
            )
            for each in (self.before, self.after)
        )
        return before / HOUR, after / HOUR

    @cached_property
    def newly_unserved(self) -> Floats:
        return np.maximum(self.after.unserved - self.before.unserved, 0.0)

    @property
    def per_trip_by_station(self) -> Floats:
        trips = _by_station(self.trips)
        blank = np.full_like(trips, np.nan)
        return np.divide(_by_station(self.seconds), trips, out=blank, where=trips > 0)

    @property
    def gaining(self) -> float:
        return float(self.trips[self.per_trip <= -NOTICEABLE].sum())

    @property
    def losing(self) -> float:
        return float(self.trips[self.per_trip >= NOTICEABLE].sum() + self.newly_unserved.sum())

    @property
    def ridership(self) -> float:
        """The share by which ridership changes: each pair's by (after / before) ^ elasticity."""
        ratio = np.nan_to_num(self.after.per_trip() / self.before.per_trip(), nan=1.0)
        riders = float((self.after.carried * ratio**self.elasticity).sum())
        today = float(self.before.carried.sum())
        return riders / today - 1 if today else 0.0

    @property
    def ridership_from_ride(self) -> float:
        """The elasticity times the change in riding time alone, as Sogin et al. reckon it."""
        before, after = (
            float((self.trips * np.nan_to_num(each.per_trip("ride"))).sum())
            for each in (self.before, self.after)
        )
        return self.elasticity * (after / before - 1) if before else 0.0

    def summary(self) -> dict[str, Any]:
        return {
            "trips_gaining": self.gaining,
            "trips_losing": self.losing,
            "ridership_change": self.ridership,
            "ridership_change_from_ride": self.ridership_from_ride,
        }

    def findings(self) -> list[str]:
        """The balance, the station and the pair that lose most, and the ridership estimate."""
        if not self.gaining and not self.losing:
            return []
        found = [f"{counted(self.gaining, 'trip')} gain and {self.losing:,.0f} lose."]
        names, by_station = self.line.names, np.nan_to_num(self.per_trip_by_station)
        if by_station[worst := int(by_station.argmax())] >= NOTICEABLE:
            found.append(
                f"{names[worst]} loses most: {duration(by_station[worst])} a trip for "
                f"{counted(_by_station(self.trips)[worst], 'trip')}, with "
                f"{counted(self.after.calls[worst], 'call')} against "
                f"{self.before.calls[worst]:.0f}."
            )
        origin, end = divmod(int(self.seconds.argmax()), len(names))
        if self.per_trip[origin, end] >= NOTICEABLE:
            found.append(
                f"The pair that loses most in all is {names[origin]} to {names[end]}: "
                f"{duration(self.per_trip[origin, end])} a trip for "
                f"{counted(self.trips[origin, end], 'trip')}."
            )
        found.append(
            f"At an elasticity of {self.elasticity:g}, ridership would change by "
            f"{self.ridership:+.1%} ({self.ridership_from_ride:+.1%} on riding time alone)."
        )
        return found

    def tables(self) -> list[Table]:
        return [
            Table("stations", "Gains and losses by station", STATION_COLUMNS, self.station_rows()),
            Table("pairs", "Gains and losses by pair", PAIR_COLUMNS, self.pair_rows()),
        ]

    def station_rows(self) -> list[list[Cell]]:
        """In the line's order."""
        columns = (
            _by_station(self.before.demand),
            self.per_trip_by_station / MINUTE,
            _by_station(self.seconds) / HOUR,
            _by_station(self.newly_unserved),
        )
        calls = self.before.calls, self.after.calls
        return [
            [name, *(int(each[row]) for each in calls), *(rounded(each[row]) for each in columns)]
            for row, name in enumerate(self.line.names)
        ]

    def pair_rows(self) -> list[list[Cell]]:
        """The pairs that lose most come first."""
        columns = (
            self.before.demand,
            self.before.per_trip() / MINUTE,
            self.after.per_trip() / MINUTE,
            self.per_trip / MINUTE,
            self.seconds / HOUR,
            self.newly_unserved,
        )
        pairs = [(origin, end) for origin, end in np.argwhere(self.before.demand).tolist()]
        pairs.sort(key=lambda pair: (-self.newly_unserved[pair], -self.seconds[pair]))
        names = self.line.names
        return [
            [names[pair[0]], names[pair[1]], *(rounded(each[pair]) for each in columns)]
            for pair in pairs
        ]


def _by_station(by_pair: Floats) -> Floats:
    return by_pair.sum(axis=0) + by_pair.sum(axis=1)
