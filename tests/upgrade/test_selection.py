"""The search, its goals and its rules."""

from dataclasses import replace
from itertools import product

import builders
import numpy as np
import pytest
from corridors import QUICK, plain, random_corridor, random_goal

import railsim
from railsim.model import Curve, InputError, Signals, Timetable
from railsim.model.units import MILE, MPH
from railsim.model.upgrade import Project
from railsim.planning.upgrade.appraisal import Appraisal
from railsim.planning.upgrade.study import Study

EVEN = (0, 3, 6, 9, 12)


def exact(scenario, **keywords):
    return railsim.upgrade(scenario, method="exact", **keywords)


def names(result):
    return [project.name for project in result.projects]


@pytest.mark.parametrize("seed", builders.seeds(5))
def test_the_ga_finds_the_optimum_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    segments = 8 - seed % 7
    scenario = random_corridor(rng, segments)
    if segments > 5:  # keeps the enumeration short
        scenario = replace(scenario, line=replace(scenario.line, curves=()))
    study, trains = Study(scenario, scenario.corridor), scenario.corridor.trains_per_day
    goal = random_goal(rng, *(Appraisal(study, plan).totals(trains) for plan in (None, study.most)))
    found = railsim.upgrade(scenario, **goal, preset=("railsim", "tang")[seed % 2], seed=seed)
    optimum = exact(scenario, **goal)
    assert found.ok
    assert (found.running_time, found.cost) == (optimum.running_time, optimum.cost)


def test_enumeration_agrees_with_building_every_plan():
    scenario = random_corridor(np.random.default_rng(3), 2)
    study = Study(scenario, scenario.corridor)
    plans = product(*map(range, study.counts))
    totals = [Appraisal(study, np.array(plan, dtype=np.uint8)).totals(40) for plan in plans]
    budget = float(np.median([each.total for each in totals])) + 1e4
    quickest = min(each.time for each in totals if each.total <= budget)
    found = exact(scenario, budget=budget, trains_per_day=40)
    assert found.running_time == pytest.approx(quickest, abs=0.1)
    cheapest = min(each.total for each in totals if each.time <= quickest + 5)
    found = exact(scenario, target=quickest + 5, trains_per_day=40)
    assert found.cost["total"] == pytest.approx(cheapest)


def test_nothing_is_bought_that_no_train_can_use():
    # At 0.5 m/s² a train needs 720 m to reach 60 mph, and as much to stop. Its tail leaves the
    # curve, which is good for 38 mph, at 35 mph.
    bend = {"curves": (Curve(10, 40, 600),)}
    ends = railsim.upgrade(plain((0, 0.3, 6, 11.7, 12), line=bend), budget=1e10)
    assert names(ends) == ["segment 2", "segment 3"]
    assert "More money would not save" in " ".join(ends.findings())
    slow = railsim.upgrade(plain(EVEN, kinds=(replace(QUICK, max_speed=79 * MPH),)), budget=1e10)
    assert {round(project.new_speed / MPH) for project in slow.projects} == {80}


def test_a_budget_is_kept_to_the_dollar():
    scenario = plain(EVEN)
    cost = exact(scenario, budget=9e6).cost["total"]
    assert exact(scenario, budget=cost + 0.01).cost["total"] == cost
    assert exact(scenario, budget=cost - 1).cost["total"] <= cost - 1


def test_capital_and_operating_budgets_hold_separately():
    scenario = plain(EVEN)
    free = exact(scenario, capital_budget=12e6)
    assert free.cost["capital"] <= 12e6
    held = exact(scenario, capital_budget=12e6, operating_budget=free.cost["maintenance"] / 2)
    assert 0 < held.cost["maintenance"] <= free.cost["maintenance"] / 2
    assert held.running_time > free.running_time


def test_goals_that_cannot_be_met_say_why_and_build_nothing():
    scenario = plain(EVEN, trains_per_day=100)
    for result, reason in (
        (exact(scenario, budget=1000), "Even doing nothing is over budget"),
        (exact(scenario, operating_budget=1000), "over the operating budget of $1,000"),
        (exact(scenario, target=60), "out of reach"),
        (exact(scenario, capital_budget=1000, force="segment 2"), "forced works are over"),
    ):
        assert (result.ok, result.projects, result.cost["capital"]) == (False, [], 0)
        assert reason in result.verdict


def test_a_budget_of_exactly_doing_nothing_is_met():
    scenario = random_corridor(np.random.default_rng(0), 3)
    today = exact(scenario, budget=0).cost["total"]
    assert exact(scenario, budget=today).ok


def test_force_and_forbid():
    useless = Project(0, 100, "Station throat", 70 * MPH, 1e6)
    scenario = plain(EVEN, projects=(useless,))
    assert "Station throat" not in names(exact(scenario, budget=1e10))
    result = exact(scenario, budget=1e10, force=["station throat"], forbid=["segment 2", "ATC"])
    assert names(result) == ["Station throat", "segment 1", "segment 3", "segment 4"]
    assert max(project.new_speed for project in result.projects) == pytest.approx(80 * MPH)
    assert result.projects[0].worth is None


def test_min_speed_is_reached_even_when_no_target_needs_it():
    result = exact(plain(EVEN, segment={"min_speed": 90 * MPH}), target=1e4)
    assert [round(project.new_speed / MPH) for project in result.projects] == [90] * 4


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "Give a budget"),
        ({"budget": -1}, "zero or more"),
        ({"budget": float("nan")}, "zero or more"),
        ({"budget": "60M"}, "Give a number"),
        ({"budget": 1, "trains_per_day": -1}, "trains a day"),
        ({"budget": 1, "method": "anneal"}, "Use ga or exact"),
        ({"budget": 1, "forbid": ["segmnt 2"]}, 'Did you mean "segment 2"'),
        ({"budget": 1, "forbid": ["2"], "force": ["2"]}, "forbidden too"),
    ],
)
def test_bad_requests_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        railsim.upgrade(plain(EVEN), **keywords)


def test_exact_refuses_a_large_corridor():
    with pytest.raises(InputError, match="Use the ga method"):
        exact(plain(range(30)), budget=1e7)


def test_a_sweep_has_a_point_for_each_budget_and_traffic():
    result = exact(plain(EVEN), budget=[0, 5e6, 20e6], trains_per_day=[10, 0])
    sweep = result.summary()["sweep"]
    assert [(p["trains_per_day"], p["budget"]) for p in sweep] == [
        *product((10, 0), (0, 5e6, 20e6))
    ]
    assert [p["ok"] for p in sweep] == [False, *[True] * 5]
    assert sweep[3]["running_time_s"] > sweep[4]["running_time_s"] > result.running_time


def test_the_timetable_gives_the_services_and_the_traffic():
    stops = ("AC", "AC", "CBA")
    timetable = Timetable(tuple(builders.train(f"T{n}", s, 3600 * n) for n, s in enumerate(stops)))
    scenario = plain(EVEN, stations=(5 * MILE,), services=(), trains_per_day=None)
    result = exact(scenario.with_timetable(timetable), budget=2e7)
    assert [each["trains_per_day"] for each in result.summary()["services"]] == [2, 1]
    assert "upgrade.trains_per_day" in [each.key for each in result.assumptions()]


def test_blocks_too_short_for_the_new_speed_are_warned_of():
    # Two blocks give 1,600 m. Stopping takes 719 m from 60 mph, 1,279 from 80 and 2,418 from 110.
    scenario = replace(plain(EVEN), signals=Signals(block_length=800))
    assert exact(scenario, budget=1e10, forbid="ATC").summary()["short_blocks"] == []
    findings = " ".join(exact(scenario, budget=1e10).findings())
    assert "needs 2,418 m" in findings
    assert "at the new speeds" in findings


def test_a_timetable_given_second_takes_the_place_of_the_scenarios():
    nonstop = plain(EVEN, stations=(6 * MILE,), services=())
    stopping = Timetable((builders.train("slow", "ABC", builders.SIX),))
    given = railsim.upgrade(nonstop, stopping, budget=0)
    # A call costs 30 s of dwell, and the time to reach 60 mph at 0.5 m/s2.
    lost = given.running_time - railsim.upgrade(nonstop, budget=0).running_time
    assert lost == pytest.approx(30 + 60 * MPH / 0.5, abs=0.1)


def test_a_sweep_reports_its_progress():
    told = []
    railsim.upgrade(
        plain(EVEN), budget=(0, 1e7), method="exact", progress=lambda *a: told.append(a)
    )
    assert [each[:2] for each in told] == [(1, 2), (2, 2)]


@pytest.mark.parametrize("options", [{"seed": -1}, {"time_limit": 0}])
def test_a_seed_or_time_limit_that_makes_no_sense_is_refused(options):
    with pytest.raises(InputError, match="must be"):
        railsim.upgrade(plain(EVEN), budget=1e7, **options)
