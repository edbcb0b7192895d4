import datetime as dt
import random

import pytest
from builders import SHARED, line, scenario
from saving import LINE, NAMES, delimited, saved, workbook

from railsim.formats.quantities import Kind
from railsim.formats.tables import read_table
from railsim.formats.timetables import long_text, printed_text, read_timetable, write_timetable
from railsim.model import Call, InputError, Line, Station, Timetable, Train

ABC = line(0, 1000, 2000)


def at(hours, minutes):
    return hours * 3600.0 + minutes * 60


DOWN = Train("1", (Call("A", None, at(6, 5)), Call("B", None, at(6, 9)), Call("C", at(6, 15))))
UP = Train("2", (Call("C", None, at(18, 5)), Call("A", at(18, 12))))
BOTH = Timetable((DOWN, UP))
GRID = [["station", 1, 2], ["A", "6:05", "18:12"], ["B", "6:09", "-"], ["C", "6:15", "18:05"]]


def read(folder, text):
    return read_timetable(saved(folder, text), ABC)


@pytest.mark.parametrize(
    "text",
    [
        delimited(GRID),
        delimited(zip(*GRID, strict=True)),
        "Weekdays,from May\n" + delimited(zip(*GRID, strict=True)) + "Source: the agency\n",
        delimited([GRID[0], *GRID[:0:-1]]),
        *(delimited(GRID).replace("-", dash) for dash in ("", "–", "—", "−", "--", "|", "...")),
        "Weekdays\n\n,1,2\na,6:05 AM,6:12 PM\nb,06:09:00,\nc,6.15,6:05p\nTotal,0:10,0:07\n",
        "km,Train no.,1,2,notes\n0.00,A,6:05,18:12,\n12.05,B,6:09,,lift\n20.10,C,6:15,18:05,\n",
        "South,1\nA,6:05\nB,6:09\nC,6:15\n\nNorth,2\nC,18:05\nB,\nA,18:12\n",
        "station,1,2\nA,6:05,18:12\nstation,1,2\nB,6:09,\nC,6:15,18:05\n",
        "train,station,arrival,departure\n1,A,,6:05\n1,B,-,6:09\n1,C,6:15,\n2,C,,18:05\n2,A,18:12,",
        "Train;Stop;Time\n1;A;6:05\n;B;6:09\n;C;6:15\n2;C;18:05\n;A;18:12\n",
        "train,station,time\n1,B,6:09\n2,C,18:05\n1,C,6:15\n1,A,6:05\n2,A,18:12\n",
    ],
)
def test_shapes_of_one_timetable(tmp_path, text):
    assert read(tmp_path, text) == BOTH


def test_spreadsheet_time_cells(tmp_path):
    rows = [
        [None, 1, 2],
        ["A", dt.time(6, 5), dt.timedelta(hours=18, minutes=12)],
        ["B", at(6, 9) / 86400, None],
        ["C", dt.time(6, 14, 59, 999000), dt.datetime(2020, 5, 4, 18, 5)],
    ]
    assert read_timetable(workbook(tmp_path, Sheet=rows), ABC) == BOTH


@pytest.mark.parametrize(
    "text",
    [
        "station,1,2\nA,6:05,7:20\nB (arr),6:09,7:12\nB (dep),6:11,7:10\nC,6:15,7:05\n",
        "station,1,2\nLv A,6:05,7:20\nAr B,6:09,7:10\nLv B,6:11,7:12\nAr C,6:15,7:05\n",
        "station,,1,2\nA,dep,6:05,7:20\nB,arr,6:09,7:12\n,dep,6:11,7:10\nC,arr,6:15,7:05\n",
        "station,1,2\nA,6:05,7:20\nB,6:09,7:12\nB,6:11,7:10\nC,6:15,7:05\n",
        "station,1,2\nA,6:05,7:20\nB,6:09/6:11,7:10/7:12\nC,6:15,7:05\n",
        "train,A,B arr,B dep,C\n1,6:05,6:09,6:11,6:15\n2,7:20,7:10,7:12,7:05\n",
    ],
)
def test_arrival_and_departure_at_one_station(tmp_path, text):
    down, up = read(tmp_path, text).trains
    assert down.calls[1] == Call("B", at(6, 9), at(6, 11))
    assert up.calls == (Call("C", None, at(7, 5)), Call("B", at(7, 10), at(7, 12)), up.calls[2])


def test_later_trains_start_after_midnight(tmp_path):
    text = "station,0,1,2,3,4\nA,0:20,23:30,23:55,0:10,0:08\nC,0:30,23:40,0:05,0:20,23:58\n"
    times = [[time for _, time in train.times()] for train in read(tmp_path, text).trains]
    assert times == [
        [at(0, 20), at(0, 30)],
        [at(23, 30), at(23, 40)],
        [at(23, 55), at(24, 5)],
        [at(24, 10), at(24, 20)],
        [at(23, 58), at(24, 8)],
    ]


def test_a_run_of_over_half_a_day_is_not_turned_round(tmp_path):
    (train,) = read(tmp_path, "station,1\nA,6:00\nC,20:00\n").trains
    assert train.calls == (Call("A", None, at(6, 0)), Call("C", at(20, 0)))


@pytest.mark.parametrize("stops", ["AC", "CA"])
@pytest.mark.parametrize("hours", [(1, 12), (6, 20), (20, 30)])
def test_long_runs_read_back_from_a_printed_timetable(tmp_path, stops, hours):
    calls = tuple(Call(stop, None, at(hour, 0)) for stop, hour in zip(stops, hours, strict=True))
    timetable = Timetable((Train("1", calls),))
    assert read(tmp_path, printed_text(timetable, ABC)) == timetable


def test_a_second_group_of_morning_trains_stays_on_its_day(tmp_path):
    text = "station,1,2,3,4\nA,5:00,23:30,0:30,5:10\nC,x,x,x,x\n"
    assert [train.start for train in read(tmp_path, text).trains][2:] == [at(24, 30), at(5, 10)]


def test_an_early_train_added_to_the_end_of_a_whole_day_stays_early(tmp_path):
    text = "station,1,2,3\nA,1:00,23:58,1:01\nC,x,x,x\n"
    assert read(tmp_path, text).trains[2].start == at(1, 1)


def test_types_are_those_of_the_scenario(tmp_path):
    text = "station,1,2\ntype,UNIT,\nA,6:00,7:00\nC,x,x\n"
    trains = read_timetable(saved(tmp_path, text), scenario(ABC)).trains
    assert [train.type for train in trains] == ["unit", None]
    with pytest.raises(InputError, match=r'column "1".*Did you mean "unit"'):
        read_timetable(saved(tmp_path, text.replace("UNIT", "unti")), scenario(ABC))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("train,station,time\n1,A,6:10\n1,B,6:05\n", "row 3.*back in time at B"),
        ("station,1\nA,6:00\nB,6:10\nC,6:05\n", "row 4.*back in time at C"),
        ("station,1\nA,12:50\nB,12:55\nC,1:05\n", "row 4.*back in time at C"),
        ("station,1\nA,12:50\nB,x\nC,1:05\n", 'column "1".*12-hour clock'),
        ("station,1\nA,1:05\nC,12:50\n", "12-hour clock"),
        ("train,station,time\n", "no trains"),
        ("station,1\nA,6:00\nB,-\n", "fewer than two calls"),
        ("station,1\nA,x\nB,6:00\nC,6:10\n", "needs a time at A"),
        ("station,1\nAa,6:00\nB,6:05\nC,6:10\n", 'row 2.*Did you mean "A"'),
        ("station,1\nA,6:00\nB,6:O5\nC,6:10\n", 'row 3.*"6:O5" is not a time'),
        ("station,1,1\nA,6:00,7:00\nC,x,x\n", 'Two trains are called "1"'),
        ("station,1\nA,6:00,7:00\nC,x,x\n", "no train name"),
        ("station,1,2\n,AM,PM\nA,6:00,7:00\nC,x,x\n", "AM and PM stand apart"),
        ("train,station,time\n1,A,6:00\n1,B,6:05\n1,A,6:10\n", "turns back"),
        ("train,station,arrival,departure\n1,A,,6:00\n1,B,-,-\n1,C,,\n", "row 3: Two dashes"),
        ("p,q\n1,2\n", "not a timetable"),
    ],
)
def test_errors_name_the_place_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        read(tmp_path, text)


def test_plain_timetables_are_written_plainly():
    assert long_text(Timetable((UP,))) == (
        "train,station,arrival,departure\n2,C,,18:05:00\n2,A,18:12:00,\n"
    )
    assert printed_text(BOTH, ABC) == (
        "station,1,2\nA,06:05:00,18:12:00\nB,06:09:00,-\nC,06:15:00,18:05:00\n"
    )


def random_train(rng, name, stations):
    stops = sorted(rng.sample(range(len(stations)), rng.randint(2, len(stations))))
    time = rng.choice([0, 600, 21600, 84000, 85000, rng.randint(-600, 100000)])
    calls = []
    for stop in stops[:: rng.choice([1, -1])]:
        arrival = time if rng.random() < 0.4 else None
        time += rng.choice([0, 30])
        departure = time if not calls or rng.random() < 0.6 else None
        calls.append(Call(stations[stop], arrival, departure, *(rng.random() < 0.9 for _ in "ud")))
        time += rng.choice([0, 60, 200, 200, 200, 200, 50000])
    return Train(name, tuple(calls), rng.choice([None, None, "=emu"]))


@pytest.mark.parametrize("printed", [False, True])
@pytest.mark.parametrize(
    "names",
    [NAMES, ("=1+1", "Total", "Type", "Station", "B (arr)", "B"), ("1", "2", "3"), ("x;y", "@z")],
)
def test_any_timetable_reads_back_equal(tmp_path, printed, names):
    track = LINE if names == NAMES else Line(tuple(map(Station, names, range(0, 9000, 900))), 20)
    train_names = ["1", "2", "03", "4", "=2+2", "Total", "km", "06:00", "x", "#5", names[0] + "!"]
    rng = random.Random(3)
    for _ in range(60):
        chosen = rng.sample(train_names, rng.randint(1, 5))
        timetable = Timetable(tuple(random_train(rng, name, names) for name in chosen))
        text = printed_text(timetable, track) if printed else long_text(timetable)
        assert read_timetable(saved(tmp_path, text), track) == timetable, text


@pytest.mark.skipif(not (SHARED / "public").exists(), reason="needs the public data")
def test_metras_morning_timetable(tmp_path):
    posts = read_table(SHARED / "data/up-north/mileposts.csv", ["station", "position"])
    stations = (
        Station(row.text("station"), row.quantity("position", Kind.LENGTH)) for row in posts
    )
    track = Line(tuple(stations), 30)
    timetable = read_timetable(SHARED / "public/up-north-2017-inbound-am.csv", track)
    assert len(timetable.trains) == 19
    assert timetable.train("300").calls[0] == Call("Waukegan", None, at(4, 20))
    assert read_timetable(write_timetable(tmp_path / "t.csv", timetable, track), track) == timetable
