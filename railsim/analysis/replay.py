"""Run a timetable in the SimPy model, and say what happened to trains and passengers."""

import datetime
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import repeat
from typing import Any, ClassVar, Literal

import numpy as np

from railsim.analysis.recorded_day import RecordedDay
from railsim.analysis.riders import CountCheck, random_riders_note
from railsim.analysis.slack import large_margin
from railsim.analysis.verify.command import Verification, assumed_note, verify
from railsim.analysis.verify.timekeeping import scheduled_times
from railsim.analysis.wording import rounded
from railsim.model import Records, Scenario, Timetable
from railsim.model.errors import require
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.units import HOUR, MINUTE, clock, counted, duration
from railsim.passengers.costs import Totals
from railsim.physics.forces import Floats
from railsim.search.controls import check_seed
from railsim.simulation.engine import simulate
from railsim.simulation.records import Run, TrainRun

NOTICED = 1.0
"""Seconds of delay below which a train counts as on time; timetables are no finer."""

_clock = lru_cache(1 << 17)(clock)

CALL_COLUMNS = (
    *("train", "station", "planned_arrival", "planned_departure", "arrival", "departure"),
    *("delay_s", "cause", "signal_delay_s", "boarded", "alighted", "load", "left_behind"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Replayed(Result):
    """A run beside the check of its timetable. `seed` is None with flow passengers."""

    command: ClassVar[str] = "replay"
    scenario: Scenario
    verification: Verification
    run: Run
    seed: int | None
    recorded: RecordedDay | None = None

    @property
    def totals(self) -> Totals:
        """What the `simulated` objective weighs."""
        people, conflicts = self.run.passengers, self.verification.conflicts
        return Totals(
            *(people.ride, people.wait, people.transfers, people.unserved),
            float(sum(each.missing for each in conflicts)),
            float(len(conflicts)),
            float(sum(train.arrival[-1] - train.departure[0] for train in self.run.trains)),
            people.shift,
        )

    @cached_property
    def counts(self) -> CountCheck | None:
        """The boardings beside `Demand.counted`, if that names any of the trains."""
        return CountCheck.of(self.run)

    def scheduled(self, train: TrainRun) -> tuple[Floats, Floats]:
        """The arrivals and departures against which `train`'s delay is measured."""
        return scheduled_times(self.run.plan, train.plan)

    def delay(self, train: TrainRun) -> Floats:
        """Seconds late on leaving each call, and on reaching the last."""
        return train.departure - self.scheduled(train)[1]

    @cached_property
    def by_station(self) -> dict[str, Floats]:
        """`boarded`, `alighted`, `left_behind` and `wait` (seconds), by station row."""
        line = self.scenario.line
        sums = {
            name: np.zeros(len(line.stations))
            for name in ("boarded", "alighted", "left_behind", "wait")
        }
        for train in self.run.trains:
            rows = [line.index(name) for name in train.plan.train.stops]
            for name, column in sums.items():
                column[rows] += getattr(train, name)
        return sums

    @property
    def verdict(self) -> str:
        people = self.run.passengers
        checked = sum(train.signal_delay > 0 for train in self.run.trains)
        trains = counted(len(self.run.trains), "train")
        sentence = f"{trains} ran with no delay from signals"
        if checked:
            turning = " and late units" * any(t.log.formed_late for t in self.run.trains)
            sentence = f"Signals{turning} delayed {checked} of {trains}"
            sentence += f" by {duration(self.run.signal_delay)}" + " in all" * (checked > 1)
        if people.total:
            sentence += f"; {people.delivered:,.0f} of {counted(people.total, 'passenger')} arrived"
        return f"{sentence}.{assumed_note(self.scenario)}"

    def key_figures(self) -> list[KeyFigure]:
        people = self.run.passengers
        figures = [
            KeyFigure("Signal delay", duration(self.run.signal_delay)),
            KeyFigure("Worst delay", duration(self._worst_delay)),
        ]
        if people.total:
            figures += [
                KeyFigure("Passengers", f"{people.total:,.0f}"),
                KeyFigure("Unserved", f"{people.unserved:,.0f}"),
                KeyFigure("Waiting", f"{people.wait / HOUR:,.1f} h"),
                KeyFigure("Riding", f"{people.ride / HOUR:,.1f} h"),
            ]
        if people.shift:
            figures.append(
                KeyFigure("Earlier or later than wished", f"{people.shift / HOUR:,.1f} h")
            )
        if self.counts:
            figures.append(KeyFigure("Boardings off the counts by", f"{self.counts.error:.0%}"))
        return figures

    def findings(self) -> list[str]:
        people, sentences = (
            self.run.passengers,
            list(self.recorded.findings() if self.recorded else ()),
        )
        sentences += self.counts.findings() if self.counts else ()
        sentences += self.verification.in_brief()
        sentences += filter(None, [random_riders_note(self.run.plan)])
        if people.unserved >= 0.5:
            sentences.append(f"No train took {counted(people.unserved, 'passenger')} all the way.")
        if people.left_behind >= 0.5:
            worst = self.scenario.line.names[int(self.by_station["left_behind"].argmax())]
            times = counted(people.left_behind, "time")
            sentences.append(f"A full train left a passenger behind {times}, most at {worst}.")
        for train in self.run.trains:
            sentences += (
                f"{train.name} stopped on a grade at {self.scenario.units.distance(position)} at "
                f"{clock(time)}, and could not restart. It was taken to be helped on at a crawl."
                for position, time in train.log.stalls
            )
        if self._worst_delay >= NOTICED:
            sentences += large_margin(self.run.plan)
        for train in sorted(self.run.trains, key=lambda train: -train.signal_delay):
            sentences += _delays(train)
        return sentences

    def summary(self) -> dict[str, Any]:
        people = self.run.passengers
        return {
            "trains": len(self.run.trains),
            "seed": self.seed,
            "signal_delay_s": self.run.signal_delay,
            "signal_checks": sum(len(train.log.checks) for train in self.run.trains),
            "worst_delay_s": self._worst_delay,
            "passengers": {
                "total": people.total,
                "delivered": people.delivered,
                "unserved": people.unserved,
                "wait_hours": people.wait / HOUR,
                "ride_hours": people.ride / HOUR,
                "shift_hours": people.shift / HOUR,
                "transfers": people.transfers,
                "left_behind": people.left_behind,
            },
            **({"counts": self.counts.summary()} if self.counts else {}),
            **({"observed": self.recorded.summary()} if self.recorded else {}),
        }

    def tables(self) -> list[Table]:
        trains = ("train", "from", "departure", "to", "arrival", "delay_s", "signal_delay_s")
        stations = ("station", "boarded", "alighted", "left_behind", "mean_wait_min")
        checks = ("train", "time", "signal", "aspect_sighted")
        calls = [row for train in self.run.trains for row in self._calls(train)]
        return [
            Table("trains", "Trains", (*trains, "peak_load"), list(self._trains())),
            Table("stations", "Waits by station", stations, list(self._stations())),
            *([self.counts.table()] if self.counts else []),
            Table("signal_checks", "Restrictive aspects", checks, list(self._checks())),
            Table("calls", "Planned and actual times", CALL_COLUMNS, calls),
        ]

    @cached_property
    def _worst_delay(self) -> float:
        return max(0.0, *(float(self.delay(train).max()) for train in self.run.trains))

    def _trains(self) -> Iterator[tuple[Cell, ...]]:
        for train in self.run.trains:
            stops = train.plan.train.stops
            numbers = self.delay(train)[-1], train.signal_delay, train.load.max()
            ends = stops[0], clock(train.departure[0]), stops[-1], clock(train.arrival[-1])
            yield train.name, *ends, *map(_tenths, numbers)

    def _stations(self) -> Iterator[tuple[Cell, ...]]:
        columns = zip(self.scenario.line.names, *self.by_station.values(), strict=True)
        for name, boarded, alighted, left_behind, wait in columns:
            mean = round(float(wait / boarded / MINUTE), 2) if boarded > 0 else None
            yield name, *map(_tenths, (boarded, alighted, left_behind)), mean

    def _checks(self) -> Iterator[tuple[Cell, ...]]:
        for train in self.run.trains:
            layout = self.run.plan.railway.layout(train.plan.direction)
            for check in train.log.checks:
                aspect = self.scenario.signals.aspect(check.free_blocks)
                yield train.name, clock(check.time), layout.signal_name(check.block), aspect

    def _calls(self, train: TrainRun) -> Iterator[tuple[Cell, ...]]:
        due_in, due_out = self.scheduled(train)
        times = np.floor(np.array([due_in, due_out, train.arrival, train.departure]) + 0.5)
        signals, delay = np.add(train.log.checked, train.log.held), train.departure - due_out
        counts = delay, signals, train.boarded, train.alighted, train.load, train.left_behind
        late, *numbers = (np.round(counts, 1) + 0.0).tolist()
        clocks = (map(_clock, column) for column in times.tolist())
        causes = _causes(train, train.arrival - due_in, delay)
        return zip(repeat(train.name), train.plan.train.stops, *clocks, late, causes, *numbers)


def _delays(train: TrainRun) -> Iterator[str]:
    log, stops = train.log, train.plan.train.stops
    if log.formed_late >= NOTICED:
        yield f"{train.name} waited {duration(log.formed_late)} at {stops[0]} for its unit to turn."
    if (signals := train.signal_delay - log.formed_late) >= NOTICED:
        lost = np.add(log.checked, log.held)
        lost[0] -= log.formed_late
        near = stops[int(lost.argmax())]
        yield f"{train.name} lost {duration(signals)} to signals, most of all at or before {near}."


def _causes(train: TrainRun, on_arrival: Floats, on_leaving: Floats) -> Iterator[str]:
    """For each call, what has added most to the delay since the train was last on time."""
    log, arrives, leaves = train.log, on_arrival.tolist(), on_leaving.tolist()
    if max(leaves) < NOTICED:
        yield from [""] * len(leaves)
        return
    gained: Counter[str] = Counter()
    for call, (checked, held) in enumerate(zip(log.checked, log.held, strict=True)):
        if leaves[call] < NOTICED:
            gained.clear()
            yield ""
            continue
        turning = log.formed_late * (call == 0)
        gains = {"signals": checked + held - turning, "late unit": turning}
        if call:
            gains["dwell"] = max(leaves[call] - arrives[call] - held, 0)
            gains["running time"] = max(arrives[call] - leaves[call - 1] - checked, 0)
        gained.update(gains)
        yield gained.most_common(1)[0][0] if any(gained.values()) else ""


def replay(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    passengers: Literal["individual", "flow"] = "individual",
    seed: int = 1,
    observed: Records | None = None,
    day: datetime.date | str | None = None,
) -> Replayed:
    """Run `timetable`, or the scenario's own. `seed` draws the individual passengers.

    One `day` of the `observed` records is set beside the run; by default a typical one.
    """
    require(passengers in ("individual", "flow"), "Passengers must be individual or flow.")
    check_seed(seed)
    recorded = RecordedDay.of(scenario, observed, day) if observed else None
    verification = verify(scenario, timetable)
    drawn = seed if passengers == "individual" else None
    run = simulate(verification.plan, drawn)
    return Replayed(verification.scenario, verification, run, drawn, recorded)


def _tenths(value: float) -> float | None:
    return rounded(value, 1)
