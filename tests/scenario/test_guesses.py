"""What a planner may write without the manual, and what the reader must not guess in silence."""

import pytest

from railsim import InputError, load_scenario, optimize, save_scenario, verify
from railsim.model import Direction

TRAIN = '[trains.emu]\nmass = "200 t"\npower = "2 MW"\n'
SERVICE = '[service]\ntimetable = "timetable.csv"\n'
SEARCH = '[search]\ntrains = 2\nfirst_departure = "6:00"\nlast_departure = "6:20"\n'
TIMETABLE = "station,1\nAlder,6:00\nCedar,x\n"


def notes(scenario):
    return {each.key: each.value for each in scenario.assumptions}


@pytest.mark.parametrize(
    ("guess", "usual"),
    [
        (TRAIN + 'deceleration = "1 m/s2"', TRAIN + 'braking = "1 m/s2"'),
        (TRAIN + 'tractive_effort = "90 kN"', TRAIN + 'max_effort = "90 kN"'),
        (
            TRAIN + 'tractive_effort = [["0 mph", "90 kN"]]',
            TRAIN + 'effort = [{ speed = "0 mph", force = "90 kN" }]',
        ),
        (TRAIN + 'davis = { a = "2 kN" }', TRAIN + 'resistance = { a = "2 kN" }'),
        (TRAIN + "efficiency = 0.85", TRAIN + 'efficiency = "85 %"'),
        (TRAIN + 'adhesion = "30 %"', TRAIN + "adhesion = 0.3"),
        ("[trains]\ncapacity = 3", "[trains.default]\ncapacity = 3"),
        ('passing_tracks = ["Birch"]', 'passing_tracks = [{ station = "Birch" }]'),
        (
            "limits = [{ start_km = 1, end_km = 2, speed_kmh = 40 }]",
            'speed_limits = [{ from = "1 km", to = "2 km", speed = "40 km/h" }]',
        ),
        ('[signals]\npositions = ["2 km"]', '[signals]\npositions = [{ position = "2 km" }]'),
        ('timetable = "plan.csv"', '[service]\ntimetable = "plan.csv"'),
    ],
)
def test_a_plain_guess_means_the_usual_key(load, guess, usual):
    guessed, meant = load(guess, plan=TIMETABLE), load(usual)
    assert (guessed, notes(guessed)) == (meant, notes(meant))
    assert meant != load(TRAIN if TRAIN in usual else "")


def test_a_synonym_overrides_its_key_but_may_not_repeat_it(load):
    toml = TRAIN + 'braking = "1 m/s2"\n'
    assert load(toml, "trains.emu.deceleration=0.7 m/s2").train_type().braking == 0.7
    with pytest.raises(InputError, match=r"deceleration repeats trains\.emu\.braking"):
        load(toml + 'deceleration = "1 m/s2"')
    with pytest.raises(InputError, match="needs a unit: add %"):
        load(toml + "efficiency = 85")


def test_stations_in_the_scenario_file(load):
    line = load("", 'line.stations=[{ name = "A", position_mi = 0 }, ["B", "1 mi"]]').line
    assert [(each.name, each.position) for each in line.stations] == [("A", 0), ("B", 1609.344)]


def test_files_of_the_usual_names_need_no_keys(load, tmp_path):
    named = load(SERVICE, timetable=TIMETABLE)
    assert load(SEARCH).timetable is None
    (tmp_path / "scenario.toml").write_text('description = "A"\n[line]\nspeed_limit = "90 km/h"')
    assert load_scenario(tmp_path) == named


@pytest.mark.parametrize("service", ["", '[service]\ntimetable = "gone.csv"\n'])
def test_another_timetable_serves_a_scenario_that_lacks_its_own(load, tmp_path, service):
    demand, trips = '[demand]\ntrips = "trips.csv"', "origin,destination,trips\nAlder,Cedar,9"
    whole = load('[service]\ntimetable = "plan.csv"\n' + demand, plan=TIMETABLE, trips=trips)
    with pytest.raises(InputError):
        load(service + demand)
    assert load_scenario(tmp_path, timetable="plan.csv") == whole


def test_a_line_and_a_search_are_enough_to_optimize(load):
    scenario = load(SEARCH)
    assert scenario.demand.total == 30
    result = optimize(scenario, evaluations=200)
    assert result.ok
    assert "made up" in result.assumptions()[0].reason
    reverse = load(SEARCH + 'direction = "reverse"').demand.periods[0].trips
    assert (reverse[2, 0], reverse[0, 2]) == (10, 0)
    assert not load(SERVICE + SEARCH, timetable=TIMETABLE).demand.periods


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ("station,position_km\nA,0\nTotal,4\nC,9\nSum,15", "A Total C Sum"),
        ("station,position_km\nTotal,9\nB,4\nSum,0", "Total B Sum"),
        ("code,station,position_km\nAL,A,0\nBI,B,4\nSUM,Summit,9", "A B Summit"),
        ("station,position_km,stop\nA,0,\nB,4,\nC,9,\nTotal,13,always", "A B C Total"),
        ("station\nA\nTotal\nC\nTotal length", "A Total C"),
        *((f"station,position_km\nA,0\nB,4\nC,9\nTotal,{n}", "A B C") for n in ("", 3, 9, 13)),
        ("station,position_km\nA,9\nB,4\nC,0\nTotal,13", "A B C"),
    ],
)
def test_a_row_called_total_is_a_station_if_it_lies_along_the_line(load, table, names):
    assert load(stations=table).line.names == tuple(names.split())


def test_the_timetable_tells_a_last_station_from_a_sum(load, tmp_path):
    stations, calls = "station,position_km\nA,0\nB,5\nC,10\nSum,15", "station,1\nA,6:00\nC,6:10\n"
    assert load(SERVICE, stations=stations, timetable=calls + "Sum,x").line.names[-1] == "Sum"
    assert load(SERVICE, stations=stations, timetable=calls + "Sum,0:10").line.names[-1] == "C"
    load(stations=stations, other="train,station,time\n1,A,6:00\n1,Sum,6:20")
    assert load_scenario(tmp_path, timetable="other.csv").line.names[-1] == "Sum"


def test_a_station_that_is_commented_out_counts_only_if_a_train_calls(load):
    stations, calls = "station,position_km\nA,0\n# 5,4\nC,9", "station,1\nA,6:00\n"
    assert load(SERVICE, stations=stations, timetable=calls + "C,x").line.names == ("A", "C")
    assert "# 5" in load(SERVICE, stations=stations, timetable=calls + "# 5,x").line.names


def test_lengths_under_another_heading_are_not_passed_over(load):
    assert load(stations="station,milepost\nA,0\nB,1").line.length == 1609.344
    with pytest.raises(InputError, match=r'"distance_km" holds them.* rename it position_km'):
        load(stations="station,distance_km\nA,0\nB,4")


def test_a_column_of_speeds_in_the_station_table_is_said_to_be_unused(load):
    scenario = load(stations="station,position_km,speed_limit_kmh,zone\nA,0,40,1\nB,4,60,2")
    assert notes(scenario)["line.unused_columns"] == "speed_limit_kmh"


def test_passing_tracks_in_the_station_table(load):
    table = "station,position_km,passing_track\nA,0,no\nB,4,Yes\nC,6,toward A\nD,9,"
    tracks = load(stations=table).line.passing_tracks
    assert [(t.start, t.direction) for t in tracks] == [(4000, None), (6000, Direction.REVERSE)]
    with pytest.raises(InputError, match=r"stations\.csv, row 3: passing_track.* not a direction"):
        load(stations=table.replace("Yes", "maybe"))


@pytest.mark.parametrize(
    ("times", "said"),
    [
        ("23:40,0:10", {"service.next_day": "2 at 24:10:00"}),
        ("12:40,1:10", {"service.small_hours": "2 at 01:10:00"}),
        ("23:40,24:10", {}),
        ("1:10,12:40", {}),
    ],
)
def test_the_result_says_which_trains_times_are_a_guess(load, tmp_path, times, said):
    def remarks(assumptions):
        found = {each.key: each.value for each in assumptions if each.section == "service"}
        return {key: value for key, value in found.items() if key != "service.running_margin"}

    scenario = load(SERVICE, timetable=f"station,1,2\nAlder,{times}\nCedar,x,x", other=TIMETABLE)
    assert remarks(verify(scenario).assumptions()) == said
    assert remarks(load_scenario(tmp_path, timetable="timetable.csv").assumptions) == said
    assert not remarks(load_scenario(tmp_path, timetable="other.csv").assumptions)
    save_scenario(scenario, tmp_path / "saved")
    assert "listed after" not in (tmp_path / "saved/scenario.toml").read_text()
