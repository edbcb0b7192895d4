"""What a sweep of the weight on waiting, or of the number of patterns, found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from railsim.analysis.score.changes import PAIR_COLUMNS, STATION_COLUMNS, Changes
from railsim.analysis.score.naming import most_in_a_direction
from railsim.analysis.score.objectives import Evaluation
from railsim.analysis.score.result import fleet_figures, scoring_assumptions, time_figures
from railsim.analysis.score.saving import SHOWN, Saving, amount
from railsim.analysis.verify.command import assumed_note
from railsim.analysis.wording import listed, rounded
from railsim.model import Assumption, Scenario, Timetable
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.units import counted
from railsim.planning.optimize.result import Optimized

NEARLY_ALL = 0.8
"""The share of the largest saving for which the verdict names the fewest patterns."""


@dataclass(frozen=True, eq=False)
class Point:
    """The `best` that the sweep found for one `weight`, with at most `max_patterns`."""

    weight: float
    max_patterns: int | None
    best: Optimized

    @property
    def timetable(self) -> Timetable:
        return self.best.timetable

    @property
    def ok(self) -> bool:
        return self.best.ok

    @property
    def sound(self) -> bool:
        """It passed, and saves nothing by leaving riders behind."""
        return self.ok and not self.saving.stranded

    @property
    def changes(self) -> Changes:
        return self.best.changes

    @property
    def saving(self) -> Saving:
        return self.best.like_for_like.saving

    @property
    def patterns(self) -> int:
        """The stopping patterns that it uses, in the direction that has most."""
        return most_in_a_direction(self.best.patterns)

    @property
    def ride_hours(self) -> float:
        return self.changes.after.hours("ride")

    @property
    def wait_hours(self) -> float:
        """Before weighting. Under `frequency` it is the riders' headway, which β multiplies."""
        return self.changes.after.hours("wait")

    @property
    def total_hours(self) -> float:
        return self.best.best.total_hours


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Result):
    """`points` rise in weight or, if `by_patterns`, in the number of patterns allowed.

    After Ctrl-C they stop at the one `interrupted`.
    """

    command: ClassVar[str] = "frontier"
    scenario: Scenario
    objective: str
    points: tuple[Point, ...]
    by_patterns: bool = False
    interrupted: bool = False

    @property
    def ok(self) -> bool:
        return all(point.ok for point in self.points)

    @property
    def chosen(self) -> Point:
        """The point nearest to the scenario's own setting; with none, that of most patterns."""
        if self.by_patterns:
            own = self.scenario.search.max_patterns or self.value(self.points[-1])
        else:
            own = weight_of(self.scenario, self.objective)
        return min(self.points, key=lambda point: (not point.ok, abs(self.value(point) - own)))

    @property
    def baseline(self) -> Evaluation:
        """Like for like."""
        return self.chosen.changes.before

    @property
    def baseline_name(self) -> str:
        return self.chosen.best.like_for_like.name

    @property
    def wait_name(self) -> str:
        return "time between trains" if self.objective == "frequency" else "waiting"

    def value(self, point: Point) -> float:
        """That of the setting that is swept."""
        return (point.max_patterns or 0) if self.by_patterns else point.weight

    def label(self, point: Point) -> str:
        value = self.value(point)
        return (
            f"a limit of {counted(value, 'pattern')}" if self.by_patterns else f"weight {value:g}"
        )

    def file(self, point: Point) -> str:
        """Where a report keeps the point's timetable."""
        return (
            f"timetables/{'patterns' if self.by_patterns else 'weight'}-{self.value(point):g}.csv"
        )

    @property
    def verdict(self) -> str:
        passed, sentences = [point for point in self.points if point.ok], []
        if failed := len(self.points) - len(passed):
            tried = counted(len(self.points), "limit" if self.by_patterns else "weight")
            sentences.append(f"No timetable passed at {failed} of {tried}.")
        if passed:
            opening = f"At {self.label(self.chosen)},"
            if self.objective != "simulated" and not self.chosen.saving.by_formula:
                opening += " simulated,"
            sentences.append(self.chosen.saving.headline(self.baseline_name, opening))
            sentences.append(_simplicity(passed) if self.by_patterns else self._trade_off(passed))
        if self.interrupted:
            sentences.append(f"Interrupted at {self.label(self.points[-1])}.")
        simulated = passed and self.chosen.best.after.replayed
        return " ".join(filter(None, sentences)) + (
            assumed_note(self.scenario) if simulated else ""
        )

    def _trade_off(self, passed: Sequence[Point]) -> str:
        first, last = passed[0], passed[-1]
        if (first.ride_hours, first.wait_hours) == (last.ride_hours, last.wait_hours):
            return (
                f"One timetable is best at {counted(len(passed), 'weight')}: "
                f"{first.ride_hours:,.0f} h of riding and {first.wait_hours:,.0f} h of "
                f"{self.wait_name}."
            )
        return (
            f"From weight {first.weight:g} "
            f"to {last.weight:g}, riding goes from {first.ride_hours:,.0f} to "
            f"{last.ride_hours:,.0f} passenger-hours, and {self.wait_name} from "
            f"{first.wait_hours:,.0f} to {last.wait_hours:,.0f}."
        )

    @property
    def figure_headings(self) -> tuple[str, str]:
        return f"At {self.label(self.chosen)}", "Baseline"

    def key_figures(self) -> list[KeyFigure]:
        best = self.chosen.best
        figures = time_figures(best.changes, by_formula=self.objective != "simulated")
        return figures + fleet_figures(best.after, best.before)

    def findings(self) -> list[str]:
        found = [
            f"At {self.label(point)} no timetable passed the search's checks. Run `railsim "
            "optimize` with that setting to see why."
            for point in self.points
            if not point.ok
        ]
        found += [
            f"At {self.label(point)}, {counted(point.saving.stranded, 'more trip')} cannot be made."
            for point in self.points
            if point.ok and not point.sound
        ]
        ride, wait = self.baseline.hours("ride"), self.baseline.hours("wait")
        both = [
            self.label(point)
            for point in self.points
            if point.sound and point.ride_hours < ride - SHOWN and point.wait_hours < wait - SHOWN
        ]
        if both:
            found.append(
                f"At {listed(both)} there is less riding and less {self.wait_name} than with "
                f"{self.baseline_name}."
            )
        best = self.chosen.best
        about_it = *self.chosen.saving.findings(), *best.caveats(), *best.changes.findings()
        opening = [f"At {self.label(self.chosen)}, {t[0].lower()}{t[1:]}" for t in about_it[:1]]
        return [*found, *opening, *about_it[1:]]

    def summary(self) -> dict[str, Any]:
        best = self.chosen.best
        return {
            "ok": self.ok,
            "objective": self.objective,
            "sweep": "patterns" if self.by_patterns else "weights",
            "interrupted": self.interrupted,
            "baseline": {
                **{f"{kind}_hours": best.baseline.hours(kind) for kind in ("ride", "wait")},
                "fleet": best.before.fleet,
            },
            "like_for_like": best.like_for_like.summary(),
            "time_saved_hours": best.time_saved_hours,
            "points": [
                {
                    "weight": point.weight,
                    "max_patterns": point.max_patterns,
                    "patterns": point.patterns,
                    "ok": point.ok,
                    "ride_hours": point.ride_hours,
                    "wait_hours": point.wait_hours,
                    "total_hours": point.total_hours,
                    "baseline_total_hours": point.best.baseline.total_hours,
                    "unserved": point.changes.after.unserved_trips,
                    "fleet": point.best.after.fleet,
                    **point.saving.summary(),
                    **point.changes.summary(),
                    "timetable": self.file(point),
                }
                for point in self.points
            ],
        }

    def tables(self) -> list[Table]:
        swept = "max_patterns" if self.by_patterns else "weight"

        def table(
            name: str, title: str, columns: Sequence[str], rows: Callable[[Point], list[list[Cell]]]
        ) -> Table:
            found = [[self.value(point), *row] for point in self.points for row in rows(point)]
            return Table(name, title, (swept, *columns), found)

        def figures(point: Point) -> list[list[Cell]]:
            hours = map(rounded, (point.ride_hours, point.wait_hours, point.total_hours))
            calls, riders = int(point.changes.after.calls.sum()), 100 * point.changes.ridership
            more = rounded(point.saving.hours, 1), point.patterns, point.best.after.fleet
            unserved = round(point.changes.after.unserved_trips)
            return [[*hours, calls, rounded(riders), *more, unserved]]

        columns = (
            *("ride_hours", "wait_hours", "total_hours", "calls", "ridership_percent"),
            *("time_saved_hours", "patterns", "fleet", "unserved"),
        )
        by_station, by_pair = (f"Gains and losses by {each}" for each in ("station", "pair"))
        return [
            table("points", "The frontier", columns, figures),
            table("stations", by_station, STATION_COLUMNS, lambda p: p.changes.station_rows()),
            table("pairs", by_pair, PAIR_COLUMNS, lambda point: point.changes.pair_rows()),
        ]

    def assumptions(self) -> tuple[Assumption, ...]:
        return scoring_assumptions(self.scenario, self.objective)


def weight_of(scenario: Scenario, objective: str) -> float:
    """The scenario's own weight on waiting."""
    return scenario.scoring.beta if objective == "frequency" else scenario.demand.wait_weight


def _simplicity(passed: Sequence[Point]) -> str:
    """What the fewest patterns cost, and how few give nearly all of the gain."""
    sound = [point for point in passed if point.sound]
    if len(sound) < 2 or (most := max(point.saving.hours for point in sound)) < SHOWN:
        return ""
    simplest = sound[0]
    enough = next(point for point in sound if point.saving.hours >= NEARLY_ALL * most)
    sentence = (
        f"With {counted(enough.patterns, 'pattern')} they get {enough.saving.hours / most:.0%} of "
        "the largest saving found"
    )
    if enough is simplest or abs(simplest.saving.hours) < SHOWN:
        return f"{sentence}."
    return f"{sentence}; with {simplest.patterns} they {amount(simplest.saving.hours)}."
