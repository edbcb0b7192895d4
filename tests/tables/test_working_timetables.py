"""Timetables as planners keep them, and nothing in them guessed or skipped unsaid."""

import datetime as dt
import random
import re
from dataclasses import replace

import pytest
from builders import line, scenario
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from saving import saved, workbook

from railsim.formats import findings, limits
from railsim.formats.times import parse_time
from railsim.formats.timetables import long_text, printed_text, read_timetable, runs
from railsim.model import Call, InputError, Timetable, TimingPoint, Train

LINE = line(0, 3000, 6000, 9000)
SIX = 6 * 3600.0
FAST = Train(
    "1",
    (Call("A", None, SIX), Call("C", SIX + 360, SIX + 450), Call("D", SIX + 720)),
    passes=(TimingPoint("B", SIX + 180),),
)


def read(folder, text, track=LINE):
    with findings.collecting() as found:
        return read_timetable(saved(folder, text), track).trains, found


def rows(header, *lines):
    return "\n".join([f"train,station,{header}", *(f"1,{each}" for each in lines)])


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *((text, 300) for text in ("0605", "06 05", "6 05", "060500")),
        *((text, 330) for text in ("06:05½", "0605½", "06 05 ½", "0605H", "6:05½ AM", "06.05½")),
        ("06:05¼", 315),
        ("2505", 19 * 3600 + 300),
    ],
)
def test_times_of_working_timetables(text, seconds):
    assert parse_time(text) == SIX + seconds


@pytest.mark.parametrize("text", ["605", "0665", "9905", "06:05:10½", "½", "6½", "06 5"])
def test_what_is_not_surely_a_time(text):
    with pytest.raises(InputError, match="not a time"):
        parse_time(text)


@pytest.mark.parametrize(
    "text",
    [
        rows("arr,dep,pass", "A,,6:00,", "B,,,6:03", "C,6:06,6:07:30,", "D,6:12,,"),
        rows("arr,dep,Passing time", "A,-,0600,-", "B,-,-,0603", "C,0606,0607H,-", "D,0612,-,-"),
        rows("arr,dep,pass", "A,,600,", "B,,,603", "C,606,607½,", "D,612,,"),
        rows("arr,dep,pass", "A,,6:00,no", "B,6:03,6:03,yes", "C,6:06,6:07½,no", "D,6:12,,no"),
        rows("arr,dep,stop", "A,,6:00,Y", "B,,6:03,N", "C,6:06,6:07½,Y", "D,6:12,,Y"),
        rows("arr,dep", "A,,06 00", "B,,06/03", "C,06 06,06 07½", "D,06 12,"),
        rows("arr,dep", "A,,6:00", "B,pass,6:03", "C,6:06,6:07½", "D,6:12,"),
        rows("arr,dep", "A,,6:00", "B,,6:03 pass", "C,6:06,", "C,,6:07½", "D,6:12,"),
        rows("time", "A,6:00", "B (pass),6:03", "C (arr),6:06", "C (dep),6:07½", "D,6:12"),
        rows("time", "A,6:00", "B,06/03", "C,6:06", "C,6:07½", "D,6:12"),
        *(
            rows(
                f"{head},time",
                "A,dep,6:00",
                "B,pass,6:03",
                "C,dep,6:07½",
                "C,arr,6:06",
                "D,arr,6:12",
            )
            for head in ("event", "type", "")
        ),
        rows("A/D,time", "C,A,6:06", "D,A,6:12", "B,P,6:03", "A,D,6:00", "C,D,6:07½"),
        *(
            f"station,1\nA,6:00\nB,{cell}\nC,6:06/6:07 1/2\nD,6:12\n"
            for cell in ("6:03 (pass)", "PASS 6:03", "06/03", "6/03", "0603 pass")
        ),
        "station,,1\nA,dep,0600\nB,pass,0603\nC,arr,0606\n,dep,0607½\nD,arr,0612\n",
        "station,,1\nA,dep,06 00\nB,arr,..\n,dep,06/03\nC,arr,06 06\n,dep,06 07½\nD,arr,06 12\n",
        "station,,1\nA,dep,6:00\nB,arr,pass\n,dep,6:03\nC,arr,6:06\n,dep,6:07½\nD,arr,6:12\n",
        "station,km,1\nD,900,612\nC,600,606/607½\nB,300,603 (pass)\nA,100,600\n",
        "train,A,B pass,C arr,C dep,D\n1,0600,0603,0606,0607½,0612\n",
    ],
)
def test_ways_to_write_one_train(tmp_path, text):
    assert read(tmp_path, text) == ((FAST,), [])


def test_times_in_a_workbook_that_lost_their_zeros(tmp_path):
    cells = [["station", 1], ["A", 600], ["B", "06/03"], ["C", 606], ["C", "0607½"], ["D", 612]]
    assert read_timetable(workbook(tmp_path, Sheet=cells), LINE).trains == (FAST,)


def test_the_word_pass_in_one_trains_cell_is_about_that_train(tmp_path):
    trains, _ = read(tmp_path, "station,1,2\nA,6:00,7:00\nB,pass,7:03\nD,6:12,7:12\n")
    assert [(each.stops, each.passes) for each in trains] == [
        (("A", "D"), ()),
        (("A", "B", "D"), ()),
    ]


def test_numbers_that_name_trains_are_not_times(tmp_path):
    text = "South,0600,0630\nA,0600,0630\nD,0612,0642\nNorth,0701\nD,0700\nA,0712\n"
    trains, found = read(tmp_path, text)
    assert ([train.name for train in trains], found) == (["0600", "0630", "0701"], [])
    for corner in ("South", "vehicle"):
        trains, _ = read(tmp_path, f"{corner},601/603,12/05\nA,6:00,6:30\nD,6:12,6:42\n")
        assert [(each.name, each.vehicle) for each in trains] == [
            ("601/603", None),
            ("12/05", None),
        ]


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("form", ["h:mm", "[h]:mm", "General"])
def test_both_date_systems_keep_a_times_day(tmp_path, epoch, form):
    book = Workbook()
    book.epoch = epoch
    for row in [
        ["station", "late", "night"],
        ["A", 23.75 / 24, 30 / 24],
        ["D", 24.25 / 24, 30.5 / 24],
    ]:
        book.active.append(row)
    for row in book.active["B2:C3"]:
        for cell in row:
            cell.number_format = form
    book.save(tmp_path / "book.xlsx")
    trains = read_timetable(tmp_path / "book.xlsx", LINE).trains
    hours = [
        [dt.timedelta(seconds=t) / dt.timedelta(hours=1) for _, t in e.times()] for e in trains
    ]
    assert hours == [[23.75, 24.25], [30, 30.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,1\nA,6:00\n#N/A,6:03\nD,6:12\n", "row 3.*failed formula"),
        ("station,1\nA,6:00\n#REF!,6:03\nD,6:12\n", "row 3.*failed formula"),
        ("station,1\nA,6:00\n*Bee,6:03\nD,6:12\n", 'row 3.*"\\*Bee" is not a station'),
        ("station,1\nA,0600\nBee,0603\nD,0612\n", 'row 3.*"Bee" is not a station'),
        ("station,1\nAy,0600\nB,0603\nD,0612\n", 'row 2.*"Ay" is not a station'),
        ("train,A,#N/A,D\n1,6:00,6:03,6:12\n", "column 3.*failed formula"),
        (rows("time", "A,6:00", "#N/A,6:03", "D,6:12"), 'row 3.*"#N/A" is not a station'),
        (rows("time", "A,6:00", "D,612"), '"612" is not a time'),
        ("station,1\nA,06 00\nBee,06/03\nD,06 12\n", 'row 3.*"Bee" is not a station'),
        ("station,height,1\nA,120,6:00\nD,135,6:12\n", '"120" is not a time'),
        (rows("arr,dep,pass", "A,,6:00,", "B,6:02,6:04,6:03", "D,6:12,,"), "row 3.*stops and"),
        (rows("arr,dep,pass", "A,,6:00,", "B,,,6:13", "D,6:12,,"), "row 4.*back in time"),
        (rows("arr,dep,pass", "A,,6:00,", "B,,,6:O3", "D,6:12,,"), "row 3.*not a time"),
        (rows("time", "A,6:00", "B,6:03", "B,6:04", "B,6:05", "D,6:12"), "row 5.*two times"),
    ],
)
def test_a_row_of_data_is_read_or_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("station,1\nA,6:00\n# Old Halt,6:03\nD,6:12\n", 'row 3, column 1: "# Old Halt" holds'),
        ("station,1\nA,6:00\nB,(6:03)\nD,6:12\n", "taken as passing times"),
        (rows("time,Actual", "A,6:00,6:01", "D,6:12,"), 'times under "Actual" are not used'),
        (rows("dep,WTT time", "A,0600,", "B,,0603", "D,0612,"), '"WTT time" are not used'),
        ("station,1\nA,06/00\nB,6:03\nD,6:12\n", "row 2.*only passes A"),
        ("station,1\nA,6:00 AM\nB,6:03 AM\nD,6:12 PM\n", "row 4.*12.2 hours from B to D"),
        (rows("arr,dep", "A,,6:00", "B,6:03,6:04 PM", "D,18:12,"), "row 3.*12.0 hours at B"),
        ("station,1,2,3\nA,5:10 PM,5:40 AM,6:10 PM\nD,x,x,x\n", 'column "2".*Check AM and PM'),
        ("station,1,2,3\nA,11:40 AM,12:10 AM,12:40 PM\nD,x,x,x\n", 'column "2".*Check AM and PM'),
        (rows("time,remark", "A,6:00,", "B,6:03,pass", "D,6:12,"), '"remark" is taken to say'),
        ("train,A,D\nUp,6:00,6:12\nUP,7:00,7:12\n", 'row 3.*"UP" and "Up" are taken as two'),
        (rows("time,vehicle", "A,6:00,U1", "D,6:12,U2"), "row 3.*two vehicles"),
        (
            "station,1,2,3,4\nvehicle,EMU,EMU,EMU,EMU\nA,6:00,6:04,6:08,6:12\nD,6:12,6:16,6:20,6:24",
            '"vehicle" is ignored',
        ),
    ],
)
def test_what_is_guessed_or_left_out_is_reported(tmp_path, text, finding):
    trains, found = read(tmp_path, text)
    assert len(found) == 1 and re.search(rf"table\.csv.*{finding}", found[0]), found
    assert not any(train.vehicle for train in trains)


def test_vehicles_are_taken_at_their_word_once_turnaround_is_set(tmp_path):
    railway = replace(scenario(LINE), turnaround=300.0)
    text = "station,1,2,3,4\nvehicle,U,U,U,U\nA,6:00,6:04,6:08,6:12\nD,6:12,6:16,6:20,6:24"
    assert {train.vehicle for train in read(tmp_path, text, railway)[0]} == {"U"}
    with pytest.raises(InputError, match=r"row 3.*two vehicles"):
        read(tmp_path, rows("time,vehicle", "A,6:00,U1", "D,6:12,U2"), railway)


def test_columns_that_only_look_like_marks_change_nothing(tmp_path):
    text = rows("time,platform,pass,note", "A,6:00,A,120,d", "B,6:03,D,1200,a", "D,6:12,P,0,")
    (train,), found = read(tmp_path, text)
    assert (train.stops, train.calls[1].departure) == (("A", "B", "D"), SIX + 180)
    assert len(found) == 1


def random_train(rng, name):
    stations = list("ABCD"[:: rng.choice([1, -1])])
    time, calls, passes = rng.choice([0, 21600, 86100, rng.randrange(100000)]), [], []
    for station in stations:
        kind = rng.choice("cp-x") if station in "BC" else "c"
        if kind == "p":
            passes.append(TimingPoint(station, time))
        elif kind != "-":
            leaves = time + rng.choice([0, 30])
            calls.append(Call(station, time, leaves) if kind == "c" else Call(station))
            time = leaves
        time += rng.choice([0, 60, 90, 240])
    return Train(name, tuple(calls), None, rng.choice([None, "U,1", "0605", "6:05"]), tuple(passes))


def test_any_passes_and_vehicles_read_back(tmp_path):
    rng, railway = random.Random(8), replace(scenario(LINE), link_trains=True)
    for _ in range(100):
        timetable = Timetable(tuple(random_train(rng, str(600 + n)) for n in range(3)))
        for text in (long_text(timetable, LINE), printed_text(timetable, LINE)):
            assert read(tmp_path, text, railway)[0] == timetable.trains, text


@pytest.mark.parametrize("shape", ["across", "down", "tables", "long"])
def test_too_many_trains_are_refused_before_any_is_built(tmp_path, monkeypatch, shape):
    monkeypatch.setattr(limits, "TRAINS", replace(limits.TRAINS, most=20))
    monkeypatch.setattr(runs.Run, "__init__", None)
    names = [f"T{n}" for n in range(100)]
    text = {
        "across": f"station,{','.join(names)}\nA{',6:00' * 100}\nD{',6:12' * 100}",
        "down": "train,A,D\n" + "".join(f"{name},6:00,6:12\n" for name in names),
        "tables": "".join(f"station,{name}\nA,6:00\nD,6:12\n" for name in names),
        "long": "train,station,time\n" + "".join(f"{n},A,6:00\n{n},D,6:12\n" for n in names),
    }[shape]
    with pytest.raises(InputError, match="limit of 20 trains"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("heading", "said"),
    [("Unit no", True), ("block_id", True), ("vehicle", False), ("note", False)],
)
def test_a_column_that_may_name_the_units_is_reported_if_it_is_not_used(tmp_path, heading, said):
    _, found = read(tmp_path, rows(f"time,{heading}", "A,6:00,U1", "D,6:12,U1"))
    assert any('call it "vehicle"' in each for each in found) == said
