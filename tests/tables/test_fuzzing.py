"""Whatever is typed or saved, a reader gives a result or one short `InputError`."""

import math
import random
from functools import partial

import pytest
from builders import line, seeds
from saving import workbook

from railsim.formats.demand import read_counts, read_trips
from railsim.formats.quantities import Kind, parse_quantity
from railsim.formats.tables import read_matrix, read_station_codes, read_table
from railsim.formats.times import parse_time
from railsim.formats.timetables import read_timetable
from railsim.model import InputError

ROUNDS = len(seeds(160))
ABC = line(0, 1000, 2000)
PIECES = (
    *"0159.,:;/\\-–+ex%‰$'\"()[]|#*=²٣İſ \t\r\n\0\u00a0\ufeff",
    *("A", "B", "C", "arr", "dep", "Total", "type", "train", "station", "direction", "reverse"),
    *("km", "mph", "min", " per ", " in ", "M", "PM", "1e308", "nan", "6:05", "25:10", "1,234"),
    *("0.25347", "2020-02-30 ", "2020-01-01 ", "9" * 40, "sep=", "(no pickup)", "+1", "on", "off"),
    *("pass", "(pass)", "vehicle", "½", " 1/2", "0605", "605", "06/05", "#N/A", "H", "yes", "ń"),
)


def stations(path):
    for row in read_table(path, ["station", "position"], ["open", "dwell"]):
        row.quantity("position", Kind.LENGTH), row.flag("open"), row.quantity("dwell", Kind.TIME)


timetable = partial(read_timetable, scenario=ABC)
trips = partial(read_trips, line=ABC, window=(0, 60), skip_unknown=True)
counts = partial(read_counts, line=ABC, window=(0, 60))
SAMPLES = [
    (stations, "station,position_km,open,dwell_s\nA,0,yes,30\nB,1.5,no,1 min\n"),
    (timetable, "train,station,arrival,departure\n1,A,,6:00\n1,B,,\n1,C,6:10,\n"),
    (timetable, "station,1,2\ntype,a,\nA,23:50,x\nB arr,23:59,\nB dep,0:01,7:05\nC,x,7:00\n"),
    (timetable, "train,A,B,C\n1,6:00,6:04/6:05,x\n2,7:10,-,7:00\n"),
    (timetable, "train,station,arr,dep,pass,vehicle\n1,A,,0600,,U\n1,B,,,0603½\n1,C,0606,,\n"),
    (timetable, "train,station,event,time\n1,A,dep,6:00\n1,B,arr,6:02\n1,B,dep,6:03\n1,C,arr,6:06"),
    (timetable, "station,,1,2\nvehicle,,U,U\nA,dep,600,710\nB,pass,603,07/05\nC,arr,606,700\n"),
    (trips, "origin,destination,trips,start,end\nA,B,1.5,6:00,7:00\nC,A,2,,\n"),
    (trips, "from/to,A,B,C,Total\nA,0,1,2,3\nB,3,0,4,7\n"),
    (counts, "station,on,off,direction\nA,5,0,S\nC,0,5,S\nC,2,0,N\nB,0,2,N\n"),
    (counts, "station;up on;up off\nA;5,5;0\nC;0;5\n"),
    (partial(read_matrix, line=ABC, unit="min"), ",A,B\nA,0,1\nB,3,0\n"),
    (partial(read_station_codes, line=ABC), "theirs,ours\np,A\nq,B\n"),
]


def mutated(rng, text):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text) + 1)
        piece = rng.choice(["", rng.choice(PIECES), rng.choice(PIECES), text[start // 2 : start]])
        text = text[:start] + piece + text[start + rng.choice([0, 0, 1, 2, 9]) :]
    return text


def outcome(read, source):
    """What was read, or the error, which must be a line or two long."""
    try:
        return read(source)
    except InputError as error:
        assert len(str(error).splitlines()) == 1 and len(str(error)) < 800
        return error


def test_quantities_and_times():
    rng = random.Random(5)
    seeds = ("70 mph", "$1.5M/mi", "1 in 80", "1 min 30 s", "0.5 N/(km/h)2", "6:05:30 PM", "7 %")
    for _ in range(10 * ROUNDS):
        text = mutated(rng, rng.choice(seeds))
        for parse in (
            parse_time,
            *(partial(parse_quantity, kind=k) for k in rng.sample([*Kind], 3)),
        ):
            value = outcome(parse, text)
            assert isinstance(value, InputError) or math.isfinite(value)


@pytest.mark.parametrize(("read", "sample"), SAMPLES, ids=range(len(SAMPLES)))
def test_text_files(tmp_path, read, sample):
    rng, path = random.Random(6), tmp_path / "table.csv"
    path.write_text(sample)
    read(path)
    refused = 0
    for number in range(ROUNDS):
        path = tmp_path / f"{number}.csv"
        encoding = rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252", "cp1250", "cp932"])
        path.write_bytes(mutated(rng, sample).encode(encoding, "replace"))
        refused += isinstance(outcome(read, path), InputError)
    assert 0 < refused < ROUNDS


def test_damaged_workbooks(tmp_path):
    rng = random.Random(7)
    path = workbook(tmp_path, Sheet=[["station", 1], ["A", "6:00"], ["B", "x"]])
    whole, expected = path.read_bytes(), timetable(path)
    for _ in range(ROUNDS // 8):
        start = rng.randrange(len(whole))
        path.write_bytes(whole[:start] + rng.randbytes(3) + whole[start + rng.choice([3, 900]) :])
        found = outcome(timetable, path)
        assert isinstance(found, InputError) or found == expected
