"""The result of a stress test, in figures and in words."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any, ClassVar

import numpy as np

from railsim.analysis.replay import Replayed
from railsim.analysis.stress.delays import Measures
from railsim.analysis.stress.estimates import CONFIDENCE, Estimate
from railsim.analysis.stress.observed import Observed
from railsim.analysis.stress.remarks import (
    on_runs,
    on_stalls,
    on_timekeeping,
    on_units,
    source_note,
)
from railsim.analysis.stress.schedule import Schedule
from railsim.analysis.stress.study import Case, Study
from railsim.analysis.verify.command import verify_plan
from railsim.analysis.wording import rounded
from railsim.model import Against, Assumption, Direction, Scenario
from railsim.model.assumed_track import track_assumptions
from railsim.model.result import OPERATING_SECTIONS, Cell, KeyFigure, Result, Table
from railsim.model.units import MINUTE, counted, duration

TIMETABLES = ("base", "compared")
DIGITS = 4


def _seconds(value: float) -> str:
    return f"{value:,.1f} s" if abs(value) < 100 else f"{value:,.0f} s"


LABELS: dict[str, tuple[str, Callable[[float], str]]] = {
    "on_time": ("On time", "{:.1%}".format),
    "delay_s": ("Mean delay a train", _seconds),
    "primary_s": ("Primary delay a train", _seconds),
    "knock_on_s": ("Knock-on delay a train", _seconds),
    "signal_delay_s": ("Lost to signals a train", _seconds),
    "recovery_s": ("Time to recover", lambda seconds: f"{seconds / MINUTE:,.1f} min"),
    "passenger_delay_hours": ("Passenger delay", "{:,.1f} h".format),
    "left_behind": ("People left behind", "{:,.0f}".format),
}
"""The measures that are shown first, and how."""

BRIEF = ("on_time", "primary_s", "knock_on_s")


@dataclass(frozen=True, eq=False, repr=False)
class StressTest(Result):
    """`cases` go by timetable, then by rising headway. With nothing random, there is one run.

    In a sweep, `least_headways` holds each timetable's shortest even interval without conflict.
    `loss` is a sentence on the loss of a cluster, if that cut the runs short.
    """

    command: ClassVar[str] = "stress"
    scenario: Scenario
    study: Study
    cases: list[Case]
    runs_wanted: int
    least_headways: list[float | None]
    observed: Observed | None = None
    loss: str = ""

    @property
    def runs(self) -> int:
        return len(self.cases[0].runs)

    @property
    def interrupted(self) -> bool:
        return self.runs < self.runs_wanted

    @property
    def swept(self) -> bool:
        return self.cases[0].respaced_to is not None

    @property
    def compared(self) -> list[tuple[Case, Case]]:
        """Each case of the first timetable, with the same case of the second if there is one."""
        return list(zip(self.cases_of(0), self.cases_of(1), strict=False))

    def cases_of(self, timetable: int) -> list[Case]:
        return [case for case in self.cases if case.timetable == timetable]

    def shortest_reliable(self, timetable: int = 0) -> Case | None:
        """The closest spacing that meets the punctuality target, as all longer ones do."""
        target = self.scenario.stress.target - 1e-9
        longest_first = reversed(self.cases_of(timetable))
        meeting = list(takewhile(lambda c: c.estimates["on_time"].mean >= target, longest_first))
        return meeting[-1] if meeting else None

    @property
    def shown(self) -> Case:
        """The case of the key figures: in a sweep, the shortest reliable one or the longest."""
        return self.shortest_reliable() or self.cases_of(0)[-1]

    @property
    def rival(self) -> Case | None:
        """The compared timetable's case that goes with the `shown` one."""
        return dict(self.compared).get(self.shown)

    @cached_property
    def worst_run(self) -> Replayed:
        """The run of the `shown` case with most delay, made again in full."""
        return self._replayed(self.shown)

    @cached_property
    def rival_run(self) -> Replayed | None:
        """The compared timetable under the disturbances of the `worst_run`."""
        return self._replayed(self.rival) if self.rival else None

    def _replayed(self, case: Case) -> Replayed:
        study, check = self.study, verify_plan(case.plan)
        run, _ = study.simulate(int(self.shown.delays.argmax()), self.cases.index(case))
        return Replayed(check.scenario, check, run, study.seed if study.individuals else None)

    def _schedule(self, case: Case) -> Schedule:
        return self.study.schedules[self.cases.index(case)]

    @property
    def verdict(self) -> str:
        stress, figures = self.scenario.stress, self.shown.estimates
        due = "the timetable" if stress.delay_against == Against.TIMETABLE else "plan"
        within = f"within {duration(stress.on_time_within)} of {due}"
        sentence = "Base timetable: " if self.compared else ""
        if self.swept:
            sentence += f"{self._on_target(0)} {within}."
            if self.shown.conflicts:
                sentence += " Trains meet caution signals at it even when nothing goes wrong."
        else:
            sentence += (
                f"{figures['on_time'].mean:.1%} of trains end {within}, against a target of "
                f"{stress.target * 100:g}%. Mean delay is {duration(figures['delay_s'].mean)}, "
                f"of which {duration(figures['knock_on_s'].mean)} is knock-on."
            )
            for _, other in self.compared:
                share, delay = (other.estimates[name].mean for name in ("on_time", "delay_s"))
                sentence += f" Compared timetable: {share:.1%}, and {duration(delay)}."
        if seen := self.observed:
            sentence += f" Recorded: {seen.on_time:.1%}, and {duration(seen.delay_s)}."
        sentence += source_note(stress) + f" {self.loss}" * bool(self.loss)
        if self.interrupted:
            sentence += f" Interrupted after {self.runs:,} of {counted(self.runs_wanted, 'run')}."
        return sentence

    @property
    def figure_headings(self) -> tuple[str, str]:
        if self.compared:
            return "Compared timetable", "Base timetable"
        return ("Predicted", "Recorded") if self.observed else super().figure_headings

    def key_figures(self) -> list[KeyFigure]:
        """Of the compared timetable beside the first, or else of the first beside the records."""
        case, base, seen = self.rival, self.shown, self.observed
        figures = [KeyFigure("Runs", f"{self.runs:,}")]
        if self.swept:
            figures.append(KeyFigure("At a headway of", f"{base.headway:g} s"))
        for name, (label, _) in list(LABELS.items())[: None if self.scenario.demand.total else -2]:
            texts = [self._text(name, each.estimates[name]) for each in (case, base) if each]
            if seen and not case and name in ("on_time", "delay_s"):
                texts.append(LABELS[name][1](getattr(seen, name)))
            figures.append(KeyFigure(label, *texts))
        return figures

    def findings(self) -> list[str]:
        case, seen = self.shown, self.observed
        found = [
            *(seen.findings(case, self._schedule(case)) if seen else ()),
            *self._on_comparison(),
        ]
        for each in filter(None, (case, self.rival)):
            whose = f"the {TIMETABLES[each.timetable]} timetable" if self.rival else "the timetable"
            found += on_stalls(each, whose)
            found += on_units(each, whose)
            found += on_timekeeping(self._schedule(each), whose)
            found += self._on_conflicts(each, whose)
        about = [*self._on_headways(), *self._on_delay()]
        found += [f"Base timetable: {each}" for each in about] if self.rival else about
        return [*found, *on_runs(case, self.study.varies)]

    def assumptions(self) -> tuple[Assumption, ...]:
        ran = self.study.as_given[0].railway.scenario
        return (*ran.assumptions_in("stress", *OPERATING_SECTIONS), *track_assumptions(ran))

    def summary(self) -> dict[str, Any]:
        reliable = self.shortest_reliable() if self.swept else None
        return {
            "runs": self.runs,
            "interrupted": self.interrupted,
            "seed": self.study.seed,
            "confidence": CONFIDENCE,
            "on_time_within_s": self.scenario.stress.on_time_within,
            "target": self.scenario.stress.target,
            "target_headway_s": reliable and reliable.headway,
            "min_headway_s": self.least_headways[0] if self.swept else None,
            "cases": [self._label(case) | _with_intervals(case.estimates) for case in self.cases],
            "differences": [
                {"headway_s": base.respaced_to} | _with_intervals(other.against(base))
                for base, other in self.compared
            ],
            "learned_days": self.scenario.stress.learned_days,
            **({"observed": self.observed.summary(self.shown)} if self.observed else {}),
        }

    def tables(self) -> list[Table]:
        labels = ("timetable", "headway_s")
        spans = [f"{name}{end}" for name in Measures._fields for end in ("", "_low", "_high")]
        delays = ("delay_s", "knock_on_s")
        brief: list[tuple[Cell, ...]] = []
        full, stations, trains = brief.copy(), brief.copy(), brief.copy()
        for case in self.cases:
            label = TIMETABLES[case.timetable], rounded(case.headway, 1)
            texts = (self._text(name, case.estimates[name]) for name in BRIEF)
            brief.append((*label, case.conflicts, *texts))
            full.append(
                (*label, *(rounded(v, DIGITS) for each in case.estimates.values() for v in each))
            )
            stations += [(*label, *row) for row in self._station_rows(case)]
            for train, seconds in zip(case.plan.trains, case.by_train.round(1), strict=True):
                trains.append((*label, train.name, *seconds.tolist()))
        headings = (*labels, "conflicts", "on_time", "primary_delay", "knock_on_delay")
        where = (*labels, "direction", "station", *delays)
        return [
            Table("overview", f"The cases, with {CONFIDENCE:.0%} intervals", headings, brief),
            Table("cases", "Every measure of every case", (*labels, *spans), full),
            Table("stations", "Mean delay on leaving or passing each station", where, stations),
            Table("trains", "Mean delay at the last stop", (*labels, "train", *delays), trains),
            *(self.observed.tables(self.shown) if self.observed else ()),
        ]

    def _text(self, name: str, value: Estimate) -> str:
        mean, low, high = map(LABELS[name][1], value)
        return mean if low == high else f"{mean} ({low.partition(' ')[0]} to {high})"

    def _label(self, case: Case) -> dict[str, Any]:
        return {
            "timetable": TIMETABLES[case.timetable],
            "headway_s": rounded(case.headway, DIGITS),
            "conflicts": case.conflicts,
        }

    def _station_rows(self, case: Case) -> Iterator[tuple[Cell, ...]]:
        for way, delays in zip(Direction, case.by_station, strict=True):
            for station, seconds in zip(self.scenario.line.along(way), delays, strict=True):
                if not np.isnan(seconds[0]):
                    yield way.value, station.name, *seconds.round(1).tolist()

    def _on_target(self, timetable: int) -> str:
        case, target = self.shortest_reliable(timetable), f"{self.scenario.stress.target * 100:g}%"
        if case is None:
            longest = self.cases_of(timetable)[-1].headway
            return f"Even at a headway of {longest:g} s, fewer than {target} of trains end"
        return f"{case.headway:g} s is the shortest headway tried at which {target} of trains end"

    def _on_comparison(self) -> Iterator[str]:
        if other := self.rival:
            change = other.against(self.shown)["delay_s"]
            at = f" at {other.headway:g} s" if self.swept else ""
            if change.low <= 0 <= change.high:
                yield f"Under the same disturbances{at}, neither timetable has clearly less delay."
            else:
                low, high = sorted(abs(each) for each in change[1:])
                span = f" ({low:,.1f} to {high:,.1f} s)" if low < high else ""
                yield (
                    f"Under the same disturbances{at}, the compared timetable has "
                    f"{abs(change.mean):,.1f} s{span} {'more' if change.mean > 0 else 'less'} "
                    "delay a train than the base timetable."
                )
            if self.swept:
                yield f"In the compared timetable: {self._on_target(1)} on time."

    def _on_headways(self) -> Iterator[str]:
        if self.swept and (least := self.least_headways[0]):
            yield f"A steady service is free of conflict down to a headway of {least:,.1f} s."
        case = self.shown
        if self.swept and self.shortest_reliable():
            if case.estimates["on_time"].low < self.scenario.stress.target:
                yield f"At {case.headway:g} s the target is within the interval. Try more --runs."
            if case is self.cases[0] and len(self.cases_of(0)) > 1:
                yield "Every headway tried meets the target. Sweep shorter ones to find the limit."

    def _on_conflicts(self, case: Case, whose: str) -> Iterator[str]:
        if case.conflicts and not self.swept:
            yield (
                f"{whose.capitalize()} has {counted(case.conflicts, 'conflict')} before anything "
                "goes wrong. Such delay counts as knock-on. `railsim repair` removes conflicts."
            )

    def _on_delay(self) -> Iterator[str]:
        case, line = self.shown, self.scenario.line
        growth = np.nan_to_num(np.diff(case.by_station[:, :, 1], axis=1))
        side, leg = np.unravel_index(growth.argmax(), growth.shape)
        if growth[side, leg] >= 0.5:
            way = list(Direction)[side]
            before, after = (each.name for each in line.along(way)[leg : leg + 2])
            yield (
                f"Knock-on delay grows most between {before} and {after}, {line.heading(way)}: "
                f"by {duration(growth[side, leg])} a train."
            )
        row = int(case.by_train[:, 1].argmax())
        if case.by_train[row, 1] >= 0.5:
            name, seconds = case.plan.trains[row].name, duration(case.by_train[row, 1])
            yield f"{name} suffers most from other trains, with {seconds} of knock-on delay."
        if (unserved := case.estimates["unserved"].mean) >= 0.5:
            yield f"{counted(unserved, 'passenger')} a run are never carried."


def _with_intervals(estimates: dict[str, Estimate]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, (mean, *interval) in estimates.items():
        values |= {
            name: rounded(mean, DIGITS),
            f"{name}_ci": [rounded(end, DIGITS) for end in interval],
        }
    return values
