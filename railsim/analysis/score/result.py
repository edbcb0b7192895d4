"""A timetable's score, and how it compares with a baseline's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from railsim.analysis.replay import Replayed
from railsim.analysis.riders import random_riders_note
from railsim.analysis.score.changes import Changes
from railsim.analysis.score.evaluating import (
    timed_fleet,
)
from railsim.analysis.score.naming import named_patterns, pattern_table
from railsim.analysis.score.objectives import Evaluation
from railsim.analysis.score.objectives.operator import Effort
from railsim.analysis.score.saving import NO_SAVING, SHOWN, Saving, compare, saving_between
from railsim.analysis.verify.command import Verification
from railsim.analysis.wording import rounded
from railsim.model import Assumption, Scenario
from railsim.model.assumed_track import track_assumptions
from railsim.model.result import OPERATING_SECTIONS, Cell, KeyFigure, Result, Table
from railsim.model.units import MINUTE, counted

PART_NAMES = {
    "ride": "Riding",
    "wait": "Waiting",
    "shift": "Leaving earlier or later",
    "transfer": "Changing trains",
    "access": "Reaching another station",
    "unserved": "Unserved trips",
    "conflict": "Conflicts",
    "operator": "Operator's cost",
}

BOTH_RETIMED = "the baseline, with both timed by the same rules"

_KEYS_READ = {
    "frequency": ("period", "beta", "split", "logit_scale"),
    "ab": (
        *("headway", "walk_share", "walk_factor", "drive_factor"),
        *("transfer_weight", "access_weight"),
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Score(Result):
    """`evaluation` is by the objective asked for, and `simulated` by the SimPy run `replayed`.

    Those two are None if the timetable cannot be simulated, and `baseline`, which is the score of
    the timetable that this one is compared with, if there is none. `notes` say why a part is
    missing.
    """

    command: ClassVar[str] = "score"
    scenario: Scenario
    objective: str
    evaluation: Evaluation
    simulated: Evaluation | None
    replayed: Replayed | None
    effort: Effort | None
    notes: tuple[str, ...]
    baseline: "Score | None" = None

    @property
    def total_hours(self) -> float:
        return self.evaluation.total_hours

    @property
    def fleet(self) -> int | None:
        """The train sets: by the trains' times where they are known, else by a formula."""
        return int(self.effort.fleet[0]) if self.effort else None

    @cached_property
    def changes(self) -> Changes | None:
        """Who gains and who loses against the baseline, by the objective."""
        if self.baseline is None:
            return None
        return _at_one_price(self.scenario, self.baseline.evaluation, self.evaluation)

    @cached_property
    def saving(self) -> Saving | None:
        """The time saved against the baseline, like for like."""
        return saving_over(self.baseline, self) if self.baseline else None

    @property
    def verdict(self) -> str:
        sentence = (
            f"The timetable scores {self.total_hours:,.1f} h by the {self.objective} objective"
        )
        if self.saving and self.objective == "simulated":
            return f"{self.saving.headline(BOTH_RETIMED)}{self._not_counted()} {sentence}."
        if self.changes and self.changes.before.total_hours:
            change = self.total_hours / self.changes.before.total_hours - 1
            sentence += f", {abs(change):.1%} {'more' if change > 0 else 'less'} than the baseline"
        if self.simulated is None:
            return f"{sentence}. It was not simulated."
        if self.saving and self.baseline and self.baseline.simulated:
            headline = self.saving.headline(BOTH_RETIMED, "Simulated,")
            return f"{sentence}. {headline}{self._not_counted()}"
        if self.objective != "simulated":
            sentence += f". Simulated, it scores {self.simulated.total_hours:,.1f} h"
        if (penalty := self.simulated.penalty_hours) >= 0.05:
            return f"{sentence}, of which {penalty:,.1f} h are penalties."
        return f"{sentence}."

    def _not_counted(self) -> str:
        if self.replayed is None or (check := self.replayed.verification).ok:
            return ""
        faults = counted(len(check.overtakes) + len(check.conflicts), "conflict")
        return f" That ignores the timetable's {faults}."

    @property
    def figure_headings(self) -> tuple[str, str]:
        return "Timetable", "Baseline, at its own times"

    def key_figures(self) -> list[KeyFigure]:
        def figure(label: str, hours: float, baseline: float | None) -> KeyFigure:
            return KeyFigure(
                label, f"{hours:,.1f} h", None if baseline is None else f"{baseline:,.1f} h"
            )

        before, other = self.changes.before if self.changes else None, self.baseline
        figures = [figure("Score", self.total_hours, before.total_hours if before else None)]
        for part, hours in self.evaluation.parts.items():
            baseline = before.parts.get(part, 0.0) if before else None
            if hours or baseline:
                figures.append(figure(PART_NAMES[part], hours, baseline))
        if self.simulated and self.objective != "simulated":
            figures.append(figure("Simulated score", self.simulated.total_hours, None))
        if self.effort:
            theirs = other.effort.train_hours[0] if other and other.effort else None
            figures.append(figure("Trains' time", self.effort.train_hours[0], theirs))
        return figures + fleet_figures(self, other)

    def findings(self) -> list[str]:
        found = list(self.saving.findings()) if self.saving else []
        found += self.on_riders(self.baseline)
        found += self.replayed.verification.in_brief() if self.replayed else ()
        return [*found, *(self.changes.findings() if self.changes else ()), *self.notes]

    def on_riders(self, baseline: "Score | None") -> list[str]:
        """The findings on riders who come at random, and on trips that cannot be made."""
        found = [*self._on_random_riders(baseline), *self._unserved(self.evaluation, "")]
        if self.simulated and self.objective != "simulated":
            found += self._unserved(self.simulated, "In the simulation, ")
        return found

    def _on_random_riders(self, baseline: "Score | None") -> list[str]:
        """Long gaps in the baseline overstate the saving, even if this timetable has none."""
        for opening, each in (("", self), ("In the baseline, ", baseline)):
            if each and each.replayed and (note := random_riders_note(each.replayed.run.plan)):
                return [opening + note]
        return []

    def _unserved(self, evaluation: Evaluation, opening: str) -> list[str]:
        trips, names = evaluation.unserved_trips, self.scenario.line.names
        if not trips:
            return []
        origin, end = divmod(int(evaluation.unserved.argmax()), len(names))
        number = f"{trips:,.0f}" if trips >= 10 else f"{trips:.2g}"
        return [
            f"{opening}{number} of {counted(evaluation.demand.sum(), 'trip')} cannot be made; "
            f"those from {names[origin]} to {names[end]} are the most."
        ]

    def summary(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            **self.evaluation.summary(),
            "simulated": self._simulated_summary(),
            "operator": self._operator_summary(),
            "baseline": self._baseline_summary(),
            "changes": self.changes.summary() if self.changes else None,
            **(self.saving.summary() if self.saving else NO_SAVING),
            "notes": list(self.notes),
        }

    def _baseline_summary(self) -> dict[str, Any] | None:
        if self.changes is None or self.baseline is None:
            return None
        return self.changes.before.summary() | {"operator": self.baseline._operator_summary()}

    def _simulated_summary(self) -> dict[str, Any] | None:
        if self.simulated is None or self.replayed is None:
            return None
        check = self.replayed.verification
        return self.simulated.summary() | {
            "conflicts": len(check.conflicts),
            "overtakes": len(check.overtakes),
            "signal_delay_s": self.replayed.run.signal_delay,
        }

    def _operator_summary(self) -> dict[str, Any] | None:
        if self.effort is None:
            return None
        hours, fleet, energy, cost = (float(each[0]) for each in self.effort)
        return {
            "train_hours": hours,
            "fleet": int(fleet),
            "energy_kwh": energy if self.scenario.line.measured else None,
            "cost": cost if self.scenario.scoring.operator.priced else None,
        }

    def tables(self) -> list[Table]:
        line, trains = self.scenario.line, self.scenario.required_timetable().trains
        tables = [self._parts(), pattern_table(line, named_patterns(line, trains))]
        if self.changes and self.saving:
            return [self.saving.table(), *tables, *self.changes.tables()]
        return [*tables, self._pairs()]

    @property
    def compared(self) -> dict[str, Evaluation]:
        """The evaluations to show side by side, by their labels."""
        shown = {"baseline": self.changes.before} if self.changes else {}
        shown[self.objective] = self.evaluation
        return shown | ({"simulated": self.simulated} if self.simulated else {})

    def _parts(self) -> Table:
        parts = [each.parts | {"total": each.total_hours} for each in self.compared.values()]
        rows: list[list[Cell]] = [
            [name, *(rounded(each.get(part, np.nan)) for each in parts)]
            for part, name in (PART_NAMES | {"total": "Total"}).items()
            if any(part in each for each in parts)
        ]
        columns = (f"{label.replace('-', '_')}_hours" for label in self.compared)
        return Table("parts", "Parts of the score", ("part", *columns), rows)

    def _pairs(self) -> Table:
        evaluation, names = self.evaluation, self.scenario.line.names
        minutes = {f"{kind}_min": evaluation.per_trip(kind) / MINUTE for kind in evaluation.seconds}
        tables = {"trips": evaluation.demand, "unserved": evaluation.unserved, **minutes}
        rows: list[list[Cell]] = [
            [names[origin], names[end], *(rounded(table[origin, end]) for table in tables.values())]
            for origin, end in np.argwhere(evaluation.demand)
        ]
        return Table("pairs", "Trips by pair", ("origin", "destination", *tables), rows)

    def assumptions(self) -> tuple[Assumption, ...]:
        found = scoring_assumptions(self.scenario, self.objective)
        return tuple(each for each in found if self.changes or each.key != "scoring.elasticity")


def scoring_assumptions(scenario: Scenario, objective: str) -> tuple[Assumption, ...]:
    """The assumed values on which a score rests: not the settings of other objectives."""
    unread = {
        f"scoring.{key}" for name, keys in _KEYS_READ.items() if name != objective for key in keys
    }
    sections = OPERATING_SECTIONS if scenario.line.measured else ("demand",)
    stated = (a for a in scenario.assumptions_in(*sections, "scoring") if a.key not in unread)
    return (*stated, *(track_assumptions(scenario) if scenario.line.measured else ()))


def saving_over(before: Score, after: Score, baseline: Verification | None = None) -> Saving:
    """By the simulation if both were simulated, else by the objective.

    `baseline` is the timetable of `before`, timed by the rules by which that of `after` was.
    """
    if before.replayed and before.simulated and after.replayed and after.simulated:
        scored = _at_one_price(after.scenario, before.simulated, after.simulated)
        checks = before.replayed.verification, after.replayed.verification
        return saving_between(scored, *checks, baseline)
    scored = _at_one_price(after.scenario, before.evaluation, after.evaluation)
    return Saving(scored, scored, scored)


def time_figures(changes: Changes, *, by_formula: bool) -> list[KeyFigure]:
    """The passengers' weighted time and its parts, for the trips that are carried both times."""
    spent = "Passengers' time" + ", by formula" * by_formula
    hours = {spent: (changes.time_before, changes.time_before - changes.time_saved)}
    for kind, weight in changes.after.weights.items():
        before, after = changes.hours(kind)
        hours[PART_NAMES[kind]] = weight * before, weight * after
    return [
        KeyFigure(label, f"{after:,.1f} h", f"{before:,.1f} h")
        for label, (before, after) in hours.items()
        if max(before, after) >= SHOWN
    ]


def fleet_figures(after: Score, before: Score | None) -> list[KeyFigure]:
    """The fleet beside the baseline's, if it is known."""
    if after.fleet is None:
        return []
    label = "Fleet" if after.replayed or timed_fleet(after.scenario) else "Fleet to keep it up"
    theirs = counted(before.fleet, "set") if before and before.fleet else None
    return [KeyFigure(label, counted(after.fleet, "set"), theirs)]


def _at_one_price(scenario: Scenario, before: Evaluation, after: Evaluation) -> Changes:
    """An unserved trip costs the same on both sides."""
    price = max(before.unserved_penalty, after.unserved_penalty)
    return compare(scenario, *(replace(each, unserved_penalty=price) for each in (before, after)))
