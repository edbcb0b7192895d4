"""Working times derived from rounded ones. A `UNIT` train runs a leg of d m in d / 20 + 40 s."""

from dataclasses import replace

import numpy as np
import pytest
from builders import SHARED, SIX, UNIT, line, scenario, seeds, timed
from real_track import random_real_scenario, verified

from railsim import load_scenario, replay, verify
from railsim.model import Loop, PassingTrack, SingleTrack, Timetable
from railsim.simulation.plan import with_working_times

MINUTES = {"rounding": 60.0}


def stretches(train):
    return (train.arrival[1:] - train.departure[:-1]) / [leg.duration for leg in train.legs]


def test_legs_that_rounding_made_uneven_are_even_again():
    # Each leg truly takes 100 s of running with 20 % of margin, and a dwell of 30 s.
    calls = [(name, None, (150 * n) // 60 * 60) for n, name in enumerate("ABCDE")]
    study = scenario(line(*range(0, 7200, 1200)), timed("1", *calls, ("F", 720)))
    assert np.ptp(stretches(verify(study).plan.trains[0])) > 0.3
    result = verify(replace(study, **MINUTES))
    assert stretches(result.plan.trains[0]) == pytest.approx([1.2] * 5, abs=0.011)
    assert "rests on working times derived from those rounded to 1 min" in result.verdict
    assert len(next(t for t in result.tables() if t.name == "working_times").rows) == 6


@pytest.mark.parametrize(("metres", "legs"), [(2780, 0), (2840, 1)])
def test_a_leg_fails_only_if_no_time_within_the_step_would_do(metres, legs):
    study = scenario(line(0, metres), timed("1", ("A", None, 0), ("B", 120)), **MINUTES)
    assert len(verify(study).unreachable) == legs


@pytest.mark.parametrize(("gap", "ok"), [(180, True), (120, False)])
def test_a_conflict_goes_if_a_choice_within_the_steps_avoids_it(gap, ok):
    # Nonstop trains need 190 s between them.
    first = timed("1", ("A", None, 0), ("B", 480))
    study = scenario(line(0, 8800), first, replace(first.shifted(gap), name="2"))
    assert not verify(study).ok
    result = verify(replace(study, **MINUTES))
    assert result.ok == ok
    assert (replay(replace(study, **MINUTES)).run.signal_delay == 0) == ok


def test_trains_printed_at_the_same_minute_meet_in_the_loop():
    track = line(0, 4000, 8000, single_track=(SingleTrack(0, 8000),), loops=(Loop(4000, 4000),))
    down = timed("down", ("A", None, 0), ("B", None, 300), ("C", 600))
    up = timed("up", ("C", None, 60), ("B", None, 360), ("A", 660))
    assert not verify(scenario(track, down, up)).ok
    assert verify(scenario(track, down, up, **MINUTES)).ok
    assert not verify(scenario(track, down, up.shifted(120), **MINUTES)).ok


@pytest.mark.parametrize("tracks", [(), (PassingTrack(8000, 8000),)])
def test_a_train_that_is_overtaken_stands_and_waits(tracks):
    track = line(0, 4000, 8000, 12000, passing_tracks=tracks)
    local = timed("local", ("A", None, 0), ("B", None, 300), ("C", None, 960), ("D", 1260))
    express = timed("express", ("A", None, 360), ("D", 1020))
    result = verify(scenario(track, local, express, running_margin=0.1, **MINUTES))
    (overtake,) = result.passes if tracks else result.overtakes
    assert (overtake.position, result.ok) == (8000, bool(tracks))
    assert stretches(result.plan.trains[0])[1] <= 1.11


def test_a_train_timed_to_the_second_is_taken_as_it_is():
    exact = timed("1", ("A", None, 7), ("B", 251, 290), ("C", 555))
    study = scenario(line(0, 4000, 8000), exact, **MINUTES)
    assert with_working_times(study).timetable.trains == (exact,)


def test_a_train_with_only_a_start_is_not_slowed_to_hide_a_conflict():
    slow = replace(timed("slow", ("A", None, 0), ("B",)), type="slow")
    kinds = UNIT, replace(UNIT, name="slow", max_speed=10)
    study = scenario(
        line(0, 20000), slow, timed("fast", ("A", None, 600), ("B",)), train_types=kinds
    )
    assert not verify(replace(study, **MINUTES)).ok


def test_working_times_keep_their_steps_and_add_no_conflict():
    mended = 0
    for seed in seeds(60):
        study, _ = random_real_scenario(seed)
        literal, derived = verified(study, verify), verified(replace(study, **MINUTES), verify)
        if not literal or not derived:
            continue
        assert derived.plan.published == study.timetable
        for train in derived.plan.trains:
            for call, given in zip(train.train.calls, train.published.calls, strict=True):
                assert given.departure is None or 0 <= call.departure - given.departure < 60, seed
                assert given.arrival is None or abs(call.arrival - given.arrival) < 60, seed
        assert derived.ok or not literal.ok, seed
        mended += len(derived.conflicts) < len(literal.conflicts)
        again = verify(derived.scenario)
        assert again.conflicts == derived.conflicts, seed
    assert mended > 3


def test_a_turn_with_no_time_is_a_conflict_and_no_error_in_the_input():
    # 5.3 km take 305 s, so the unit is in after the last second at which it could leave.
    out, back = (
        timed("out", ("A", None, 0), ("B", 240)),
        timed("back", ("B", None, 240), ("A", 480)),
    )
    trains = (replace(each, vehicle="V") for each in (out, back))
    study = scenario(line(0, 5300), *trains, turnaround=120, **MINUTES)
    check = verify(study)
    assert [each.kind for each in check.conflicts] == ["turnaround"]
    assert verify(check.scenario).conflicts == check.conflicts


@pytest.mark.parametrize(("metres", "fleet"), [(4000, 1), (5300, 2)])
def test_a_train_that_cannot_be_in_on_time_forms_no_tight_departure(metres, fleet):
    out = timed("out", ("A", None, 0), ("B", 240))
    back = timed("back", ("B", None, 360), ("A", 720))
    study = scenario(line(0, metres), out, back, turnaround=120, link_trains=True, **MINUTES)
    assert verify(study).fleet == fleet


UTSUBE = SHARED / "public/single-track/utsube"


@pytest.mark.skipif(not UTSUBE.exists(), reason="needs the public data")
def test_the_utsube_line_meets_at_its_two_loops(tmp_path):
    (tmp_path / "scenario.toml").write_text(
        f"""
        [line]
        stations = '{UTSUBE / "stations.csv"}'
        speed_limit = "45 km/h"
        single_track = [{{ from = "Yokkaichi", to = "Utsube" }}]
        loops = [{{ station = "Hinaga", tracks = 3 }}, {{ station = "Tomari" }}]
        [trains.car]
        length = "45 m"
        [service]
        timetable = '{UTSUBE / "timetable.csv"}'
        rounding = "1 min"
        """
    )
    study = load_scenario(tmp_path)
    result = verify(study)
    places = [each["station"] for each in result.summary()["meets"]]
    assert (result.ok, places.count("Hinaga"), places.count("Tomari")) == (True, 71, 36)
    name = next(each.forward for each in result.meets if each.time > SIX + 7200)
    moved = tuple(t.shifted(180) if t.name == name else t for t in study.timetable.trains)
    assert "opposing" in {each.kind for each in verify(study, Timetable(moved)).conflicts}
