"""Records of real running, in the measures of a stress test."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from railsim.analysis.stress.delays import NOISE, THRESHOLDS, shares_within
from railsim.analysis.stress.matching import Paths, match
from railsim.analysis.stress.schedule import Along, Schedule
from railsim.analysis.stress.study import Case
from railsim.analysis.wording import rounded
from railsim.model import Direction, Records, Scenario
from railsim.model.result import Cell, Table
from railsim.model.units import duration
from railsim.physics.forces import Floats

LEAST_MATCHED = 0.8
"""The records are of another timetable if a smaller share of their trains is in this one."""


@dataclass(frozen=True, eq=False)
class Observed:
    """Trains that were cancelled or cut short have no last stop, and do not count."""

    records: Records
    scenario: Scenario

    @cached_property
    def _ended(self) -> np.ndarray:
        return ~np.isnan(self.records.final_delay)

    @cached_property
    def delays(self) -> Floats:
        """At the last stop, by train."""
        return self.records.final_delay[self._ended]

    @property
    def on_time(self) -> float:
        return float(shares_within(self.delays, self.scenario.stress.on_time_within))

    @property
    def delay_s(self) -> float:
        return float(self.delays.mean())

    @property
    def within(self) -> Floats:
        return shares_within(self.delays, THRESHOLDS)

    @cached_property
    def by_day(self) -> Floats:
        """The share on time, over the mean delay, of each day on which a train ended."""
        day, limit = self.records.day[self._ended], self.scenario.stress.on_time_within + NOISE
        counts = np.bincount(day)
        sums = np.array([np.bincount(day, each) for each in (self.delays <= limit, self.delays)])
        return sums[:, counts > 0] / counts[counts > 0]

    @property
    def days(self) -> int:
        return self.by_day.shape[1]

    @cached_property
    def by_station(self) -> Floats:
        """Mean delay by direction and station, as a stress test counts it."""
        records, line = self.records, self.scenario.line
        known = ~np.isnan(records.delay)
        trip, station = records.trip[known], records.station[known]
        side = 1 - records.forward[trip]
        stop = np.where(side, len(line.stations) - 1 - station, station)
        return Along.of(line, trip, side, stop).means(records.delay[known])

    def summary(self, case: Case) -> dict[str, Any]:
        """A `_range` is where the figure of so many days should lie if the prediction is right."""
        ranges = {name: case.estimate(name, self.days)[1:] for name in ("on_time", "delay_s")}
        return {
            "on_time": rounded(self.on_time, 4),
            "delay_s": rounded(self.delay_s, 4),
            **{f"{name}_range": [rounded(e, 4) for e in ends] for name, ends in ranges.items()},
            "days": self.days,
            "trains": len(self.delays),
            "left_out": [each._asdict() for each in self.records.left_out],
        }

    def findings(self, case: Case, schedule: Schedule) -> Iterator[str]:
        if len(case.runs) > 1:
            share, delay = (case.estimate(name, self.days) for name in ("on_time", "delay_s"))
            agree = (
                share.low <= self.on_time <= share.high and delay.low <= self.delay_s <= delay.high
            )
            yield (
                f"The records {'agree with' if agree else 'differ from'} the prediction: over "
                f"{self.records.period}, chance alone would give {share.low:.0%} to "
                f"{share.high:.0%} on time, and {duration(delay.low)} to {duration(delay.high)} of "
                "mean delay."
                + ("" if agree else " `railsim calibrate` learns the disturbances from records.")
            )
        trains = match(self.records, Paths.planned(schedule))
        theirs, ours = (trains >= 0).mean(), len(set(trains) - {-1}) / len(case.plan.trains)
        if min(theirs, ours) < LEAST_MATCHED:
            yield (
                f"The records are not of the same trains: {theirs:.0%} of theirs are in this "
                f"timetable, and {ours:.0%} of its trains are in them."
            )
        yield from self.records.findings()

    def tables(self, case: Case) -> list[Table]:
        shares = zip(THRESHOLDS.tolist(), case.within.round(4), self.within.round(4), strict=True)
        stations: list[tuple[Cell, ...]] = []
        for way, *delays in zip(Direction, case.by_station[..., 0], self.by_station, strict=True):
            for station, *pair in zip(self.scenario.line.along(way), *delays, strict=True):
                if not np.isnan(pair).all():
                    cells = (None if np.isnan(each) else round(float(each), 1) for each in pair)
                    stations.append((way.value, station.name, *cells))
        return [
            Table(
                "observed_shares",
                "Share of trains that end within each delay, predicted and recorded",
                ("within_s", "predicted", "observed"),
                [tuple(map(float, row)) for row in shares],
            ),
            Table(
                "observed_stations",
                "Mean delay along the line, predicted and recorded",
                ("direction", "station", "predicted_s", "observed_s"),
                stations,
            ),
        ]
