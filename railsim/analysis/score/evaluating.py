"""Evaluate a whole timetable, both directions, by any objective."""

from dataclasses import replace
from functools import reduce

import numpy as np

from railsim.analysis.directions import one_way, step_of, trains_of
from railsim.analysis.replay import Replayed, replay
from railsim.analysis.score.objectives import Evaluation, OperatorCost, build_objective, calls_of
from railsim.analysis.score.objectives.by_pair import PairTotals, trace_pairs
from railsim.analysis.score.objectives.operator import Effort
from railsim.analysis.score.objectives.patterns import Calls
from railsim.model import Direction, InputError, Scenario, Timetable
from railsim.model.errors import require
from railsim.model.scoring import check_objective
from railsim.model.units import HOUR
from railsim.passengers.costs import default_weights
from railsim.physics.forces import Floats
from railsim.simulation.plan import Plan
from railsim.track import vehicles
from railsim.track.railway import Railway

ROUNDING = 1e-6
"""Fewer passengers than this are rounding error."""


def default_objective(scenario: Scenario) -> str:
    """`search.objective`, else `simulated`, or `frequency` on a line that cannot be simulated."""
    return scenario.search.objective or ("simulated" if scenario.line.measured else "frequency")


def evaluate(scenario: Scenario, objective: str) -> Evaluation:
    """The scenario's timetable by `objective`, with the operator's cost if that has a price."""
    check_objective(objective)
    if objective == "simulated":
        return evaluate_run(run_flows(scenario))
    if objective == "ab":
        direction, calls = _ab_pair(scenario)
        found = build_objective(scenario, objective, direction).evaluate(calls)
        return replace(found, calls=_count_calls(scenario))
    # The first direction's evaluation carries the operator's cost of both.
    trips = scenario.demand.trips(len(scenario.line.stations))
    first, *others = _running(scenario)
    others = [w for w in Direction if w in others or one_way(trips, w).any()]
    parts = (
        build_objective(scenario, objective, way).evaluate(_calls(scenario, way))
        for way in dict.fromkeys([first, *others])
    )
    return reduce(Evaluation.joined, parts)


def run_flows(scenario: Scenario) -> Replayed:
    """The SimPy run that the `simulated` objective weighs."""
    require(
        scenario.line.measured,
        "The stations have no positions, so the timetable cannot be simulated. "
        "Give them positions, or use the objective frequency, fastest-train or ab.",
    )
    require(
        scenario.demand.total > 0,
        f'Scenario "{scenario.name}" has no passengers to score. Set demand.trips.',
    )
    return replay(scenario, passengers="flow")


def evaluate_run(replayed: Replayed) -> Evaluation:
    """The `simulated` objective of a run with flow passengers."""
    scenario, plan = replayed.scenario, replayed.run.plan
    missing = replayed.totals.missing * default_weights(plan.railway).missing
    evaluation = _of_riders(plan, trace_pairs(replayed.run)).with_extra("conflict", missing / HOUR)
    prices = scenario.scoring.operator
    if prices.priced:
        cost = float(operator_effort(scenario, "simulated", plan).cost[0])
        return evaluation.with_extra("operator", cost / prices.value_of_time)
    return evaluation


def evaluate_plan(plan: Plan) -> Evaluation:
    """The passengers' part of the `simulated` objective, if no signal delayed a train."""
    return _of_riders(plan, trace_pairs(plan))


def _of_riders(plan: Plan, pairs: PairTotals) -> Evaluation:
    scenario = plan.railway.scenario.with_timetable(Timetable(tuple(t.train for t in plan.trains)))
    weights = default_weights(plan.railway)
    unserved = scenario.demand.trips(len(scenario.line.stations)) - pairs.delivered
    return Evaluation(
        calls=_count_calls(scenario),
        carried=pairs.delivered,
        unserved=np.where(unserved > ROUNDING, unserved, 0.0),
        seconds={
            "ride": pairs.ride,
            "wait": pairs.wait,
            "shift": pairs.shift,
            "transfer": pairs.transfers * weights.transfer,
        },
        weights={"ride": 1.0, "wait": weights.wait, "shift": weights.shift, "transfer": 1.0},
        unserved_penalty=weights.unserved,
    )


def unserved_price(scenario: Scenario, *timetables: Timetable | None) -> float:
    """The seconds that an unserved trip costs in a simulated score of any of the `timetables`.

    The default grows with a timetable's span, and scores that are compared need one price.
    """
    railways = (Railway(scenario.with_timetable(each)) for each in timetables if each)
    return max(default_weights(railway).unserved for railway in railways)


def operator_effort(scenario: Scenario, objective: str, plan: Plan | None = None) -> Effort:
    """The train-hours, fleet, energy and cost of the scenario's timetable, as a batch of one.

    The fleet comes from the times of `plan`, else from the timetable's, else from a formula.
    """
    fleet = plan.fleet if plan else timed_fleet(scenario)
    if objective == "ab":
        direction, calls = _ab_pair(scenario)
        return OperatorCost(scenario, direction, alternating=True).effort(calls[None], fleet)
    direction = _running(scenario)[0]
    return OperatorCost(scenario, direction).effort(_calls(scenario, direction)[None], fleet)


def timed_fleet(scenario: Scenario) -> int | None:
    """The units that the timetable needs by its own times, if every train's end has one."""
    trips = []
    for train in scenario.required_timetable().trains:
        if (end := train.calls[-1].time) is None:
            return None
        run = train.stops[0], train.start, train.stops[-1], end
        trips.append(vehicles.Trip(train.name, train.direction(scenario.line), *run, train.vehicle))
    return vehicles.fleet(scenario, trips)


def _calls(scenario: Scenario, direction: Direction) -> Calls:
    return calls_of(scenario.required_timetable(), scenario.line, direction)


def _running(scenario: Scenario) -> list[Direction]:
    return [way for way in Direction if len(_calls(scenario, way))]


def _count_calls(scenario: Scenario) -> Floats:
    counts = [_calls(scenario, way).sum(axis=0, dtype=float)[:: step_of(way)] for way in Direction]
    return counts[0] + counts[1]


def _ab_pair(scenario: Scenario) -> tuple[Direction, Calls]:
    """The A and B patterns. Every train must take its turn at one of them."""
    ways = sorted(_running(scenario), key=lambda way: -len(_calls(scenario, way)))
    pair = _calls(scenario, ways[0])[:2]
    for way in ways:
        calls = _calls(scenario, way)[:, :: 1 if way is ways[0] else -1]
        turn = 0 if (calls[0] == pair[0]).all() else 1
        for number, train in enumerate(trains_of(scenario.timetable, scenario.line, way)):
            if (calls[number] != pair[(number + turn) % len(pair)]).any():
                raise InputError(
                    "The ab objective needs two stopping patterns that take turns, the same in "
                    f'both directions, and train "{train.name}" breaks the sequence. '
                    "Use the objective frequency or simulated."
                )
    return ways[0], pair
