"""Score a timetable by one objective, beside its simulated score and a baseline's."""

from collections.abc import Callable
from dataclasses import replace

from railsim.analysis.replay import Replayed
from railsim.analysis.score.evaluating import (
    default_objective,
    evaluate,
    evaluate_run,
    operator_effort,
    run_flows,
    unserved_price,
)
from railsim.analysis.score.result import Score
from railsim.analysis.verify.command import verify_plan
from railsim.model import InputError, Scenario, Timetable
from railsim.model.scoring import check_objective
from railsim.simulation.engine import simulate
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway


def score(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    objective: str | None = None,
    baseline: Timetable | None = None,
) -> Score:
    """Score `timetable`, or the scenario's own, and simulate it if the line allows.

    Unless given, the objective is `search.objective`, else `simulated`, or `frequency` if the
    stations have no positions. With a `baseline`, the result also gives the time saved like for
    like, and says who gains and who loses.
    """
    objective = objective or default_objective(scenario)
    check_objective(objective)
    result = _score(scenario, timetable, objective, baseline, run_flows)
    if baseline is None:
        return result
    try:
        other = score(result.scenario.with_timetable(baseline), objective=objective)
    except InputError as error:
        return replace(result, notes=(*result.notes, f"The baseline could not be scored. {error}"))
    return replace(result, baseline=other)


def score_proposal(scenario: Scenario, timetable: Timetable, *, objective: str) -> Score:
    """`score`, for a search: a unit or platform wanted twice is a conflict, not an error."""
    return _score(scenario, timetable, objective, None, _run_unchecked)


def _run_unchecked(scenario: Scenario) -> Replayed:
    check = verify_plan(make_plan(Railway(scenario)))
    return Replayed(check.scenario, check, simulate(check.plan, None), None)


def _score(
    scenario: Scenario,
    timetable: Timetable | None,
    objective: str,
    baseline: Timetable | None,
    run: Callable[[Scenario], Replayed],
) -> Score:
    rivals = [each for each in (baseline, timetable and scenario.timetable) if each]
    scenario = scenario.with_timetable(timetable or scenario.required_timetable())
    notes: list[str] = []
    if objective == "simulated":
        replayed: Replayed | None = run(scenario)
    else:
        evaluation = evaluate(scenario, objective)
        replayed = _try_to_simulate(scenario, run, notes)
    simulated = evaluate_run(replayed) if replayed else None
    if simulated and simulated.unserved_trips and rivals:
        price = unserved_price(scenario, scenario.timetable, *rivals)
        simulated = replace(simulated, unserved_penalty=price)
    if simulated and objective == "simulated":
        evaluation = simulated
    effort = None
    try:
        effort = operator_effort(scenario, objective, replayed.run.plan if replayed else None)
    except InputError as error:
        notes.append(f"The operator's figures are left out. {error}")
    return Score(scenario, objective, evaluation, simulated, replayed, effort, tuple(notes))


def _try_to_simulate(
    scenario: Scenario, run: Callable[[Scenario], Replayed], notes: list[str]
) -> Replayed | None:
    if not scenario.line.measured:
        notes.append("Not simulated: the stations have no positions, so no train can be run.")
        return None
    try:
        return run(scenario)
    except InputError as error:
        notes.append(f"Not simulated. {error}")
        return None
