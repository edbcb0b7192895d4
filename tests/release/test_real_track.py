"""The same promises, for what came with real track, informed riders and calibration.

`real-track.json` and `real-track/` may gain entries. Nothing in them may be changed or removed.
All their data are synthetic.
"""

import json
import shutil

import pytest
from release import test_compatibility as first

import railsim

RELEASED = json.loads((first.HERE / "real-track.json").read_text(encoding="utf-8"))
SAVED = first.HERE / "real-track"


@pytest.fixture(autouse=True)
def this_release(monkeypatch):
    monkeypatch.setattr(first, "RELEASED", RELEASED)


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_released_calls_still_bind(name):
    first.test_released_calls_still_bind(name)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_released_flags_are_still_offered(command, capsys):
    first.test_released_flags_are_still_offered(command, capsys)


@pytest.mark.parametrize("command", RELEASED["json"])
def test_released_json_keys_are_still_given(command, capsys, tmp_path, monkeypatch):
    shutil.copytree(SAVED, tmp_path, dirs_exist_ok=True)
    first.test_released_json_keys_are_still_given(command, capsys, tmp_path, monkeypatch)


def reopened(name, folder):
    scenario = railsim.load_scenario(SAVED / name)
    railsim.save_scenario(scenario, folder)
    assert railsim.load_scenario(folder) == scenario
    return scenario


def test_a_saved_scenario_with_real_track_opens_whole(tmp_path):
    scenario = reopened("branch", tmp_path)
    line, search, demand = scenario.line, scenario.search, scenario.demand
    assert [(each.room, each.tracks) for each in line.loops] == [(300, 2), (900, 3), (300, 2)]
    assert (len(line.single_track), line.junctions[0].station) == (1, "Ferry Road")
    assert (line.stations[0].platforms, line.passing_tracks[0].speed) == (2, 10)
    assert (scenario.turnaround, scenario.link_trains, scenario.rounding) == (300, True, 60)
    assert (demand.informed, demand.shift_weight, demand.choice) == (0.9, 0.8, "soonest")
    assert (search.grid, search.max_patterns, search.max_fleet) == (60, 2, 3)
    train = scenario.timetable.train("L1")
    assert (train.vehicle, train.passes[0].station) == ("U1", "Ferry Road")


def test_a_saved_calibration_opens_whole(tmp_path):
    scenario = reopened("calibrated", tmp_path)
    assert [each.records for each in scenario.stress.places] == [6 * 4] * 10
    assert (scenario.stress.learned_days, scenario.stress.delay_against) == (6, "timetable")


@pytest.mark.parametrize("file", ["timetable.csv", "baseline.csv", "timetable_public.csv"])
def test_a_saved_search_opens(file):
    timetable = railsim.load_scenario(
        SAVED / "branch", timetable=SAVED / "optimize" / file
    ).timetable
    assert len(timetable.trains) == 16
