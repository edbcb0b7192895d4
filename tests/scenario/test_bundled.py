"""`init`, and the promises that the starter and up-north make."""

import re

import pytest

from railsim import InputError, init, load_scenario, optimize, replay, verify


@pytest.mark.parametrize("name", ["starter", "up-north"])
def test_the_baseline_is_clean_and_carries_everyone(name):
    scenario = load_scenario(name)
    found = verify(scenario).summary()
    assert (found["overtakes"], found["conflicts"], found["unreachable"]) == ([], [], [])
    passengers = replay(scenario, passengers="flow").summary()["passengers"]
    assert passengers["delivered"] == pytest.approx(scenario.demand.total)


def test_up_north_has_the_papers_demand_and_its_plan_has_conflicts():
    scenario = load_scenario("up-north", timetable="proposed.csv")
    assert scenario.demand.total == pytest.approx(10198)
    assert scenario.demand.periods[0].trips[0, -1] == pytest.approx(278.9, abs=0.05)
    assert verify(scenario).summary()["conflicts"]


def test_the_starters_options_work_when_uncommented(tmp_path):
    toml = init(tmp_path)[0]
    text = re.sub(r"(?m)^# (?!positions)(\S+ = |\[assumed)", r"\1", toml.read_text("utf-8"))
    toml.write_text(re.sub(r"(?m)^acceleration.*", "", text), "utf-8")
    scenario = load_scenario(tmp_path)
    assert scenario.line.grades and scenario.line.curves and scenario.line.passing_tracks
    assert (scenario.name, scenario.train_type().power) == ("My line", 2.4e6)
    assert verify(scenario).ok


def test_the_starter_optimises_as_it_is(tmp_path):
    init(tmp_path)
    result = optimize(load_scenario(tmp_path), evaluations=3000, workers=1)
    figures = result.summary()
    assert result.ok
    assert figures["best"]["total_hours"] < figures["baseline"]["total_hours"]


def test_a_copy_keeps_its_comments_and_takes_overrides(tmp_path):
    toml = init(tmp_path, source="up-north", overrides=["line.speed_limit=79 mph"])[0]
    copy = load_scenario(tmp_path)
    assert copy == load_scenario("up-north", overrides=["line.speed_limit=79 mph"])
    assert "line.speed_limit" not in {each.key for each in copy.assumptions}
    assert "# Clear needs three free blocks" in toml.read_text("utf-8")


def test_init_writes_nothing_on_a_mistake(tmp_path):
    (tmp_path / "stations.csv").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        init(tmp_path)
    with pytest.raises(InputError, match='Did you mean "up-north"'):
        init(tmp_path, source="upnorth", force=True)
    with pytest.raises(InputError, match="3 aspects"):
        init(tmp_path, overrides=["signals.aspects=2"], force=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
