"""What `upgrade` returns."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from railsim.analysis.runtime import RunningTimes
from railsim.model import Assumption, Scenario
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.units import KILOWATT_HOUR, MINUTE
from railsim.planning.upgrade import wording
from railsim.planning.upgrade.answers import Answer
from railsim.planning.upgrade.goal import Totals
from railsim.planning.upgrade.projects import ChosenProject, list_projects, project_tables
from railsim.planning.upgrade.wording import dollars, minutes

COSTS = ("capital", "maintenance", "fuel", "total")


@dataclass(frozen=True, eq=False, repr=False)
class Upgraded(Result):
    """`sweep` holds an answer for each goal that was asked, and the result describes the last.

    When the goal cannot be met, `ok` is false and the figures are those of doing nothing.
    """

    command: ClassVar[str] = "upgrade"
    scenario: Scenario
    sweep: list[Answer]
    evaluations: int
    search_time: float
    cut_short: bool
    assumed: tuple[Assumption, ...]

    @property
    def answer(self) -> Answer:
        return self.sweep[-1]

    @property
    def ok(self) -> bool:
        return self.answer.ok

    @property
    def running_time(self) -> float:
        """In seconds: the weighted mean over the services, dwells included."""
        return float(self.answer.totals.time)

    @property
    def cost(self) -> dict[str, float]:
        """Present values in dollars: `capital`, `maintenance`, `fuel` and `total`."""
        return _costs(self.answer.totals)

    @cached_property
    def projects(self) -> list[ChosenProject]:
        return list_projects(self.answer.best)

    @property
    def upgraded(self) -> Scenario:
        """The scenario with the projects built."""
        return self.answer.best.scenario

    @property
    def verdict(self) -> str:
        return wording.verdict(self.answer)

    def key_figures(self) -> list[KeyFigure]:
        totals, baseline = self.answer.totals, self.answer.baseline
        figures = [KeyFigure("Running time", minutes(totals.time), minutes(baseline.time))]
        labels = ("Capital", "Added maintenance", "Fuel", "Total present value")
        for label, key in zip(labels, COSTS, strict=True):
            figures.append(
                KeyFigure(label, *(dollars(getattr(t, key)) for t in (totals, baseline)))
            )
        if (rate := self.answer.minutes_per_million) is not None:
            figures.append(KeyFigure("Saved per extra $1 million", f"{rate:.3g} min"))
        return figures

    def findings(self) -> list[str]:
        found = list(wording.findings(self.answer, self.projects))
        if self.cut_short:
            found.insert(0, "The search was cut short, so a better plan may exist.")
        if missed := sum(not answer.ok for answer in self.sweep[:-1]):
            found.append(f"No plan meets the goal at {missed} of the sweep's other points.")
        return found

    def summary(self) -> dict[str, Any]:
        answer = self.answer
        return _point(answer) | {
            "projects": [project.summary(self.scenario.units) for project in self.projects],
            "services": [dict(zip(_SERVICE_COLUMNS, row, strict=True)) for row in self._services()],
            "short_blocks": answer.best.short_blocks(),
            "sweep": [_point(each) for each in self.sweep] if len(self.sweep) > 1 else [],
            "evaluations": self.evaluations,
            "search_s": self.search_time,
            "cut_short": self.cut_short,
        }

    def tables(self) -> list[Table]:
        rows = [[_rounded(cell) for cell in row] for row in self._services()]
        tables = project_tables(self.projects, self.scenario.units)
        tables.append(Table("services", "Services", _SERVICE_COLUMNS, rows))
        return [_sweep_table(self.sweep), *tables] if len(self.sweep) > 1 else tables

    def assumptions(self) -> tuple[Assumption, ...]:
        runs, made_in = (
            RunningTimes(self.scenario, self.answer.today.runs),
            self.scenario.assumptions_in,
        )
        return (*self.assumed, *made_in("upgrade"), *runs.assumptions(), *made_in("signals"))

    def _services(self) -> list[tuple[Cell, ...]]:
        answer = self.answer
        return [
            (
                *(trip.name, trip.kind.name, run.stops[0], run.stops[-1]),
                *(trip.share * answer.goal.trains_per_day, trip.weight),
                *(float(run.running_time), float(before.running_time)),
                *(run.work / KILOWATT_HOUR, before.work / KILOWATT_HOUR),
            )
            for trip, run, before in zip(
                answer.best.study.trips, answer.best.runs, answer.today.runs, strict=True
            )
        ]


_SERVICE_COLUMNS = (
    *("name", "type", "from", "to", "trains_per_day", "weight"),
    *("running_time_s", "baseline_running_time_s", "energy_kwh", "baseline_energy_kwh"),
)


def _rounded(cell: Cell) -> Cell:
    return round(cell, 2) if isinstance(cell, float) else cell


def _costs(totals: Totals) -> dict[str, float]:
    return {key: float(getattr(totals, key)) for key in COSTS}


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None


def _point(answer: Answer) -> dict[str, Any]:
    goal, baseline = answer.goal, answer.baseline
    return {
        "ok": answer.ok,
        "budget": _finite(goal.budget),
        "capital_budget": _finite(goal.capital_budget),
        "operating_budget": _finite(goal.operating_budget),
        "target_s": goal.target,
        "trains_per_day": goal.trains_per_day,
        "running_time_s": answer.totals.time,
        "cost": _costs(answer.totals),
        "baseline": {"running_time_s": baseline.time, "cost": _costs(baseline)},
        "saved_s": answer.saved,
        "minutes_per_million": answer.minutes_per_million,
    }


def _sweep_table(sweep: list[Answer]) -> Table:
    def row(answer: Answer) -> tuple[Cell, ...]:
        goal, rate = answer.goal, answer.minutes_per_million
        asked = round(goal.budget) if math.isfinite(goal.budget) else None, goal.trains_per_day
        if not answer.ok:
            return *asked, "no", *[None] * 8
        times = round(answer.totals.time / MINUTE, 2), round(answer.saved / MINUTE, 2)
        costs = map(round, _costs(answer.totals).values())
        return *asked, "yes", *times, rate and round(rate, 3), *costs, len(answer.best.chosen)

    asked = ("budget_usd", "trains_per_day", "met")
    gained = ("running_time_min", "saved_min", "minutes_per_million")
    columns = (*asked, *gained, *(f"{key}_usd" for key in COSTS), "projects")
    return Table("sweep", "Sweep", columns, [row(answer) for answer in sweep])
