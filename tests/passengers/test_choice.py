"""Riders who choose, worked out on paper. A 5 km leg takes 290 s at best."""

from dataclasses import replace

import pytest
from builders import SIX, UNIT, demand, line, scenario, train

from railsim import load_scenario, replay, score, verify
from railsim.model import Call, Demand, Dwell, PassingTrack, Timetable, Train
from railsim.model.demand import suggested_informed
from railsim.simulation.engine import simulate
from railsim.simulation.stress import Disturbances

LINE = line(0, 5000, 10000, 15000, passing_tracks=(PassingTrack(2000, 8000),))


def timed(name, **minutes):
    """Each stop has its minute after six, or its minutes of arrival and departure."""
    times = {at: each if isinstance(each, tuple) else (each, each) for at, each in minutes.items()}
    return Train(name, tuple(Call(at, SIX + 60 * a, SIX + 60 * d) for at, (a, d) in times.items()))


def riders(first, last, trips, **settings):
    return demand(LINE, SIX + 60 * first, SIX + 60 * last, trips, **settings)


def run(*trains, **parts):
    return replay(scenario(LINE, *trains, **parts), passengers="flow").run


def boardings(run):
    return pytest.approx([train.boarded.sum() for train in run.trains], abs=1e-4)


def test_between_evenly_spaced_trains_the_mean_shift_is_a_quarter_of_the_headway():
    trains = [train(str(n), "AD", SIX + 1200 * n) for n in range(4)]
    ran = run(*trains, demand=riders(0, 60, {"AD": 120}, informed=1))
    assert boardings(ran) == [20, 40, 40, 20]
    assert (ran.passengers.shift / 120, ran.passengers.wait) == pytest.approx((300, 0))


def test_uneven_headways_count_by_their_squares_and_a_share_may_come_at_random():
    trains = [train(str(at), "AD", SIX + 60 * at) for at in (0, 10, 40)]
    study = scenario(LINE, *trains, demand=riders(0, 40, {"AD": 40}, informed=0.75, shift_weight=2))
    people, squares = replay(study, passengers="flow").run.passengers, 10**2 + 30**2
    assert (people.shift / 60, people.wait / 60) == pytest.approx((squares * 3 / 16, squares / 8))
    scored = score(study).summary()
    assert scored["shift_hours"] * 3600 == pytest.approx(2 * people.shift)
    assert scored["total_hours"] * 3600 == pytest.approx(40 * 790 + people.wait + 2 * people.shift)


@pytest.mark.parametrize(("weight", "on_express"), [(1, 40), (2, 35), (0.5, 50), (0.25, 60)])
def test_an_express_wins_riders_from_the_locals_on_both_sides(weight, on_express):
    """It saves 10 min, so each boundary lies 5 min / weight beyond the halfway point."""
    trains = timed("1", A=0, D=25), timed("X", A=30, D=45), timed("2", A=60, D=85)
    ran = run(*trains, demand=riders(0, 60, {"AD": 60}, informed=1, shift_weight=weight))
    assert boardings(ran) == [(60 - on_express) / 2, on_express, (60 - on_express) / 2]


OVERTAKE = (
    timed("local", A=0, B=(5, 14), C=22, D=30),
    timed("express", A=4, B=(9, 10), D=20),
    timed("next", A=30, B=36, C=44, D=52),
)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, [10, 4, 0]), ({"choice": "soonest"}, [0, 14, 0]), ({"informed": 1}, [0, 14, 0])],
)
def test_a_local_that_will_be_overtaken_is_let_go(settings, expected):
    assert boardings(run(*OVERTAKE, demand=riders(-10, 4, {"AD": 14}, **settings))) == expected


def test_of_two_trains_that_arrive_together_the_first_is_taken():
    trains = timed("1", A=0, D=25), timed("2", A=10, D=25)
    assert boardings(run(*trains, demand=riders(-5, 10, {"AD": 15}, choice="soonest"))) == [5, 10]


def test_those_left_by_a_full_train_wait_for_the_next_best():
    """The local at 06:10 is overtaken by the express at 06:14, so it is not the next best."""
    trains = timed("full", A=0, D=15), *(each.shifted(600) for each in OVERTAKE[:2])
    trips = riders(-10, 0, {"AD": 100}, informed=1)
    ran = run(*trains, demand=trips, train_types=(replace(UNIT, capacity=60),))
    assert boardings(ran) == [60, 0, 40]
    people = ran.passengers
    assert (people.left_behind, people.wait, people.shift) == pytest.approx(
        (40, 40 * 840, 100 * 300)
    )


@pytest.mark.parametrize("settings", [{"informed": 1}, {"choice": "soonest"}])
@pytest.mark.parametrize(("penalty", "changes"), [(300, 10), (600, 0)])
def test_riders_change_to_an_express_if_it_saves_more_than_the_penalty(settings, penalty, changes):
    trains = OVERTAKE[0], timed("express", B=10, D=20)
    trips = riders(-10, 0, {"AD": 10}, transfers=True, transfer_penalty=penalty, **settings)
    ran = run(*trains, demand=trips)
    assert boardings(ran) == [10, changes]
    assert ran.passengers.ride == pytest.approx(600 * (15 if changes else 30))


def test_nobody_rides_ahead_to_change_to_a_train_that_calls_where_they_are():
    settings = {"informed": 1, "shift_weight": 3, "transfers": True, "transfer_penalty": 0}
    assert run(*OVERTAKE, demand=riders(-10, 0, {"AD": 10}, **settings)).passengers.transfers == 0


@pytest.mark.parametrize("settings", [{}, {"choice": "soonest"}, {"informed": 1}])
@pytest.mark.parametrize(
    ("trains", "ride"),
    [
        ((timed("on", B=0, D=10), timed("back", D=15, C=21)), 16),
        ((timed("back", B=0, A=6), timed("on", A=15, C=25)), 16),
    ],
)
def test_riders_double_back_beyond_their_destination_or_from_their_origin(settings, trains, ride):
    people = run(*trains, demand=riders(-10, 0, {"BC": 10}, transfers=True, **settings)).passengers
    assert (people.delivered, people.transfers) == pytest.approx((10, 10))
    assert people.ride == pytest.approx(600 * ride)
    assert people.wait + people.shift == pytest.approx(
        600 * (5 + 25 - ride - 4 * (trains[0].name == "on"))
    )
    assert run(*trains, demand=riders(-10, 0, {"BC": 10}, **settings)).passengers.delivered == 0


def test_one_who_takes_the_first_train_doubles_back_only_if_nothing_else_is_left():
    trains = timed("on", B=0, D=10), timed("back", D=15, C=21), timed("direct", B=60, C=66)
    assert boardings(run(*trains, demand=riders(-10, 0, {"BC": 10}, transfers=True))) == [0, 0, 10]


@pytest.mark.parametrize("seed", [None, 1])
def test_informed_riders_wait_for_a_late_train_and_the_delay_is_theirs(seed):
    trains = train("1", "ABD", SIX), train("2", "ABD", SIX + 3600)
    plan = verify(scenario(LINE, *trains, demand=riders(0, 60, {"BD": 120}, informed=1))).plan
    usual, late = simulate(plan, seed), simulate(plan, seed, Disturbances(holds={"1": [600, 0, 0]}))
    assert late.passengers.wait == pytest.approx(600 * usual.trains[0].boarded[1])
    assert (usual.passengers.wait, late.passengers.shift) == (0, usual.passengers.shift)


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize(("arrives", "taken"), [(20, True), (24, False)])
def test_informed_riders_take_a_train_that_comes_before_theirs_if_as_quick(seed, arrives, taken):
    trains = timed("1", A=0, B=6, D=arrives), timed("2", A=10, B=16, D=30)
    plan = verify(scenario(LINE, *trains, demand=riders(12, 16, {"BD": 40}, informed=1))).plan
    assert simulate(plan, seed).trains[0].boarded.sum() == 0
    late = simulate(plan, seed, Disturbances(holds={"1": [900, 0, 0]}))
    assert late.trains[not taken].boarded.sum() == pytest.approx(late.passengers.total)


def test_seouls_a_and_b_trains_strand_nobody():
    seoul = load_scenario("seoul-line4", timetable="published_II.csv")
    plan = verify(seoul).plan
    calls, trips = plan.riding.calls[:2] > 0, seoul.demand.trips(len(seoul.line.stations))
    assert trips[8, 9] + trips[9, 8] > 0
    assert not (calls[:, 8] & calls[:, 9]).any()  # neighbours, which no train joins
    assert simulate(plan).passengers.unserved == 0


@pytest.mark.parametrize(
    ("headway", "informed", "advice"),
    [(30, 0, '"90 %"'), (60, 0.5, '"90 %"'), (30, 0.9, None), (20, 0, None)],
)
def test_a_result_says_if_riders_come_at_random_for_rare_trains(headway, informed, advice):
    trains = [train(str(at), "AD", SIX + 60 * at) for at in range(0, 121, headway)]
    study = scenario(LINE, *trains, demand=riders(0, 120, {"AD": 100}, informed=informed))
    notes = [each for each in replay(study).findings() if "at random" in each]
    assert [advice in each for each in notes] == [True] * bool(advice)


@pytest.mark.parametrize(("headway", "share"), [(2, 0), (5, 0), (12, 0.4), (30, 0.9), (120, 0.9)])
def test_the_suggested_share_rises_with_the_headway(headway, share):
    trains = [timed(str(n), A=n * headway, B=n * headway + 6, D=n * headway + 20) for n in range(4)]
    assert suggested_informed(Timetable(tuple(trains)), LINE) == share


def test_the_starter_has_the_share_that_suits_it_and_says_so():
    starter = load_scenario("starter")
    assert starter.demand.informed == pytest.approx(
        suggested_informed(starter.timetable, starter.line)
    )
    assert "demand.informed" in [each.key for each in starter.assumptions]


def test_informed_riders_come_from_every_period():
    first, second = riders(0, 10, {"AD": 10}), riders(5, 30, {"AD": 100})
    both = Demand(first.periods + second.periods, informed=1)
    assert boardings(run(timed("1", A=0, D=15), timed("2", A=20, D=35), demand=both)) == [30, 80]


@pytest.mark.parametrize("passengers", ["flow", "individual"])
@pytest.mark.parametrize(("first_leaves", "second_comes"), [(10, 9), (10, 10), (25, 9)])
def test_no_train_stands_for_people_who_board_another(passengers, first_leaves, second_comes):
    trains = (
        timed("1", A=-1, B=(4, first_leaves), C=first_leaves + 8),
        timed("2", A=second_comes - 5, B=(second_comes, 17), C=25),
    )
    study = scenario(LINE, *trains, demand=riders(-20, 40, {"BC": 3000}), dwell=Dwell(30, 0.2))
    study = replace(study, train_types=(replace(UNIT, capacity=5000),))
    ran = replay(study, passengers=passengers).run
    assert [each.departure[1] - SIX for each in ran.trains] == [60 * first_leaves, 60 * 17]
    assert ran.signal_delay == 0
