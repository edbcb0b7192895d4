"""Prices, limits and times against calculations on paper."""

import math
from dataclasses import replace

import numpy as np
import pytest
from corridors import QUICK, plain, random_corridor

import railsim
from railsim.model import Curve, Diesel, InputError, Resistance, SpeedLimit
from railsim.model.line import ONE_DEGREE_RADIUS
from railsim.model.units import GALLON, HORSEPOWER, INCH, MILE, MPH
from railsim.model.upgrade import Project, Segment, Service
from railsim.planning.upgrade.appraisal import Appraisal
from railsim.planning.upgrade.study import Study

TEN_YEARS_AT_5 = sum(1.05**-year for year in range(1, 11))
PLENTY = 1e10


def best(scenario, **keywords):
    return railsim.upgrade(scenario, **({"budget": PLENTY, "method": "exact"} | keywords))


def seconds(miles, mph):
    """A `QUICK` train from a stand to a stand."""
    return miles * MILE / (mph * MPH) + mph * MPH / 0.5


def test_two_segments_match_a_calculation_on_paper():
    kind = replace(QUICK, mass=400e3, rotating_mass=1, efficiency=0.8, diesel=Diesel())
    kind = replace(kind, resistance=Resistance(10_000), max_speed=90 * MPH)
    segments = (
        Segment(0, 4 * MILE, "1", 3, (), crossings=3),
        Segment(4 * MILE, 10 * MILE, "2", 4, ("CTC",), crossings=1, in_place=("welded rail",)),
    )
    scenario = plain((0, 10), kinds=(kind,))
    scenario = replace(scenario, corridor=replace(scenario.corridor, segments=segments))
    result = best(scenario, trains_per_day=20)

    # Both go to class 5. The second has its rail and its CTC already.
    first = 4 * (220_000 + 400_000 + 70_000 + 275_000 + 180_000) + 3 * 300_000
    second = 6 * (220_000 + 70_000 + 180_000) + 300_000
    yearly = 4 * (30_000 - 18_000 + 4_000 + 3_000) + 6 * (30_000 - 24_000 + 3_000) + 4 * 4_000

    def fuel(mph):
        speed = mph * MPH
        joules = 400e3 * speed**2 / 2 + 10_000 * (10 * MILE - speed**2 / (2 * 0.5))
        gallons = 0.048 * joules / 0.8 / HORSEPOWER / 3600 + 5.5 * seconds(10, mph) / 3600
        return gallons * 3.10 * 20 * 365 * TEN_YEARS_AT_5

    expected = {"capital": first + second, "maintenance": yearly * TEN_YEARS_AT_5, "fuel": fuel(90)}
    assert result.cost == pytest.approx(expected | {"total": sum(expected.values())})
    assert [project.capital for project in result.projects] == pytest.approx([first, second])
    assert result.running_time == pytest.approx(seconds(10, 90))
    assert result.summary()["baseline"]["cost"]["total"] == pytest.approx(fuel(60))
    assert scenario.corridor.diesel_price * GALLON == pytest.approx(3.10)


def test_a_train_that_burns_no_diesel_pays_for_electricity():
    kind = replace(QUICK, mass=400e3, rotating_mass=1)
    result = best(
        plain((0, 10), kinds=(kind,), discount_rate=0), capital_budget=0, trains_per_day=2
    )
    kwh = 400e3 * (60 * MPH) ** 2 / 2 / 3.6e6
    assert result.cost["fuel"] == pytest.approx(kwh * 0.12 * 2 * 365 * 10)


def test_track_that_is_good_enough_needs_only_the_signals():
    result = best(
        plain((0, 10), segment={"track_class": 4, "signalling": (), "max_speed": 80 * MPH})
    )
    assert result.projects[0].works == ("CTC",)
    assert result.cost["capital"] == pytest.approx(10 * 275_000)


def test_79_mph_is_taken_as_class_4_with_its_signals():
    result = best(plain((0, 10), mph=79, segment={"track_class": None, "max_speed": 90 * MPH}))
    assert "CTC" not in result.projects[0].works
    assert result.cost["maintenance"] == pytest.approx(10 * (6_000 + 3_000) * TEN_YEARS_AT_5)


def test_a_free_rise_is_pointed_out():
    result = best(plain((0, 10), mph=45), budget=0)
    assert result.running_time == pytest.approx(seconds(10, 60))
    assert "No work is needed" in " ".join(result.findings())


def test_a_limit_above_the_class_is_refused():
    with pytest.raises(InputError, match=r'Segment "1" is in class 3.*allows'):
        best(plain((0, 10), mph=79))


@pytest.mark.parametrize(
    ("forbid", "inches", "degrees", "price"),
    [(["curve easing"], 6, 2, 150_000), (["superelevation"], 1, 1.5, 1.4e6), ([], 6, 1.5, 1.55e6)],
)
def test_a_curve_caps_speed_by_the_fra_formula(forbid, inches, degrees, price):
    curve = Curve(4 * MILE, 5 * MILE, ONE_DEGREE_RADIUS / 2, 1 * INCH)
    scenario = plain((0, 10), mph=110, line={"curves": (curve,)}, segment={"track_class": 6})
    (project,) = best(scenario, forbid=forbid).projects
    assert project.old_speed / MPH == pytest.approx(math.sqrt((1 + 3) / (0.0007 * 2)))
    assert project.reached / MPH >= math.sqrt((inches + 3) / (0.0007 * degrees)) - 1e-6
    assert project.new_speed / MPH == pytest.approx(math.sqrt((inches + 3) / (0.0007 * degrees)))
    assert project.capital == pytest.approx(price)


def test_a_curve_gets_only_the_superelevation_that_the_limit_needs():
    curve = Curve(4 * MILE, 5 * MILE, ONE_DEGREE_RADIUS / 2)
    result = best(plain((0, 10), line={"curves": (curve,)}), budget=200_000)
    # 60 mph on 2 degrees balances at 5.04 in, of which 3 in may be unbalanced.
    assert result.upgraded.line.curves[0].superelevation == pytest.approx(2.25 * INCH)
    assert result.running_time == pytest.approx(seconds(10, 60))


def test_a_bridge_stays_slow_until_its_own_project_is_built():
    bridge = 5 * MILE, 5.5 * MILE
    line = {"limits": (SpeedLimit(*bridge, 20 * MPH),), "curves": (Curve(*bridge, 300),)}
    alone = best(plain((0, 10), line=line))
    assert SpeedLimit(*bridge, 20 * MPH) in alone.upgraded.line.limits
    assert "A lower limit stays within segment 1" in " ".join(alone.findings())
    project = Project(*bridge, "Bridge", 110 * MPH, 7e6)
    rebuilt = best(plain((0, 10), line=line, projects=(project,)))
    assert rebuilt.running_time == pytest.approx(seconds(10, 110))
    assert rebuilt.cost["capital"] == pytest.approx(alone.cost["capital"] + 7e6)


def test_running_time_is_the_weighted_mean_with_dwells():
    services = (
        Service("fast", ("A", "C"), share=1, weight=6),
        Service("slow", ("C", "B", "A"), share=2),
    )
    result = best(plain((0, 10), stations=(4 * MILE,), services=services), budget=0)
    slow = seconds(4, 60) + 30 + seconds(6, 60)
    assert result.running_time == pytest.approx((6 * seconds(10, 60) + 2 * slow) / 8)


@pytest.mark.parametrize("seed", range(25))
def test_the_search_scores_a_plan_as_the_built_line_runs(seed):
    rng = np.random.default_rng(seed)
    scenario = random_corridor(rng, 5)
    study = Study(scenario, scenario.corridor)
    plan = rng.integers(study.counts).astype(np.uint8)
    quick, built = study.totals(plan[None], 40), Appraisal(study, plan).totals(40)
    assert quick.time[0] == pytest.approx(built.time, abs=0.05)
    assert np.ravel(quick) == pytest.approx(built, rel=5e-4)
