"""Agencies' own feeds. The expected figures come with the feeds, and were not made by this code."""

import csv
from collections import Counter
from dataclasses import replace

import pytest
from builders import SHARED

from railsim import InputError, export_gtfs, import_gtfs, load_scenario, replay, verify
from railsim.model import Loop, PassingTrack, SingleTrack, Timetable
from railsim.model.units import MILE, clock
from railsim.planning.fitting import late_trains

FEEDS = SHARED / "public" / "gtfs"
pytestmark = pytest.mark.skipif(not FEEDS.is_dir(), reason="the public feeds are absent")

OVERTAKES = {
    *(("207", "309"), ("211", "313"), ("217", "319"), ("221", "323"), ("227", "329")),
    *(("263", "365"), ("269", "371"), ("273", "375"), ("279", "381"), ("283", "385")),
    *(("212", "314"), ("222", "324"), ("264", "366"), ("268", "370"), ("274", "376")),
    *(("278", "380"), ("284", "386")),
}


@pytest.fixture(scope="module")
def caltrain():
    return import_gtfs(FEEDS / "caltrain-2017", date="2017-07-26")


@pytest.fixture(scope="module")
def md_n():
    return import_gtfs(FEEDS / "metra-2017.zip", date="2017-06-07", routes=["MD-N"])


def test_caltrain_shows_its_seventeen_overtakes(caltrain):
    assert caltrain.trains_by_direction == {"forward": 46, "reverse": 46}
    result = verify(caltrain.scenario)
    assert sorted((each.leader, each.follower) for each in result.overtakes) == sorted(OVERTAKES)
    assert all(each.in_timetable for each in result.overtakes)
    assert result.unreachable == []


def test_passing_tracks_let_caltrain_carry_them_out(caltrain):
    line = caltrain.scenario.line
    places = [station.position for station in line.stations]
    tracks = tuple(
        PassingTrack(
            max(place for place in places if place <= each.position),
            min(place for place in places if place >= each.position),
            each.direction,
        )
        for each in verify(caltrain.scenario).overtakes
    )
    result = replay(replace(caltrain.scenario, line=replace(line, passing_tracks=tracks)))
    assert result.verification.overtakes == []
    left = {
        run.plan.name: dict(zip(run.plan.train.stops, run.departure, strict=True))
        for run in result.run.trains
    }
    for slow, fast in OVERTAKES:
        first, *_, last = (station for station in left[fast] if station in left[slow])
        assert left[slow][first] < left[fast][first]
        assert left[slow][last] > left[fast][last]


def test_caltrain_exports_and_imports_back(caltrain, tmp_path):
    export_gtfs(caltrain.scenario, tmp_path)
    again = import_gtfs(tmp_path, date="2030-01-01")
    assert again.scenario.timetable == caltrain.scenario.timetable


def test_metra_up_north():
    result = import_gtfs(FEEDS / "metra-2017.zip", date="2017-03-15", routes=["UP-N"])
    assert result.trains_by_direction == {"forward": 35, "reverse": 35}
    assert result.scenario.line.length == pytest.approx(51.6 * MILE, rel=0.01)
    assert 0.05 <= result.scenario.running_margin <= 0.2
    check = verify(result.scenario)
    assert (check.overtakes, check.unreachable) == ([], [])
    assert (result.scenario.turnaround, check.fleet) == (600, 15)


def test_margins_are_believable_and_every_train_can_keep_its_times(caltrain, md_n):
    bart = import_gtfs(FEEDS / "bart-2013.zip", date="2013-03-13", routes=["11"])
    for scenario in (caltrain.scenario, md_n.scenario, bart.scenario):
        assert 0.05 <= scenario.running_margin <= 0.2
        assert (scenario.rounding, late_trains(scenario)) == (60, {})


def test_the_single_track_of_md_n_and_its_one_siding_show_in_the_times(md_n):
    """By Wikipedia it is single from Rondout, which lies just short of Libertyville."""
    assert md_n.hints.quiet == [("Libertyville", "Fox Lake", ("Grayslake",))]


def test_md_n_meets_twice_at_grayslake_with_twelve_sets(md_n):
    line = md_n.scenario.line
    siding = line.stations[line.index("Grayslake")].position
    single = SingleTrack(32.3 * MILE, line.stations[-1].position)
    line = replace(line, single_track=(single,), loops=(Loop(siding, siding),))
    real = replace(md_n.scenario, line=line, turnaround=300)
    check = verify(real)
    assert [each["station"] for each in check.summary()["meets"]] == ["Grayslake"] * 2
    assert ({each.kind for each in check.conflicts} - {"following"}, check.fleet) == (set(), 12)
    late = check.meets[0].forward
    moved = tuple(t.shifted(240) if t.name == late else t for t in real.timetable.trains)
    assert "opposing" in {each.kind for each in verify(real, Timetable(moved)).conflicts}


def test_utsube_is_single_but_for_its_two_loops(tmp_path):
    folder = SHARED / "public" / "single-track" / "utsube"
    file = tmp_path / "scenario.toml"
    file.write_text(f"[line]\nstations = '{folder / 'stations.csv'}'\n", encoding="utf-8")
    export_gtfs(load_scenario(file, timetable=folder / "timetable.csv"), tmp_path / "feed")
    result = import_gtfs(tmp_path / "feed", date="2030-01-02")
    assert result.hints.quiet == [("Yokkaichi", "Utsube", ("Hinaga", "Tomari"))]


def test_every_leg_of_caltrains_weekday_is_imported(caltrain):
    """Counted straight from the feed, whose weekday trips say so in their ids."""
    with (FEEDS / "caltrain-2017" / "stop_times.txt").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if "Weekday" in row["trip_id"]]
    times = Counter(row["departure_time"].zfill(8) for row in rows)
    trains = caltrain.scenario.timetable.trains
    assert Counter(clock(call.time) for train in trains for call in train.calls) == times
    assert caltrain.legs == (len(rows) - 92, len(rows) - 92)


def test_bart_needs_a_route():
    with pytest.raises(InputError, match="--route 11"):
        import_gtfs(FEEDS / "bart-2013.zip", date="2013-03-13")
    result = import_gtfs(FEEDS / "bart-2013.zip", date="2013-03-13", routes=["11"])
    assert result.trains_by_direction == {"forward": 76, "reverse": 76}
    assert verify(result.scenario).unreachable == []


def test_the_reference_sample_repeats_its_shuttle_every_half_hour_from_6_until_22():
    result = import_gtfs(FEEDS / "spec-sample.zip", date="2007-06-05", routes=["STBA"])
    starts = [train.start for train in result.scenario.timetable.trains]
    assert starts == list(range(6 * 3600, 22 * 3600, 1800))
