"""Find each train's stops and departure time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from railsim.analysis.scores import Score, default_objective, score
from railsim.analysis.workers import Workers
from railsim.model import Scenario, Timetable
from railsim.model.errors import require
from railsim.model.units import HOUR
from railsim.planning.genetic import Step
from railsim.planning.genetic.budget import interruption
from railsim.planning.stops.checking import Checked
from railsim.planning.stops.methods import Effort
from railsim.planning.stops.planner import Planner
from railsim.planning.stops.problem import CONFLICTS, StopProblem
from railsim.planning.stops.remarks import remarks
from railsim.planning.stops.result import Optimized, Point
from railsim.planning.stops.scope import even_baseline, plan_tasks
from railsim.planning.stops.sharing import share_changes
from railsim.planning.stops.task import Task
from railsim.simulation.costs import default_weights
from railsim.simulation.railway import Railway

Progress = Callable[[float, float, str], None]
"""Told how much is done, of how much, and a few words on the best so far."""


def optimize(
    scenario: Scenario,
    *,
    objective: str | None = None,
    family: str | None = None,
    method: str | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Optimized:
    """Search for the stops and departures that score least, within `scenario.search`.

    The search ends after `time_limit` seconds or so many `evaluations`; with neither, after an
    effort that suits the problem's size. Without a time limit the same `seed` gives the same
    result, on any number of `workers` or on the Dask cluster at `scheduler`. Ctrl-C ends it early
    with the best so far. The result is timed in whole seconds, verified, and run in SimPy.
    """
    require(time_limit is None or 0 < time_limit < math.inf, "The time limit must be above zero.")
    require(evaluations is None or evaluations >= 1, "The evaluations must be 1 or more.")
    require(seed >= 0, "The seed must be zero or more.")
    objective, family, method = _choices(scenario, objective, family, method)
    tasks, before = _baseline(plan_tasks(scenario, objective, family))
    tasks = share_changes(tasks)
    scorer = partial(score, before.scenario, objective=objective)
    searched, mirrors = (tasks[:1], tasks[1:]) if objective == "ab" else (tasks, [])
    problems = [StopProblem(task, objective) for task in searched]

    planners: list[Planner] = []
    checks: list[Checked] = []
    with interruption() as interrupted, Workers(workers, scheduler) as pool:
        for number, (task, problem) in enumerate(zip(searched, problems, strict=True)):
            current = checks[-1].score if checks else before
            effort = Effort(
                (seed, number),
                time_limit and time_limit / len(searched),
                evaluations and max(evaluations // len(searched), 1),
                pool,
                progress and partial(_report, progress, number, len(searched)),
                interrupted,
            )
            planners.append(Planner(task, problem, effort, current, scorer, mirrors))
            checks.append(planners[-1].improve(method))

    after, gaps = checks[-1].score, [planner.gap for planner in planners]
    searches = [search for planner in planners for search in planner.searches]
    converged = all(planner.searches[0].converged for planner in planners)
    kept = {train.name for task in tasks for train in task.kept}
    ways = [task.direction for task in tasks]
    timetable = after.scenario.required_timetable()
    ours = (train for train in timetable.trains if train.direction(scenario.line) in ways)
    return Optimized(
        scenario=scenario.with_timetable(timetable),
        family=family,
        method=method,
        seed=seed,
        before=before,
        after=after,
        planned=tuple(train.name for train in ours if train.name not in kept),
        unmet=tuple(dict.fromkeys(label for each in checks for label in each.unmet)),
        clashes=sum(each.clashes for each in checks),
        gap=None if None in gaps else max(gap or 0.0 for gap in gaps),
        evaluations=sum(search.history[-1].evaluations for search in searches),
        seconds=sum(search.history[-1].seconds for search in searches),
        stopped="interrupted" if interrupted.is_set() else "converged" if converged else "budget",
        history=_history(planners, checks),
        notes=(*(note for p in planners for note in p.notes), *remarks(tasks, before, scorer)),
    )


def _choices(
    scenario: Scenario, objective: str | None, family: str | None, method: str | None
) -> tuple[str, str, str]:
    """The objective, family and method: as asked, else as the scenario says, else the usual."""
    search = scenario.search
    objective = objective or search.objective or default_objective(scenario)
    require(
        objective != "ab" or family in (None, "ab"),
        f"The ab objective scores only the family ab, not {family}. Change one of the two.",
    )
    family = "ab" if objective == "ab" else family or search.family or "free"
    chosen = replace(search, objective=objective, family=family, method=method or search.method)
    return objective, family, chosen.method


def _baseline(tasks: Sequence[Task]) -> tuple[list[Task], Score]:
    """The baseline's score, and the tasks in the scenario that holds it.

    It is the scenario's timetable. A formula cannot compare different numbers of trains, so there
    the tasks' own all-stop trains may take its place.
    """
    scenario, objective = tasks[0].scenario, tasks[0].objective
    timetable: Timetable | None = scenario.timetable
    if timetable is None or (objective != "simulated" and not all(task.known for task in tasks)):
        timetable = even_baseline(tasks)
    scenario = scenario.with_timetable(timetable)
    if objective == "simulated" and scenario.line.measured:
        # The default grows with a timetable's span, and the two scores must use one price.
        price = default_weights(Railway(scenario)).unserved
        pinned = replace(scenario, demand=replace(scenario.demand, unserved_penalty=price))
    else:
        pinned = scenario
    return [replace(task, scenario=scenario) for task in tasks], score(pinned, objective=objective)


def _report(progress: Progress, number: int, tasks: int, share: float, step: Step) -> None:
    clean = step.fault < CONFLICTS
    note = f"best {step.cost / HOUR:,.1f} h" if clean else "no clean plan yet"
    progress(number + share, tasks, note)


def _history(planners: Sequence[Planner], checks: Sequence[Checked]) -> tuple[Point, ...]:
    """Each direction's search in turn, in hours of the whole timetable.

    A search scores only its own direction, so its curve is moved to end at the checked score.
    """
    points: list[Point] = []
    for planner, checked in zip(planners, checks, strict=True):
        steps = planner.curve
        rest = checked.score.total_hours - steps[-1].cost / HOUR
        done, spent = points[-1][:2] if points else (0, 0.0)
        points += [
            Point(
                done + s.evaluations, spent + s.seconds, rest + s.cost / HOUR, s.fault < CONFLICTS
            )
            for s in steps
        ]
    return tuple(points)
