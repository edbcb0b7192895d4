from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import (
    SHARED,
    SIX,
    line,
    random_demand,
    random_railway,
    random_timetable,
    scenario,
    train,
)

import railsim
from railsim.model import Call, PassingTrack, Timetable, Train
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway

TRACK = line(0, 4500, 9000)
GAP = 240
"""Between trains that call at B: 10 s of sight, 3,100 m at 20 m/s, a 70 s call, 5 s release."""

PROPOSED = Path(__file__).parents[2] / "scenarios" / "up-north" / "proposed.csv"


def leaving(*starts):
    return scenario(TRACK, *(train(f"T{n}", "ABC", SIX + at) for n, at in enumerate(starts)))


def starts(result):
    return [each.start - SIX for each in result.timetable.trains]


def test_a_clean_timetable_is_untouched():
    clean = leaving(0, GAP, 1000)
    result = railsim.repair(clean, reorder=True)
    assert (result.ok, result.changes, result.timetable) == (True, [], clean.timetable)


def test_the_change_is_the_shortfall_and_the_buffer():
    assert starts(railsim.repair(leaving(0, 200))) == [0, GAP]
    assert starts(railsim.repair(leaving(0, 250), buffer=30)) == [0, GAP + 30]


def test_the_largest_shift_makes_two_trains_share_the_change():
    assert starts(railsim.repair(leaving(0, 200), max_shift=20)) == [-20, 220]


def test_the_train_that_moves_is_the_one_that_leaves_gaps_even():
    crowded_after = leaving(0, 400, 900, 1100, 1400, 1800)
    assert starts(railsim.repair(crowded_after)) == [0, 400, 860, 1100, 1400, 1800]
    assert starts(railsim.repair(crowded_after, evenness=0)) == [0, 400, 900, 1140, 1400, 1800]


def test_no_repair_names_the_trains_and_a_shift_that_would_do():
    """T1 to T3 need 480 s and have 400, so the outer two must each move 40 s."""
    result = railsim.repair(leaving(0, 1000, 1200, 1400, 3000), max_shift=30)
    assert (result.ok, result.timetable, result.changes) == (False, None, [])
    assert [each["trains"] for each in result.summary()["impossible"]] == [["T1", "T2", "T3"]]
    assert result.enough_shift == 40
    assert "No repair exists within 30 s. T1, T2 and T3" in result.verdict


def test_reordering_puts_an_express_ahead_only_if_allowed():
    track = line(*range(0, 21000, 3000))
    subject = scenario(track, train("local", "ABCDEFG", SIX), train("express", "AG", SIX + 30))
    kept, swapped = (railsim.repair(subject, reorder=each) for each in (False, True))
    assert (kept.swaps, swapped.swaps) == ([], [("express", "local")])
    assert swapped.summary()["total_change_s"] < kept.summary()["total_change_s"] / 2
    assert swapped.ok


def test_an_overtake_on_a_passing_track_is_kept_by_holding_the_local():
    """The express leaves at the least gap, and frees the last block at 1,185 s.

    The local needs that block 335 s after it leaves B, so it must stay until 850 s.
    """
    track = line(0, 9500, 19000, passing_tracks=(PassingTrack(9500, 9500),))
    calls = Call("A", departure=SIX), Call("B", SIX + 515, SIX + 820), Call("C", SIX + 1335)
    subject = scenario(track, Train("local", calls), train("express", "AC", SIX + 190))
    assert not railsim.verify(subject).ok
    result = railsim.repair(subject, max_shift=120)
    assert [(each.leader, each.follower) for each in result.after.passes] == [("local", "express")]
    assert [each[:4] for each in result.changes] == [("local", "hold", "B", 30)]
    assert not railsim.repair(subject, max_shift=120, holds=False).ok


def test_no_train_is_moved_to_before_midnight():
    subject = scenario(
        TRACK, train("T0", "ABC", 10), train("T1", "ABC", 20), train("T2", "ABC", 30)
    )
    assert [each.start for each in railsim.repair(subject).timetable.trains] == [0, GAP, 2 * GAP]


def test_the_timetable_of_sogin_et_al_passes_with_its_patterns_unchanged(tmp_path):
    proposed = railsim.load_scenario("up-north", timetable=PROPOSED)
    assert not railsim.verify(proposed).ok
    railsim.write_timetable(tmp_path / "t.csv", railsim.repair(proposed).timetable, proposed)
    repaired = railsim.read_timetable(tmp_path / "t.csv", proposed)
    check = railsim.verify(proposed, repaired)
    assert check.ok and railsim.verify(proposed).unreachable and not check.unreachable
    assert [each.stops for each in repaired.trains] == [t.stops for t in proposed.timetable.trains]


@pytest.mark.parametrize("seed", range(8))
def test_random_timetables_are_repaired_within_the_limits(seed):
    rng = np.random.default_rng(seed)
    railway = random_railway(rng)
    loop = railway.line.stations[2].position
    track = replace(railway.line, passing_tracks=(PassingTrack(loop, loop),) * (seed % 2))
    railway = replace(railway, line=track, demand=random_demand(rng, track))
    timetable = random_timetable(rng, railway, 200)
    if seed % 3 == 0:
        timetable = make_plan(Railway(railway), timetable).timetable()
    result = railsim.repair(railway, timetable, buffer=10, reorder=seed % 4 == 0)
    check = railsim.verify(railway, result.timetable)
    assert check.ok and check.closest.slack >= 10 - 1e-6
    for old, new in zip(timetable.trains, result.timetable.trains, strict=True):
        assert old.stops == new.stops
        assert all(time == round(time) for _, time in new.times())
        pairs = zip(old.calls, new.calls, strict=True)
        assert all(abs(b.time - a.time) <= 1800 for a, b in pairs if a.time is not None)


@pytest.mark.skipif(not (SHARED / "public").exists(), reason="needs the public feeds")
def test_caltrains_morning_is_repaired_in_whole_minutes_with_no_train_early_or_added():
    day = railsim.import_gtfs(SHARED / "public/gtfs/caltrain-2017", date="2017-07-26").scenario
    trains = tuple(each for each in day.timetable.trains if each.start < 9 * 3600)
    result = railsim.repair(day, Timetable(trains), earlier=False)
    assert len(result.before.overtakes) == 7
    assert railsim.verify(day, result.timetable).ok and result.after.fleet <= result.before.fleet
    assert all(each.seconds > 0 and each.seconds % 60 == 0 for each in result.changes)


def test_progress_is_told_after_each_direction():
    both = scenario(TRACK, train("down", "ABC", SIX), train("up", "CBA", SIX))
    told = []
    railsim.repair(both, progress=lambda *each: told.append(each))
    assert told == [(1, 2, "toward C"), (2, 2, "toward A")]
