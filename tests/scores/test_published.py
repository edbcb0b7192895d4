"""The bundled scenarios against the papers' figures, as recomputed from their data."""

from dataclasses import replace

import numpy as np
import pytest

import railsim
from railsim.analysis.score.evaluating import evaluate
from railsim.analysis.score.objectives import build_objective, calls_of
from railsim.model import Direction
from railsim.planning.optimize.mip import Rules, solve


def eight_stations(objective):
    return build_objective(railsim.load_scenario("eight-stations"), objective, Direction.FORWARD)


def skipping(*skips):
    return np.array([[n not in each for n in range(1, 9)] for each in skips], np.uint8)


def test_eight_stations_by_frequency():
    objective = eight_stations("frequency")
    plans = np.array([skipping((), (), (3, 7)), skipping((), (), (3, 4))])
    assert objective(plans) == pytest.approx([247.658, 253.86], abs=0.005)


def test_eight_stations_by_fastest_train():
    objective = eight_stations("fastest-train")
    table_5 = skipping((5, 6, 7), range(3, 8), range(2, 8), (), (2, 5, 6, 7), (3, 4, 7))
    assert objective(table_5[None]) * 60 == pytest.approx(6159)
    found = solve(objective, Rules.end_to_end(6, 8), time_limit=60)
    assert (found.hours * 60, found.proven) == (pytest.approx(5974), True)


@pytest.mark.parametrize(
    ("timetable", "ride", "wait"), [(None, 5813.1, 546.3), ("proposed.csv", 4814.5, 1008.9)]
)
def test_up_north_by_frequency(timetable, ride, wait):
    parts = evaluate(railsim.load_scenario("up-north", timetable=timetable), "frequency").parts
    assert parts == pytest.approx({"ride": ride, "wait": wait, "unserved": 0}, abs=0.05)


@pytest.fixture(scope="module")
def seoul():
    return railsim.load_scenario("seoul-line4")


def test_seoul_all_stop(seoul):
    found = evaluate(seoul, "ab")
    assert found.carried.sum() == 181_838
    assert found.hours("ride") * 60 == pytest.approx(3_689_092)
    assert found.hours("wait") * 60 == pytest.approx(1.5 * 181_838)


@pytest.mark.parametrize(
    ("rule", "index", "exclusive"),
    [
        ("I", (-1, 0), (6, 6)),
        ("II", (-1, 1), (8, 8)),
        ("III", (-2, 2), (8, 9)),
        ("IV", (-4, 0), (5, 9)),
    ],
)
def test_seoul_published_patterns(rule, index, exclusive):
    published = railsim.load_scenario("seoul-line4", timetable=f"published_{rule}.csv")
    a, b = calls_of(published.timetable, published.line, Direction.FORWARD)[:2].astype(int)
    assert ((a > b).sum(), (b > a).sum()) == exclusive
    assert (np.cumsum(a - b).min(), np.cumsum(a - b).max()) == index
    assert 3.18e6 <= evaluate(published, "ab").hours("ride") * 60 <= 3.27e6


@pytest.mark.parametrize("name", ["seoul-line4", "mumbai-western"])
def test_the_baselines_run_clean_and_carry_everyone(name):
    result = railsim.score(railsim.load_scenario(name), objective="simulated")
    assert result.replayed.verification.ok
    assert result.evaluation.unserved_trips == 0


def test_mumbai_says_that_its_demand_is_synthetic():
    assumed = railsim.load_scenario("mumbai-western").assumptions_in("demand")
    assert any("synthetic" in each.reason for each in assumed)


@pytest.mark.parametrize("name", ["eight-stations", "seoul-line4", "up-north"])
def test_scoring_is_saved_and_read_back(name, tmp_path):
    prices = ["scoring.operator.per_train_hour=900 USD", "scoring.split=logit", "scoring.gamma=3 h"]
    scenario = replace(railsim.load_scenario(name, overrides=prices), timetable=None)
    railsim.save_scenario(scenario, tmp_path / name)
    assert railsim.load_scenario(tmp_path / name).scoring == scenario.scoring


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("scoring.beta=-1", "beta must be zero or more"),
        ("scoring.split=logti", 'Did you mean "logit"'),
        ("scoring.all_stop_times=demand.csv", "Keep one"),
        ("scoring.nonstop_times=demand.csv", "no time between STA 4 and STA 6"),
        ("scoring.elasticity=0.4", "zero or negative"),
    ],
)
def test_bad_settings_are_named(setting, message):
    with pytest.raises(railsim.InputError, match=message):
        railsim.load_scenario("eight-stations", overrides=[setting])
