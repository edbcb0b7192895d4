"""Drivers under the four aspects, worked out on paper for `UNIT` trains on 1 km blocks."""

from dataclasses import replace

import numpy as np
import pytest
from builders import SIX, UNIT, line, scenario, train

from railsim import replay, verify
from railsim.model import Call, PassingTrack, Signals, SpeedLimit, Train
from railsim.simulation.engine import simulate
from railsim.simulation.stress import Disturbances, SlowZone

CAUTIOUS = Signals(block_length=1000, sight_time=10, release_time=5, caution_speeds=(10, 15))


def run(study, disturbances=None):
    return simulate(verify(study).plan, disturbances=disturbances).trains


def speed_at(train, position):
    path = train.trajectory
    return np.sqrt(np.interp(position, path.position, path.speed**2))


def behind_a_standing_train(until):
    """The first train stands at 5.5 km, in block 5; the second follows ten minutes behind."""
    first = Train("1", (Call("A", None, SIX), Call("B", SIX + 315, until), Call("C")))
    return scenario(line(0, 5500, 12000), first, train("2", "AC", SIX + 600), signals=CAUTIOUS)


def test_a_train_slows_through_the_aspects_and_stops_at_the_red():
    _, second = run(behind_a_standing_train(SIX + 2000))
    assert second.log.aspects[:5] == [3, 3, 3, 2, 1]
    speeds = [speed_at(second, at) for at in (3000, 3175, 4000, 4125, 4900, 5000)]
    assert speeds == pytest.approx([20, 15, 15, 10, 10, 0], abs=1e-3)


def test_a_stopped_train_restarts_when_the_block_is_released():
    _, second = run(behind_a_standing_train(SIX + 2000))
    # The first train's tail passes 6 km after 600 m: 40 s to reach 20 m/s, then 10 s more.
    assert second.log.enter[5] == pytest.approx(SIX + 2000 + 50 + 5)
    assert second.log.aspects[5] == 1
    assert second.signal_delay == pytest.approx(second.arrival[-1] - (SIX + 600 + 640))


def test_a_driver_stays_slow_until_the_next_signal_is_in_sight():
    first = Train("1", (Call("A", None, SIX), Call("B", SIX + 305, SIX + 750), Call("C")))
    track = line(0, 5300, 5500, 12000)
    study = scenario(track, first, train("2", "AD", SIX + 600), signals=CAUTIOUS)
    _, second = run(study)
    # It passes 3 km at 770 s under Advance Approach. The line is empty from 795 s, but the signal
    # at 4 km is seen only from 200 m.
    assert second.log.aspects[3:5] == [2, 3]
    assert [speed_at(second, at) for at in (3200, 3800, 3975)] == pytest.approx([15, 15, 20])


def test_an_aspect_that_clears_in_sight_is_a_check_but_costs_nothing():
    # Nonstop trains on this line need 155 s for 3.1 km, 20 s for the start and 15 s of margins.
    _, second = run(scenario(line(0, 9000), train("1", "AB", SIX), train("2", "AB", SIX + 188)))
    assert second.log.checks[0].free_blocks == 2
    assert set(second.log.aspects) == {3}
    assert second.signal_delay == 0


def test_trains_due_out_together_leave_in_the_timetables_order():
    trains = [train(name, "AB", SIX) for name in "ZYX"]
    departures = [each.departure[0] for each in run(scenario(line(0, 9000), *trains))]
    assert departures[:2] == pytest.approx([SIX, SIX + 40 + 35 + 5])
    assert departures[2] > departures[1]


def test_a_late_start_holds_the_train_behind_it():
    study = scenario(line(0, 9000), train("1", "AB", SIX), train("2", "AB", SIX + 300))
    first, second = run(study, Disturbances(holds={"1": [400, 0]}))
    assert (first.departure[0], second.departure[0]) == pytest.approx((SIX + 400, SIX + 480))


def test_slack_is_spread_over_the_leg_and_a_late_train_runs_flat_out():
    slow = Train("1", (Call("A", None, SIX), Call("B", SIX + 580)))
    study = scenario(line(0, 5000), slow)
    (on_time,) = run(study)
    assert (on_time.arrival[1], speed_at(on_time, 2500)) == pytest.approx((SIX + 580, 10))
    (late,) = run(study, Disturbances(holds={"1": [400, 0]}))
    assert late.arrival[1] == pytest.approx(SIX + 400 + 290)


def test_a_single_time_is_the_departure_and_the_arrival_is_a_dwell_earlier():
    calls = Call("A", None, SIX), Call("B", None, SIX + 400), Call("C")
    (only,) = run(scenario(line(0, 5000, 10000), Train("1", calls), running_margin=0.1))
    assert only.arrival - SIX == pytest.approx([0, 370, 400 + 290 * 1.1])
    assert only.departure[1] == SIX + 400


def test_a_checked_train_with_slack_still_arrives_on_time():
    second = Train("2", (Call("A", None, SIX + 60), Call("B", SIX + 1200)))
    _, checked = run(scenario(line(0, 9000), train("1", "AB", SIX), second))
    assert checked.departure[0] > SIX + 60
    assert checked.arrival[1] == pytest.approx(SIX + 1200, abs=0.2)


def test_an_overrun_is_absorbed_by_slack_at_the_station_and_a_hold_is_not():
    calls = Call("A", None, SIX), Call("B", SIX + 290, SIX + 420), Call("C")
    study = scenario(line(0, 5000, 10000), Train("1", calls))
    assert run(study, Disturbances(overruns={"1": [0, 60, 0]}))[0].departure[1] == SIX + 420
    assert run(study, Disturbances(holds={"1": [0, 60, 0]}))[0].departure[1] == SIX + 480


def test_a_temporary_limit_slows_only_the_trains_that_meet_it():
    study = scenario(line(0, 6000), train("1", "AB", SIX), train("2", "AB", SIX + 3600))
    zone = SlowZone(SpeedLimit(2000, 2900, 10), SIX + 60, SIX + 600)
    first, second = run(study, Disturbances(slow_zones=[zone]))
    assert first.arrival[1] - SIX == pytest.approx(340 + 50 + 10)
    assert second.arrival[1] - SIX == pytest.approx(3600 + 340)


def overtaking(**parts):
    local = Train("local", (Call("A", None, SIX), Call("B", SIX + 315, SIX + 800), Call("C")))
    track = line(0, 5500, 12000, passing_tracks=(PassingTrack(5500, 5500),))
    return scenario(track, local, train("express", "AC", SIX + 300), **parts)


def test_a_planned_overtake_is_carried_out_with_no_delay():
    result = replay(overtaking())
    local, express = result.run.trains
    assert result.verification.ok
    assert express.arrival[-1] == pytest.approx(SIX + 300 + 640)
    assert local.arrival[-1] == pytest.approx(SIX + 800 + 365)


@pytest.mark.parametrize(("late", "passes"), [(400, True), (3000, False)])
def test_a_local_waits_for_a_late_express_but_not_for_ever(late, passes):
    local, express = run(overtaking(), Disturbances(holds={"express": [late, 0]}))
    assert (express.arrival[-1] < local.arrival[-1]) == passes
    assert express.signal_delay == 0
    if not passes:  # ten minutes at the platform, and 6.5 km from a stand
        assert local.arrival[-1] == pytest.approx(SIX + 800 + 600 + 365, abs=1e-3)


def test_two_locals_cannot_lock_the_loop_against_their_express():
    study = overtaking()
    local, _ = study.timetable.trains
    second = replace(local.shifted(200), name="second")
    trains = run(scenario(study.line, local, second, train("express", "AC", SIX + 400)))
    assert all(len(each.arrival) == len(each.plan.stops) for each in trains)


def test_a_train_longer_than_a_block_holds_every_block_under_it():
    long = replace(UNIT, length=2300)
    first = Train("1", (Call("A", None, SIX), Call("B", SIX + 315, SIX + 2000), Call("C")))
    trains = first, train("2", "AC", SIX + 600)
    _, second = run(scenario(line(0, 5500, 12000), *trains, train_types=(long,)))
    assert speed_at(second, 3000) == pytest.approx(0, abs=1e-3)
    assert second.log.enter[3] > SIX + 2000


@pytest.mark.parametrize("late", ["through", "starter"])
@pytest.mark.parametrize(("start", "first"), [(0, "starter"), (600, "through")])
def test_trains_keep_their_planned_order_where_one_starts_midway(start, first, late):
    trains = train("through", "AC", SIX), train("starter", "BC", SIX + start)
    runs = run(scenario(line(0, 5500, 12000), *trains), Disturbances(holds={late: [500, 0]}))
    assert min(runs, key=lambda each: each.arrival[-1]).name == first
