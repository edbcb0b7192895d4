import shutil

import pytest

from railsim import InputError, load_scenario
from railsim.formats.scenario_reader import bundled_scenarios

FLAT = bundled_scenarios()["up-north-flat"]
TRAIN = '[trains.emu]\nlength = "100 m"\n'
SERVICE = '[service]\ntimetable = "timetable.csv"\n'
TRIPS = "origin,destination,trips\nAlder,Cedar,10\n"


def keys(scenario):
    return {each.key for each in scenario.assumptions}


def test_a_folder_its_file_and_its_bundled_name_are_one_scenario():
    scenario = load_scenario("up-north-flat")
    assert scenario == load_scenario(FLAT) == load_scenario(FLAT / "scenario.toml")
    assert (len(scenario.line.stations), len(scenario.timetable.trains)) == (27, 14)
    assert scenario.demand.total == pytest.approx(10198, abs=0.1)
    assert scenario.units.imperial


def test_a_misspelt_scenario_gets_the_nearest_bundled_one():
    with pytest.raises(InputError, match='Did you mean "up-north-flat"'):
        load_scenario("up-north-flta")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_toml_as_windows_saves_it(tmp_path, encoding):
    folder = shutil.copytree(FLAT, tmp_path / "copy")
    text = (FLAT / "scenario.toml").read_text().replace('"06:00:00"', "06:00:00")
    (folder / "scenario.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_scenario(folder) == load_scenario(FLAT)


def test_a_section_pasted_at_the_end_adds_to_the_first(load):
    dwell, single = '[dwell]\nminimum = "20 s"\n', 'single_track = [["Alder", "Birch"]]\n'
    pasted = load(f'{dwell}[line]\n{single}[dwell]\nper_boarding = "1 s"\nminimum = "20 s"')
    assert pasted == load(f'{single}{dwell}per_boarding = "1 s"')
    with pytest.raises(InputError, match=r"dwell\.minimum is set both before and after line 7"):
        load(f'{dwell}[dwell]\nminimum = "40 s"')
    with pytest.raises(InputError, match=r"not valid TOML: .*line 8.* in quotes"):
        load(f"{dwell}[dwell]\nper_boarding = 1 s")


def test_another_timetable_is_in_the_working_folder_else_the_scenarios(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_scenario("up-north", timetable="proposed.csv").timetable.trains[0].name == "Train 1"
    (tmp_path / "proposed.csv").write_text("station,Mine\nKenosha,6:00\nZion,x\n")
    assert load_scenario("up-north", timetable="proposed.csv").timetable.trains[0].name == "Mine"


def test_defaults_are_recorded_where_they_matter(load):
    bare = keys(load())
    assert {"signals.block_length", "trains.default.acceleration", "dwell.minimum"} <= bare
    assert not {"line.speed_limit", "signals.passing_wait", "trains.default.capacity"} & bare
    busy = load(
        'passing_tracks = [{station = "Birch"}]\n[demand]\ntrips = "trips.csv"',
        "demand.window=6:00-7:00",
        trips=TRIPS,
    )
    assert {"signals.passing_wait", "trains.default.capacity", "demand.wait_weight"} <= keys(busy)


def test_trains_that_start_midway_count_toward_the_default_window(load):
    timetable = "station,1,2,3\nAlder,6:00,,\nBirch,x,12:00,22:00\nCedar,x,x,x\n"
    scenario = load(f'{SERVICE}[demand]\ntrips = "trips.csv"', trips=TRIPS, timetable=timetable)
    assert 21.9 * 3600 < scenario.demand.periods[0].end < 22 * 3600


def test_demand_with_no_window_spans_the_timetable(load):
    timetable = "station,1,2,3\nAlder,6:00,6:20,6:40\nCedar,x,x,x\n"
    scenario = load(f'{SERVICE}[demand]\ntrips = "trips.csv"', trips=TRIPS, timetable=timetable)
    (period,) = scenario.demand.periods
    assert (period.start, period.end) == (5 * 3600 + 2400, 6 * 3600 + 2400)
    assert scenario.demand.window_follows_trains
    assert "demand.window" in keys(scenario)


def test_named_periods(load):
    trips = "origin,destination,period,trips\nAlder,Cedar,am,10\nCedar,Alder,pm,4\n"
    toml = '[demand]\ntrips = "trips.csv"\nperiods = { am = "6:00-9:00", pm = ["16:00", "19:00"] }'
    periods = load(toml, trips=trips).demand.periods
    assert [(each.start, each.trips.sum()) for each in periods] == [(21600, 10), (57600, 4)]


def test_units_follow_the_position_column_unless_set(load):
    miles = "Station,Position (mi)\nA,0\nB,3\n"
    assert load(stations=miles).units.imperial
    assert not load().units.imperial
    assert not load(head='units = "metric"', stations=miles).units.imperial


def test_stations_without_positions_are_only_in_order(load):
    line = load(stations="station\n1\n2\n3\n").line
    assert (line.measured, line.names) == (False, ("1", "2", "3"))


def test_a_number_under_a_unit_is_a_position_even_if_a_station_is_so_named(load):
    stations, limits = "station,position_km\n1,0\n2,9\n", "from_km,to_km,speed_kmh\n1,2,40\n"
    (limit,) = load('speed_limits = "limits.csv"', stations=stations, limits=limits).line.limits
    assert (limit.start, limit.end) == (1000, 2000)


def test_overrides_need_no_quotes():
    settings = [
        *("signals.aspects=3", "line.speed_limit=60 mph", "trains.commuter.capacity=100"),
        *("demand.window=[6:00, 7:00]", "demand.transfers=True", "name=Plan #2", "dwell.minimum="),
    ]
    scenario = load_scenario(FLAT, overrides=settings)
    assert (scenario.signals.aspects, scenario.train_type().capacity) == (3, 100)
    assert scenario.line.speed_limit == pytest.approx(26.8224)
    assert (scenario.demand.periods[0].end, scenario.demand.transfers) == (25200, True)
    assert scenario.name == "Plan #2"
    assert "dwell.minimum" in keys(scenario)


def test_an_override_reaches_a_row_of_a_list(load):
    toml = 'speed_limits = [{from = "Alder", to = "Birch", speed = "36 km/h"}]'
    assert load(toml, "line.speed_limits[1].speed=5 m/s").line.limits[0].speed == 5


def test_an_overridden_value_is_no_longer_assumed(load):
    toml = '[signals]\naspects = 3\n[assumed]\nsignals.aspects = "a guess"'
    assert "signals.aspects = 3 (a guess)" in map(str, load(toml).assumptions)
    assert "signals.aspects" not in keys(load(toml, "signals.aspects=4"))
    assert "signals.sight_time" not in keys(load(toml, "signals.sight_time=5 s"))
    whole = load(toml.replace("signals.aspects", "signals"), "signals.aspects=4")
    assert "signals = every value except aspects (a guess)" in map(str, whole.assumptions)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[signal]", 'unknown key "signal". Did you mean "signals"'),
        ('[signals]\nblok_length = "1 km"', 'signals: unknown key .* mean "block_length"'),
        (TRAIN + 'speed = "90 km/h"', 'trains.emu: unknown key "speed". Did you mean "max_speed"'),
        ("[signals]\nblock_length = 900", "signals.block_length: .* add m, km, ft or mi"),
        ('[dwell]\nminimum = "30 m"', "dwell.minimum: .* not a unit of time"),
        ("[dwell]\nminimum = 30 s", "not valid TOML: .*line 6.* in quotes"),
        ("[signals]\naspects =\xa03", "line 6.* non-breaking"),
        ("[signals]\naspects = 3.5", "signals.aspects: 3.5 is not a whole number"),
        ("[signals]\naspects = 2", r"\[signals\]: Signals need 3 aspects"),
        ('[signals]\nblock_length = "1 mm"', "block_length: over the limit"),
        (TRAIN + "capacity = 0", '"emu": capacity must be at least 1'),
        (TRAIN + 'mass = "200 t"\npower = "1 MW"\nacceleration = "1 m/s2"', "either acceleration"),
        ("[trains]\ncapacity = 3\n" + TRAIN, "as in trains.emu.capacity"),
        ('grades = [{from = "Alder", to = "Birch"}]', r"line.grades\[1\].gradient is missing"),
        ('passing_tracks = [{station = "Brich"}]', 'Did you mean "Birch"'),
        ('passing_tracks = [{from = "20 km", to = "21 km"}]', r"tracks\[1\]: .* off the line"),
        ('passing_tracks = [{station = "Birch", direction = "up"}]', 'Use "toward Cedar"'),
        ('curves = [{from = "1 km", to = "2 km"}]', "radius or its degrees"),
        ('grades = "grade.csv"', r"\[line\]: .*grade.csv does not exist"),
        ('[demand]\nwindow = "6:00-7:00"', "needs either trips"),
        ('[assumed]\n"line.speed_limt" = "guess"', 'Did you mean "line.speed_limit"'),
        ("x = " + "[" * 5000, "levels of nesting"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(load, toml, message):
    with pytest.raises(InputError, match=f"scenario.toml.*{message}"):
        load(toml)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,0\nB,4\nC,4\nD,9", "row 4: .* at one position"),
        ("A,0\nB,4\nC,3\nD,9", "row 4: .* out of order"),
        ("A,0\nB,4\nA,5\nD,9", 'row 4: Two stations are called "A"'),
        ("A,0\nB,\nC,5", 'row 3: "B" has no position'),
        ("A,0\nB,four", "row 3, .*position_km"),
    ],
)
def test_a_bad_station_names_its_row(load, rows, message):
    with pytest.raises(InputError, match=f"stations.csv, {message}"):
        load(stations=f"station,position_km\n{rows}\n")


def test_overlapping_grades_name_the_row(load):
    with pytest.raises(InputError, match=r"grades\.csv, row 4: Two grades overlap"):
        load('grades = "grades.csv"', grades="from_km,to_km,grade_%\n0,2,1\n5,6,1\n1,3,-1\n7,8,1\n")


def test_a_train_with_one_call_names_its_row(load):
    with pytest.raises(InputError, match=r"timetable\.csv, row 2.*fewer than two calls"):
        load(SERVICE, timetable="train,station,arrival,departure\n1,Alder,,6:00\n")


def test_a_newer_format_is_refused_before_its_keys_are(load):
    with pytest.raises(InputError, match=r"format 2, .* Install a newer railsim"):
        load("[tunnels]", head="format = 2")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("trains.comuter.capacity=9", 'Did you mean "commuter"'),
        ("trains.capacity=9", "trains.commuter.capacity"),
        ("signals.aspect=3", 'Did you mean "aspects"'),
        ("signals.aspects", "section.key=value"),
        ("line.speed_limit=60", "needs a unit"),
    ],
)
def test_a_bad_override_is_named(setting, message):
    with pytest.raises(InputError, match=f"--set {setting}.*{message}"):
        load_scenario(FLAT, overrides=[setting])
