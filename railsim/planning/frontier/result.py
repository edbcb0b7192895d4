"""What a sweep of the weight on waiting found."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from railsim.analysis.replay import Replayed
from railsim.analysis.score.changes import PAIR_COLUMNS, STATION_COLUMNS, Changes
from railsim.analysis.score.command import scoring_assumptions
from railsim.analysis.score.objectives import Evaluation
from railsim.analysis.wording import rounded
from railsim.model import Assumption, Scenario, Timetable
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.units import counted


@dataclass(frozen=True, eq=False)
class Point:
    """The best timetable found for one `weight`, and how it differs from the baseline there."""

    weight: float
    timetable: Timetable
    ok: bool
    changes: Changes
    replayed: Replayed | None

    @property
    def ride_hours(self) -> float:
        return self.changes.after.hours("ride")

    @property
    def wait_hours(self) -> float:
        """Before weighting. Under `frequency` it is the riders' headway, which β multiplies."""
        return self.changes.after.hours("wait")

    @property
    def total_hours(self) -> float:
        return self.changes.after.total_hours

    @property
    def file(self) -> str:
        """Where a report keeps the timetable."""
        return f"timetables/weight-{self.weight:g}.csv"


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Result):
    """`points` are in order of rising weight. After Ctrl-C they stop at the one `interrupted`."""

    command: ClassVar[str] = "frontier"
    scenario: Scenario
    objective: str
    points: tuple[Point, ...]
    baseline_name: str
    interrupted: bool = False

    @property
    def ok(self) -> bool:
        return all(point.ok for point in self.points)

    @property
    def chosen(self) -> Point:
        """The point nearest to the scenario's own weight."""
        own = weight_of(self.scenario, self.objective)
        return min(self.points, key=lambda point: abs(point.weight - own))

    @property
    def baseline(self) -> Evaluation:
        return self.chosen.changes.before

    @property
    def wait_name(self) -> str:
        return "time between trains" if self.objective == "frequency" else "waiting"

    @property
    def verdict(self) -> str:
        failed, weights = sum(not point.ok for point in self.points), len(self.points)
        sentences = []
        if failed:
            sentences.append(f"No timetable passed at {failed} of {counted(weights, 'weight')}.")
        if failed < weights:
            sentences.append(self._trade_off())
        if self.interrupted:
            sentences.append(f"Interrupted at weight {self.points[-1].weight:g}.")
        return " ".join(sentences)

    def _trade_off(self) -> str:
        passed = [point for point in self.points if point.ok]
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

    def key_figures(self) -> list[KeyFigure]:
        point, before = self.chosen, self.baseline
        hours = {
            f"Score at weight {point.weight:g}": (point.total_hours, before.total_hours),
            "Riding": (point.ride_hours, before.hours("ride")),
            self.wait_name.capitalize(): (point.wait_hours, before.hours("wait")),
        }
        return [KeyFigure(name, f"{a:,.1f} h", f"{b:,.1f} h") for name, (a, b) in hours.items()]

    def findings(self) -> list[str]:
        found = [
            f"At weight {point.weight:g} no timetable passed the search's checks. Run `railsim "
            "optimize` with that weight to see why."
            for point in self.points
            if not point.ok
        ]
        ride, wait = self.baseline.hours("ride"), self.baseline.hours("wait")
        both = [
            f"{point.weight:g}"
            for point in self.points
            if point.ok and point.ride_hours < ride and point.wait_hours < wait
        ]
        if both:
            found.append(
                f"At weight {', '.join(both)} there is less riding and less {self.wait_name} "
                f"than in {self.baseline_name}."
            )
        if changes := self.chosen.changes.findings():
            found += [f"At weight {self.chosen.weight:g}, {changes[0]}", *changes[1:]]
        return found

    def summary(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "objective": self.objective,
            "interrupted": self.interrupted,
            "baseline": {f"{kind}_hours": self.baseline.hours(kind) for kind in ("ride", "wait")},
            "points": [
                {
                    "weight": point.weight,
                    "ok": point.ok,
                    "ride_hours": point.ride_hours,
                    "wait_hours": point.wait_hours,
                    "total_hours": point.total_hours,
                    "baseline_total_hours": point.changes.before.total_hours,
                    "unserved": point.changes.after.unserved_trips,
                    **point.changes.summary(),
                    "timetable": point.file,
                }
                for point in self.points
            ],
        }

    def tables(self) -> list[Table]:
        def at_each_weight(rows_of: Callable[[Changes], list[list[Cell]]]) -> list[list[Cell]]:
            return [[point.weight, *row] for point in self.points for row in rows_of(point.changes)]

        columns = (
            "weight",
            "ride_hours",
            "wait_hours",
            "total_hours",
            "calls",
            "ridership_percent",
        )
        points: list[list[Cell]] = [
            [
                point.weight,
                *map(rounded, (point.ride_hours, point.wait_hours, point.total_hours)),
                int(point.changes.after.calls.sum()),
                rounded(100 * point.changes.ridership),
            ]
            for point in self.points
        ]
        stations, pairs = at_each_weight(Changes.station_rows), at_each_weight(Changes.pair_rows)
        return [
            Table("points", "The frontier", columns, points),
            Table(
                "stations", "Gains and losses by station", ("weight", *STATION_COLUMNS), stations
            ),
            Table("pairs", "Gains and losses by pair", ("weight", *PAIR_COLUMNS), pairs),
        ]

    def assumptions(self) -> tuple[Assumption, ...]:
        return scoring_assumptions(self.scenario, self.objective)


def weight_of(scenario: Scenario, objective: str) -> float:
    """The scenario's own weight on waiting."""
    return scenario.scoring.beta if objective == "frequency" else scenario.demand.wait_weight
