"""The trade-off between riding and waiting: one search for each weight on waiting."""

import math
from collections.abc import Sequence
from dataclasses import replace

from railsim.analysis.score.changes import Changes
from railsim.analysis.score.evaluating import evaluate
from railsim.model import Scenario, Timetable
from railsim.model.errors import require
from railsim.planning.frontier.result import Frontier, Point, weight_of
from railsim.planning.optimize.command import choose, plan_service
from railsim.planning.optimize.effort import granted
from railsim.planning.optimize.result import Optimized
from railsim.search.controls import Progress

BETAS = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
WAIT_WEIGHTS = (0.25, 0.5, 1.0, 2.0, 4.0)
MOST_WEIGHTS = 100
ALL_STOP = "the all-stop service"


def frontier(
    scenario: Scenario,
    timetable: Timetable | None = None,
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

    The searches share `time_limit` and `evaluations`, or else the effort of one. Each point takes
    the best of all the timetables found, so no point is beaten at its own weight by another. After
    Ctrl-C the result holds the weights that were reached.
    """
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    choices = choose(scenario, objective, family, method)
    objective = choices.objective
    require(
        objective != "fastest-train",
        "The fastest-train objective counts no waiting, so it has no frontier. "
        "Use simulated, frequency or ab.",
    )
    sweep = _sweep(scenario, objective, weights)
    found: list[Optimized] = []
    with granted(time_limit, evaluations, seed, workers, scheduler, progress) as effort:
        for number, weight in enumerate(sweep):
            part = replace(effort.part(number, len(sweep)), share=1 / len(sweep))
            found.append(plan_service(_weighted(scenario, objective, weight), choices, part))
            if interrupted := effort.interrupted.is_set():
                break
    points = tuple(_best_at(weight, own, found) for weight, own in zip(sweep, found, strict=False))
    today = found[0].before.scenario.timetable == scenario.timetable
    baseline_name = "today's timetable" if today else ALL_STOP
    return Frontier(scenario, objective, points, baseline_name, interrupted)


def _sweep(scenario: Scenario, objective: str, weights: Sequence[float] | None) -> list[float]:
    if weights is None:
        usual = BETAS if objective == "frequency" else WAIT_WEIGHTS
        weights = (*usual, weight_of(scenario, objective))
    require(1 <= len(weights) <= MOST_WEIGHTS, f"Give from 1 to {MOST_WEIGHTS} weights.")
    require(all(0 <= each < math.inf for each in weights), "Weights must be zero or more.")
    return sorted({float(f"{each:g}") for each in weights})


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
    changes = Changes(scenario.line, own.baseline, after, scenario.scoring.elasticity)
    return Point(weight, best.timetable, best.ok, changes, best.after.replayed)
