"""The analytic objectives against worked sums and their definitions."""

import math
import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from builders import SIX, demand, line, scenario, train

from railsim.analysis.score.objectives import OperatorCost, build_objective
from railsim.model import Demand, Direction, InputError, Period
from railsim.model.scoring import Operator, RunningTimes, Scoring, Split

FORWARD, REVERSE = Direction


def tabled(stations, trips, *trains, hop=2, **settings):
    """A line on which a leg takes `hop` minutes a station, plus one for the stop."""
    track = line(*range(0, 2000 * stations, 2000))
    apart = abs(np.arange(stations)[:, None] - np.arange(stations))
    times = RunningTimes(60.0 * (hop * apart + (apart > 0)))
    scoring = Scoring(running_times=times, **settings)
    return scenario(track, *trains, demand=demand(track, 0, 3600, trips), scoring=scoring)


def plan(stations, *patterns):
    names = "ABCDEFGH"[:stations]
    return np.array([[name in each for name in names] for each in patterns], np.uint8)


def minutes(railway, name, *patterns):
    calls = plan(len(railway.line.stations), *patterns)
    parts = build_objective(railway, name, FORWARD).evaluate(calls).parts
    return {part: hours * 60 for part, hours in parts.items() if hours}


def test_frequency_splits_riders_by_inverse_time():
    ride = 2 / (1 / 9 + 1 / 7)
    found = minutes(tabled(4, {"AD": 10}), "frequency", "ABCD", "AD")
    assert found == pytest.approx({"ride": 10 * ride, "wait": 10 * 0.25 * 60 / 2})


def test_frequency_splits_riders_by_logit():
    railway = tabled(4, {"AD": 1}, split=Split.LOGIT, logit_scale=120)
    slow = 1 / (1 + math.e)
    assert minutes(railway, "frequency", "ABCD", "AD")["ride"] == pytest.approx(7 + 2 * slow)


def test_everyone_takes_the_fastest_train_that_serves_both_ends():
    found = minutes(tabled(4, {"AD": 10, "BD": 1}), "fastest-train", "ABCD", "AD")
    assert found == pytest.approx({"ride": 10 * 7 + 6})


@pytest.mark.parametrize("name", ["frequency", "fastest-train", "ab"])
def test_an_unserved_trip_costs_more_than_a_served_one(name):
    railway = tabled(4, {"AC": 1}, headway=1800, beta=500)
    assert list(minutes(railway, name, "AD", "AD")) == ["unserved"]
    served = sum(minutes(railway, name, "ABCD", "AD").values())
    assert minutes(railway, name, "AD", "AD")["unserved"] > served


def test_legs_come_from_the_physics_with_no_table():
    track = line(0, 2000, 6000)
    railway = scenario(track, demand=demand(track, 0, 3600, {"AC": 60}), running_margin=0.1)
    seconds = 1.1 * (140 + 240) + 30
    assert minutes(railway, "fastest-train", "ABC") == pytest.approx({"ride": seconds})


def test_an_all_stop_table_loses_the_saving_for_each_skip():
    times = RunningTimes(180.0 * abs(np.arange(4)[:, None] - np.arange(4)), all_stop=True)
    railway = replace(tabled(4, {"AD": 1}), scoring=Scoring(times, skip_saving=45))
    assert minutes(railway, "fastest-train", "AD") == pytest.approx({"ride": 9 - 1.5})
    with pytest.raises(InputError, match="skip_saving leaves no time to run from A to C"):
        minutes(replace(railway, scoring=Scoring(times, skip_saving=360)), "frequency", "AD")


def test_a_missing_running_time_is_named():
    times = RunningTimes(np.array([[0, 60, 0], [0, 0, 60], [0, 0, 0]]))
    with pytest.raises(InputError, match="none from A to C"):
        minutes(replace(tabled(3, {"AB": 1}), scoring=Scoring(times)), "frequency", "ABC")


def by_definition(railway, calls, name):
    """Sogin's formulas, one pair and train at a time, in hours."""
    scoring, total = railway.scoring, 0.0
    for (origin, end), trips in np.ndenumerate(np.triu(railway.demand.periods[0].trips)):
        rides = []
        for stops in (np.flatnonzero(each[origin : end + 1]) + origin for each in calls):
            if trips and origin in stops and end in stops:
                rides.append(sum(scoring.running_times.seconds[leg] for leg in pairwise(stops)))
        if not rides:
            total += trips * scoring.gamma
        elif name == "fastest-train":
            total += trips * min(rides)
        else:
            logit = scoring.split is Split.LOGIT
            shares = [math.exp(-t / scoring.logit_scale) if logit else 1 / t for t in rides]
            total += trips * (np.average(rides, weights=shares) + 0.25 * 3600 / len(rides))
    return total / 3600


def random_case(rng, **settings):
    trips = rng.uniform(0, 9, (6, 6)) * (rng.random((6, 6)) < 0.8) * (1 - np.eye(6))
    scoring = Scoring(RunningTimes(rng.uniform(60, 600, (6, 6))), gamma=9000, **settings)
    return scenario(line(*range(6)), demand=Demand((Period(0, 3600, trips),)), scoring=scoring)


@pytest.mark.parametrize(
    ("name", "split"),
    [("frequency", Split.INVERSE_TIME), ("frequency", Split.LOGIT), ("fastest-train", Split.LOGIT)],
)
def test_batches_match_the_definition(name, split):
    rng = np.random.default_rng(1)
    railway = random_case(rng, split=split)
    calls = (rng.random((30, 3, 6)) < 0.7).astype(np.uint8)
    calls[1::2, 1:] = calls[::2, 1:]
    expected = [by_definition(railway, each, name) for each in calls]
    assert build_objective(railway, name, FORWARD)(calls) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["frequency", "fastest-train", "ab"])
def test_a_score_is_the_same_alone_in_a_batch_in_parts_and_after_pickling(name):
    rng = np.random.default_rng(2)
    railway = random_case(rng, headway=200, operator=Operator(per_train_hour=90, per_train_set=40))
    objective = build_objective(railway, name, REVERSE)
    calls = (rng.random((40, 2, 6)) < 0.7).astype(np.uint8)
    hours = objective(calls)
    assert hours.tolist() == [objective(each[None])[0] for each in calls]
    assert hours.tolist() == pickle.loads(pickle.dumps(objective))(calls).tolist()
    assert hours == pytest.approx([objective.evaluate(each).total_hours for each in calls])


def test_the_reverse_direction_reads_its_own_trips_in_its_own_order():
    objective = build_objective(tabled(4, {"DC": 6, "AD": 99}), "fastest-train", REVERSE)
    found = objective.evaluate(np.array([[1, 1, 0, 0]], np.uint8))
    assert found.seconds["ride"][3, 2] == pytest.approx(6 * 180)
    assert (found.total_hours, found.calls.tolist()) == (pytest.approx(0.3), [0, 0, 1, 1])


def lee(trip, *patterns, stations=5, **settings):
    settings = {"headway": 180, "walk_share": 1.0, "walk_factor": 1e9} | settings
    found = minutes(tabled(stations, {trip: 1}, **settings), "ab", *patterns)
    return {part: round(value, 5) for part, value in found.items() if value > 1e-5}


@pytest.mark.parametrize("trip", ["AE", "EA"])
def test_ab_riders_between_shared_stations_take_either_train(trip):
    assert lee(trip, "ABCDE", "ACE") == {"ride": (12 + 10) / 2, "wait": 1.5}


@pytest.mark.parametrize("trip", ["BE", "EB"])
def test_ab_riders_of_an_exclusive_station_wait_for_one_train_in_two(trip):
    assert lee(trip, "ABCE", "ACDE") == {"ride": 8, "wait": 3}


@pytest.mark.parametrize("trip", ["BD", "DB"])
def test_ab_riders_change_at_a_shared_station_between(trip):
    assert lee(trip, "ABCE", "ACDE") == {"ride": 6, "wait": 3, "transfer": 3}


def test_ab_riders_double_back_by_the_quicker_side():
    # Back by A takes 3 + 5 min, and on by E 7 + 3 + 3. Then the same on the line turned round.
    assert lee("BC", "ABEF", "ACDEF", stations=6) == {"ride": 8, "wait": 3, "transfer": 3}
    assert lee("ED", "ABEF", "ABCDF", stations=6) == {"ride": 8, "wait": 3, "transfer": 3}


def test_ab_riders_move_station_when_that_beats_changing():
    # Changing costs 3 min and a stop at C either way. Extra access is up to 15 min on foot, so a
    # fifth walk, for 1.5 min each; by car it is up to 1.5 min, so all drive, for 0.75 min each.
    found = lee("BD", "ABCE", "ACDE", walk_share=0.7, walk_factor=6)
    access = 0.7 * 0.2 * 1.5 + 0.3 * 0.75
    assert found == pytest.approx(
        {"ride": 6, "wait": 3, "transfer": 0.7 * 0.8 * 3, "access": access}
    )


def test_ab_riders_who_see_the_wrong_train_first_may_take_it_and_walk():
    # Half see the wrong train first. For a fifth of them the walk beats 3 min more of waiting.
    found = lee("AD", "ACE", "ACDE", walk_factor=6)
    assert found == pytest.approx({"ride": 8, "wait": 3 - 0.5 * 0.2 * 3, "access": 0.5 * 0.2 * 1.5})


def test_ab_weights_change_the_choice():
    found = lee("BD", "ABCE", "ACDE", walk_factor=6, transfer_weight=2, access_weight=0.5)
    moving = 2 * 3 / (0.5 * 15)
    assert found["transfer"] == pytest.approx(2 * 3 * (1 - moving))
    assert found["access"] == pytest.approx(0.5 * moving * moving * 15 / 2)


def test_the_fleet_is_the_cycle_time_over_the_headway():
    prices = Operator(per_train_hour=100, per_train_set=30, value_of_time=10, turnaround=300)
    railway = tabled(5, {"AE": 1}, headway=240, operator=prices)
    cost = OperatorCost(railway, FORWARD, alternating=True)
    effort = cost.effort(plan(5, "ABCDE", "ACE")[None])
    assert effort.fleet == (2 * 11 + 2 * 5) / 4
    assert effort.train_hours == pytest.approx(30 * 11 / 60)
    assert cost(plan(5, "ABCDE", "ACE")[None]) == pytest.approx((550 + 8 * 30) / 10)


def test_the_operator_pays_for_the_other_direction_as_it_stands():
    railway = tabled(3, {"AC": 1}, train("down", "CBA", SIX))
    effort = OperatorCost(railway, FORWARD).effort(plan(3, "AC", "AB")[None])
    assert effort.train_hours == pytest.approx((5 + 3 + 6) / 60)


def test_energy_is_the_work_of_every_start():
    track = line(0, 2000, 6000)
    railway = scenario(track, demand=demand(track, 0, 3600, {"AC": 1}))
    effort = OperatorCost(railway, FORWARD).effort(plan(3, "ABC")[None])
    kind = railway.train_type()
    start = kind.moving_mass * kind.rotating_mass * 20**2 / 2 / 3.6e6
    assert effort.energy_kwh == pytest.approx(4 * start, rel=0.01)
    assert effort.train_hours == pytest.approx(2 * (140 + 30 + 240) / 3600)
