"""The integer programs against a search through every plan."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from builders import line, scenario

from railsim.analysis.score.objectives import FastestTrain
from railsim.model import Demand, Direction, Period
from railsim.model.scoring import Operator, RunningTimes, Scoring
from railsim.planning.optimize.mip import Row, Rules, by_pattern, solve
from railsim.planning.optimize.mip.relaxed import RelaxedModel

TRAINS, STATIONS = 2, 5
EVERY_PLAN = np.array(list(product([0, 1], repeat=TRAINS * STATIONS)), np.uint8)
EVERY_PLAN = EVERY_PLAN.reshape(-1, TRAINS, STATIONS)


def random_objective(rng, stations=STATIONS):
    """On a table or on the physics, with an operator's cost or without."""
    trips = np.triu(rng.exponential(20, (stations, stations)), 1)
    table = RunningTimes(rng.uniform(60, 600, trips.shape)) if rng.random() < 0.5 else None
    operator = Operator(300, 200, 0.5) if rng.random() < 0.5 else Operator()
    railway = scenario(
        line(*np.cumsum(rng.uniform(900, 3000, stations))),
        demand=Demand((Period(0, 1800, trips),)),
        scoring=Scoring(table, gamma=rng.choice([2500, 90000]), operator=operator),
    )
    return FastestTrain(railway, Direction.FORWARD)


def weights(*places):
    table = np.zeros((TRAINS, STATIONS))
    for train, station, weight in places:
        table[train, station] = weight
    return table


def random_rules(rng):
    rules = Rules.end_to_end(TRAINS, STATIONS)
    rows = [
        [Row(-np.inf, 1, calls=weights((slice(None), 2, 1)))],
        [Row(0, np.inf, calls=weights((train, 1, -1), (train, 3, 1))) for train in range(TRAINS)],
        [Row(-np.inf, 3, calls=weights((0, slice(None), 1)))],
    ]
    if rng.random() < 0.5:
        terminal = rng.random((2, TRAINS, STATIONS)) < 0.5
        rules = Rules(
            np.zeros_like(rules.must_call),
            rules.may_call,
            rules.may_start | terminal[0] | (np.arange(STATIONS) == 1),
            rules.may_end | terminal[1],
        )
        rows.append([Row(1, np.inf, starts=weights((slice(None), 1, 1)))])
    return replace(rules, rows=[row for kind in rows if rng.random() < 0.5 for row in kind])


def keeps(rules, calls):
    starts, ends = np.zeros((2, *calls.shape))
    for train, stops in enumerate(map(np.flatnonzero, calls)):
        if len(stops) < 2:
            return False
        starts[train, stops[0]] = ends[train, stops[-1]] = 1
    limits = (rules.must_call, calls), (calls, rules.may_call)
    limits += (starts, rules.may_start), (ends, rules.may_end)
    marked = np.stack([calls, starts, ends], axis=1)
    return all((low <= high).all() for low, high in limits) and all(
        row.low <= (row.weights(calls.shape) * marked).sum() <= row.high for row in rules.rows
    )


@pytest.mark.parametrize("most_patterns", [1000, 0], ids=["by pattern", "by leg"])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_the_best_of_all_plans(seed, most_patterns, monkeypatch):
    monkeypatch.setattr(by_pattern, "MOST_PATTERNS", most_patterns)
    rng = np.random.default_rng(seed)
    objective, rules = random_objective(rng), random_rules(rng)
    allowed = np.array([calls for calls in EVERY_PLAN if keeps(rules, calls)])
    best = objective(allowed).min()
    found = solve(objective, rules, time_limit=60, start=allowed[0] if seed % 2 else None)
    assert keeps(rules, found.calls)
    assert (found.hours, found.proven) == (pytest.approx(best), True)
    assert RelaxedModel(objective, rules, 1000).program.relax(60).bound <= best + 1e-6


@pytest.mark.parametrize("most_patterns", [1000, 0], ids=["by pattern", "by leg"])
def test_rules_that_contradict_each_other_are_proven_to(most_patterns, monkeypatch):
    monkeypatch.setattr(by_pattern, "MOST_PATTERNS", most_patterns)
    three_calls = Row(3, np.inf, calls=weights((slice(None), 2, 1)))
    rules = replace(Rules.end_to_end(TRAINS, STATIONS), rows=[three_calls])
    found = solve(random_objective(np.random.default_rng(0)), rules, time_limit=60)
    assert (found.calls, found.proven) == (None, True)


def test_out_of_time_it_returns_the_starting_plan_and_a_true_bound():
    objective = random_objective(np.random.default_rng(1), stations=20)
    start = np.ones((4, 20), np.uint8)
    found = solve(objective, Rules.end_to_end(4, 20), time_limit=0, start=start)
    assert found.hours == objective(found.calls[None])[0] <= objective(start[None])[0]
    assert 0 < found.bound_hours < found.hours
    assert found.gap == pytest.approx(1 - found.bound_hours / found.hours)
