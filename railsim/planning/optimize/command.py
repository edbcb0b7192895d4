"""Find each train's stops and departure time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from railsim.analysis.score.command import score_proposal
from railsim.analysis.score.evaluating import default_objective
from railsim.model import Scenario, Timetable
from railsim.model.errors import require
from railsim.model.units import HOUR
from railsim.planning.optimize.baseline import Baseline, baseline_for, scored_baseline
from railsim.planning.optimize.candidates.penalties import CONFLICTS
from railsim.planning.optimize.candidates.problem import PlanProblem
from railsim.planning.optimize.candidates.tied import problem_of, searched_together
from railsim.planning.optimize.checking import Checked, last_check
from railsim.planning.optimize.effort import Effort, granted
from railsim.planning.optimize.finishing import timed_trains
from railsim.planning.optimize.planner import Planner
from railsim.planning.optimize.remarks import remarks
from railsim.planning.optimize.result import Optimized, Point
from railsim.planning.optimize.scope import plan_tasks
from railsim.planning.optimize.sharing import share_changes
from railsim.planning.optimize.today import with_repairs
from railsim.search.controls import Progress
from railsim.search.genetic import Step
from railsim.simulation.plan import with_working_times


class Choices(NamedTuple):
    objective: str
    family: str
    method: str


def optimize(
    scenario: Scenario,
    timetable: Timetable | None = None,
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

    It starts from `timetable`, or the scenario's own. It ends after `time_limit` seconds or so many
    `evaluations`; with neither, after an effort that suits the problem's size. Without a time limit
    the same `seed` gives the same result, on any number of `workers` or on the Dask cluster at
    `scheduler`. Ctrl-C ends it early with the best so far. The result is timed in whole seconds,
    verified, and run in SimPy.
    """
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    choices = choose(scenario, objective, family, method)
    with granted(time_limit, evaluations, seed, workers, scheduler, progress) as effort:
        return plan_service(scenario, choices, effort)


def plan_service(scenario: Scenario, choices: Choices, effort: Effort) -> Optimized:
    """Search each direction in turn, or both at once if they are tied together."""
    objective, family, method = choices
    # Trains are picked, and their shifts measured, by the times as they are published.
    tasks, published = plan_tasks(scenario, objective, family), scenario.timetable
    scenario = with_working_times(scenario)
    tasks, before = scored_baseline([task.within(scenario) for task in tasks])
    tasks = share_changes(tasks)
    searched, mirrors = (tasks[:1], tasks[1:]) if objective == "ab" else (with_repairs(tasks), [])
    tasks = [*searched, *mirrors]
    scorer = partial(score_proposal, before.scenario, objective=objective)
    problems = [problem_of(group, objective) for group in searched_together(searched)]

    planners: list[Planner] = []
    checks: list[Checked] = []
    baseline = baseline_for(scenario, tasks, before, published)
    saved = _head_start(baseline, problems) if effort.report and objective == "simulated" else 0.0
    for number, problem in enumerate(problems):
        current = checks[-1].score if checks else before
        part = replace(effort.part(number, len(problems)), seed=(*effort.seed, number), saved=saved)
        planners.append(Planner(problem, part, current, scorer, mirrors))
        checks.append(planners[-1].improve(method))
        saved += problem.todays_cost - planners[-1].curve[-1].cost

    after, gaps = checks[-1].score, [planner.gap for planner in planners]
    searches = [search for planner in planners for search in planner.searches]
    stopped = "converged" if all(each.searches[0].converged for each in planners) else "budget"
    like_for_like, checked = baseline.against(after), last_check(tasks, before, after)
    if effort.report and objective == "simulated":
        fault = CONFLICTS * (not checked.clean)
        effort.report(1.0, Step(0, 0.0, HOUR * like_for_like.saving.hours, fault))
    return Optimized(
        scenario=scenario.with_timetable(after.scenario.required_timetable()),
        family=family,
        method=method,
        seed=effort.seed[0],
        before=before,
        checked=checked,
        like_for_like=like_for_like,
        gap=None if None in gaps else max(gap or 0.0 for gap in gaps),
        evaluations=sum(search.history[-1].evaluations for search in searches),
        seconds=sum(search.history[-1].seconds for search in searches),
        stopped="interrupted" if effort.interrupted.is_set() else stopped,
        history=_history(planners, checks),
        notes=(*(note for p in planners for note in p.notes), *remarks(tasks, like_for_like)),
    )


def _head_start(baseline: Baseline, problems: Sequence[PlanProblem]) -> float:
    """The passenger-seconds by which the plans that the searches set out from beat the baseline."""
    timetable = baseline.before.scenario.required_timetable()
    tasks = [task for problem in problems for task in problem.tasks]
    drafts = [side.opening for problem in problems for side in problem.sides]
    for task, trains in zip(tasks, timed_trains(tasks, drafts), strict=True):
        timetable = task.merged(timetable, trains)
    return baseline.lead_of(timetable)


def choose(
    scenario: Scenario, objective: str | None, family: str | None, method: str | None
) -> Choices:
    """The objective, family and method: as asked, else as the scenario says, else the usual."""
    search = scenario.search
    objective = objective or search.objective or default_objective(scenario)
    require(
        objective != "ab" or family in (None, "ab"),
        f"The ab objective scores only the family ab, not {family}. Change one of the two.",
    )
    family = "ab" if objective == "ab" else family or search.family or "free"
    chosen = replace(search, objective=objective, family=family, method=method or search.method)
    return Choices(objective, family, chosen.method)


def _history(planners: Sequence[Planner], checks: Sequence[Checked]) -> tuple[Point, ...]:
    """Each direction's search in turn, in hours of the whole timetable.

    A search scores only its own trains, so its curve is moved to end at the checked score.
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
