import json
import subprocess
import sys
from dataclasses import replace

import pytest
from builders import SIX, line, scenario, train
from feeds import WEDNESDAY, Draft

from railsim import Call, InputError, Train, export_gtfs, import_gtfs

TRACK = line(50_000, 47_000, 46_200, 41_000)


def timed():
    """Both directions, past midnight, with restrictions and names that need quoting."""
    local = (
        Call("A", departure=86_000),
        Call("B", 86_200, 86_245, drop_off=False),
        Call("C", departure=86_401, pickup=False),
        Call("D", arrival=86_800),
    )
    back = Call("D", departure=SIX), Call("A", arrival=SIX + 600)
    return scenario(TRACK, Train("=1+1", back), Train('Nuit "étoilée", 2', local))


@pytest.mark.parametrize("name", ["feed", "feed.zip"])
def test_a_feed_imports_back_to_the_same_timetable_and_distances(tmp_path, name):
    export_gtfs(timed(), tmp_path / name)
    again = import_gtfs(tmp_path / name, date=WEDNESDAY).scenario
    assert again.timetable == timed().timetable
    assert [(s.name, s.position) for s in again.line.stations] == [
        (s.name, 50_000 - s.position) for s in TRACK.stations
    ]


@pytest.mark.parametrize("patterns", [("AB", "DC"), ("AC", "BD"), ("AD", "CB")])
def test_trains_that_share_no_station_come_back_too(tmp_path, patterns):
    export_gtfs(scenario(TRACK, *(train(stops, stops, SIX) for stops in patterns)), tmp_path)
    again = import_gtfs(tmp_path, date=WEDNESDAY).scenario
    assert again.line.names == TRACK.names
    assert {"".join(each.stops) for each in again.timetable.trains} == set(patterns)


def test_calls_with_no_time_get_those_of_the_planned_run(tmp_path):
    """Each leg takes its length at 20 m/s plus 40 s, and a call takes 30 s."""
    result = export_gtfs(scenario(TRACK, train("T", "ABD", SIX)), tmp_path)
    calls = import_gtfs(tmp_path, date=WEDNESDAY).scenario.timetable.trains[0].calls
    assert calls[1:] == (Call("B", SIX + 190, SIX + 220), Call("D", SIX + 560))
    assert "2 calls come from the planned run" in result.findings()[0]


def test_only_made_up_coordinates_are_labelled_synthetic(tmp_path, imported):
    draft = Draft(A=0, B=(2, 2))
    draft.route("R", 1)
    draft.trip("t", "AB")
    real = imported(draft).scenario
    for name, source in (("real", real), ("made", timed())):
        result = export_gtfs(source, tmp_path / name)
        labelled = "Synthetic" in (tmp_path / name / "stops.txt").read_text()
        assert labelled == result.summary()["synthetic_coordinates"] == (name == "made")
    again = import_gtfs(tmp_path / "real", date=WEDNESDAY).scenario
    assert (again.line, again.train_types) == (real.line, real.train_types)


def test_the_feed_covers_the_dates_asked_for(tmp_path):
    export_gtfs(timed(), tmp_path, first_date="2030-01-05", last_date="2030-01-06")
    assert import_gtfs(tmp_path, date="2030-01-06").summary()["trains"] == 2
    with pytest.raises(InputError, match="2030-01-05 to 2030-01-06"):
        import_gtfs(tmp_path, date="2030-01-07")


def test_nothing_is_replaced_without_force(tmp_path):
    (tmp_path / "trips.txt").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        export_gtfs(timed(), tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    export_gtfs(timed(), tmp_path, force=True)
    assert "trip_id" in (tmp_path / "trips.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (timed(), {"first_date": "2031-01-01", "last_date": "2030-01-01"}, "before the first"),
        (timed(), {"timezone": "America/Chicgo"}, 'Did you mean "America/Chicago"'),
        (scenario(TRACK), {}, "no timetable"),
        (scenario(TRACK, train("T", "AB", -60)), {}, "before midnight"),
        (replace(timed(), line=replace(TRACK, measured=False)), {}, "no positions"),
    ],
)
def test_what_gtfs_cannot_hold_is_refused(tmp_path, source, options, message):
    with pytest.raises(InputError, match=message):
        export_gtfs(source, tmp_path / "feed", **options)
    assert not (tmp_path / "feed").exists()


def test_a_public_validator_finds_no_fault(tmp_path):
    pytest.importorskip("gtfs_validator")
    export_gtfs(timed(), tmp_path / "feed", last_date="2000-12-31")
    options = "--input", tmp_path / "feed", "--date", "2000-06-01", "--stdout"
    run = subprocess.run(
        [sys.executable, "-m", "gtfs_validator.cli", *options], capture_output=True, check=True
    )
    report = json.loads(run.stdout)
    assert report["summary"]["counts"]["Trips"] == 2
    assert [each["code"] for each in report["notices"] if each["severity"] == "ERROR"] == []
