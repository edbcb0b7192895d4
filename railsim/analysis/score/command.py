"""Score a timetable by one objective, beside its simulated score and a baseline's."""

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
from railsim.model import InputError, Scenario, Timetable
from railsim.model.scoring import check_objective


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
    rivals = [each for each in (baseline, timetable and scenario.timetable) if each]
    scenario = scenario.with_timetable(timetable or scenario.required_timetable())
    notes: list[str] = []
    if objective == "simulated":
        replayed: Replayed | None = run_flows(scenario)
    else:
        evaluation = evaluate(scenario, objective)
        replayed = _try_to_simulate(scenario, notes)
    simulated = evaluate_run(replayed) if replayed else None
    if simulated and simulated.unserved_trips and rivals:
        price = unserved_price(scenario, scenario.timetable, *rivals)
        simulated = replace(simulated, unserved_penalty=price)
    if simulated and objective == "simulated":
        evaluation = simulated
    effort = other = None
    try:
        effort = operator_effort(scenario, objective, replayed.run.plan if replayed else None)
    except InputError as error:
        notes.append(f"The operator's figures are left out. {error}")
    try:
        if baseline is not None:
            other = score(scenario.with_timetable(baseline), objective=objective)
    except InputError as error:
        notes.append(f"The baseline could not be scored. {error}")
    return Score(scenario, objective, evaluation, simulated, replayed, effort, tuple(notes), other)


def _try_to_simulate(scenario: Scenario, notes: list[str]) -> Replayed | None:
    if not scenario.line.measured:
        notes.append("Not simulated: the stations have no positions, so no train can be run.")
        return None
    try:
        return run_flows(scenario)
    except InputError as error:
        notes.append(f"Not simulated. {error}")
        return None
