import json
from dataclasses import replace

import numpy as np
import pytest
import recording
from builders import SHARED, SIX, UNIT, line
from recording import KNOWN, recorded_rows, write_records, write_stations

import railsim
from railsim.analysis.stress.matching import Paths, match
from railsim.analysis.stress.schedule import Schedule
from railsim.cli.main import main
from railsim.formats.times import parse_time
from railsim.model import (
    Assumption,
    InputError,
    LocalDelay,
    Mishap,
    SpeedLimit,
    Stage,
    Stress,
    Timetable,
)
from railsim.model.units import clock
from railsim.planning.calibrate import knock_on, losses, tracks
from railsim.planning.calibrate.steps import Events, recorded_delays
from railsim.planning.calibrate.turns import Turns, with_vehicles
from railsim.planning.calibrate.usual import usual_day
from railsim.report.declarations import contents_of
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway

NEVER = Mishap(0, 0)


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(knock_on, "RUNS", (3, 24))
    monkeypatch.setattr(knock_on, "LONE_DAYS", 100)
    monkeypatch.setattr(losses, "DAYS", (40, 150))


@pytest.fixture
def read(tmp_path):
    def read(rows, track):
        return railsim.read_records(write_records(tmp_path / "records.csv", rows), track)

    return read


def case(subject, timetable=None, runs=60):
    return railsim.stress(subject, timetable, runs=runs, workers=1).cases[0].estimates


@pytest.mark.parametrize(
    ("true", "other"),
    [
        (recording.dense_line(), recording.dense_timetable(gap=270, leg=145)),
        (recording.single_line(), recording.single_timetable(wait=80)),
    ],
    ids=["dense", "single"],
)
def test_known_disturbances_are_recovered_and_predict_another_timetable(
    true, other, read, tmp_path
):
    records = read(recorded_rows(true, 60), true.line)
    stations = write_stations(tmp_path / "stations.csv", true.line)
    result = railsim.calibrate(
        records, stations=stations, overrides=["stress.on_time_within=3 min"], workers=1
    )
    learned = result.scenario
    assert learned.timetable.trains == tuple(sorted(true.timetable.trains, key=lambda t: t.start))
    assert (learned.line.single_track, learned.line.loops) == (
        true.line.single_track,
        true.line.loops,
    )
    # The long waits in the single line's loops hide most of its overruns.
    hidden = 0.6 if true.line.loops else 0.15
    for name, error in (("late_start", 0.15), ("dwell_overrun", hidden), ("slow_running", 0.35)):
        found, known = (getattr(each, name) for each in (learned.stress, KNOWN))
        assert found.share * found.mean == pytest.approx(known.share * known.mean, rel=error)
    assert learned.stress.incidents.share < 0.001
    truth, predicted = case(true, other), case(learned, other)
    assert truth["on_time"].mean < result.observed.on_time - 0.06
    assert predicted["on_time"].low < truth["on_time"].mean < predicted["on_time"].high
    assert predicted["knock_on_s"].low < truth["knock_on_s"].mean < predicted["knock_on_s"].high


def test_a_loss_is_found_at_its_place_and_hour_and_given_facts_are_kept(read):
    crowded = LocalDelay(Stage.DWELL, "C", window=(SIX + 3600, SIX + 4 * 3600), share=1, mean=60)
    stress = replace(KNOWN, slow_running=NEVER, places=(crowded,))
    true = recording.dense_line(stress).with_timetable(recording.dense_timetable(1800, 12))
    given = replace(true, stress=Stress(runs=77))
    learned = railsim.calibrate(read(recorded_rows(true, 30), true.line), scenario=given, workers=1)
    assert replace(learned.scenario, stress=given.stress) == given
    assert learned.scenario.stress.runs == 77
    dwells = (each for each in learned.scenario.stress.places if each.stage is Stage.DWELL)
    averages = {(p.station, p.window): p.always + p.share * p.mean for p in dwells}
    assert averages.pop(("C", crowded.window)) == pytest.approx(60, rel=0.2)
    assert list(averages.values()) == pytest.approx([12] * len(averages), abs=8)


def test_given_speed_limits_and_train_data_are_kept_beside_assumed_ones(read):
    true = recording.dense_line().with_timetable(recording.dense_timetable(1200, 4))
    guesses = ("line.speed_limit", "trains.unit.acceleration")
    given = replace(
        true,
        line=replace(true.line, limits=(SpeedLimit(9000, 9100, 19),)),
        train_types=(replace(UNIT, acceleration=1.2),),
        assumptions=tuple(Assumption(key, "", "a guess") for key in guesses),
    )
    records = read(recorded_rows(true, 6), true.line)
    learned = railsim.calibrate(records, scenario=given, workers=1).scenario
    assert (learned.line, learned.train_types) == (given.line, (UNIT,))


def shuttle(**settings):
    """Trains arrive 5 min 50 s before one leaves the other way at F, and 3 min 50 s at A."""
    ways = ("D", "ABCDEF", 0), ("U", "FEDCBA", 1260)
    trains = (
        recording.timed(f"{way}{n}", stops, SIX + start + 1200 * n, 150, {})
        for way, stops, start in ways
        for n in range(12)
    )
    return replace(recording.dense_line().with_timetable(Timetable(tuple(trains))), **settings)


def recorded_on(subject, records):
    schedule = Schedule(make_plan(Railway(subject)))
    return schedule, recorded_delays(
        records, match(records, Paths.planned(schedule)), schedule, None
    )


@pytest.mark.parametrize("turnaround", [None, 180, 300])
def test_a_turnaround_is_found_only_where_units_carry_their_delay_on(read, turnaround):
    true = shuttle(turnaround=turnaround, link_trains=bool(turnaround))
    records = read(recorded_rows(true, 20, step=60), true.line)
    recorded = Turns(*recorded_on(shuttle(), records), records.step)
    found = recorded.best()
    assert (found and found.seconds) == turnaround
    assert recorded.trial(300).refuted == (turnaround != 300)


def test_vehicles_whose_numbers_change_daily_give_the_usual_workings(tmp_path):
    true = shuttle()
    rows = (
        [*row, f"{row[0]} {(int(row[1][1:]) % 2 + int(row[0][-1])) % 2}"]
        for row in recorded_rows(true, 3)
    )
    path = write_records(tmp_path / "r.csv", rows, f"{recording.HEADER},vehicle")
    records = railsim.read_records(path, true.line)
    usual = usual_day(records, true.line)
    trains = with_vehicles(usual.timetable, records, usual.train).trains
    assert [each.name for each in trains if each.vehicle == "Unit 1"] == [
        f"{way}{n}" for n in range(0, 12, 2) for way in "DU"
    ]


def test_the_steps_that_are_learned_from_add_up_to_the_recorded_final_delay(read):
    """Although the latest trains are cut short, and no train is seen to start."""
    true = recording.dense_line()
    rows = list(recorded_rows(true, 8))
    for row in rows:
        if row[2] == "A" or (row[2] == "F" and row[5] > clock(parse_time(row[3]) + 200)):
            row[5:] = "", ""
    records = read(rows, true.line)
    schedule, recorded = recorded_on(true, records)
    steps = Events.of(schedule).steps(recorded)
    assert np.isnan(records.final_delay).sum() > 10
    assert np.nansum(steps) == pytest.approx(np.nansum(records.final_delay))


def test_double_track_is_not_taken_for_single(read):
    single = recording.single_line()
    double = replace(single, line=replace(single.line, single_track=(), loops=()))
    traffic = tracks.Traffic(read(recorded_rows(double, 20), double.line), double.line)
    assert tracks.with_single_track(double.line, traffic, set()) == double.line


def test_the_usual_day_is_found_under_changing_ids_weekends_and_extra_trains(read):
    def trip(day, start, stops="ABC"):
        for n, stop in enumerate(stops):
            time = clock(start + 600 * n)
            yield f"2030-01-{day:02}", f"{day}-{start}", stop, time, time, time, time

    weekdays = [(day, SIX + 1800 * n) for day in (7, 8, 9, 10, 11) for n in range(4)]
    weekend = [(day, SIX + 900 + 3600 * n) for day in (12, 13) for n in range(3)]
    trips = [trip(*each) for each in (*weekdays[2:], *weekend, (9, SIX + 20_000))]
    rows = [*trip(7, SIX + 30, "AB"), *(row for each in trips for row in each)]
    track = line(0, 5000, 10_000)
    usual = usual_day(read(rows, track), track)
    assert [(each.name, each.stops) for each in usual.timetable.trains] == [
        (f"{time} A", ("A", "B", "C")) for time in ("0600", "0630", "0700", "0730")
    ]
    assert (usual.days, (usual.train < 0).sum()) == (5, 7)


def test_the_commands_from_records_to_a_recorded_day(tmp_path, monkeypatch, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([*arguments, "--json"])
        printed = capsys.readouterr()
        return json.loads(printed.out) if ended.value.code == 0 else printed.err

    monkeypatch.chdir(tmp_path)
    true = recording.dense_line().with_timetable(recording.dense_timetable(1200, 4, 200))
    rows = list(recorded_rows(true, 3, step=60))
    write_records("r.csv", rows, recording.HEADER.replace("train", "Zug"))
    write_stations(tmp_path / "s.csv", true.line)
    learn = ("calibrate", "r.csv", "--stations", "s.csv", "--out", "new", "--workers", "1")
    assert 'no column "train"' in run(*learn)
    assert run(*learn, "--column", "train=Zug")["days"] == 3
    assert "--force" in run(*learn, "--column", "train=Zug")
    marks = {each.key: each.reason for each in railsim.load_scenario("new").assumptions}
    assert marks["stress.places"] == "learned from 72 records"

    seen = ("new", "--observed", "r.csv", "--column", "train=Zug", "--no-report")
    tested = run("stress", *seen, "--runs", "3", "--workers", "1")
    seconds = np.array(
        [[int(part) for part in r[n].split(":")] for r in rows[5::6] for n in (3, 5)]
    )
    delays = np.diff((seconds @ [3600, 60, 1]).reshape(-1, 2)).clip(0)
    assert tested["observed"]["delay_s"] == pytest.approx(delays.mean(), abs=1e-3)
    assert tested["observed"]["on_time"] == pytest.approx((delays <= 300).mean(), abs=1e-3)
    assert "learned from 3 days" in tested["verdict"]
    assert run("replay", *seen, "--day", "2030-01-02")["observed"]["delay_s"] == delays[4:8].mean()
    assert "covers 3 days from 2030-01-01" in run("replay", *seen, "--day", "2031-01-01")


def test_records_are_drawn_beside_the_prediction_and_over_the_plan(read):
    true = recording.dense_line().with_timetable(recording.dense_timetable(1200, 3))
    records = read(recorded_rows(true, 2), true.line)
    (diagram,) = contents_of(railsim.replay(true, observed=records, day="2030-01-02")).diagrams
    assert [(run.train, run.day) for run in diagram.recorded] == [
        (f"T{n}", "2030-01-02") for n in range(3)
    ]
    result = railsim.stress(true, runs=2, seed=99, observed=records, workers=1)
    assert result.observed.by_station == pytest.approx(
        result.cases[0].by_station[..., 0], abs=0.5, nan_ok=True
    )
    with pytest.raises(InputError, match="Drop --headway or --observed"):
        railsim.stress(true, headways=[300], observed=records)
    other = railsim.stress(
        true, recording.dense_timetable(700, 5), runs=2, observed=records, workers=1
    )
    assert any("not of the same trains" in each for each in other.findings())


@pytest.mark.skipif(not (SHARED / "public/observed").exists(), reason="no shared records")
def test_sligo_is_predicted_from_its_earlier_days():
    folder = SHARED / "public/observed/sligo"
    learned = railsim.calibrate(
        folder / "first.csv.gz", stations=folder / "stations.csv", workers=1
    )
    later = railsim.read_records(folder / "later.csv.gz", learned.scenario.line)
    summary = railsim.stress(learned.scenario, runs=50, observed=later, workers=1).summary()
    seen = summary["observed"]
    assert (seen["on_time"], seen["delay_s"]) == pytest.approx((0.602, 522), rel=0.002)
    assert summary["cases"][0]["on_time"] == pytest.approx(seen["on_time"], abs=0.1)
    assert seen["delay_s_range"][0] < seen["delay_s"] < seen["delay_s_range"][1]
