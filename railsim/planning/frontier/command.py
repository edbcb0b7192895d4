"""A sweep of searches: riding against waiting, or time saved against the number of patterns."""

import math
from collections.abc import Sequence
from dataclasses import replace

from railsim.analysis.score.command import score_proposal
from railsim.analysis.score.naming import most_in_a_direction
from railsim.model import Scenario, Timetable
from railsim.model.errors import require
from railsim.planning.frontier.result import Frontier, Point, weight_of
from railsim.planning.optimize.command import choose, plan_service
from railsim.planning.optimize.effort import granted
from railsim.planning.optimize.result import Optimized
from railsim.search.controls import Progress

BETAS = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
WAIT_WEIGHTS = (0.25, 0.5, 1.0, 2.0, 4.0)
MOST_POINTS = 100


def frontier(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    objective: str | None = None,
    weights: Sequence[float] | None = None,
    patterns: Sequence[float] | None = None,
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

    With `patterns`, it is run for each of those values of `search.max_patterns`, at one weight.
    The searches share `time_limit` and `evaluations`, or else the effort of one. Each point takes
    the best of all the timetables found that it allows, so none is beaten on its own terms by
    another. After Ctrl-C the result holds the points that were reached.
    """
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    choices = choose(scenario, objective, family, method)
    objective = choices.objective
    limits = _limits(scenario, patterns)
    by_patterns = patterns is not None and (len(limits) > 1 or weights is None)
    require(
        objective != "fastest-train" or (by_patterns and weights is None),
        "The fastest-train objective counts no waiting, so it has no frontier of weights. "
        "Use simulated, frequency or ab.",
    )
    if weights is None:
        usual = () if by_patterns else BETAS if objective == "frequency" else WAIT_WEIGHTS
        weights = (*usual, weight_of(scenario, objective))
    sweep = [(weight, limit) for weight in _weights(weights) for limit in limits]
    require(
        not by_patterns or len(sweep) == len(limits),
        "Sweep either the weights or the number of patterns: give one value for the other.",
    )
    found: list[Optimized] = []
    with granted(time_limit, evaluations, seed, workers, scheduler, progress) as effort:
        for number, (weight, limit) in enumerate(sweep):
            part = replace(effort.part(number, len(sweep)), share=1 / len(sweep))
            found.append(plan_service(_varied(scenario, objective, weight, limit), choices, part))
            if interrupted := effort.interrupted.is_set():
                break
    points = (Point(*at, _best_for(own, found)) for at, own in zip(sweep, found, strict=False))
    return Frontier(scenario, objective, tuple(points), by_patterns, interrupted)


def _weights(weights: Sequence[float]) -> list[float]:
    require(1 <= len(weights) <= MOST_POINTS, f"Give from 1 to {MOST_POINTS} weights.")
    require(all(0 <= each < math.inf for each in weights), "Weights must be zero or more.")
    return sorted({float(f"{each:g}") for each in weights})


def _limits(scenario: Scenario, patterns: Sequence[float] | None) -> Sequence[int | None]:
    if patterns is None:
        return [scenario.search.max_patterns]
    require(1 <= len(patterns) <= MOST_POINTS, f"Give from 1 to {MOST_POINTS} numbers of patterns.")
    require(
        all(each >= 1 and each % 1 == 0 for each in patterns),
        "A number of patterns must be a whole number, 1 or more.",
    )
    return sorted(set(map(int, patterns)))


def _varied(scenario: Scenario, objective: str, weight: float, limit: int | None) -> Scenario:
    scenario = replace(scenario, search=replace(scenario.search, max_patterns=limit))
    if objective == "frequency":
        return replace(scenario, scoring=replace(scenario.scoring, beta=weight))
    return replace(scenario, demand=replace(scenario.demand, wait_weight=weight))


def _best_for(own: Optimized, found: Sequence[Optimized]) -> Optimized:
    """`own`, with the best of all the timetables `found` at its weight and within its patterns."""

    def rank(result: Optimized) -> tuple[bool, float]:
        return not result.ok, replace(result.best, weights=own.best.weights).total_hours

    limit = own.scenario.search.max_patterns or math.inf
    allowed = (each for each in found if most_in_a_direction(each.patterns) <= limit)
    best, after = min([own, *allowed], key=rank), own.after
    if best is not own:
        after = score_proposal(own.before.scenario, best.timetable, objective=own.objective)
    return replace(
        own,
        scenario=own.scenario.with_timetable(best.timetable),
        checked=replace(best.checked, score=after),
        like_for_like=replace(
            own.like_for_like, repaired=found[0].like_for_like.repaired, after=after
        ),
    )
