import contextlib
import datetime as dt
import gzip
import random
from dataclasses import replace

import numpy as np
import pytest
from builders import SHARED, line
from openpyxl import Workbook
from recording import HEADER

import railsim
from railsim.formats.records.dates import read_dates
from railsim.formats.tables import TableOptions
from railsim.model import InputError

TRACK = line(0, 3000, 6000, 9000)
DAY = """\
{d},N1,A,,23:40,,23:41
{d},N1,B,23:50,23:51,23:53,23:54
{d},N1,C,23:58,23:59,00:02,00:03
{d},N1,D,00:10,,00:1{n},
{d},S2,D,,08:00,,07:59
{d},S2,B,08:20,08:21,08:20,08:22
{d},S2,A,08:30,,08:29,
"""
ROWS = [row for n in (3, 4) for row in DAY.format(d=f"2030-01-1{n}", n=n).splitlines()]


@pytest.fixture
def read(tmp_path):
    def read(rows, header=HEADER, **options):
        path = tmp_path / "records.csv"
        path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
        return railsim.read_records(path, TRACK, options=TableOptions(**options))

    return read


def trips(records):
    """Every trip's date, name, stations and times, in a form that compares."""
    times = np.nan_to_num(np.hstack([records.planned, records.actual]), nan=-1)
    calls = np.split(np.column_stack([records.station, times]), records.first[1:])
    found = zip(records.trips, calls, strict=True)
    return sorted((records.dates[trip.day], trip.name, rows.tolist()) for trip, rows in found)


def reasons(records):
    return "; ".join(map(str, records.left_out))


def test_clocks_that_wrap_at_midnight_run_on(read):
    records = read(ROWS)
    assert records.final_delay.tolist() == [180, 0, 240, 0]
    assert records.planned[records.last[0], 0] == 24 * 3600 + 600
    assert records.forward.tolist() == [True, False] * 2
    assert (records.step, records.left_out) == (60, ())


def test_the_order_of_the_rows_does_not_matter(read):
    assert trips(read(random.Random(1).sample(ROWS, len(ROWS)))) == trips(read(ROWS))


def test_rows_with_calendar_dates_are_joined_over_midnight(read):
    def dated(row):
        return f"2030-01-{int(row[8:10]) + 1}{row[10:]}" if ",N1,D" in row else row

    assert trips(read(map(dated, ROWS))) == trips(read(ROWS))


def test_times_may_carry_their_dates_in_place_of_a_date_column(read):
    def stamped(row):
        date, name, station, *times = row.split(",")
        days = (dt.date.fromisoformat(date) + dt.timedelta(time < "01") for time in times)
        stamps = (time and f"{day}T{time}:00+01:00" for day, time in zip(days, times, strict=True))
        return ",".join([name, station, *stamps])

    assert trips(read(map(stamped, ROWS), HEADER.removeprefix("date,"))) == trips(read(ROWS))


def test_an_operators_own_headings(read):
    usual = "Service Date,Train No,Location,Sched Arr,Sched Dep,Arrival Actual,ATD"
    assert trips(read(ROWS, usual)) == trips(read(ROWS))
    theirs = "Tag,Zug,Halt,Soll an,Soll ab,Ist an,Ist ab"
    columns = dict(zip(HEADER.split(","), theirs.split(","), strict=True))
    assert trips(read(ROWS, theirs, columns=columns)) == trips(read(ROWS))
    with pytest.raises(InputError, match='--column "actual_departure=its heading"'):
        read(ROWS, HEADER.replace("actual_", "ist_"))


def test_gzipped_text_and_workbooks_give_the_same(read, tmp_path):
    text = "\r\n".join(["Punctuality log", HEADER, *ROWS]).replace(",", ";")
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    book = Workbook()
    book.active.append(HEADER.split(","))
    for date, name, station, *times in (row.split(",") for row in ROWS):
        clocks = (dt.time.fromisoformat(time) if time else None for time in times)
        book.active.append([dt.date.fromisoformat(date), name, station, *clocks])
    book.save(tmp_path / "r.xlsx")
    for name in ("r.csv.gz", "r.xlsx"):
        assert trips(railsim.read_records(tmp_path / name, TRACK)) == trips(read(ROWS))


def test_arrivals_alone_will_do(read):
    rows = (",".join(row.split(",")[n] for n in (0, 1, 2, 3, 5)) for row in ROWS)
    records = read(rows, "date,train,station,planned_arrival,actual_arrival")
    assert records.final_delay.tolist() == [180, 0, 240, 0]


def test_a_train_that_keeps_its_name_on_turning_is_two_trips(read):
    rows = ["A,,9:00,,9:00", "B,9:10,9:20,9:11,9:22", "A,9:30,,9:34,"]
    records = read(f"2030-01-01,U,{row}" for row in rows)
    assert (records.forward.tolist(), records.final_delay.tolist()) == ([True, False], [60, 240])


def test_what_cannot_be_used_is_left_out_and_listed(read):
    more = [
        "2030-01-13,S2,Depot,08:40,,08:41,",
        "2030-01-13,S2,C,,,,08:10",
        ROWS[5],
        *("2030-01-13,Gone,A,,10:00,,", "2030-01-13,Gone,D,10:30,,,"),
        *("2030-01-13,Cut,A,,11:00,,11:00", "2030-01-13,Cut,D,11:30,,oops,"),
        "2030-01-13,Lone,A,,12:00,,12:00",
    ]
    records = read([*ROWS, *more])
    for words in (
        '1 row at stations off the line ("Depot")',
        "1 row with no planned time (row 17)",
        "1 row repeated",
        '1 train cancelled, or with no actual time ("Gone")',
        '1 train cut short or not seen at the last stop, from punctuality ("Cut")',
        '1 cell under "actual_arrival" with text',
        '1 train with only one call on the line ("Lone")',
    ):
        assert words in reasons(records)
    assert np.nansum(records.final_delay) == 420


def test_a_wild_time_is_cleared_but_an_incident_is_kept(read):
    wild = read([row.replace("23:53,23:54", "01:53,01:54") for row in ROWS])
    assert "4 times too wild" in reasons(wild)
    assert wild.final_delay.tolist() == [180, 0, 240, 0]
    held = read([row.replace(",08:29,", ",09:29,") for row in ROWS])
    assert (held.left_out, held.final_delay[1]) == ((), 59 * 60)


def test_a_leap_at_the_last_stop_is_wild_in_a_file_whose_other_leaps_are(read):
    rows = (row.replace(",08:29,", ",09:29,").replace("23:53,23:54", "13:53,13:54") for row in ROWS)
    assert np.isnan(read(rows).final_delay).tolist() == [False, True] * 2


def test_a_wrong_planned_time_is_no_delay(read):
    records = read([row.replace("23:58,23:59", "22:58,22:59") for row in ROWS])
    assert np.nanmax(records.delay) == 240


def test_one_time_a_call_from_a_spreadsheet_that_drops_leading_zeros(read):
    rows = (f"2030-01-01,N,{row}" for row in ("A,2355,2356", "B,5,8", "C,100,104"))
    records = read(rows, "date,train,station,Scheduled time,Actual time")
    assert records.delay.tolist() == [60, 180, 240]


def test_a_last_arrival_that_is_printed_as_a_departure(read):
    assert trips(read(row.replace("08:30,,", ",08:30,") for row in ROWS)) == trips(read(ROWS))


@pytest.mark.parametrize(
    "texts",
    [
        ["20300102", "20300103"],
        ["02/01/2030", "03/01/2030"],
        ["1/2/30", "1/3/30"],
        ["02.01.2030", "Thu, 3 Jan 2030"],
        ["Jan 2, 2030", "47486"],
    ],
)
def test_dates_as_people_write_them(texts):
    assert read_dates(texts, "file") == [dt.date(2030, 1, day).toordinal() for day in (2, 3)]


def test_a_date_that_could_be_two_is_refused():
    with pytest.raises(InputError, match="either number could be the month"):
        read_dates(["03/04/2030"], "file")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda row: row.replace(":", "?"),
            'row 3, column "planned_arrival": "23.50" is not a time',
        ),
        (
            lambda row: row.replace("2030-01", "soon"),
            'row 2, column "date": "soon-13" is not a date',
        ),
        (lambda row: row[:14] + "X" + row[15:], "names no station of the line"),
        (lambda row: row + ",9", "row 2 has more cells"),
    ],
)
def test_a_file_at_fault_gets_a_message(read, change, message):
    with pytest.raises(InputError, match=message):
        read(map(change, ROWS))


def test_damaged_files_are_read_or_refused_and_never_crash(tmp_path):
    rng, clean = random.Random(5), "\n".join([HEADER, *ROWS]).encode()
    junk = [b"", b",", b'"', b"\n", b"\0", b"\xff", b"-", b"99", b":", b"A", b"N1", b"24:00", b";"]
    read = 0
    for number in range(400):
        data = bytearray(clean)
        for _ in range(rng.choice([1, 2, 8, 40])):
            at = rng.randrange(len(HEADER) * (number % 5 > 0), len(data))
            data[at : at + rng.choice([0, 1, 5])] = rng.choice(junk)
        data = gzip.compress(data)[: rng.randrange(400)] if number % 20 == 0 else data
        (tmp_path / "r.csv").write_bytes(
            data[: rng.randrange(len(data))] if number % 7 == 0 else data
        )
        with contextlib.suppress(InputError):
            records = railsim.read_records(tmp_path / "r.csv", TRACK)
            assert (records.last > records.first).all()
            assert not np.isnan(records.due).any()
            read += 1
    assert read > 100


@pytest.mark.skipif(not (SHARED / "public/observed").exists(), reason="no shared records")
def test_records_as_published_equal_the_tidied_ones():
    folder = SHARED / "public/observed/weymouth"
    rows = [row.split(",") for row in (folder / "stations.csv").read_text().splitlines()[1:]]
    stations = (railsim.model.Station(name, float(km) * 1e3, code=code) for name, km, code in rows)
    track = replace(TRACK, stations=tuple(stations))
    one, other = (
        railsim.read_records(folder / f"later{form}.csv.gz", track)
        for form in ("", "-as-published")
    )
    np.testing.assert_array_equal(np.sort(one.final_delay), np.sort(other.final_delay))
