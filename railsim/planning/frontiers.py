"""The trade-off between riding and waiting: one search for each weight on waiting."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from railsim.analysis.changes import PAIR_COLUMNS, STATION_COLUMNS, Changes, compare
from railsim.analysis.evaluating import default_objective, evaluate
from railsim.analysis.objectives import Evaluation
from railsim.analysis.replaying import Replayed
from railsim.analysis.scores import scoring_assumptions
from railsim.analysis.wording import rounded
from railsim.model import Assumption, Scenario, Timetable
from railsim.model.errors import require
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.scoring import check_objective
from railsim.model.units import counted
from railsim.planning.optimizing import Progress, optimize
from railsim.planning.stops.result import Optimized

BETAS = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
WAIT_WEIGHTS = (0.25, 0.5, 1.0, 2.0, 4.0)
MOST_WEIGHTS = 100
ALL_STOP = "the all-stop service"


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
    """`points` are in order of rising weight."""

    command: ClassVar[str] = "frontier"
    scenario: Scenario
    objective: str
    points: tuple[Point, ...]
    baseline_name: str

    @property
    def ok(self) -> bool:
        return all(point.ok for point in self.points)

    @property
    def chosen(self) -> Point:
        """The point nearest to the scenario's own weight."""
        own = _weight(self.scenario, self.objective)
        return min(self.points, key=lambda point: abs(point.weight - own))

    @property
    def baseline(self) -> Evaluation:
        return self.chosen.changes.before

    @property
    def wait_name(self) -> str:
        return "time between trains" if self.objective == "frequency" else "waiting"

    @property
    def verdict(self) -> str:
        first, last = self.points[0], self.points[-1]
        if (first.ride_hours, first.wait_hours) == (last.ride_hours, last.wait_hours):
            return (
                f"One timetable is best at {counted(len(self.points), 'weight')}: "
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


def frontier(
    scenario: Scenario,
    *,
    objective: str | None = None,
    weights: Sequence[float] | None = None,
    family: str | None = None,
    method: str | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """Run `optimize` at each of `weights`: `scoring.beta` under `frequency`, else `wait_weight`.

    `time_limit` and `evaluations` are for the whole sweep. Each point takes the best of all the
    timetables found, so no point is beaten at its own weight by another.
    """
    objective = objective or default_objective(scenario)
    check_objective(objective)
    require(
        objective != "fastest-train",
        "The fastest-train objective counts no waiting, so it has no frontier. "
        "Use simulated, frequency or ab.",
    )
    sweep = _sweep(scenario, objective, weights)
    search = partial(
        optimize,
        objective=objective,
        family=family,
        method=method,
        time_limit=time_limit and time_limit / len(sweep),
        evaluations=evaluations and math.ceil(evaluations / len(sweep)),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    found = []
    for number, weight in enumerate(sweep):
        if progress:
            progress(number, len(sweep), f"weight {weight:g}")
        found.append(search(_weighted(scenario, objective, weight)))
    points = tuple(_best_at(weight, own, found) for weight, own in zip(sweep, found, strict=True))
    today = found[0].before.scenario.timetable == scenario.timetable
    return Frontier(scenario, objective, points, "today's timetable" if today else ALL_STOP)


def _sweep(scenario: Scenario, objective: str, weights: Sequence[float] | None) -> list[float]:
    if weights is None:
        usual = BETAS if objective == "frequency" else WAIT_WEIGHTS
        weights = (*usual, _weight(scenario, objective))
    require(1 <= len(weights) <= MOST_WEIGHTS, f"Give from 1 to {MOST_WEIGHTS} weights.")
    require(all(0 <= each < math.inf for each in weights), "Weights must be zero or more.")
    return sorted({float(f"{each:g}") for each in weights})


def _weight(scenario: Scenario, objective: str) -> float:
    return scenario.scoring.beta if objective == "frequency" else scenario.demand.wait_weight


def _weighted(scenario: Scenario, objective: str, weight: float) -> Scenario:
    if objective == "frequency":
        return replace(scenario, scoring=replace(scenario.scoring, beta=weight))
    return replace(scenario, demand=replace(scenario.demand, wait_weight=weight))


def _best_at(weight: float, own: Optimized, found: list[Optimized]) -> Point:
    """Of all that the sweep `found`, the best at `weight`, for which the search `own` was run."""

    def rank(result: Optimized) -> tuple[bool, float]:
        return not result.ok, replace(result.best, weights=own.best.weights).total_hours

    best, after, scenario = min([own, *found], key=rank), own.best, own.after.scenario
    if best is not own:
        after = evaluate(scenario.with_timetable(best.timetable), own.after.objective)
    changes = compare(scenario.line, own.baseline, after, scenario.scoring.elasticity)
    return Point(weight, best.timetable, best.ok, changes, best.after.replayed)
