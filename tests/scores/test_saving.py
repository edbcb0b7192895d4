"""The time saved like for like, and what else moves a score."""

import json
import re
from dataclasses import replace

import pytest
from builders import SHARED, SIX, demand, line, scenario, train

import railsim
from railsim.cli.main import main
from railsim.model import Call, Period, Search, Timetable, Train
from railsim.model.scoring import Operator, Scoring
from railsim.model.tracks import Loop, PassingTrack, SingleTrack

TRACK = line(0, 2000, 4000)
LEG, DWELL, NONSTOP = 140, 30, 240
SKIP = 2 * LEG + DWELL - NONSTOP
HOUR = 3600


def railway(*trains, **parts):
    """120 riders from A to C and 12 to B, over the 20 min before the second train."""
    return scenario(
        TRACK, *trains, demand=demand(TRACK, SIX, SIX + 1200, {"AC": 120, "AB": 12}), **parts
    )


def local(name, start, slack=0):
    """With `slack` seconds on its second leg."""
    leaves = start + LEG + DWELL
    calls = Call("A", None, start), Call("B", start + LEG, leaves), Call("C", leaves + LEG + slack)
    return Train(name, calls)


def search(case, **settings):
    case = replace(case, search=Search(**settings))
    return railsim.optimize(case, evaluations=1500, workers=1)


PADDED = railway(local("1", SIX + 600, 90), local("2", SIX + 1200, 90))
SKIPPING = Timetable((train("1", "AC", SIX + 600), train("2", "ABC", SIX + 1200)))
RIDE_SAVED, WAIT_ADDED = 60 * SKIP, 6 * 600


def test_a_skip_and_removed_slack_are_told_apart():
    summary = railsim.score(PADDED, SKIPPING, baseline=PADDED.timetable).summary()
    assert summary["time_saved_hours"] * HOUR == pytest.approx(RIDE_SAVED - WAIT_ADDED)
    assert summary["time_saved_min_per_trip"] == pytest.approx((RIDE_SAVED - WAIT_ADDED) / 132 / 60)
    assert summary["saving_parts"]["slack_hours"] * HOUR == pytest.approx(120 * 90)
    assert summary["break_even_wait_weight"] == pytest.approx(RIDE_SAVED / WAIT_ADDED)
    fall = summary["baseline"]["total_hours"] - summary["total_hours"]
    assert sum(summary["saving_parts"].values()) == pytest.approx(fall)


def test_at_the_break_even_weight_nothing_is_saved():
    weighted = replace(PADDED, demand=replace(PADDED.demand, wait_weight=RIDE_SAVED / WAIT_ADDED))
    result = railsim.score(weighted, SKIPPING, baseline=PADDED.timetable)
    assert result.verdict.startswith("Passengers save no time")


def test_added_slack_is_not_hidden_by_retiming():
    slow = Timetable((Train("1", (Call("A", None, SIX + 600), Call("C", SIX + 1140))),))
    both = Timetable((*slow.trains, local("2", SIX + 1200)))
    today = Timetable((local("1", SIX + 600), local("2", SIX + 1200)))
    verdict = railsim.score(PADDED, both, baseline=today).verdict
    lost = (60 * (540 - NONSTOP) - RIDE_SAVED + WAIT_ADDED) / HOUR
    assert f"By each timetable's own times they lose {lost:.1f} h." in verdict


def test_leaving_riders_behind_saves_no_time():
    today = railway(train("1", "ABC", SIX + 1200))
    result = railsim.score(
        today, Timetable((train("1", "AB", SIX + 1200),)), baseline=today.timetable
    )
    assert result.saving.hours == pytest.approx(0)
    assert result.verdict.startswith("120 more trips cannot be made.")


def test_a_stand_for_an_overtake_is_not_slack():
    track = line(0, 4000, 8000, passing_tracks=(PassingTrack(3000, 5000),))
    waits = Train("L", (Call("A", None, SIX), Call("B", SIX + 240, SIX + 840), Call("C")))
    riders = demand(track, SIX - 600, SIX, {"AC": 36})
    case = scenario(track, waits, train("X", "AC", SIX + 300), demand=riders)
    assert railsim.verify(case).passes
    today = Timetable((train("L", "ABC", SIX), train("X", "AC", SIX + 1200)))
    saving = railsim.score(case, baseline=today).saving
    assert (saving.hours * HOUR, saving.slack) == pytest.approx((-36 * (600 - DWELL), 0))


def test_a_search_is_measured_against_the_baseline_that_it_writes(tmp_path, capsys):
    bunched = railway(
        local("1", SIX + 1170, 90), local("2", SIX + 1200, 90), local("3", SIX + 1800)
    )
    railsim.save_scenario(replace(bunched, search=Search(first_departure=SIX)), tmp_path / "line")
    options = ["--evaluations", "1500", "--workers", "1", "--no-report", "--json"]
    with pytest.raises(SystemExit, match="0"):
        main(["optimize", str(tmp_path / "line"), *options, "--out", str(tmp_path / "out")])
    summary = json.loads(capsys.readouterr().out)
    baseline, best, public = (
        railsim.read_timetable(tmp_path / "out" / f"{name}.csv", bunched)
        for name in ("baseline", "timetable", "timetable_public")
    )
    assert railsim.verify(bunched, baseline).ok
    assert [each.stops for each in baseline.trains] == [("A", "B", "C")] * 3
    hours = [railsim.score(bunched, each).total_hours for each in (baseline, best)]
    assert summary["time_saved_hours"] == pytest.approx(hours[0] - hours[1])
    assert summary["time_saved_hours"] > 0
    fall = summary["baseline"]["total_hours"] - summary["best"]["total_hours"]
    assert sum(summary["saving_parts"].values()) == pytest.approx(fall)
    penalty = summary["baseline"]["conflict_hours"]
    assert 0 < penalty == pytest.approx(summary["saving_parts"]["penalty_hours"])
    assert [t.start for t in public.trains] == [t.start // 60 * 60 for t in best.trains]


@pytest.mark.parametrize("margin", [0, 0.8])
@pytest.mark.parametrize("second", [630, 1200], ids=["conflict", "clean"])
def test_a_search_that_may_change_nothing_saves_nothing(margin, second):
    case = railway(local("1", SIX + 600, 90), local("2", SIX + second, 90), running_margin=margin)
    result = search(case, max_changes=0, max_shift=0)
    assert result.time_saved_hours == 0
    assert result.ok == (second == 1200)


@pytest.mark.skipif(not SHARED.exists(), reason="needs the shared data")
def test_nor_does_it_on_an_imported_line_with_conflicts_and_slack():
    feed = SHARED / "public/gtfs/caltrain-2017"
    case = railsim.import_gtfs(feed, date="2017-07-26", direction=0).scenario
    case = case.with_timetable(
        Timetable(tuple(t for t in case.timetable.trains if t.start < SIX + 1200))
    )
    stations = len(case.line.stations)
    trips = [[5.0 * (a < b) for b in range(stations)] for a in range(stations)]
    case = replace(case, demand=replace(case.demand, periods=(Period(SIX, SIX + HOUR, trips),)))
    case = replace(case, running_margin=0.05)
    result = search(case, between=(SIX - 1800, SIX + HOUR), max_changes=0, max_shift=0)
    assert not result.before.replayed.verification.ok
    assert abs(result.summary()["saving_parts"]["slack_hours"]) > 1
    assert result.time_saved_hours == 0


def test_the_margin_that_is_advised_keeps_todays_slack_and_is_not_advised_again():
    def advice(result):
        return re.findall(r'running_margin = "(\d+) %"', " ".join(result.findings()))

    (percent,) = advice(search(PADDED))
    assert int(percent) == round(100 * 120 * 90 / (120 * 2 * LEG + 12 * LEG))
    assert not advice(search(replace(PADDED, running_margin=int(percent) / 100)))


def test_fewer_trains_are_measured_against_all_of_todays():
    result = search(PADDED, trains=1, first_departure=SIX + 1200, last_departure=SIX + 1200)
    assert len(result.baseline_timetable.trains) == 2
    assert result.time_saved_hours * HOUR == pytest.approx(-132 * 300)


def test_a_grid_that_todays_stops_cannot_keep_does_not_leave_conflicts_in_the_baseline():
    case = railway(train("1", "ABC", SIX + 890), train("2", "ABC", SIX + 1200))
    result = search(case, grid=1200, first_departure=SIX + 600)
    assert railsim.verify(case, result.baseline_timetable).ok


@pytest.mark.parametrize(("wait", "sets"), [(600, 1), (599, 2)])
def test_the_fleet_and_its_price_come_from_the_times(wait, sets):
    trains = train("out", "AC", SIX + 1200), train("back", "CA", SIX + 1200 + NONSTOP + wait)
    prices = Scoring(operator=Operator(per_train_set=100, value_of_time=10))
    summary = railsim.score(railway(*trains, scoring=prices)).summary()
    assert (summary["operator"]["fleet"], summary["operator_hours"]) == (sets, 10 * sets)


@pytest.mark.skipif(not SHARED.exists(), reason="needs the shared data")
def test_up_north_needs_fifteen_sets():
    feed = SHARED / "public/gtfs/metra-2017.zip"
    case = railsim.import_gtfs(feed, date="2017-03-15", routes=["UP-N"]).scenario
    stations = len(case.line.stations)
    trips = [[float(a < b) for b in range(stations)] for a in range(stations)]
    case = replace(case, demand=replace(case.demand, periods=(Period(SIX, SIX + HOUR, trips),)))
    assert railsim.score(case).summary()["operator"]["fleet"] == 15


def test_a_stand_for_a_meet_is_not_slack():
    track = line(0, 4000, 8000, single_track=(SingleTrack(0, 8000),), loops=(Loop(4000, 4000),))
    waits = Train("L", (Call("A", None, SIX), Call("B", SIX + 240, SIX + 840), Call("C")))
    riders = demand(track, SIX - 600, SIX, {"AC": 36})
    case = scenario(track, waits, train("R", "CBA", SIX + 400), demand=riders)
    today = Timetable((train("L", "ABC", SIX), train("R", "CBA", SIX + 1200)))
    assert railsim.score(case, baseline=today).saving.hours * HOUR == pytest.approx(-36 * 570)


def test_a_saving_that_rests_on_random_riders_in_long_gaps_says_so():
    def says(case, timetable):
        findings = railsim.score(case, timetable, baseline=case.timetable).findings()
        return [each for each in findings if "come at random" in each]

    case = railway(train("1", "ABC", SIX), train("2", "ABC", SIX + HOUR))
    often = Timetable(tuple(train(f"{n}", "ABC", SIX + 600 * n) for n in range(7)))
    assert says(case, often)[0].startswith("In the baseline, 100% of the riders")
    assert not says(replace(case, demand=replace(case.demand, informed=1.0)), often)


def test_informed_riders_save_by_their_shifts():
    """Wishes are even over 20 min: one train in the middle is 5 min off, and two are 2.5."""
    case = railway(train("1", "ABC", SIX + 600))
    case = replace(case, demand=replace(case.demand, informed=1.0, shift_weight=0.5))
    two = Timetable((train("1", "ABC", SIX + 300), train("2", "ABC", SIX + 900)))
    summary = railsim.score(case, two, baseline=case.timetable).summary()
    assert summary["shift_hours"] * HOUR == pytest.approx(0.5 * 132 * 150)
    assert summary["time_saved_hours"] * HOUR == pytest.approx(0.5 * 132 * 150)


def test_progress_shows_the_saving_that_the_result_will():
    notes = []
    case = replace(PADDED, search=Search(trains=3, first_departure=SIX + 400))
    result = railsim.optimize(
        case, evaluations=1500, workers=1, progress=lambda *told: notes.append(told[2])
    )
    assert result.time_saved_hours > 3
    assert notes[-2:] == [f"saves {result.time_saved_hours:.1f} h"] * 2
