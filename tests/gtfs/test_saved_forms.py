"""A feed as people save it gives the same scenario, and a damaged one only a clear error."""

import random
import re
from dataclasses import replace

import pytest
from builders import seeds
from feeds import WEDNESDAY, Draft, write_feed

from railsim import InputError, import_gtfs
from railsim.formats import limits
from railsim.formats.gtfs import feed


def sample():
    draft = Draft(A=0, C=5, D=7)
    draft.stop("P", 2, stop_name="Forêt Sud", location_type=1)
    draft.stop("B", 2, parent_station="P")
    draft.shape("s", (0, 0), (0, 2), (1, 3), (0, 5), (0, 7), step=1)
    draft.trip("slow", "ABCD", direction_id=0, shape_id="s", trip_short_name="1")
    draft.trip("back", "DCA", 23.9, direction_id=1)[1].update(pickup_type=1)
    draft.trip("metro", "ABC", direction_id=0)
    draft.add(
        "frequencies", trip_id="metro", start_time="8:00:00", end_time="9:00:00", headway_secs=1200
    )
    draft.add("calendar_dates", service_id="week", date=20240501, exception_type=2)
    return draft


def each(change):
    return lambda files: {name: change(text) for name, text in files.items()}


def upside_down(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


def european(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


FORMS = {
    "byte-order mark": each(lambda text: "\ufeff" + text),
    "UTF-16": each(lambda text: text.encode("utf-16")),
    "code page": each(lambda text: text.encode("cp1252")),
    "combining accents": each(lambda text: text.replace("ê", "e\u0302")),
    "CRLF": each(lambda text: text.replace("\n", "\r\n")),
    "CR": each(lambda text: text.replace("\n", "\r")),
    "padded": each(lambda text: text.replace(",", " ,  ")),
    "quoted": each(lambda text: re.sub(r"[^,\n]+", r' "\g<0>"', text)),
    "short rows": each(lambda text: re.sub(",+\n", "\n", text)),
    "empty rows": each(lambda text: "\n" + text.replace("\n", "\n,,\n\n")),
    "capital headers": each(lambda text: re.sub("^.*", lambda m: m[0].upper(), text)),
    "unsorted": each(upside_down),
    "repeated rows": each(lambda text: text + text.partition("\n")[2]),
    "semicolons": each(european),
    "tabs": each(lambda text: text.replace(",", "\t")),
    "in a folder": lambda files: (
        {f"Feed/{name.upper()}": text for name, text in files.items()}
        | {"__MACOSX/Feed/._stop_times.txt": b"\0\5"}
    ),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    path = write_feed(tmp_path_factory.mktemp("clean"), sample().texts())
    return import_gtfs(path, date=WEDNESDAY).scenario


@pytest.mark.parametrize("name", ["feed", "feed.zip"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_scenario(tmp_path, clean, form, name):
    path = write_feed(tmp_path / name, FORMS[form](sample().texts()))
    assert import_gtfs(path, date=WEDNESDAY).scenario == clean


def test_a_file_read_in_pieces_gives_the_same_scenario(tmp_path, clean, monkeypatch):
    monkeypatch.setattr(feed, "PIECE", 37)
    path = write_feed(tmp_path / "feed.zip", sample().texts())
    assert import_gtfs(path, date=WEDNESDAY).scenario == clean


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "stop_times.txt",
            "stop_sequence",
            "stop_sequenze",
            'needs the stop_sequence.*"stop_sequenze"',
        ),
        ("stop_times.txt", "back,23:54", '"back,23:54', 'line 6: a " is not closed'),
        (
            "stops.txt",
            "45.0000000",
            "45,0000000",
            "line 2: the row has more fields",
        ),
        ("stops.txt", "45.0000000", "145", "line 2: stop_lat"),
        ("stops.txt", "45.0000000", "nan", "line 2: stop_lat"),
        ("stops.txt", "45.0000000", "", 'line 2: "A" has no position'),
        ("calendar.txt", "20240101", "1/1/2024", "line 2: start_date.*YYYYMMDD"),
        ("frequencies.txt", "1200", "0", "line 2: headway_secs"),
        ("frequencies.txt", "9:00:00,1200", "99:00:00,1", "limit of 10,000 trains"),
        ("trips.txt", "back", "slow", 'two trips have the id "slow"'),
    ],
)
def test_a_fault_is_named(tmp_path, file, old, new, message):
    files = sample().texts()
    files[file] = files[file].replace(old, new, 1)
    with pytest.raises(InputError, match=message):
        import_gtfs(write_feed(tmp_path, files), date=WEDNESDAY)


@pytest.mark.parametrize("missing", ["stops", "routes", "trips", "stop_times", "calendar"])
def test_a_missing_file_is_named(tmp_path, missing):
    files = {name: text for name, text in sample().texts().items() if not name.startswith(missing)}
    with pytest.raises(InputError, match=f"{missing}.txt"):
        import_gtfs(write_feed(tmp_path / "feed.zip", files), date=WEDNESDAY)


def test_a_feed_too_large_unpacked_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", replace(limits.UNPACKED_BYTES, most=500))
    with pytest.raises(InputError, match="limit of 500 bytes unpacked"):
        import_gtfs(write_feed(tmp_path / "feed.zip", sample().texts()), date=WEDNESDAY)


JUNK = (
    *(
        "",
        "0",
        "1",
        "-1",
        "2",
        "nan",
        "1e999",
        "9" * 30,
        "A",
        "B",
        "P",
        "slow",
        '"',
        "\0",
        "é",
        "²",
    ),
    *("0:00:00", "6:03:00", "999:59:59", "00010101", "99991231", "45", "90", "-180", ",", "\n"),
)


def mangled(files, rng):
    """`files` with one to four fields replaced, or rows repeated or removed."""
    tables = {name: [row.split(",") for row in text.splitlines()] for name, text in files.items()}
    for _ in range(rng.randint(1, 4)):
        rows = tables[rng.choice([*tables, "stop_times.txt", "stop_times.txt", "stops.txt"])] or [
            [""]
        ]
        row, column = rng.choice(rows), rng.randrange(20)
        if (kind := rng.random()) < 0.15:
            rows.remove(row)
        elif kind < 0.55:
            other = rng.choice(rows[1:] or rows)
            row[column % len(row)] = other[column % len(row) % len(other)]
        else:
            row[column % len(row)] = rng.choice(JUNK)
    return {name: "\n".join(map(",".join, rows)) for name, rows in tables.items()}


def outcome(path, **options):
    try:
        return import_gtfs(path, date=WEDNESDAY, **options).ok
    except InputError:
        return False


def test_mangled_fields_give_a_scenario_or_a_clear_error(tmp_path):
    rng, files = random.Random(1), sample().texts()
    options = ({}, {"direction": 1}, {"start": "C"}, {"start": "D", "end": "Forêt"})
    outcomes = {
        outcome(write_feed(tmp_path / "feed.zip", mangled(files, rng)), **rng.choice(options))
        for _ in seeds(60)
    }
    assert outcomes == {True, False}


def test_a_damaged_zip_gives_a_scenario_or_a_clear_error(tmp_path):
    rng, path = random.Random(2), write_feed(tmp_path / "feed.zip", sample().texts())
    whole, outcomes = path.read_bytes(), set()
    for _ in seeds(40):
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data if rng.random() < 0.9 else data[: rng.randrange(len(data))])
        outcomes.add(outcome(path))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("file", "old", "new", "encoding", "finding"),
    [
        ("stop_times.txt", "slow", "Slow", "utf-8", 'line 2 ("Slow")'),
        ("trips.txt", "week", "weak", "utf-8", '"weak" is in no calendar'),
        ("stops.txt", "", "", "cp1252", "stops.txt is not UTF-8"),
    ],
)
def test_what_may_have_been_misread_is_reported(tmp_path, file, old, new, encoding, finding):
    files = sample().texts()
    files[file] = files[file].replace(old, new, 1)
    result = import_gtfs(write_feed(tmp_path, files, encoding), date=WEDNESDAY)
    assert finding in result.findings()[-1]
