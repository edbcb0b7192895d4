"""One day of the records, to set beside a replay."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from railsim.analysis.wording import rounded
from railsim.model import InputError, Records, Scenario
from railsim.model.units import counted, duration


@dataclass(frozen=True, eq=False)
class RecordedDay:
    """`day` is a place in the records' dates. A train within `limit` seconds is on time."""

    records: Records
    day: int
    limit: float

    @classmethod
    def of(cls, scenario: Scenario, records: Records, date: datetime.date | str | None) -> Self:
        """The day of that `date`, or else the one whose mean delay is the median."""
        records.check_line(scenario.line)
        known = [each.isoformat() for each in records.dates]
        if date is None:
            ended = ~np.isnan(records.final_delay)
            days, at, counts = np.unique(
                records.day[ended], return_inverse=True, return_counts=True
            )
            means = np.bincount(at, records.final_delay[ended]) / counts
            date = known[days[np.argsort(means, kind="stable")[len(days) // 2]]]
        if str(date) not in known:
            raise InputError(
                f'{records.source} has no day "{date}". It covers {records.period}: give one of '
                "them, written like that."
            )
        return cls(records, known.index(str(date)), scenario.stress.on_time_within)

    @property
    def date(self) -> str:
        return self.records.dates[self.day].isoformat()

    def runs(self) -> Iterator[tuple[str, str, list[tuple[str, float]], list[float]]]:
        """Each train that ran: its name, the date, its stations and times, and its delays."""
        records = self.records
        for trip in np.flatnonzero(records.day == self.day):
            calls = slice(records.first[trip], records.last[trip] + 1)
            actual, planned = records.actual[calls], records.planned[calls]
            delays = actual - np.where(np.isnan(planned), planned[:, ::-1], planned)
            known = ~np.isnan(actual)
            stations = [records.stations[n] for n in records.station[calls][np.nonzero(known)[0]]]
            if len(stations) > 1:
                times = list(zip(stations, actual[known].tolist(), strict=True))
                yield records.trips[trip].name, self.date, times, delays[known].tolist()

    def summary(self) -> dict[str, Any]:
        delays = self.records.final_delay[self.records.day == self.day]
        delays = delays[~np.isnan(delays)]
        return {
            "date": self.date,
            "trains": len(delays),
            "on_time": rounded(float((delays <= self.limit).mean()), 4) if len(delays) else None,
            "delay_s": rounded(float(delays.mean()), 4) if len(delays) else None,
        }

    def findings(self) -> Iterator[str]:
        figures = self.summary()
        sentence = f"The diagram shows the trains recorded on {self.date}"
        if figures["trains"]:
            sentence += (
                f": of {counted(figures['trains'], 'train')}, {figures['on_time']:.0%} ended "
                f"within {duration(self.limit)}, and mean delay was {duration(figures['delay_s'])}"
            )
        yield f"{sentence}." + " --day chooses another." * (len(self.records.dates) > 1)
        yield from self.records.findings()
