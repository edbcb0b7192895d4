import csv
import json
import subprocess
import sys
from dataclasses import replace

import pytest
from builders import SIX, line, scenario, train
from feeds import WEDNESDAY, Draft

from railsim import Call, InputError, Train, export_gtfs, import_gtfs
from railsim.model.timetable import TimingPoint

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


def stop_times(folder, *columns):
    with (folder / "stop_times.txt").open(encoding="utf-8") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


@pytest.mark.parametrize("passes", [False, True])
def test_an_estimate_shares_out_a_time_that_is_too_short(tmp_path, passes):
    """Flat out, B is reached after 190 s and left after 220 s, and C is due after 140 s."""
    calls = [Call("A", departure=SIX), Call("B"), Call("C", SIX + 140), Call("D", SIX + 900)]
    points = (TimingPoint("C", SIX + 140),) * passes
    export_gtfs(
        scenario(TRACK, Train("T", (*calls[: 3 - passes], calls[3]), passes=points)), tmp_path
    )
    _, b, c, _ = stop_times(tmp_path, "arrival_time", "departure_time", "timepoint")
    if not passes:  # C is reached after 300 s, so all is 140/300 as long
        assert b == ("06:01:29", "06:01:43", "0")
    assert "06:01:00" < b[0] < b[1] < "06:02:00"
    assert c[0] == "06:02:20"


def worked():
    """One vehicle out and back, with a passing time and an operating stop, and another train."""
    out = (
        Call("A", departure=SIX + 50),
        Call("C", SIX + 310, SIX + 500, False, False),
        Call("D", SIX + 850),
    )
    back = Call("D", departure=SIX + 1810), Call("A", SIX + 2410)
    return scenario(
        TRACK,
        Train("1", out, vehicle="Set 7", passes=(TimingPoint("B", SIX + 230),)),
        Train("2", back, vehicle="Set 7", passes=(TimingPoint("B", SIX + 2200),)),
        Train("3", (Call("A", departure=SIX + 3600), Call("D", SIX + 4200))),
    )


def test_vehicles_passing_times_and_operating_stops_come_back(tmp_path):
    export_gtfs(worked(), tmp_path)
    trains = import_gtfs(tmp_path, date=WEDNESDAY).scenario.timetable.trains
    assert trains == tuple(
        replace(each, vehicle=each.vehicle and "Set_7") for each in worked().timetable.trains
    )


def test_the_public_feed_has_departures_rounded_down_and_arrivals_up(tmp_path):
    export_gtfs(worked(), tmp_path, public=True)
    assert stop_times(tmp_path, "stop_id", "arrival_time", "departure_time")[:5] == [
        ("A", "06:00:00", "06:00:00"),
        ("C", "06:06:00", "06:08:00"),
        ("D", "06:15:00", "06:15:00"),
        ("D", "06:30:00", "06:30:00"),
        ("A", "06:41:00", "06:41:00"),
    ]


def test_the_night_train_of_the_day_before_is_exported_once(tmp_path, imported):
    draft = Draft(A=0, B=10, C=20, D=30)
    draft.timed("night", "A 23:40, B 23:55, C 24:10, D 24:25")
    draft.timed("early", "A 0:20, D 0:50")
    first = imported(draft).scenario
    result = export_gtfs(first, tmp_path / "out")
    assert (len(first.timetable.trains), result.summary()["trains"]) == (3, 2)
    assert import_gtfs(tmp_path / "out", date=WEDNESDAY).scenario.timetable == first.timetable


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
    both = scenario(TRACK, *timed().timetable.trains, *worked().timetable.trains)
    export_gtfs(both, tmp_path / "feed", last_date="2000-12-31")
    options = "--input", tmp_path / "feed", "--date", "2000-06-01", "--stdout"
    run = subprocess.run(
        [sys.executable, "-m", "gtfs_validator.cli", *options], capture_output=True, check=True
    )
    report = json.loads(run.stdout)
    assert report["summary"]["counts"]["Trips"] == 5
    assert [each["code"] for each in report["notices"] if each["severity"] == "ERROR"] == []
