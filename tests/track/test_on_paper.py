"""Single track, platforms, junctions and vehicles, worked out on paper for `UNIT` trains.

One takes 40 s and 400 m to reach 20 m/s and the same to stop, so d metres take d / 20 + 40 s.
Signals are sighted 10 s before they are passed, and track is free 5 s after it is cleared.
"""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from builders import SIX, UNIT, line, scenario, timed

from railsim import InputError, headway, repair, replay, stress, verify
from railsim.model import Direction, Junction, Loop, PassingTrack, SingleTrack, TimingPoint
from railsim.simulation.engine import simulate
from railsim.simulation.stress import Disturbances

LONG = replace(UNIT, name="long", length=750)


def single(*loops, stations=(0, 4000, 8000)):
    return line(*stations, single_track=(SingleTrack(stations[0], stations[-1]),), loops=loops)


def with_platforms(track, **counts):
    stations = tuple(replace(each, platforms=counts.get(each.name)) for each in track.stations)
    return replace(track, stations=stations)


def crossing(wait=60, late=0):
    """Two trains that reach B at 240 s, the second `late` seconds after, and leave after `wait`."""
    return (
        timed("down", ("A", None, 0), ("B", 240, 240 + wait), ("C", 480 + wait)),
        timed("up", ("C", None, late), ("B", 240 + late, 270 + late), ("A", 510 + late)),
    )


def kinds(result):
    return [(each.kind, each.leader, each.follower) for each in result.conflicts]


def run(study, **holds):
    """Each train's run by name, with late starts."""
    late = {t.name: [holds.get(t.name, 0)] + [0] * len(t.calls) for t in study.timetable.trains}
    return {t.name: t for t in simulate(verify(study).plan, None, Disturbances(holds=late)).trains}


AT_B = Loop(4000, 4000)


def test_a_head_on_meet_fails_and_says_where():
    result = verify(scenario(single(), *crossing()))
    assert not result.ok
    assert kinds(result) == [("opposing", "down", "up")]
    assert (
        "down and up meet head-on on single track at B (4.00 km) at 06:04" in result.findings()[0]
    )
    assert result.summary()["conflicts"][0]["kind"] == "opposing"


def test_the_same_meet_in_a_loop_is_clean_and_listed():
    result = verify(scenario(single(AT_B), *crossing()))
    assert result.ok
    (meet,) = result.summary()["meets"]
    assert (meet["trains"], meet["station"], meet["on"]) == (["down", "up"], "B", "loop")
    assert replay(result.scenario).run.signal_delay == 0


@pytest.mark.parametrize(("late", "missing"), [(45, []), (46, [1]), (100, [55])])
def test_a_train_leaves_a_loop_sight_and_release_after_the_other_is_in(late, missing):
    result = verify(scenario(single(AT_B), *crossing(late=late)))
    assert [each.missing for each in result.conflicts] == pytest.approx(missing)


def test_trains_pass_at_the_station_where_double_track_ends():
    track = line(0, 4000, 8000, single_track=(SingleTrack(4000, 8000),))
    assert verify(scenario(track, *crossing(late=45))).ok
    assert kinds(verify(scenario(track, *crossing(late=46)))) == [("opposing", "up", "down")]


def test_two_single_stretches_that_touch_give_no_place_to_pass():
    track = line(0, 4000, 8000, single_track=(SingleTrack(0, 4000), SingleTrack(4000, 8000)))
    assert not verify(scenario(track, *crossing())).ok


@pytest.mark.parametrize(("length", "ok"), [(750, True), (749, False)])
def test_a_train_fits_a_loop_of_its_own_length(length, ok):
    study = scenario(single(replace(AT_B, length=length)), *crossing(), train_types=(LONG,))
    result = verify(study)
    assert result.ok == ok
    assert ok or "the loop at B is 749 m long and down is 750 m" in result.findings()[0]


def test_a_long_train_can_run_through_a_short_loop_where_a_short_one_waits():
    short = timed("short", ("A", None, 0), ("B", 240, 900), ("C",))
    long = replace(timed("long", ("C", None, 255), ("A",)), type="long")
    study = scenario(single(replace(AT_B, length=300)), short, long, train_types=(UNIT, LONG))
    assert verify(study).ok
    assert not verify(
        study.with_timetable(replace(study.timetable, trains=(short, long.shifted(-30))))
    ).ok


def test_trains_can_meet_on_the_move_in_a_loop_between_stations():
    track = single(Loop(5000, 15000), stations=(0, 20000))
    trains = timed("down", ("A", None, 0), ("B",)), timed("up", ("B", None, 0), ("A",))
    (meet,) = (result := verify(scenario(track, *trains))).meets
    assert result.ok
    assert (meet.position, meet.time - SIX) == pytest.approx((10000, 520))


def test_a_train_is_told_to_wait_in_the_loop_that_it_leaves_too_soon():
    track = single(Loop(5000, 6000), stations=(0, 20000))
    trains = timed("down", ("A", None, 0), ("B",)), timed("up", ("B", None, 0), ("A",))
    (finding,) = verify(scenario(track, *trains)).findings()
    assert re.search(r"down must wait .* longer in the loop between A and B", finding)


def test_followers_share_a_single_line_under_the_usual_signals():
    trains = timed("1", ("A", None, 0), ("B",)), timed("2", ("A", None, 190), ("B",))
    assert verify(scenario(single(stations=(0, 9000)), *trains)).ok


@pytest.mark.parametrize(("tracks", "ok"), [(2, False), (3, True)])
def test_a_loop_holds_as_many_trains_as_it_has_tracks(tracks, ok):
    trains = (
        timed("1", ("A", None, 0), ("B", 240, 900), ("C",)),
        timed("2", ("A", None, 300), ("B", 540, 1200), ("C",)),
        timed("up", ("C", None, 500), ("B",), ("A",)),
    )
    result = verify(scenario(single(replace(AT_B, tracks=tracks)), *trains))
    assert result.ok == ok
    assert ok or "up finds all 2 tracks of the loop taken at B" in result.findings()[0]


def test_a_late_train_delays_the_one_that_it_meets():
    runs = run(scenario(single(AT_B), *crossing()), up=300)
    assert runs["down"].departure[1] - SIX == pytest.approx(300 + 240 + 5, abs=1e-3)
    assert runs["up"].signal_delay == 0


def test_a_meet_moves_to_the_next_loop_when_a_train_is_too_late():
    track = single(AT_B, Loop(8000, 8000), stations=(0, 4000, 8000, 12000))
    down = timed("down", ("A", None, 300), ("B", 540, 600), ("C",), ("D",))
    up = timed("up", ("D", None, 0), ("C",), ("B", 510, 600), ("A",))
    runs = run(scenario(track, down, up), up=1200)
    assert runs["down"].departure[1] - SIX == pytest.approx(600 + 600, abs=1e-3)
    assert runs["down"].arrival[2] < runs["up"].departure[1] < runs["down"].arrival[3]


def test_a_turnout_slows_only_the_train_that_takes_the_side_track():
    trains = (
        timed("local", ("A", None, 0), ("B", None, 900), ("C",)),
        timed("up", ("C", None, 500), ("A",)),
    )
    loop = Loop(3000, 5000)
    quick, slow = (
        verify(scenario(single(replace(loop, speed=speed)), trains[0].shifted(-400), trains[1]))
        for speed in (None, 10)
    )
    lost = [
        b.arrival[-1] - a.arrival[-1]
        for a, b in zip(quick.plan.trains, slow.plan.trains, strict=True)
    ]
    # Slowing to 10 m/s and back costs 10 s, and 101 m at that speed 5.05 s more.
    assert lost == pytest.approx([15.05, 0])


def test_a_train_takes_the_straight_track_that_is_freed_as_it_asks():
    ends, runs_on = timed("ends", ("A", None, 0), ("B", 240)), timed("on", ("A", None, 240), ("C",))
    study = scenario(single(replace(AT_B, speed=5)), ends, runs_on)
    at_once = replace(study.signals, block_length=5000, sight_time=0, release_time=0)
    assert run(replace(study, signals=at_once))["on"].arrival[-1] == pytest.approx(SIX + 680)


def test_the_overtaken_train_takes_the_side_of_a_passing_track_with_a_speed():
    track = line(0, 5500, 12000, passing_tracks=(PassingTrack(4000, 7000, speed=10),))
    local = timed("local", ("A", None, 0), ("B", 400, 900), ("C",))
    result = verify(scenario(track, local, timed("express", ("A", None, 300), ("C",))))
    assert result.ok
    assert [each.arrival[-1] - SIX for each in result.plan.trains] == pytest.approx([1280.05, 940])


def shuttle(turn, vehicle="V"):
    out = timed("out", ("A", None, 0), ("B", 240))
    back = timed("back", ("B", None, 240 + turn), ("A", 480 + turn))
    return replace(out, vehicle=vehicle), replace(back, vehicle=vehicle)


def test_a_unit_needs_its_turnaround():
    assert verify(scenario(line(0, 4000), *shuttle(300), turnaround=300)).ok
    result = verify(scenario(line(0, 4000), *shuttle(280), turnaround=300))
    assert kinds(result) == [("turnaround", "out", "back")]
    assert 'Vehicle "V" has 4 min 40 s at B' in result.findings()[0]


@pytest.mark.parametrize(("late", "carried"), [(100, 0), (120, 0), (500, 380)])
@pytest.mark.parametrize("vehicle", ["V", None])
def test_a_late_arrival_delays_the_return_trip_by_what_the_layover_cannot_absorb(
    late, carried, vehicle
):
    study = scenario(line(0, 4000), *shuttle(420, vehicle), turnaround=300, link_trains=True)
    back = run(study, out=late)["back"]
    assert (back.departure[0] - SIX - 660, back.log.formed_late) == pytest.approx((carried,) * 2)


def test_trains_that_are_not_linked_carry_no_delay():
    study = scenario(line(0, 4000), *shuttle(420, None), turnaround=300)
    assert run(study, out=900)["back"].departure[0] == SIX + 660


@pytest.mark.parametrize(("turnaround", "fleet"), [(60, 1), (61, 2), (660, 2), (661, 3)])
def test_the_fleet_is_the_round_trip_over_the_interval(turnaround, fleet):
    # A train each way every 10 minutes, with 4 minutes of running and turns of 1, 11 or 21.
    trains = [
        timed(f"{a}{n}", (a, None, 600 * n + start), (b, 600 * n + start + 240))
        for n in range(12)
        for a, b, start in (("A", "B", 0), ("B", "A", 300))
    ]
    result = verify(scenario(line(0, 4000), *trains, turnaround=turnaround))
    assert result.summary()["fleet"] == 2 * fleet - 1


def two_shuttles(gap):
    first, second = shuttle(600, "V"), shuttle(600, "W")
    return *first, *(replace(each.shifted(gap), name=f"{each.name}2") for each in second)


@pytest.mark.parametrize(
    ("gap", "platforms", "ok"), [(805, 1, True), (804, 1, False), (400, 2, True)]
)
def test_a_platform_is_held_from_the_first_warning_until_the_tail_is_out(gap, platforms, ok):
    # It is needed 60 s after the start, on sighting the signal at 1 km, and freed at 840 + 25 s.
    result = verify(scenario(with_platforms(line(0, 4000), B=platforms), *two_shuttles(gap)))
    assert kinds(result) == ([] if ok else [("platform", "out", "out2")])
    assert ("line.throats" in {each.key for each in result.assumptions()}) == (platforms > 1)


def test_a_train_waits_outside_a_full_terminal():
    runs = run(scenario(with_platforms(line(0, 4000), B=1), *two_shuttles(400)))
    # It stands at the last signal until 865 s, and then has 1 km to go.
    assert runs["out2"].arrival[-1] - SIX == pytest.approx(865 + 90, abs=0.01)


def test_a_unit_with_a_long_wait_goes_to_a_siding_and_the_answer_says_so():
    trains = (
        *shuttle(3601),
        *(replace(t.shifted(900), name=f"{t.name}2") for t in shuttle(600, "W")),
    )
    result = verify(scenario(with_platforms(line(0, 4000), B=1), *trains))
    assert result.ok
    assert any(each.key == "line.sidings" for each in result.assumptions())
    assert not verify(scenario(result.scenario.line, *shuttle(3600), *trains[2:])).ok


def test_a_unit_that_turns_at_a_halt_on_single_track_blocks_the_line():
    through = timed("through", ("C", None, 400), ("A",))
    result = verify(scenario(single(), *shuttle(1200), through))
    assert ("opposing", "out", "through") in kinds(result) or (
        "opposing",
        "back",
        "through",
    ) in kinds(result)
    assert "stands on the line to turn at B" in " ".join(result.findings())
    assert verify(scenario(single(AT_B), *shuttle(1200), through)).ok


@pytest.mark.parametrize(
    ("side", "ok"), [(Direction.FORWARD, True), (Direction.REVERSE, False), (None, False)]
)
def test_a_train_for_the_branch_crosses_the_other_track(side, ok):
    track = line(0, 4500, 8000, junctions=(Junction("B", side),))
    trains = timed("branch", ("A", None, 0), ("B",)), timed("main", ("C", None, 60), ("A",))
    result = verify(scenario(track, *trains))
    assert [each.kind for each in result.conflicts] == ["junction"] * (not ok)
    assert (simulate(result.plan).signal_delay == 0) == ok


def test_a_vehicle_in_two_places_names_both_trains():
    out, back = shuttle(300)
    elsewhere = replace(timed("back", ("C", None, 900), ("A",)), vehicle="V")
    for second in elsewhere, back.shifted(-400):
        with pytest.raises(InputError, match=r'"V" is in two places: train "out".* train "back"'):
            verify(scenario(line(0, 4000, 8000), out, second))


@pytest.mark.parametrize("command", [verify, replay, headway, stress])
def test_a_vehicle_that_leaves_before_it_is_in_is_refused(command):
    with pytest.raises(InputError, match=r'"V" is in two places: train "out".*train "back"'):
        command(scenario(line(0, 4000), *shuttle(-60)))


def test_a_sweep_of_headways_links_named_vehicles_anew():
    shifted = (replace(t.shifted(1800), name=f"{t.name}2") for t in shuttle(600))
    study = scenario(line(0, 4000), *shuttle(600), *shifted, turnaround=300)
    (case,) = stress(study, runs=1, headways=[300], workers=1).summary()["cases"]
    assert (case["headway_s"], case["conflicts"]) == (300, 0)


def test_more_trains_than_platforms_at_the_start_of_the_day_are_named():
    trains = timed("1", ("A", None, 0), ("B",)), timed("2", ("A", None, 0), ("B",))
    with pytest.raises(InputError, match=r'"1" and "2" all start the day at A .* 1 platform'):
        verify(scenario(with_platforms(line(0, 4000), A=1), *trains))


def test_a_verdict_on_undeclared_track_says_so_and_offers_the_track_that_would_do():
    result = verify(scenario(line(0, 4000, 8000), *crossing()))
    assert result.verdict.endswith("This rests on assumed double track.")
    assert {"line.single_track", "line.platforms"} <= {each.key for each in result.assumptions()}
    assert tomllib.loads(result.needs.toml) == {
        "single_track": [{"from": "A", "to": "C"}],
        "loops": [{"station": "B", "tracks": 2}],
        "platforms": {"A": 1, "C": 1},
    }


def test_a_passing_time_is_kept_without_stopping():
    train = replace(timed("1", ("A", None, 0), ("C",)), passes=(TimingPoint("B", SIX + 440),))
    result = verify(scenario(line(0, 4000, 8000), train))
    for path in result.plan.trains[0].trajectory, simulate(result.plan).trains[0].trajectory:
        assert np.interp([4000, 8000], path.position, path.time) - SIX == pytest.approx([440, 660])
        assert path.speed[1:-1].min() > 0


def test_a_passing_time_that_is_too_early_is_an_unreachable_leg():
    train = replace(timed("1", ("A", None, 0), ("C", 601)), passes=(TimingPoint("B", SIX + 150),))
    (leg,) = verify(scenario(line(0, 4000, 8000), train)).unreachable
    assert (leg.destination, leg.needed) == ("B", pytest.approx(220))


@pytest.mark.parametrize(("at_b", "found"), [(60, [("opposing", "up", "down")]), (240, [])])
def test_a_meet_booked_on_single_track_fails_though_lateness_moves_it_to_the_loop(at_b, found):
    """`down` cannot reach the loop at B before 240 s, which is when `up` does."""
    down = timed("down", ("A", None, 0), ("B", at_b, at_b + 30), ("C", 330 + at_b))
    up = timed("up", ("C", None, 0), ("B", 240, 270), ("A", 510))
    study = scenario(single(AT_B), down, up)
    result = verify(study)
    assert kinds(result) == found
    assert repair(study).after.ok
    if found:
        assert "down leaves B at 06:01:30, 2 min 30 s before up is due" in result.findings()[0]
        assert "Drop --no-retime" in " ".join(repair(study, retime=False).findings())


@pytest.mark.parametrize(("before_dawn", "count"), [(200, 1), (455, 0)])
def test_a_last_train_that_would_meet_the_next_days_first_is_said(before_dawn, count):
    """It needs 440 s, and the line is free to the other 15 s later."""
    first = timed("first", ("A", None, 0), ("C",))
    last = timed("last", ("C", None, 86_400 - before_dawn), ("A",))
    result = verify(scenario(single(), first, last))
    assert result.ok
    assert len(result.summary()["if_daily"]) == count
    assert ("1 conflict overnight if it runs daily" in result.verdict) == bool(count)
    assert sum("first (next day) meet head-on" in each for each in result.findings()) == count


@pytest.mark.parametrize("kind", ["unit", "long"])
def test_a_fleet_that_counts_on_a_change_of_length_says_so(kind):
    out = timed("out", ("A", None, 0), ("B", 240))
    back = replace(timed("back", ("B", None, 1200), ("A",)), type=kind)
    result = verify(scenario(line(0, 4000), out, back, train_types=(UNIT, LONG)))
    assert result.fleet == 1
    assert ("out (100 m) forms back (750 m)" in " ".join(result.findings())) == (kind == "long")
    assert ("service.turnaround", "10 min") in {(a.key, a.value) for a in result.assumptions()}


def test_a_vehicle_with_no_turnaround_given_is_said_to_reverse_at_once():
    trips = timed("out", ("A", None, 0), ("B", 240)), timed("back", ("B", None, 270), ("A",))
    result = verify(scenario(line(0, 4000), *(replace(each, vehicle="U") for each in trips)))
    (said,) = (each for each in result.assumptions() if each.key == "service.turnaround")
    assert said.reason == "a vehicle may reverse at once, and one has 30 s"
