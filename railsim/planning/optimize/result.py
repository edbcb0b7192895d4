"""What a search for stopping patterns found, beside the baseline."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from railsim.analysis.score.changes import Changes
from railsim.analysis.score.command import PART_NAMES, Score, scoring_assumptions
from railsim.analysis.score.objectives import Evaluation
from railsim.analysis.verify.command import assumed_note
from railsim.model import Assumption, Scenario, Timetable
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.units import clock, counted, duration

SEARCHERS = {
    "ga": "The genetic algorithm",
    "anneal": "Annealing",
    "descent": "The descent",
    "exact": "The exact method",
}

UNNOTICED = 5e-6
"""A smaller saving would be shown as 0.000%."""

LISTED = 3
"""The most conflicts and unmet constraints that a finding spells out."""


class Point(NamedTuple):
    """The best score at one moment of the search, and whether that plan was free of faults."""

    evaluations: int
    seconds: float
    hours: float
    clean: bool


@dataclass(frozen=True, eq=False, repr=False)
class Optimized(Result):
    """`before` scores the baseline and `after` the new `timetable`, which is `scenario`'s.

    `planned` names the trains that the search was free to change. `unmet` names the constraints
    that they break, and `clashes` counts their overtakes and conflicts, the buffer included.
    `gap` is the share that a better plan could save at most, where the exact method proved one.
    `stopped` is `budget`, `converged` or `interrupted`.
    """

    command: ClassVar[str] = "optimize"
    scenario: Scenario
    family: str
    method: str
    seed: int
    before: Score
    after: Score
    planned: tuple[str, ...]
    unmet: tuple[str, ...]
    clashes: int
    gap: float | None
    evaluations: int
    seconds: float
    stopped: str
    history: tuple[Point, ...]
    notes: tuple[str, ...]

    @property
    def objective(self) -> str:
        return self.after.objective

    @property
    def timetable(self) -> Timetable:
        return self.scenario.required_timetable()

    @property
    def baseline(self) -> Evaluation:
        return self.before.evaluation

    @property
    def best(self) -> Evaluation:
        return self.after.evaluation

    @property
    def saving(self) -> float:
        """The share of the baseline's score that is saved."""
        total = self.baseline.total_hours
        return 1 - self.best.total_hours / total if total else 0.0

    @cached_property
    def changes(self) -> Changes:
        scenario = self.scenario
        return Changes(scenario.line, self.baseline, self.best, scenario.scoring.elasticity)

    @property
    def ok(self) -> bool:
        verified = self.after.replayed is None or self.after.replayed.verification.ok
        return verified and not self.unmet and not self.clashes

    @property
    def verdict(self) -> str:
        if self.clashes:
            buffer = self.scenario.search.buffer
            slack = f" with a buffer of {duration(buffer)}" if buffer else ""
            return (
                f"No conflict-free timetable{slack} was found: the best has "
                f"{counted(self.clashes, 'conflict')}. Try fewer trains, a wider window for "
                "departures, or a longer search."
            )
        if self.unmet:
            return (
                f"No timetable that meets every constraint was found: the best breaks "
                f"{len(self.unmet)}. Relax them, or try a longer search."
            )
        if self.after.replayed is None:
            return f"{self._comparison('timetable')} It was not simulated."
        if not self.ok:
            return (
                f"{self._comparison('timetable')} The trains planned anew have no conflict, but "
                "some that were left as they are do, so the whole is not conflict-free. Repair "
                "them, or let the search plan them too."
            )
        return self._comparison("conflict-free timetable") + assumed_note(self.scenario)

    def _comparison(self, kind: str) -> str:
        hours = f"{self.best.total_hours:,.1f} h"
        hours += "" if self.objective == "simulated" else f" by the {self.objective} objective"
        if abs(self.saving) < UNNOTICED:
            return f"No {kind} better than the baseline was found: both score {hours}."
        size = f"{abs(self.saving):.{1 if abs(self.saving) >= 0.001 else 3}%}"
        return (
            f"The best {kind} found scores {hours}, {size} {'less' if self.saving > 0 else 'more'} "
            f"than the baseline's {self.baseline.total_hours:,.1f} h."
        )

    def key_figures(self) -> list[KeyFigure]:
        def pair(label: str, after: float, before: float, form: str = "{:,.1f} h") -> KeyFigure:
            return KeyFigure(label, form.format(after), form.format(before))

        best, baseline = self.best, self.baseline
        figures = [pair("Score", best.total_hours, baseline.total_hours)]
        for part, hours in best.parts.items():
            if hours or baseline.parts[part]:
                figures.append(pair(PART_NAMES[part], hours, baseline.parts[part]))
        figures.append(pair("Unserved", best.unserved_trips, baseline.unserved_trips, "{:,.0f}"))
        figures.append(pair("Calls", best.calls.sum(), baseline.calls.sum(), "{:,.0f}"))
        if self.after.simulated and self.before.simulated:
            if self.objective != "simulated":
                hours = self.after.simulated.total_hours
                figures.append(pair("Simulated score", hours, self.before.simulated.total_hours))
            counts = (_figures(each)["conflicts"] for each in (self.after, self.before))
            figures.append(pair("Signal conflicts", next(counts), next(counts), "{:,}"))
        return figures

    def findings(self) -> list[str]:
        found = [f"Not met: {label}." for label in self.unmet]
        if self.after.replayed:
            check = self.after.replayed.verification
            found += map(check.describe, check.overtakes[:LISTED])
            found += map(check.describe, check.conflicts[:LISTED])
        if self.ok and self.saving <= -UNNOTICED:
            found.append(
                "The baseline scores less, but is not a plan that this search may give. Check it "
                "against the signals, the stations' stop rules, the family and [search]."
            )
        if self.stopped == "interrupted":
            found.append("The search was interrupted. This is the best plan that it had found.")
        if self.gap == 0:
            found.append("It is proven that no plan within the constraints is better.")
        elif self.gap:
            found.append(f"It is proven that a better plan could save at most {self.gap:.2%} more.")
        found += [*self.notes, *self.after.findings(), *self.changes.findings()]
        tried = counted(self.evaluations, "candidate")
        return [*found, f"{SEARCHERS[self.method]} scored {tried} in {duration(self.seconds)}."]

    def summary(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "family": self.family,
            "method": self.method,
            "seed": self.seed,
            "baseline": _figures(self.before),
            "best": _figures(self.after),
            "saving": self.saving,
            "evaluations": self.evaluations,
            "search_s": self.seconds,
            "stopped": self.stopped,
            "gap": self.gap,
            "proven": self.gap == 0,
            "planned": list(self.planned),
            "unmet": list(self.unmet),
            "changes": self.changes.summary(),
            "notes": [*self.notes, *self.after.notes],
        }

    def tables(self) -> list[Table]:
        trains = ("train", "from", "departure", "to", "arrival", "calls", "skips", "planned")
        steps = [
            (p.evaluations, round(p.seconds, 3), round(p.hours, 3), _yes(p.clean))
            for p in self.history
        ]
        columns = ("evaluations", "time_s", "best_hours", "clean")
        return [
            Table("trains", "Trains", trains, self._trains()),
            *self.changes.tables(),
            Table("convergence", "Best score during the search", columns, steps),
        ]

    def _trains(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        for train in self.timetable.trains:
            ends, end = (train.stops[0], train.stops[-1]), train.calls[-1].time
            first, last = map(self.scenario.line.index, ends)
            times = clock(train.start), None if end is None else clock(end)
            counts = len(train.calls), abs(last - first) + 1 - len(train.calls)
            planned = _yes(train.name in self.planned)
            rows.append([train.name, ends[0], times[0], ends[1], times[1], *counts, planned])
        return rows

    def assumptions(self) -> tuple[Assumption, ...]:
        unread = () if self.family == "ab" else ("search.collision_rule", "search.safety")
        ours = (each for each in self.scenario.assumptions_in("search") if each.key not in unread)
        return (*scoring_assumptions(self.scenario, self.objective), *ours)


def _figures(score: Score) -> dict[str, Any]:
    """A timetable's score and its parts, its conflicts, and SimPy's figures."""
    summary = score.summary()
    simulated = summary["simulated"] or {}
    return {
        **score.evaluation.summary(),
        "trains": len(score.scenario.required_timetable().trains),
        **{key: simulated.get(key) for key in ("conflicts", "overtakes")},
        **{key: summary[key] for key in ("simulated", "operator")},
    }


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"
