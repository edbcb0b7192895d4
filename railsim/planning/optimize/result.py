"""What a search for stopping patterns found, beside the baseline."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from railsim.analysis.score.changes import Changes
from railsim.analysis.score.naming import (
    Pattern,
    most_in_a_direction,
    named_patterns,
    pattern_table,
)
from railsim.analysis.score.objectives import Evaluation
from railsim.analysis.score.result import Score, fleet_figures, scoring_assumptions, time_figures
from railsim.analysis.score.saving import compare
from railsim.analysis.verify.command import assumed_note
from railsim.analysis.wording import listed
from railsim.model import Assumption, Scenario, Timetable
from railsim.model.public import public_timetable
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.units import clock, counted, duration
from railsim.planning.optimize.alike import running_times
from railsim.planning.optimize.baseline import TODAYS_STOPS, LikeForLike
from railsim.planning.optimize.checking import Checked, faults_of, timed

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
    """`before` scores today's timetable and `after` the new `timetable`, which is `scenario`'s.

    `checked` is the last check of the new one, and `like_for_like` sets it against today's stops
    timed by the same rules. `gap` is the share that a better plan could save at most, where the
    exact method proved one. `stopped` is `budget`, `converged` or `interrupted`.
    """

    command: ClassVar[str] = "optimize"
    scenario: Scenario
    family: str
    method: str
    seed: int
    before: Score
    checked: Checked
    like_for_like: LikeForLike
    gap: float | None
    evaluations: int
    seconds: float
    stopped: str
    history: tuple[Point, ...]
    notes: tuple[str, ...]

    @property
    def after(self) -> Score:
        return self.checked.score

    @property
    def planned(self) -> tuple[str, ...]:
        """The trains that the search was free to change."""
        return self.checked.planned

    @property
    def unmet(self) -> tuple[str, ...]:
        return tuple(self.checked.unmet)

    @property
    def clashes(self) -> int:
        return self.checked.clashes

    @property
    def objective(self) -> str:
        return self.after.objective

    @property
    def timetable(self) -> Timetable:
        return self.scenario.required_timetable()

    @property
    def public_timetable(self) -> Timetable:
        """Trains that are left as they are keep the times that were published for them."""
        given = self.like_for_like.published.trains
        kept = {t.name: t for t in given if all(call.time is not None for call in t.calls)}
        trains = tuple(
            train if train.name in self.planned else kept.get(train.name, train)
            for train in timed(self.after).trains
        )
        return public_timetable(Timetable(trains))

    @property
    def baseline_timetable(self) -> Timetable:
        return self.like_for_like.timetable

    @property
    def baseline(self) -> Evaluation:
        return self.before.evaluation

    @property
    def best(self) -> Evaluation:
        return self.after.evaluation

    @property
    def saving(self) -> float:
        """The share of today's score that is saved, penalties and slack included."""
        total = self.baseline.total_hours
        return 1 - self.best.total_hours / total if total else 0.0

    @property
    def time_saved_hours(self) -> float:
        """The passengers' time that is saved against `baseline_timetable`."""
        return self.like_for_like.saving.hours

    @cached_property
    def changes(self) -> Changes:
        """Who gains and who loses, like for like."""
        if self.objective == "simulated":
            return self.like_for_like.saving.alike
        return compare(self.scenario, self.baseline, self.best)

    @cached_property
    def patterns(self) -> list[Pattern]:
        """Those of the planned trains."""
        return named_patterns(self.scenario.line, map(timed(self.after).train, self.planned))

    @property
    def ok(self) -> bool:
        return self.checked.clean

    @property
    def verdict(self) -> str:
        if self.clashes:
            buffer = self.scenario.search.buffer
            slack = f" with a buffer of {duration(buffer)}" if buffer else ""
            return (
                f"No conflict-free timetable{slack} was found: the best has "
                f"{counted(self.clashes, 'conflict')}. Try {self._remedies()}, or a longer search."
            )
        if self.unmet:
            return (
                f"No timetable that meets every constraint was found: the best breaks "
                f"{len(self.unmet)}. Relax them, or try a longer search."
            )
        sentences = self._headline(), self._on_conflicts(), self._on_fleet()
        note = assumed_note(self.scenario) if self.after.replayed else ""
        return " ".join(filter(None, sentences)) + note

    def _remedies(self) -> str:
        search, line = self.scenario.search, self.scenario.line
        passing = (line.passing_tracks or line.loops) and not search.overtakes
        room = "a wider window for departures" if search.max_shift is None else "a larger max_shift"
        return f"{'search.overtakes = true, ' * bool(passing)}fewer trains, {room}"

    def _headline(self) -> str:
        saving, against = self.like_for_like.saving, self.like_for_like.name
        if self.objective == "simulated":
            return saving.headline(against)
        hours = f"{self.best.total_hours:,.1f} h by the {self.objective} objective"
        sentence = f"No timetable better than the baseline was found: both score {hours}."
        if abs(self.saving) >= UNNOTICED:
            size = f"{abs(self.saving):.{1 if abs(self.saving) >= 0.001 else 3}%}"
            sentence = (
                f"The best timetable found scores {hours}, {size} "
                f"{'less' if self.saving > 0 else 'more'} than the baseline's "
                f"{self.baseline.total_hours:,.1f} h."
            )
        if saving.by_formula and saving.plain and self.after.replayed is None:
            return sentence
        return f"{sentence} {saving.headline(against, '' if saving.by_formula else 'Simulated,')}"

    def _on_conflicts(self) -> str:
        if self.after.replayed is None:
            return "It was not simulated."
        if others := len(self.checked.untouched):
            return (
                f"The trains planned anew have no conflict; those left as they are still have "
                f"{others:,} among themselves."
            )
        return "The timetable has no conflict."

    def _on_fleet(self) -> str:
        before, after = self.before.fleet, self.after.fleet
        if before and after and after > before:
            return f"It needs {counted(after, 'train set')}, against {before:,}."
        return ""

    def key_figures(self) -> list[KeyFigure]:
        """The baseline's are like for like, but for those marked as today's."""

        def pair(label: str, after: float, before: float, form: str = "{:,.1f} h") -> KeyFigure:
            return KeyFigure(label, form.format(after), form.format(before))

        after, before, alike = self.changes.after, self.changes.before, self.like_for_like
        figures = time_figures(self.changes, by_formula=self.objective != "simulated")
        patterns = most_in_a_direction(self.patterns), most_in_a_direction(alike.patterns)
        figures += [
            pair("Unserved", after.unserved_trips, before.unserved_trips, "{:,.0f}"),
            pair("Calls", after.calls.sum(), before.calls.sum(), "{:,.0f}"),
            pair("Stopping patterns", *patterns, "{:,}"),
        ]
        todays = fleet_figures(self.after, self.before)
        if self.after.replayed and self.before.replayed:
            found = faults_of(self.before.replayed.verification, alike.replaced, 0.0)
            todays.append(pair("Conflicts of these trains", self.clashes, len(found), "{:,}"))
        score = "Score, with penalties" if self.baseline.penalty_hours else "Score"
        todays.append(pair(score, self.best.total_hours, self.baseline.total_hours))
        if self.after.simulated and self.before.simulated and self.objective != "simulated":
            hours = self.after.simulated.total_hours, self.before.simulated.total_hours
            todays.append(pair("Simulated score", *hours))
        if alike.name != TODAYS_STOPS:
            return figures + todays
        return figures + [replace(f, baseline=f.baseline and f"{f.baseline} today") for f in todays]

    def findings(self) -> list[str]:
        found = [f"Not met: {label}." for label in self.unmet]
        if self.after.replayed:
            found += map(self.after.replayed.verification.describe, self.checked.faults[:LISTED])
        if self.ok and self.saving <= -UNNOTICED:
            found.append(
                "The baseline scores less, but is not a plan that this search may give. Check it "
                "against the signals, the stations' stop rules, the family and [search]."
            )
        if self._on_fleet() and not self.scenario.search.max_fleet:
            found.append(f"To plan for today's fleet, set search.max_fleet = {self.before.fleet}.")
        if self.stopped == "interrupted":
            found.append("The search was interrupted. This is the best plan that it had found.")
        if self.gap == 0:
            found.append("It is proven that no plan within the constraints is better.")
        elif self.gap:
            found.append(f"It is proven that a better plan could save at most {self.gap:.2%} more.")
        found += [*self.like_for_like.saving.findings(), *self._on_running_times(), *self.caveats()]
        found += [*self.changes.findings(), *self.after.notes]
        tried = counted(self.evaluations, "candidate")
        return [*found, f"{SEARCHERS[self.method]} scored {tried} in {duration(self.seconds)}."]

    def _on_running_times(self) -> list[str]:
        odd: list[str] = []
        for pattern in self.patterns if self.scenario.search.max_patterns else ():
            usual = Counter(map(running_times, pattern.trains)).most_common(1)[0][0]
            odd += [train.name for train in pattern.trains if running_times(train) != usual]
        reasons = "to wait for another train, to keep clear of one, or for unlike crowds"
        sentence = (
            f"Running times differ from their pattern's for {listed(odd, LISTED)}: {reasons}."
        )
        return [sentence] if odd else []

    def caveats(self) -> list[str]:
        """The findings that qualify the comparison, and on the trains left as they are."""
        found = [*self.after.on_riders(self.before), *self.notes]
        if self.after.replayed and (others := self.checked.untouched):
            first = self.after.replayed.verification.describe(others[0])
            found.append(
                f"Trains left as they are have {counted(len(others), 'conflict')} that the search "
                f"did not cause; `railsim verify` lists them all. The first: {first}"
            )
        return found

    def summary(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "family": self.family,
            "method": self.method,
            "seed": self.seed,
            "baseline": _figures(self.before),
            "best": _figures(self.after),
            "saving": self.saving,
            **self.like_for_like.saving.summary(),
            "like_for_like": self.like_for_like.summary(),
            "fleet": {"before": self.before.fleet, "after": self.after.fleet},
            "clashes": self.clashes,
            "untouched_conflicts": len(self.checked.untouched),
            "patterns": [each.summary() for each in self.patterns],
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
            pattern_table(self.scenario.line, self.patterns),
            self.like_for_like.saving.table(),
            Table("trains", "Trains", (*trains, "pattern"), self._trains()),
            *self.changes.tables(),
            Table("convergence", "Best score during the search", columns, steps),
        ]

    def _trains(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        names = {train.name: each.name for each in self.patterns for train in each.trains}
        for train in self.timetable.trains:
            ends, end = (train.stops[0], train.stops[-1]), train.calls[-1].time
            first, last = map(self.scenario.line.index, ends)
            times = clock(train.start), None if end is None else clock(end)
            counts = len(train.calls), abs(last - first) + 1 - len(train.calls)
            planned = _yes(train.name in names), names.get(train.name)
            rows.append([train.name, ends[0], times[0], ends[1], times[1], *counts, *planned])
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
