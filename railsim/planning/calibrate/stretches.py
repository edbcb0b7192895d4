"""Planned, quickest and modelled times side by side, for each leg and dwell that was recorded."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsim.analysis.wording import listed, rounded
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.result import Table
from railsim.planning.calibrate.command import Learning
from railsim.planning.calibrate.running import leg_times

CLEARLY_QUICKER = 0.9


class Row(NamedTuple):
    """A dwell has no `to`. `least` is the scenario's quickest time, and `margin` what is added."""

    station: str
    to: str | None
    type: str | None
    records: int
    quickest_recorded_s: float
    least_s: float
    planned_s: float | None
    margin: float | None


class Stretches:
    def __init__(self, learning: Learning) -> None:
        schedule = learning.schedule()
        scenario, names = learning.scenario, learning.records.stations
        self._step, self.rows = learning.records.step, list[Row]()
        times = np.where(np.isnan(schedule.printed), schedule.planned, schedule.printed)
        legs = np.where(np.diff(schedule.train), np.nan, times[1:, ARRIVAL] - times[:-1, DEPARTURE])
        for name, own in learning.legs.items():
            least = leg_times(scenario, scenario.train_type(name), list(own))
            ours = np.array([t.course.kind.name == name for t in schedule.plan.trains])[
                schedule.train
            ]
            for ((a, b), quickest), model in zip(own.items(), least.tolist(), strict=True):
                which = ours[1:] & (schedule.station[:-1] == a) & (schedule.station[1:] == b)
                if (planned := _median(legs[which])) is not None:
                    figures = round(quickest.seconds), round(model), planned
                    margin = rounded(planned / model - 1, 2)
                    self.rows.append(
                        Row(names[a], names[b], name, quickest.records, *figures, margin)
                    )
        dwells = times[:, DEPARTURE] - times[:, ARRIVAL]
        dwells[schedule.first] = dwells[schedule.last] = np.nan
        for row, quickest in learning.dwells.items():
            model = scenario.min_dwell(scenario.line.stations[row])
            seconds = round(quickest.seconds), round(model)
            planned = _median(dwells[schedule.station == row])
            self.rows.append(Row(names[row], None, None, quickest.records, *seconds, planned, None))

    def table(self) -> Table:
        return Table("running_times", "Running times, margins and dwells", Row._fields, self.rows)

    def findings(self) -> Iterator[str]:
        quicker = [
            f"{row.station} to {row.to}" if row.to else f"the dwell at {row.station}"
            for row in self.rows
            if row.quickest_recorded_s + self._step + 5 < CLEARLY_QUICKER * row.least_s
        ]
        if quicker:
            yield (
                f"Recorded trains are quicker than the scenario allows: {listed(quicker, 4)}. "
                "Check its positions, speeds and dwells against running_times.csv."
            )


def _median(seconds: np.ndarray) -> float | None:
    known = seconds[~np.isnan(seconds)]
    return round(float(np.median(known))) if len(known) else None
