"""`repair` and `headway` with single track, platforms, junctions and vehicles, worked on paper.

A `UNIT` takes d / 20 + 40 s for d metres. Signals are sighted 10 s before they are passed and track
is free 5 s after it is cleared, so a train may leave for a single line 15 s after another left it.
"""

from dataclasses import replace

import pytest
from builders import SIX, line, scenario, timed, train

import railsim
from railsim.model import Direction, Junction, Loop, SingleTrack, Timetable
from railsim.report.contents import View
from railsim.report.declarations import contents_of
from railsim.report.drawing import drawings
from railsim.report.train_graph import opening_window

SINGLE = line(0, 4000, 8000, single_track=(SingleTrack(0, 8000),))
LOOPED = replace(SINGLE, loops=(Loop(4000, 4000),))


def stopping(name, stops, start):
    """240 s to the middle station, 30 s there, and 240 s more."""
    first, middle, last = stops
    return timed(
        name, (first, None, start), (middle, start + 240, start + 270), (last, start + 510)
    )


def through(name, stops, start):
    return timed(name, (stops[0], None, start), (stops[1],))


def shuttle(vehicle, start, turn):
    out, back = through(f"{vehicle} out", "AB", start), through(f"{vehicle} back", "BA", start)
    return replace(out, vehicle=vehicle), replace(back.shifted(240 + turn), vehicle=vehicle)


def terminal(platforms, track=None):
    track = track or line(0, 4000)
    *others, last = track.stations
    return replace(track, stations=(*others, replace(last, platforms=platforms)))


def changes(study, **options):
    """Those of a repair that `verify` passes."""
    result = railsim.repair(study, **options)
    assert railsim.verify(study, result.timetable).ok
    return [each[:4] for each in result.changes]


class TestRepair:
    HEAD_ON = scenario(LOOPED, stopping("down", "ABC", 0), stopping("up", "CBA", 200))

    def test_a_meet_is_moved_to_the_loop(self):
        """`up` is in the loop at 440 s, so `down` may leave it at 455 s."""
        assert changes(self.HEAD_ON) == [("down", "shift", "A", 455 - 270)]
        assert "Now down and up meet at B" in railsim.repair(self.HEAD_ON).findings()[0]

    def test_with_no_loop_one_train_waits_for_the_whole_line(self):
        assert changes(replace(self.HEAD_ON, line=SINGLE)) == [("up", "shift", "C", 525 - 200)]

    def test_moves_keep_to_the_grid(self):
        """`up` goes to the next minute, 240 s, and `down` must then leave B from 495 s on."""
        expected = [("down", "shift", "A", 240), ("up", "shift", "C", 40)]
        assert changes(self.HEAD_ON, grid=60, earlier=False) == expected

    def test_rounded_times_stay_rounded(self):
        down = timed("down", ("A", None, 0), ("B", None, 300), ("C", 540))
        up = timed("up", ("C", None, 240), ("B", None, 540), ("A", 780))
        study = scenario(LOOPED, down, up, rounding=60)
        result = railsim.repair(study)
        assert result.changes and railsim.verify(study, result.timetable).ok
        assert all(time % 60 == 0 for each in result.timetable.trains for _, time in each.times())

    def test_trains_that_call_nowhere_are_given_a_stop_in_the_loop(self):
        """Otherwise one waits for the other's 840 s run."""
        track = line(0, 8000, 16000, single_track=(SingleTrack(0, 16000),))
        track = replace(track, loops=(Loop(8000, 8000),))
        study = scenario(track, through("down", "AC", 0), through("up", "CA", 0))
        result = railsim.repair(study)
        (stop,) = (each for each in result.changes if each.kind == "stop")
        (call,) = (c for t in result.timetable.trains for c in t.calls if c.station == "B")
        assert (stop.seconds, call.pickup, call.drop_off) == (40 + 30, False, False)
        assert result.after.meets[0].on == "loop" and "adds 1 stop in a loop" in result.verdict
        assert [each[1::2] for each in changes(study, holds=False)] == [("shift", 840 + 15)]

    def test_a_unit_is_given_its_turnaround(self):
        study = scenario(line(0, 4000), *shuttle("V", 0, 200), turnaround=300)
        assert changes(study) == [("V back", "shift", "B", 100)]

    def test_a_delay_is_carried_to_the_trip_that_a_linked_train_forms(self):
        """With the same links, the fleet does not grow."""
        trains = *self.HEAD_ON.timetable.trains, stopping("next", "CBA", 3000)
        study = scenario(LOOPED, *trains, turnaround=3000 - 510, link_trains=True)
        result = railsim.repair(study, earlier=False, holds=False, max_shift=300)
        assert result.ok and (result.before.fleet, result.after.fleet) == (2, 2)
        assert sum(each.seconds for each in result.changes) == 2 * 185

    @pytest.mark.parametrize(("platforms", "seconds"), [(1, 405), (2, 0)])
    def test_a_train_is_kept_back_until_there_is_a_platform(self, platforms, seconds):
        """It needs it 60 s after it starts, and the first unit frees it at 865 s."""
        study = scenario(terminal(platforms), *shuttle("V", 0, 600), *shuttle("W", 400, 1200))
        assert changes(study, earlier=False) == [("W out", "shift", "A", seconds)] * bool(seconds)

    def test_an_arrival_is_moved_to_form_the_departure_that_it_just_misses(self):
        """As linked, each unit waits 1,440 s for a later train, in the way of the next one."""
        trains = [
            through(f"{stops}{n}", stops, 1200 * n + start)
            for n in range(3)
            for stops, start in (("AB", 0), ("BA", 480))
        ]
        study = scenario(terminal(1), *trains, turnaround=300, link_trains=True)
        assert {each.kind for each in railsim.verify(study).conflicts} == {"platform"}
        assert changes(study) == [(f"BA{n}", "shift", "B", 60) for n in range(3)]

    def test_a_move_across_a_flat_junction_is_kept_from_the_other_track(self):
        track = line(0, 4000, 8000, junctions=(Junction("B", Direction.REVERSE),))
        study = scenario(track, through("branch", "AB", 0), through("main", "CA", 0))
        (conflict,) = railsim.verify(study).conflicts
        ((name, *_, seconds),) = changes(study)
        less = (t.shifted((seconds - 1) * (t.name == name)) for t in study.timetable.trains)
        assert conflict.kind == "junction" and 0 < seconds <= conflict.missing
        assert not railsim.verify(study, Timetable(tuple(less))).ok

    def test_no_train_leaves_earlier_than_published_on_request(self):
        """They need gaps of 240 s. Moving the first spares the two behind it."""
        trains = (train(f"T{n}", "ABC", SIX + at) for n, at in enumerate((0, 200, 440)))
        study = scenario(line(0, 4500, 9000), *trains)
        assert changes(study) == [("T0", "shift", "A", -40)]
        assert changes(study, earlier=False) == [("T1", "shift", "A", 40), ("T2", "shift", "A", 40)]

    @pytest.mark.parametrize(("grid", "added"), [(None, 35), (60, 60)])
    def test_a_leg_that_cannot_be_run_is_retimed_and_a_long_stand_takes_it_up(self, grid, added):
        hasty = timed("hasty", ("A", None, 0), ("B", 205, 601), ("C", 900))
        study = scenario(line(0, 4000, 8000), hasty)
        result = railsim.repair(study, grid=grid)
        expected = timed("hasty", ("A", None, 0), ("B", 205 + added, 601), ("C", 900))
        assert (result.timetable.trains, result.after.unreachable) == ((expected,), [])
        assert "running time on 1 leg" in result.verdict

    def test_a_leg_that_is_left_too_fast_is_in_the_verdict(self):
        study = scenario(line(0, 4000), timed("hasty", ("A", None, 0), ("B", 120)))
        result = railsim.repair(study, retime=False)
        assert not result.changes and "leaves 1 leg timed too fast" in result.verdict

    def test_time_added_to_a_first_leg_is_no_leave_to_start_early(self):
        hasty = timed("hasty", ("A", None, 0), ("B", 180))
        study = scenario(line(0, 4000), hasty, *(through(f"T{n}", "AB", 180 * n) for n in (1, 2)))
        assert railsim.repair(study, buffer=20, earlier=False).timetable.trains[0].start == SIX

    def test_a_service_that_the_line_cannot_take_names_a_shift_that_would_do(self):
        """Both start at once and need 455 s between them, so each must move half of that."""
        trains = through("T0", "AC", 0), through("T1", "CA", 0)
        result = railsim.repair(scenario(SINGLE, *trains), max_shift=120)
        assert (result.ok, result.enough_shift) == (False, 228)
        assert "No repair exists within 2 min. T0 and T1" in result.verdict


class TestHeadway:
    PAIR = stopping("down", "ABC", 0), stopping("up", "CBA", 1000)

    def test_with_no_loop_a_train_each_way_takes_two_runs(self):
        answer = railsim.headway(scenario(SINGLE, *self.PAIR)).summary()
        assert (answer["binds"], answer["min_headway_s"]) == ("single_line", 2 * (510 + 15))
        assert answer["single_line"]["stations"] == ["A", "C"]

    def test_a_loop_halves_that(self):
        """At best each half takes two runs of 240 s. As timed, the stand in the loop counts too."""
        answer = railsim.headway(scenario(LOOPED, *self.PAIR)).summary()
        assert (answer["min_headway_s"], answer["single_line"]["cycle_s"]) == (525, 2 * (240 + 15))

    def test_the_longer_stretch_rules(self):
        track = line(0, 2000, 8000, single_track=(SingleTrack(0, 8000),), loops=(Loop(2000, 2000),))
        trains = (timed(name, (a, None, 0), ("B",), (c,)) for name, a, c in ("dAC", "uCA"))
        result = railsim.headway(scenario(track, *trains))
        ruling = result.summary()["single_line"]
        assert (ruling["stations"], ruling["cycle_s"]) == (["B", "C"], 2 * (340 + 15))
        assert "The single line between B and C" in result.verdict

    @pytest.mark.parametrize(("platforms", "cycle"), [(1, 805), (2, 402.5)])
    def test_a_terminal_turns_a_train_in_the_time_that_it_holds_a_platform(self, platforms, cycle):
        """From 60 s after the start, through 240 s and a turn of 600 s, until 25 s later."""
        result = railsim.headway(
            scenario(terminal(platforms), *shuttle("V", 0, 900), turnaround=600)
        )
        answer = result.summary()
        assert (answer["binds"], answer["min_headway_s"]) == ("terminal", cycle)
        assert answer["terminal"]["cycle_s"] == cycle and "terminal at B binds" in result.verdict

    def test_the_signals_bind_where_the_terminal_has_room(self):
        plain, roomy = (
            railsim.headway(scenario(terminal(platforms), *shuttle("V", 0, 900), turnaround=60))
            for platforms in (None, 4)
        )
        assert (roomy.binds, roomy.min_headway) == ("following", plain.min_headway)

    def test_a_unit_that_turns_on_the_single_line_occupies_it(self):
        """Out, a turn of 300 s, back and 15 s: 795 s, of which the timetable allows 720."""
        stub = terminal(1, line(0, 2000, 6000, single_track=(SingleTrack(2000, 6000),)))
        trains = [
            timed(f"{a}{n}", (a, None, 720 * n + start), (b,))
            for n in range(6)
            for a, b, start in (("B", "C", 0), ("C", "B", 540))
        ]
        result = railsim.headway(scenario(stub, *trains, turnaround=300, link_trains=True))
        assert (result.min_headway, result.occupancy) == pytest.approx((795, 795 / 720))
        assert "every 12 min on average, which overfills the line" in result.verdict

    @pytest.mark.parametrize("track", [line(0, 4000, 8000), LOOPED], ids=["double", "single"])
    def test_the_report_of_one_peak_opens_on_it_and_keeps_other_conflicts_apart(self, track):
        day = [
            stopping(f"{stops}{n}", stops, 1800 * n) for n in range(24) for stops in ("ABC", "CBA")
        ]
        study = scenario(track, *day, stopping("extra", "ABC", 60))
        start, end = SIX + 4 * 3600, SIX + 6 * 3600
        result = railsim.headway(study, window=(start, end))
        opens = opening_window(drawings(result, contents_of(result), View()).graphs)
        assert start - 300 < opens[0] <= start and end - 1800 + 510 <= opens[1] < end
        assert result.ok and "have no conflict, and" in result.findings()[-1]
