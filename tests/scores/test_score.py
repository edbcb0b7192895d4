"""Whole timetables: the simulated score, the note when there is none, and gains and losses."""

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import (
    SIX,
    demand,
    line,
    random_demand,
    random_railway,
    random_timetable,
    scenario,
    train,
)

from railsim.analysis.score.command import score
from railsim.analysis.score.evaluating import evaluate_run, run_flows
from railsim.model import InputError, Timetable
from railsim.model.scoring import Operator, RunningTimes, Scoring
from railsim.passengers.costs import cost, default_weights

TRACK = line(0, 2000, 4000)
LOCAL, EXPRESS = 140 + 30 + 140, 240


def railway(*patterns, trips=None, **parts):
    trains = [train(f"T{n}", stops, SIX + 600 * (n + 1)) for n, stops in enumerate(patterns)]
    riders = demand(TRACK, SIX, SIX + 1200, trips or {"AC": 120, "AB": 12})
    return scenario(TRACK, *trains, demand=riders, **parts)


def test_the_simulated_score_is_riding_plus_waiting():
    summary = score(railway("ABC", "ABC")).summary()
    assert summary["ride_hours"] == pytest.approx((120 * LOCAL + 12 * 140) / 3600)
    assert summary["wait_hours"] == pytest.approx(132 * 300 / 3600)
    assert summary["total_hours"] == pytest.approx(summary["ride_hours"] + summary["wait_hours"])


@pytest.mark.parametrize("seed", range(25))
def test_the_pairs_add_up_to_the_run(seed):
    rng = np.random.default_rng(seed)
    busy = random_railway(rng)
    busy = replace(
        busy, demand=random_demand(rng, busy.line), timetable=random_timetable(rng, busy, 400)
    )
    replayed = run_flows(busy)
    found, people = evaluate_run(replayed), replayed.run.passengers
    assert found.hours("ride") * 3600 == pytest.approx(people.ride)
    assert found.hours("wait") * 3600 == pytest.approx(people.wait)
    assert found.carried.sum() == pytest.approx(people.delivered)
    weights = default_weights(replayed.run.plan.railway)
    assert found.total_hours * 3600 == pytest.approx(cost(replayed.totals, weights))


def test_an_analytic_score_stands_beside_the_simulated_one():
    result = score(railway("ABC", "ABC"), objective="fastest-train")
    assert result.total_hours == pytest.approx((120 * LOCAL + 12 * 140) / 3600)
    assert result.simulated.hours("ride") == pytest.approx(result.total_hours)
    assert not result.notes


def test_a_line_with_no_positions_gets_a_note():
    times = Scoring(RunningTimes(np.array([[0, 60, 90], [0, 0, 60], [0, 0, 0]])))
    unmeasured = replace(railway("ABC", scoring=times), line=replace(TRACK, measured=False))
    result = score(unmeasured)
    assert (result.objective, result.summary()["simulated"]) == ("frequency", None)
    assert "not simulated" in result.verdict
    with pytest.raises(InputError, match="cannot be simulated"):
        score(unmeasured, objective="simulated")


def test_both_directions_count_and_one_with_no_trains_is_unserved():
    trips = {"AC": 1, "CA": 2}
    both = score(railway("ABC", "CA", trips=trips), objective="fastest-train")
    assert both.total_hours * 3600 == pytest.approx(LOCAL + 2 * EXPRESS)
    one = score(railway("CA", trips=trips), objective="frequency")
    assert one.evaluation.unserved_trips == 1
    assert "from A to C" in one.findings()[0]


@pytest.mark.parametrize("objective", ["simulated", "frequency", "fastest-train"])
def test_the_operator_is_charged_once_for_both_directions(objective):
    prices = Scoring(operator=Operator(per_train_hour=3600, value_of_time=10))
    result = score(
        railway("ABC", "CA", trips={"AC": 1, "CA": 2}, scoring=prices), objective=objective
    )
    assert result.summary()["operator_hours"] == pytest.approx((LOCAL + EXPRESS) / 10)


def test_the_ab_objective_refuses_trains_that_do_not_take_turns():
    assert score(railway("ABC", "AC", "ABC"), objective="ab").evaluation.unserved_trips == 0
    with pytest.raises(InputError, match='train "T2" breaks the sequence'):
        score(railway("ABC", "AC", "AC"), objective="ab")


def test_an_unknown_objective_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "frequency"'):
        score(railway("ABC"), objective="frequncy")


def test_gains_and_losses_fall_on_the_right_pairs():
    today = railway("ABC", "ABC")
    result = score(railway("AC", "ABC"), baseline=today.timetable)
    changes = result.changes
    assert changes.per_trip[0, 2] == pytest.approx((EXPRESS - LOCAL) / 2)
    assert changes.per_trip[0, 1] == pytest.approx(600 - 300)
    assert (changes.gaining, changes.losing) == pytest.approx((120, 12))
    assert changes.station_rows()[1] == ["B", 2, 1, 12, 5, 1, 0]
    assert changes.pair_rows()[0][:2] == ["A", "B"]
    riders = 120 * (575 / 610) ** -0.4 + 12 * (740 / 440) ** -0.4
    assert changes.ridership == pytest.approx(riders / 132 - 1)
    assert changes.ridership_from_ride == pytest.approx(0.4 * 120 * 35 / (120 * LOCAL + 12 * 140))
    json.dumps(result.summary(), allow_nan=False)


def test_trips_that_lose_their_last_train_are_lost():
    express = Timetable((train("X", "AC", SIX),))
    changes = score(railway("AC"), express, objective="fastest-train", baseline=express).changes
    assert (changes.ridership, changes.findings()) == (0, [])
    local = railway("ABC").timetable
    changes = score(railway("AC"), objective="fastest-train", baseline=local).changes
    assert changes.losing == 12
    assert changes.ridership == pytest.approx(120 * (EXPRESS / LOCAL) ** -0.4 / 132 - 1)


def test_dropping_the_last_train_does_not_make_stranding_cheaper():
    today = railway("ABC", "ABC", "ABC", "ABC", "ABC", trips={"AC": 120, "BA": 50})
    shorter = Timetable(today.timetable.trains[:2])
    before = score(today).evaluation
    for after in (
        score(today, shorter),
        score(today.with_timetable(shorter), baseline=today.timetable),
    ):
        assert after.evaluation.unserved_trips == pytest.approx(50)
        assert after.total_hours == pytest.approx(before.total_hours)
