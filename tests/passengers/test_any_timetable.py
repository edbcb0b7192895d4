"""What holds for riders under any rule, on random lines. Half have whole minutes, with ties."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from builders import (
    DEPTH,
    SIX,
    UNIT,
    line,
    random_demand,
    random_railway,
    random_timetable,
    scenario,
    seeds,
)

from railsim import verify
from railsim.analysis.score.objectives.by_pair import trace_pairs
from railsim.kernel.replay import Replay
from railsim.model import Call, Demand, Direction, Dwell, PassingTrack, Period, Timetable, Train
from railsim.passengers.costs import Totals
from railsim.simulation.engine import simulate
from railsim.simulation.stress import Disturbances

SUMS = "ride", "wait", "shift", "transfers"


def random_rules(rng, demand):
    return replace(
        demand,
        informed=float(rng.choice([0, 0.6, 1])),
        shift_weight=float(rng.choice([0.5, 1, 1, 2])),
        choice=str(rng.choice(["first", "soonest"])),
        transfer_penalty=float(rng.choice([0, 120])),
    )


def random_scenario(seed, gap=900):
    rng = np.random.default_rng(seed)
    railway = random_railway(rng)
    if seed % 2:
        ends = railway.line.stations[0].position, railway.line.stations[-1].position
        track = replace(railway.line, passing_tracks=(PassingTrack(*ends),))
        railway, gap = replace(railway, line=track), gap / 2
        timetable = whole_minutes(rng, track, 8, gap)
    else:
        timetable = random_timetable(rng, railway, gap)
    demand = random_rules(rng, random_demand(rng, railway.line))
    if seed % 3 == 0:
        railway = replace(railway, dwell=Dwell(30))
    else:  # each further mix of rules would be compiled anew
        demand = replace(demand, transfers=True)
    return replace(railway, demand=demand).with_timetable(timetable), rng


def whole_minutes(rng, track, count, gap):
    """Trains of either direction, timed at every call, some of which stand for long."""
    trains = []
    for number in range(count):
        names = track.names[:: rng.choice([1, 1, -1])]
        stops = [name for name in names if rng.random() < 0.7]
        stops = stops if len(stops) > 1 else names
        time = SIX + 60 * round(number * gap / 60 + rng.integers(3))
        calls = [Call(stops[0], None, time)]
        for before, name in pairwise(stops):
            metres = abs(
                np.subtract(*(track.stations[track.index(n)].position for n in (before, name)))
            )
            arrival = time + 60 * (int(metres / 600) + 2)
            time = arrival + 60 * int(rng.choice([1, 1, 2, 12]))
            calls.append(Call(name, arrival, time, rng.random() < 0.93, rng.random() < 0.93))
        trains.append(Train(f"T{number}", tuple(calls)))
    return Timetable(tuple(trains))


def rides(timetable):
    """Each (train, origin, departure, destination, arrival) on one train."""
    return [
        (train.name, on.station, on.departure, off.station, off.arrival)
        for train in timetable.trains
        for number, on in enumerate(train.calls)
        for off in train.calls[number + 1 :]
        if on.pickup and off.drop_off
    ]


def journeys(timetable, demand, origin, destination):
    """Rows of departure and price on arrival, by trying every train and every pair of trains."""
    legs = rides(timetable)
    found = [(leg[2], leg[4]) for leg in legs if (leg[1], leg[3]) == (origin, destination)]
    if demand.transfers:
        found += [
            (first[2], second[4] + demand.transfer_penalty)
            for first in legs
            for second in legs
            if (first[1], first[3], second[3]) == (origin, second[1], destination)
            and second[2] > first[4]
        ]
    return np.array(found).reshape(-1, 2)


@pytest.mark.parametrize("seed", seeds(20))
def test_informed_riders_do_as_well_as_trying_every_journey(seed):
    rng = np.random.default_rng(seed)
    track = line(*np.arange(6) * 2500.0)
    trips = rng.integers(0, 5, (6, 6)) * (1 - np.eye(6))
    demand = random_rules(rng, Demand((Period(SIX, SIX + 3600, trips),), transfers=seed % 4 > 0))
    weight = min(demand.shift_weight, 1) if demand.transfers else demand.shift_weight
    demand = replace(demand, informed=1, shift_weight=weight)
    study = scenario(track, demand=demand, train_types=(replace(UNIT, capacity=np.inf),))
    timetable = whole_minutes(rng, track, 12, 360)
    pairs = trace_pairs(verify(study, timetable).plan)
    paid = (
        pairs.ride + pairs.wait + weight * pairs.shift + demand.transfer_penalty * pairs.transfers
    )
    wishes = np.arange(SIX + 0.5, SIX + 3600)[:, np.newaxis]
    for origin, destination in np.argwhere(trips):
        leaves, price = journeys(
            timetable, demand, *(track.names[n] for n in (origin, destination))
        ).T
        count = trips[origin, destination] * (len(leaves) > 0)
        assert pairs.delivered[origin, destination] == pytest.approx(count)
        if count:
            least = (price - leaves + weight * np.abs(leaves - wishes)).min(axis=1).mean()
            assert paid[origin, destination] / count == pytest.approx(least, abs=0.01)


@pytest.mark.parametrize("seed", seeds(30))
def test_everyone_is_accounted_for_however_late_the_trains(seed):
    study, rng = random_scenario(seed, 400)
    holds = {t.name: rng.choice([0, 0, 60, 900], len(t.calls)) for t in study.timetable.trains}
    plan = verify(study).plan
    for drawn in (None, seed):
        run = simulate(plan, drawn, Disturbances(holds=holds))
        people = run.passengers
        assert people.delivered + people.unserved == pytest.approx(people.total, abs=1e-5)
        for train in run.trains:
            assert train.load.max() <= train.plan.course.kind.capacity + 1e-6
            assert train.load[-1] == pytest.approx(0, abs=1e-6)
            assert train.wait.min() >= -1e-6
    trips = run.journeys.values()
    sums = [
        sum(getattr(each, name).sum() for each in trips) for name in ("wait", "ride", "changed")
    ]
    assert sums == pytest.approx([people.wait, people.ride, people.transfers])


@pytest.mark.parametrize("seed", seeds(15))
def test_the_totals_by_pair_add_up_to_those_of_the_run(seed):
    run = simulate(verify(random_scenario(seed, 400)[0]).plan)
    pairs = trace_pairs(run)
    for name in (*SUMS, "delivered"):
        expected = getattr(run.passengers, name)
        assert getattr(pairs, name).sum() == pytest.approx(expected, rel=1e-6, abs=1e-3), name
        assert getattr(pairs, name).min() > -1e-3, name


def test_the_compiled_replay_equals_simpy_where_no_signal_intervenes():
    seen = dict.fromkeys(("compared", "full", "changed", "overtaken", "informed"), 0)
    for seed in seeds(120):
        study, _ = random_scenario(seed)
        check = verify(study)
        ways = [[each.train for each in part.trains] for part in check.plan.directions]
        if not check.ok or len(ways) < 2 or not all(ways):
            continue
        run, trains = simulate(check.plan), [*ways[0], *ways[1]]
        replay = Replay(check.plan.railway, Direction.FORWARD, trains)
        starts = [[train.start for train in trains]]
        totals = Totals(*replay.totals(check.plan.riding.calls[np.newaxis], starts)[0])
        for name in (*SUMS, "unserved"):
            expected = pytest.approx(getattr(run.passengers, name), rel=1e-6, abs=1e-4)
            assert getattr(totals, name) == expected, (seed, name)
        for train in run.trains:
            assert train.departure == pytest.approx(train.plan.departure, abs=1e-4), seed
        people = run.passengers
        facts = (
            1,
            people.left_behind > 1,
            people.transfers > 1,
            bool(check.passes),
            people.shift > 0,
        )
        seen = {name: seen[name] + fact for name, fact in zip(seen, facts, strict=True)}
    assert min(seen.values()) >= 3 * DEPTH, seen


@pytest.mark.parametrize("seed", range(0, 90, 3))
def test_with_fixed_dwells_passengers_played_afterwards_fare_as_if_live(seed):
    study, rng = random_scenario(seed, 400)
    holds = {t.name: rng.choice([0, 0, 61, 900], len(t.calls)) for t in study.timetable.trains}
    plan, late = verify(study).plan, Disturbances(holds=holds)
    for drawn in (None, seed):
        quick, live = (simulate(plan, drawn, late, short_cut=each) for each in (True, False))
        assert list(quick.passengers) == pytest.approx(list(live.passengers), rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("seed", range(16))
def test_many_individuals_behave_like_flows(seed):
    rng = np.random.default_rng(seed)
    track = line(*np.arange(6) * 2500.0, passing_tracks=(PassingTrack(0, 12500),))
    few = random_rules(rng, random_demand(rng, track))
    periods = tuple(replace(each, trips=each.trips * 100) for each in few.periods)
    study = scenario(
        track,
        demand=replace(few, periods=periods),
        train_types=(replace(UNIT, capacity=float(rng.choice([5000, 50000]))),),
        dwell=Dwell(20, 0.002, 0.001),
    )
    plan = verify(study, whole_minutes(rng, track, 12, 420)).plan
    people, flows = simulate(plan, seed).passengers, simulate(plan).passengers
    assert list(people) == pytest.approx(list(flows), rel=0.05, abs=250)
