"""Queues, dwells and transfers, worked out on paper. A 5 km leg takes 290 s."""

from dataclasses import replace

import numpy as np
import pytest
from builders import SIX, UNIT, demand, line, random_demand, random_railway, scenario, train

from railsim import replay
from railsim.model import Call, Demand, Direction, Dwell, Train
from railsim.passengers.costs import cost, default_weights

LINE = line(0, 5000, 10000, 15000)


def flows(*trains, **parts):
    return replay(scenario(LINE, *trains, **parts), passengers="flow")


def test_the_mean_wait_is_the_sum_of_squared_gaps_over_twice_their_sum():
    trains = [train(str(gap), "AD", SIX + gap) for gap in (300, 1200, 1800)]
    people = flows(*trains, demand=demand(LINE, SIX, SIX + 1800, {"AD": 90})).run.passengers
    assert people.wait / 90 == pytest.approx((300**2 + 900**2 + 600**2) / (2 * 1800))
    assert people.ride / 90 == pytest.approx(790)


def test_those_who_come_during_boarding_lengthen_it():
    trips = demand(LINE, SIX, SIX + 1000, {"AB": 100, "BC": 500})
    (only,) = flows(train("1", "ABC", SIX + 100), demand=trips, dwell=Dwell(30, 0.4, 2)).run.trains
    # 10 alight. Then t = 390 + 30 + 20 + 0.4 × 0.5 × t.
    assert only.departure[1] - SIX == pytest.approx(440 / 0.8)
    assert only.boarded[1] == pytest.approx(275)


def test_a_crowd_that_comes_faster_than_it_boards_fills_the_train():
    trips = demand(LINE, SIX, SIX + 9000, {"BC": 18000})
    (only,) = flows(train("1", "ABC", SIX), demand=trips, dwell=Dwell(30, 1.0)).run.trains
    assert only.departure[1] - SIX == pytest.approx(290 + 30 + 1000)


def test_a_full_train_takes_those_who_came_first():
    trips = demand(LINE, SIX, SIX + 600, {"AB": 60, "AC": 120})
    trains = train("1", "AC", SIX + 300), train("2", "ABC", SIX + 600), train("3", "ABC", SIX + 999)
    run = flows(*trains, demand=trips, train_types=(replace(UNIT, capacity=60),)).run
    # The first takes C's 60. The second takes B's first 30, then both flows for 100 s more.
    assert run.trains[1].alighted[1:] == pytest.approx([40, 20])
    assert run.trains[1].left_behind[0] == pytest.approx(60)
    assert run.passengers.unserved == 0


@pytest.mark.parametrize(("transfers", "delivered"), [(False, 0), (True, 60)])
def test_with_transfers_one_with_no_direct_train_changes_once(transfers, delivered):
    trips = demand(LINE, SIX - 600, SIX, {"AD": 60}, transfers=transfers)
    people = flows(train("1", "ABC", SIX), train("2", "CD", SIX + 900), demand=trips).run.passengers
    assert (people.delivered, people.unserved) == pytest.approx((delivered, 60 - delivered))
    assert people.wait == pytest.approx(delivered * (300 + 900 - 610))
    assert people.ride == pytest.approx(delivered * (610 + 290))


def test_nobody_changes_twice_or_while_a_direct_train_is_still_to_come():
    trips = demand(LINE, SIX - 600, SIX, {"AD": 60}, transfers=True)
    hops = train("1", "AB", SIX), train("2", "BC", SIX + 900), train("3", "CD", SIX + 1800)
    assert flows(*hops, demand=trips).run.passengers.delivered == 0
    trains = train("1", "AB", SIX), train("2", "BD", SIX + 900), train("3", "AD", SIX + 1800)
    people = flows(*trains, demand=trips).run.passengers
    assert (people.delivered, people.transfers) == pytest.approx((60, 0))


def test_a_call_may_only_set_down_or_only_pick_up():
    calls = Call("A", None, SIX), Call("B", pickup=False), Call("C", drop_off=False), Call("D")
    trips = demand(LINE, SIX - 600, SIX, {"AB": 1, "AC": 10, "BD": 100, "CD": 1000})
    assert flows(Train("1", calls), demand=trips).run.passengers.delivered == pytest.approx(1001)


def test_a_window_that_follows_trains_closes_as_the_last_all_stop_train_leaves():
    trips = demand(LINE, SIX - 600, SIX, {"CD": 60, "BA": 6}, window_follows_trains=True)
    people = flows(train("1", "ABCD", SIX), train("2", "DCBA", SIX), demand=trips).run.passengers
    assert (people.unserved, people.wait) == pytest.approx((0, 66 * 300))


def test_passengers_going_where_no_train_goes_are_unserved():
    trips = demand(LINE, SIX - 600, SIX, {"DA": 40})
    assert flows(train("1", "AD", SIX), demand=trips).run.passengers.unserved == pytest.approx(40)


def test_stranding_people_never_improves_the_score():
    trips = demand(LINE, SIX - 600, SIX, {"AD": 500, "BD": 1}, wait_weight=3)
    late = train("2", "ABD", SIX + 20000)
    results = [
        flows(train("1", "AD", SIX), t, demand=trips) for t in (late, train("2", "AD", late.start))
    ]
    weights = default_weights(results[0].run.plan.railway)
    assert cost(results[0].totals, weights) < cost(results[1].totals, weights)


def test_a_seed_gives_the_same_people_under_any_timetable():
    study = scenario(LINE, demand=demand(LINE, SIX - 600, SIX, {"AD": 300, "BC": 200}))
    runs = [
        replay(scenario(LINE, train("1", stops, SIX), demand=study.demand), seed=seed).run
        for stops, seed in (("ABCD", 4), ("AD", 4), ("AD", 5))
    ]
    origins = [run.journeys[Direction.FORWARD].origin for run in runs]
    assert np.array_equal(origins[0], origins[1])
    assert not np.array_equal(origins[1], origins[2])


@pytest.mark.parametrize("seed", range(12))
def test_many_individuals_behave_like_flows(seed):
    rng = np.random.default_rng(seed)
    railway = random_railway(rng, stations=6)
    names, small = railway.line.names, random_demand(rng, railway.line)
    periods = tuple(replace(each, trips=np.triu(each.trips) * 200) for each in small.periods)
    patterns = ["".join(names[n] for n in stops) for stops in ((0, 1, 3, 5), (0, 2, 3, 4, 5))]
    study = scenario(
        railway.line,
        *(train(str(n), patterns[n % 2], SIX + 600 * n) for n in range(10)),
        demand=Demand(periods, transfers=True),
        train_types=(replace(UNIT, capacity=10000),),
        dwell=Dwell(20, 0.003, 0.002),
    )
    run = replay(study, seed=seed).run
    expected = replay(study, passengers="flow").run.passengers
    assert run.passengers[:6] == pytest.approx(expected[:6], rel=0.06, abs=60)
    journeys = run.journeys[Direction.FORWARD]
    sums = journeys.wait.sum(), journeys.ride.sum(), journeys.delivered.sum()
    assert sums == pytest.approx(
        (run.passengers.wait, run.passengers.ride, run.passengers.delivered)
    )
