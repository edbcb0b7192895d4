"""The bundled corridor has the shape of the case study of Tang et al. (2016)."""

from itertools import pairwise

import pytest

import railsim
from railsim.model.units import MILE, MPH
from railsim.model.upgrade import CATALOGUE, CLASSES


@pytest.fixture(scope="module")
def midwest():
    return railsim.load_scenario("midwest-corridor")


@pytest.fixture(scope="module")
def by_traffic(midwest):
    return [railsim.upgrade(midwest, budget=60e6, trains_per_day=n) for n in (100, 40, 10)]


@pytest.fixture(scope="module")
def by_budget(midwest, by_traffic):
    least, most = (railsim.upgrade(midwest, budget=budget) for budget in (25e6, 100e6))
    return [least, by_traffic[1], most]


def test_it_has_the_papers_figures(midwest):
    corridor = midwest.corridor
    assert midwest.line.length == pytest.approx(48 * MILE)
    assert (len(corridor.segments), len(midwest.line.curves)) == (48, 13)
    assert sum(segment.crossings for segment in corridor.segments) == 73
    assert railsim.runtime(midwest).runs[0].running_time == pytest.approx(48.75 * 60, rel=0.005)


def test_its_tables_are_the_built_in_ones(midwest):
    assert midwest.corridor.works == CATALOGUE
    for read, built_in in zip(midwest.corridor.classes, CLASSES, strict=True):
        assert vars(read) == pytest.approx(vars(built_in))


def test_less_traffic_leaves_more_to_invest(by_traffic):
    assert all(result.ok and result.cost["total"] <= 60e6 for result in by_traffic)
    assert all(more.running_time > less.running_time for more, less in pairwise(by_traffic))


def test_returns_diminish(by_budget):
    low, middle, high = (result.running_time for result in by_budget)
    assert (low - middle) / 35 > (middle - high) / 40 > 0


def test_no_money_goes_to_speed_that_is_not_reached(by_traffic, by_budget):
    steps = [mph * MPH for mph in (30, 60, 80, 90)]
    for project in (p for result in (*by_traffic, *by_budget) for p in result.projects):
        lower = [step for step in steps if step < project.new_speed and project.kind == "segment"]
        assert project.reached > max([project.old_speed, *lower])
        assert project.worth > 0


def test_the_upgraded_line_goes_back_into_operations(by_budget, tmp_path):
    result = by_budget[-1]
    railsim.save_scenario(result.upgraded, tmp_path / "upgraded")
    upgraded = railsim.load_scenario(tmp_path / "upgraded")
    assert upgraded == result.upgraded
    assert railsim.runtime(upgraded).runs[0].running_time == result.running_time
    assert railsim.verify(upgraded).ok
    assert railsim.replay(upgraded).summary()["signal_delay_s"] == pytest.approx(0)
    assert railsim.headway(upgraded).summary()["min_headway_s"] > 0
    again = railsim.upgrade(upgraded, budget=0)
    assert again.cost["total"] == pytest.approx(result.cost["fuel"])
