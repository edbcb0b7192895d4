from dataclasses import replace

import builders
import numpy as np
import pytest

from railsim import InputError, load_scenario, save_scenario
from railsim.formats.scenario_reader import bundled_scenarios
from railsim.formats.scenario_writer import scenario_files
from railsim.model import Assumption, Grade, Station, Units


def resaved(scenario, folder):
    save_scenario(scenario, folder / "saved")
    return load_scenario(folder / "saved")


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_reads_back_equal(name, tmp_path):
    scenario = load_scenario(name)
    assert resaved(scenario, tmp_path) == scenario


@pytest.mark.parametrize("seed", range(12))
def test_a_random_scenario_reads_back_equal(seed, tmp_path):
    rng = np.random.default_rng(seed)
    railway = builders.random_railway(rng)
    scenario = replace(
        railway,
        demand=builders.random_demand(rng, railway.line),
        timetable=builders.random_timetable(rng, railway, 300),
        units=Units(imperial=seed % 2 == 1),
    )
    assert resaved(scenario, tmp_path) == scenario


def test_awkward_names_and_long_tables_read_back(tmp_path):
    names = ["=1+1", 'St. "Anne", #2', "Zürich", "5 km"]
    stations = tuple(Station(name, 3000.0 * n) for n, name in enumerate(names))
    grades = tuple(Grade(100.0 * n, 100.0 * n + 100, (n - 9) / 1000) for n in range(30))
    line = replace(builders.line(0, 9000), stations=stations, grades=grades)
    kinds = (replace(builders.UNIT, name='F40 "PH" 3.1'), replace(builders.DIESEL, name="1"))
    scenario = replace(builders.scenario(line), name='a "b" \\ #c', train_types=kinds)
    assert resaved(scenario, tmp_path) == scenario
    assert (tmp_path / "saved/grades.csv").read_text("utf-8").startswith("from_km,to_km,gradient_‰")


def test_values_are_written_in_the_scenarios_units():
    files = scenario_files(load_scenario("up-north-flat"))
    assert 'speed_limit = "70 mph"' in files["scenario.toml"]
    assert 'block_length = "0.88 mi"' in files["scenario.toml"]
    assert files["stations.csv"].startswith("station,position_mi,stop\nKenosha,51.6,always\n")


def test_defaults_and_marks_stay_assumptions(load, tmp_path):
    scenario = load('[signals]\naspects = 3\n[assumed]\n"signals.aspects" = "a guess"')
    assert set(resaved(scenario, tmp_path).assumptions) == set(scenario.assumptions)


def test_a_default_that_was_changed_is_written_out(load, tmp_path):
    scenario = load()
    scenario = replace(scenario, signals=replace(scenario.signals, aspects=5))
    assert resaved(scenario, tmp_path).signals.aspects == 5


def test_comments_cannot_become_keys(load, tmp_path):
    text = "one\nformat = 2\x1b\r[tunnels]"
    scenario = replace(load(), assumptions=(Assumption("line.speed_limit", "90 km/h", text),))
    comments = {"line": text, "line.speed_limit": text}
    files = scenario_files(scenario, heading=text, comments=comments, after={"demand": text})
    (tmp_path / "scenario.toml").write_text(files["scenario.toml"], "utf-8")
    assert files["scenario.toml"].count("# [tunnels]") == 4
    assert load_scenario(tmp_path) == scenario


def test_nothing_is_overwritten_without_force(load, tmp_path):
    scenario, folder = load(), tmp_path / "saved"
    folder.mkdir()
    (folder / "stations.csv").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        save_scenario(scenario, folder)
    assert [path.read_text() for path in folder.iterdir()] == ["mine"]
    save_scenario(scenario, folder, force=True)
    assert load_scenario(folder) == scenario


@pytest.mark.parametrize(("key", "kept"), [("demand.informed", True), ("demand.choice", False)])
def test_a_guess_that_equals_the_default_still_opens(key, kept, tmp_path):
    guess = Assumption(key, "as usual", "a guess")
    scenario = builders.scenario(builders.line(0, 4000), assumptions=(guess,))
    reasons = {each.key: each.reason for each in resaved(scenario, tmp_path).assumptions}
    assert (reasons.get(key) == "a guess") == kept
