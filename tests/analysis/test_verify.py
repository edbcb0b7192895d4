"""The conflict rule and overtakes, worked out on paper for `UNIT` trains on 1 km blocks."""

from dataclasses import replace

import pytest
from builders import SIX, UNIT, line, scenario, timed, train

from railsim import InputError, verify
from railsim.model import Assumption, Direction, PassingTrack, Signal, Signals
from railsim.model.units import MILE

LONG = line(0, 5500, 12000)


def pairs(found):
    return [(each.leader, each.follower) for each in found]


def test_one_train_alone_has_no_conflict():
    assert verify(scenario(line(0, 900e3), train("1", "AB", SIX))).ok


@pytest.mark.parametrize(
    ("signals", "gap"),
    [
        # From a stand, the tail clears 3 km after 3,100 / 20 + 20 s. Sight and release add 15 s.
        ({}, 190),
        ({"aspects": 3}, 140),
        ({"aspects": 5}, 240),
        ({"overlap": 200}, 200),
    ],
)
def test_the_least_gap_is_exact(signals, gap):
    def check(seconds):
        study = scenario(line(0, 9000), train("1", "AB", SIX), train("2", "AB", SIX + seconds))
        return verify(replace(study, signals=replace(study.signals, **signals)))

    assert check(gap).ok
    (conflict,) = check(gap - 3).conflicts
    assert (conflict.leader, conflict.follower) == ("1", "2")
    assert (conflict.missing, conflict.position, conflict.time) == pytest.approx(
        (3, 0, SIX + gap - 3)
    )


def test_a_conflict_is_reported_once_a_stretch_at_its_worst_point():
    track = line(0, 5500, 14500, 20000)
    trains = train("1", "ABCD", SIX), train("2", "ABCD", SIX + 200)
    result = verify(scenario(track, *trains))
    # A stop costs 70 s on top of 170 s; it first tells on the signal two blocks before the stop's.
    assert [(round(c.position), round(c.missing)) for c in result.conflicts] == [
        (3000, 40),
        (12000, 40),
    ]
    assert "2 is too close to 1 between A and B (3.00 km) at 06:06:10: 40 s" in result.findings()[0]


def test_opposite_directions_never_conflict_and_have_their_own_signals():
    trains = train("1", "AC", SIX), train("2", "CA", SIX), train("3", "CA", SIX + 189)
    (conflict,) = verify(scenario(line(0, 5500, 12345), *trains)).conflicts
    assert (conflict.leader, conflict.direction, conflict.position) == (
        "2",
        Direction.REVERSE,
        12345,
    )


def test_signals_can_stand_at_given_positions():
    signals = Signals(
        positions=tuple(map(Signal, (800, 2000, 4900))), sight_time=10, release_time=5
    )
    trains = train("1", "AB", SIX), train("2", "AB", SIX + 200)
    (conflict,) = verify(scenario(line(0, 5500), *trains, signals=signals)).conflicts
    # The third signal after the first stands at 4.9 km, and the tail clears it at 270 s.
    assert (conflict.position, conflict.missing) == pytest.approx((0, 270 + 15 - 200))


def test_a_train_waiting_at_a_signal_holds_only_the_blocks_under_it():
    waiting = timed("1", ("A", None, 0), ("B", 290, 2000), ("D",))
    result = verify(scenario(line(0, 5000, 5600, 12000), waiting, train("2", "CD", SIX + 900)))
    assert result.ok


def test_two_stations_in_one_block_are_one_place_to_the_signals():
    waiting = timed("1", ("A", None, 0), ("B", 290, 2000), ("D",))
    result = verify(scenario(line(0, 5200, 5900, 12000), waiting, train("2", "CD", SIX + 900)))
    assert pairs(result.conflicts) == [("1", "2")]


@pytest.mark.parametrize(
    ("start", "expected"), [(-100, []), (200, [("2", "1")]), (340, [("1", "2")]), (600, [])]
)
def test_a_train_that_starts_midway_needs_its_blocks(start, expected):
    result = verify(scenario(LONG, train("1", "AC", SIX), train("2", "BC", SIX + start)))
    assert pairs(result.conflicts) == expected


def test_a_train_that_ends_midway_frees_the_line_and_needs_nothing_beyond():
    track = line(0, 5500, 6500, 12000)
    ahead = timed("ahead", ("C", None, 250), ("D", 3000, None))
    assert verify(scenario(track, train("short", "AB", SIX), ahead)).ok
    # The short train ends at 315 s, and the next passes 3 km 170 s after its own start.
    trains = train("short", "AB", SIX), train("next", "AD", SIX + 190)
    assert verify(scenario(track, *trains)).ok


def overtaking(*tracks):
    local = timed("local", ("A", None, 0), ("B", 315, 800), ("C", 1200, None))
    express = timed("express", ("A", None, 300), ("C", 940, None))
    return verify(scenario(replace(LONG, passing_tracks=tracks), local, express))


def test_an_overtake_says_where_a_passing_track_is_needed():
    result = overtaking()
    (found,) = result.overtakes
    assert (found.leader, found.follower, found.position) == ("local", "express", 5500)
    assert found.time == pytest.approx(SIX + 300 + 295)
    assert found.in_timetable
    assert pairs(result.conflicts) == [("local", "express")]
    assert "overtakes local at B (5.50 km) at 06:09:55: it needs a pass" in result.findings()[0]


@pytest.mark.parametrize(
    ("track", "ok"),
    [
        (PassingTrack(5500, 5500), True),
        (PassingTrack(7000, 4000, Direction.FORWARD), True),
        (PassingTrack(5500, 5500, Direction.REVERSE), False),
        (PassingTrack(9000, 11000), False),
    ],
)
def test_an_overtake_is_allowed_only_on_a_passing_track(track, ok):
    result = overtaking(track)
    assert (result.ok, len(result.passes), len(result.overtakes)) == (ok, ok, not ok)


def test_an_overtake_that_rests_on_performance_is_told_apart():
    kinds = UNIT, replace(UNIT, name="slow", max_speed=10)
    trains = train("1", "AC", SIX, "slow"), train("2", "AC", SIX + 300)
    (found,) = verify(scenario(LONG, *trains, train_types=kinds)).overtakes
    assert found.position == pytest.approx(6200)  # x / 10 + 10 = 300 + x / 20 + 20
    assert not found.in_timetable


def test_an_overtake_in_the_timetable_counts_even_if_the_train_is_too_slow_to_make_it():
    trains = timed("1", ("A", None, 0), ("C", 700)), timed("2", ("A", None, 400), ("C", 650))
    result = verify(scenario(LONG, *trains))
    assert pairs(result.overtakes) == [("1", "2")]
    assert not result.ok


@pytest.mark.parametrize(("arrival", "count"), [(600, 0), (540, 1), (639, 0), (638, 1)])
def test_a_leg_is_unreachable_only_beyond_the_timetables_rounding(arrival, count):
    result = verify(scenario(LONG, timed("1", ("A", None, 0), ("C", arrival))))
    assert [leg.needed for leg in result.unreachable] == pytest.approx([640] * count)
    assert result.ok


def test_untimed_calls_count_toward_the_time_that_a_leg_needs():
    (leg,) = verify(scenario(LONG, timed("1", ("A", None, 0), ("B",), ("C", 641)))).unreachable
    assert (leg.origin, leg.destination, leg.needed) == ("A", "C", pytest.approx(710))


def test_blocks_too_short_to_stop_in_name_the_signal():
    signals = Signals(positions=(Signal(2000, name="S7"), Signal(2150), Signal(2300)))
    with pytest.raises(InputError, match=r'signal "S7" at 2\.00 km.* needs 400 m .* has 300 m'):
        verify(scenario(LONG, train("1", "AC", SIX), signals=signals))


def test_the_verdict_says_what_is_assumed():
    assumed = (Assumption("signals.block_length", "1 km"),)
    result = verify(scenario(LONG, train("1", "AC", SIX), assumptions=assumed))
    assert result.verdict.endswith("This rests on assumed signals.")


def test_on_a_long_second_track_one_train_can_pass_two_that_run_close_together():
    kinds = UNIT, replace(UNIT, name="slow", max_speed=10)
    track = line(0, 30000, passing_tracks=(PassingTrack(0, 30000),))
    trains = train("1", "AB", SIX, "slow"), train("2", "AB", SIX + 300, "slow")
    result = verify(scenario(track, *trains, train("3", "AB", SIX + 900), train_types=kinds))
    assert (pairs(result.passes), result.overtakes) == ([("2", "3"), ("1", "3")], [])


def test_a_few_times_to_the_second_do_not_make_a_timetable_in_minutes_exact():
    trains = [timed(str(n), ("A", None, 600 * n), ("C", 600 * n + 600)) for n in range(4)]
    assert not verify(scenario(LONG, *trains, train("odd", "AC", SIX + 9001))).unreachable


def test_a_passing_track_does_not_serve_the_next_station_in_its_block():
    track = line(0, 5200, 5900, 12000, passing_tracks=(PassingTrack(5200, 5200),))
    local = timed("local", ("A", None, 0), ("C", 340, 900), ("D",))
    result = verify(scenario(track, local, train("express", "AD", SIX + 300)))
    assert pairs(result.overtakes) == [("local", "express")]


def test_passing_tracks_in_neighbouring_blocks_are_separate():
    tracks = PassingTrack(5500, 5500), PassingTrack(6500, 6500)
    trains = (
        timed("1", ("A", None, 0), ("C", 365, 2000), ("D",)),
        timed("2", ("A", None, 400), ("B", 715, 1500), ("D",)),
        train("3", "AD", SIX + 800),
    )
    result = verify(scenario(line(0, 5500, 6500, 12000, passing_tracks=tracks), *trains))
    assert result.ok
    assert pairs(result.passes) == [("2", "3"), ("1", "3"), ("1", "2")]


def test_three_trains_cannot_share_one_passing_track():
    trains = [
        timed(str(n), ("A", None, 400 * n), ("B", 400 * n + 315, 3000 - 600 * n), ("C",))
        for n in range(3)
    ]
    result = verify(scenario(replace(LONG, passing_tracks=(PassingTrack(5500, 5500),)), *trains))
    assert "another train takes the passing track" in result.findings()[0]


@pytest.mark.parametrize("first", [0.0, 0.1, 0.2, 0.7, 1.3, 51.6])
def test_a_tail_exactly_at_a_signal_has_cleared_whatever_the_mileposts(first):
    track = line(*((first + mile) * MILE for mile in (0, 3.4, 3.9, 9)))
    waiting = timed("1", ("A", None, 0), ("C", 400, 2000), ("D",))
    study = scenario(track, waiting, train("2", "AB", SIX + 600))
    kinds, signals = (replace(UNIT, length=0.4 * MILE),), Signals(block_length=0.5 * MILE)
    assert verify(replace(study, train_types=kinds, signals=signals)).ok


def test_a_dwell_timed_below_the_minimum_is_taken_from_the_next_leg():
    hasty = timed("1", ("A", None, 0), ("B", 315, 320), ("C", 685))
    (leg,) = verify(scenario(LONG, hasty)).unreachable
    assert (leg.origin, leg.needed - leg.allowed) == ("B", pytest.approx(25))


def test_an_overtake_is_placed_where_the_heads_meet():
    # The local leaves B at 650 s and has gone 100 m in 20 s, when the express reaches 5.6 km.
    local = timed("local", ("A", None, 0), ("B", 315, 650), ("C",))
    (found,) = verify(scenario(LONG, local, train("express", "AC", SIX + 370))).overtakes
    assert (found.position, found.time) == pytest.approx((5600, SIX + 670), abs=0.01)


def test_a_train_timed_in_minutes_keeps_its_rounding_among_trains_timed_in_seconds():
    trains = timed("old", ("A", None, 0), ("C", 600)), timed("new", ("A", None, 901), ("C", 1502))
    assert [leg.train for leg in verify(scenario(LONG, *trains)).unreachable] == ["new"]


def test_the_verdict_owns_up_to_made_up_demand():
    assumed = (Assumption("dwell.minimum", "30 s"), Assumption("demand.trips", "10 a pair"))
    result = verify(scenario(LONG, train("1", "AC", SIX), assumptions=assumed))
    assert result.verdict.endswith("This rests on assumed dwell times and demand.")
