"""Demand by hour and by train, read from a scenario's files."""

import json

import numpy as np
import pytest

from railsim import load_scenario, replay, save_scenario
from railsim.cli.main import main
from railsim.model import Direction, InputError
from railsim.model.gravity import gravity_trips

HOUR = 3600
HOURS = range(6, 22)
EXPRESSES = [f"X{hour},A,{hour}:10\nX{hour},C,{hour}:20" for hour in HOURS]
LOCALS = [f"L{hour},A,{hour}:40\nL{hour},B,{hour}:47\nL{hour},C,{hour}:55" for hour in HOURS]
BACK = ["007,C,23:50\n007,B,23:57\n007,A,24:05"]
BY_TRAIN = "train,station,on,off\n" + "".join(
    f"X{hour},A,90,0\nX{hour},C,0,90\nL{hour},A,30,0\nL{hour},C,0,30\n" for hour in HOURS
)


@pytest.fixture
def load(tmp_path):
    def load(table, *settings, kind="counts", trains=(*EXPRESSES, *LOCALS, *BACK)):
        files = {
            "stations.csv": "station,position_km\nA,0\nB,4\nC,9\n",
            "timetable.csv": "\n".join(["train,station,departure", *trains]),
            "table.csv": table,
            "scenario.toml": '[line]\nspeed_limit = "100 km/h"\n[demand]\n'
            + "\n".join([f'{kind} = "table.csv"', *settings]),
        }
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        return load_scenario(tmp_path)

    return load


def by_hour(scenario):
    return {each.start / HOUR: each.trips.sum() for each in scenario.demand.periods}


@pytest.mark.parametrize(
    "hour", ["7", "07", "7.0", "7:00", "7 AM", "07:00-08:00", "7:00 - 7:59", "7-8"]
)
def test_an_hour_is_a_period(load, hour):
    scenario = load(f"origin,destination,hour,trips\nA,C,{hour},5\n", kind="trips")
    assert [(each.start, each.end) for each in scenario.demand.periods] == [(7 * HOUR, 8 * HOUR)]
    assert not scenario.demand.window_follows_trains


@pytest.mark.parametrize("hour", ["7:30", "peak", "99", "7-8-9", "9-7"])
def test_what_is_no_hour_is_refused_with_its_row(load, hour):
    with pytest.raises(InputError, match=r"table\.csv.*row 2"):
        load(f"origin,destination,hour,trips\nA,C,{hour},5\n", kind="trips")


def test_hour_0_ends_a_day_whose_trains_run_past_midnight(load):
    scenario = load("origin,destination,hour,trips\nC,A,0,1\nA,C,5,2\n", kind="trips")
    assert by_hour(scenario) == {24: 1, 5: 2}


def test_those_who_get_off_in_the_next_hour_are_not_lost(load):
    assert by_hour(load("station,hour,on,off\nA,7,50,0\nC,8,0,50\n")) == {7: 50, 8: 0}


def test_neither_the_trains_nor_their_hourly_pattern_show_through(load):
    halves = by_hour(load(BY_TRAIN))
    assert sum(halves.values()) == pytest.approx(120 * len(HOURS))
    assert [halves[hour / 2] for hour in range(15, 41)] == pytest.approx([60] * 26)


def test_the_peak_stays_where_it_was_counted(load):
    halves = by_hour(load(BY_TRAIN + "X8,A,1000,0\nX8,C,0,1000\n"))
    assert sum(halves[hour] - 60 for hour in (7, 7.5, 8, 8.5)) == pytest.approx(1000, rel=0.01)
    assert max(halves, key=halves.get) == 8


def test_nobody_who_was_counted_comes_after_the_last_train(load):
    scenario = load(BY_TRAIN + "7,C,8,0\n7.0,B,4,2\n7,A,0,10\n")
    assert scenario.demand.trips(3)[2, :2] == pytest.approx([6, 2])
    assert replay(scenario, passengers="flow").run.passengers.unserved == 0
    assert not scenario.findings


def test_trains_timed_only_at_their_start_are_timed_by_running_them(load):
    table = "train,station,on,off\n1,B,10,0\n1,C,0,10\n"
    (*_, last) = load(table, trains=["1,A,7:59\n1,B,x\n1,C,x"]).demand.periods
    assert last.end == 8 * HOUR


def test_riders_of_trains_that_are_not_in_the_timetable_travel_when_the_others_do(load):
    scenario = load(BY_TRAIN + "Extra,A,1920,0\nExtra,C,0,1920\n")
    assert by_hour(scenario)[12] == pytest.approx(120)
    assert ["Extra" in each for each in scenario.findings] == [True]
    assert any("such as Extra" in each for each in replay(scenario).findings())


def test_a_window_that_is_set_still_holds_and_the_answer_says_so(load):
    scenario = load(BY_TRAIN, 'window = ["06:00", "21:00"]')
    assert by_hour(scenario) == {6: pytest.approx(1920)}
    assert ["spread evenly" in each for each in scenario.findings] == [True]


def test_balanced_trips_meet_both_counts(load):
    line = load(BY_TRAIN).line
    trips = gravity_trips(line, [90, 60, 0], [0, 50, 100], Direction.FORWARD, balanced=True)
    assert trips == pytest.approx(np.array([[0, 50, 40], [0, 0, 60], [0, 0, 0]]))


def test_replay_sets_simulated_boardings_beside_the_counts(load, tmp_path, capsys):
    """Random riders split evenly between trains half an hour apart, and were counted 90 to 30."""
    (tmp_path / "seen.csv").write_text("Train,Boardings\nX9,40\nX9,50\nL9,30\n")
    trips = "origin,destination,trips,start,end\nA,C,480,7:00,11:00\n"
    scenario = load(trips, 'counted = "seen.csv"', kind="trips")
    with pytest.raises(SystemExit):
        main(["replay", str(tmp_path), "--passengers=flow", "--json", f"--out={tmp_path / 'out'}"])
    expected = {"trains": 2, "counted": 120, "simulated": 120, "error": 0.5}
    assert json.loads(capsys.readouterr().out)["counts"] == pytest.approx(expected)
    assert {"boardings.png", "boardings.csv"} <= {
        each.name for each in (tmp_path / "out").iterdir()
    }
    save_scenario(scenario, tmp_path / "saved")
    assert load_scenario(tmp_path / "saved") == scenario
