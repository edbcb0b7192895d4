from dataclasses import replace

import pytest

from railsim import InputError, load_scenario, save_scenario
from railsim.formats.timetables import read_timetable, write_timetable
from railsim.model import Direction, Junction, Loop, PassingTrack, SingleTrack, TimingPoint

SINGLE = 'single_track = [{ from = "Alder", to = "8 km" }]\n'
TRACKS = f"""{SINGLE}
loops = [
    {{ station = "Birch", length = "300 m", speed = "36 km/h" }},
    {{ from = "6 km", to = "7 km", tracks = 3 }},
]
passing_tracks = [{{ from = "9 km", to = "Cedar", speed = "72 km/h" }}]
junctions = ["Birch", {{ station = "Cedar", side = "toward Alder" }}]
[service]
timetable = "timetable.csv"
turnaround = "5 min"
link_trains = true
rounding = "1 min"
"""
PLATFORMS = "station,position_km,platforms\nAlder,0,{}\nBirch,4,\nCedar,10,1\n"
TIMETABLE = """train,station,arrival,departure,pass,vehicle
1,Alder,,6:00,,U1
1,Birch,,,6:04,
1,Cedar,6:10,,,
2,Cedar,,6:20,,
2,Birch,,,6:26,
2,Alder,6:30,,,
"""


@pytest.fixture
def railway(load):
    return load(TRACKS, stations=PLATFORMS.format(2), timetable=TIMETABLE)


def test_every_kind_of_track_is_read(railway):
    line = railway.line
    assert line.single_track == (SingleTrack(0, 8000),)
    assert line.loops == (Loop(4000, 4000, length=300, speed=10), Loop(6000, 7000, tracks=3))
    assert line.passing_tracks == (PassingTrack(9000, 10000, speed=20),)
    assert line.junctions == (Junction("Birch"), Junction("Cedar", Direction.REVERSE))
    assert [station.platforms for station in line.stations] == [2, None, 1]
    assert (railway.turnaround, railway.link_trains, railway.rounding) == (300, True, 60)
    one, two = railway.timetable.trains
    assert (one.vehicle, two.vehicle) == ("U1", None)
    assert (one.stops, one.passes) == (("Alder", "Cedar"), (TimingPoint("Birch", 21840),))


@pytest.mark.parametrize("more_loops", [0, 15])
def test_tracks_read_back_from_the_scenario_or_from_tables(railway, more_loops, tmp_path):
    loops = tuple(Loop(100.0 + 200 * n, 200.0 + 200 * n) for n in range(more_loops))
    railway = replace(railway, line=replace(railway.line, loops=railway.line.loops + loops))
    save_scenario(railway, tmp_path / "saved")
    assert (tmp_path / "saved/loops.csv").exists() == bool(more_loops)
    assert load_scenario(tmp_path / "saved") == railway


@pytest.mark.parametrize("printed", [False, True])
def test_vehicles_and_passing_times_read_back(railway, printed, tmp_path):
    path = write_timetable(tmp_path / "out.csv", railway.timetable, railway, printed=printed)
    assert read_timetable(path, railway) == railway.timetable


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('loops = ["Birch"]', r"line.loops\[1\]: The loop at Birch .* not on single track"),
        (SINGLE + 'loops = ["Birch", { from = "11 km", to = "12 km" }]', r"loops\[2\].*off the"),
        (SINGLE + 'loops = ["Birch", { from = "3 km", to = "5 km" }]', r"loops\[2\].*overlap"),
        (SINGLE + 'loops = [{ station = "Birch", tracks = 1 }]', r"loops\[1\].*2 to 20 tracks"),
        (SINGLE + 'loops = [{ station = "Brich" }]', r'loops\[1\].station.*mean "Birch"'),
        (SINGLE + 'loops = "loops.csv"', r"loops.csv, row 3: Two loops overlap"),
        (SINGLE + 'passing_tracks = ["Birch"]', r"passing_tracks\[1\].*one of loops"),
        ('single_track = [["Alder", "Cedar"], ["Birch", "Cedar"]]', r"track\[2\].*overlap"),
        ('junctions = ["Birch", "Birch"]', r"junctions\[2\].*two junctions"),
        ('junctions = [{ station = "Birch", side = "left" }]', r"side.*not a direction"),
        ("platforms = { Brich = 2 }", r'platforms: "Brich".*mean "Birch"'),
        ("platforms = { Birch = 0 }", r"line.platforms.Birch.*1 to 200"),
        ('[service]\nrounding = "1 h"', r"\[service\]: rounding must be"),
    ],
)
def test_bad_track_names_its_place(load, toml, message):
    with pytest.raises(InputError, match=message):
        load(toml, loops="station,length_m\nBirch,300\nBirch,200\n")


@pytest.mark.parametrize("cell", ["island", "0", '"1, 2"', "250"])
def test_a_platforms_column_of_something_else_stops_only_a_scenario_with_track(load, cell):
    scenario = load(stations=PLATFORMS.format(cell))
    assert [station.platforms for station in scenario.line.stations] == [None] * 3
    (finding,) = scenario.findings
    assert 'row 2, column "platforms"' in finding
    with pytest.raises(InputError, match='row 2, column "platforms"'):
        load(SINGLE, stations=PLATFORMS.format(cell))


def test_a_table_of_loops_may_have_a_title(load):
    loops = "Loops of the branch,May\n\nStation,Length (m)\nBirch,300\n"
    scenario = load(SINGLE + 'loops = "loops.csv"', loops=loops)
    assert scenario.line.loops == (Loop(4000, 4000, length=300),)


def test_the_scenario_can_set_platforms_over_the_column(load):
    scenario = load("platforms = { alder = 5, Birch = 2 }", stations=PLATFORMS.format(2))
    assert [station.platforms for station in scenario.line.stations] == [5, 2, 1]


def test_other_columns_that_were_ignored_still_open(load):
    scenario = load(
        'passing_tracks = "passing.csv"',
        stations=PLATFORMS.format(2).replace("platforms", "platform"),
        passing="station,speed\nBirch,slow\n",
    )
    assert scenario.line.passing_tracks == (PassingTrack(4000, 4000),)
    assert len(scenario.findings) == 2
