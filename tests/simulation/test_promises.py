"""Properties that hold on any line, with any trains and any timetable."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from builders import DEPTH, SIX, random_demand, random_railway, random_timetable, seeds

from railsim import verify
from railsim.kernel.replay import Replay
from railsim.model import Direction, PassingTrack, SpeedLimit, Timetable
from railsim.passengers.costs import Totals
from railsim.simulation.engine import simulate
from railsim.simulation.stress import Disturbances, SlowZone


def random_scenario(seed, gap, *, loops=True, timed=True):
    rng = np.random.default_rng(seed)
    railway = random_railway(rng)
    if loops and rng.random() < 0.5:
        places = [station.position for station in railway.line.stations]
        tracks = (PassingTrack(*rng.choice(places, 2)), *[PassingTrack(places[2], places[2])])
        railway = replace(railway, line=replace(railway.line, passing_tracks=tracks))
    railway = replace(railway, demand=random_demand(rng, railway.line))
    timetable = random_timetable(rng, railway, gap)
    if timed and rng.random() < 0.5:
        timetable = Timetable(tuple(with_a_long_call(rng, train) for train in timetable.trains))
    return railway.with_timetable(timetable), rng


def with_a_long_call(rng, train):
    """The train with a timed call, which may leave it slack on the leg or at the station."""
    if len(train.calls) < 3:
        return train
    calls, at = list(train.calls), rng.integers(1, len(train.calls) - 1)
    arrival = train.start + rng.uniform(100, 300) * at
    calls[at] = replace(calls[at], arrival=arrival, departure=arrival + rng.uniform(1, 900))
    return replace(train, calls=tuple(calls))


def random_disturbances(rng, scenario):
    def per_call(high):
        return {
            train.name: rng.uniform(0, high, n) * (rng.random(n) < 0.2)
            for train in scenario.timetable.trains
            for n in [len(train.calls)]
        }

    ends = [station.position for station in scenario.line.stations[1:3]]
    zone = SlowZone(SpeedLimit(*ends, 6), SIX + 300, SIX + 900)
    return Disturbances(per_call(120), per_call(900), per_call(1.5), [zone], rng.uniform(0.5, 2))


def occupation(train, scenario, layout):
    """When each block is entered and cleared, read off the trajectory and not off the log."""
    path, way = train.trajectory.smoothed(0.05), train.plan.direction
    chainage = np.array([scenario.line.chainage(at, way) for at in path.position])
    length, calls = train.plan.course.kind.length, layout.stations[train.plan.stops]
    for block, (start, end) in enumerate(pairwise([*layout.signals, np.inf])):
        clear = end + length + scenario.signals.overlap
        for zone, _ in layout.passing_places:  # it stands clear in one that it fits
            if zone.start >= end and zone.room >= length:
                clear = min(clear, zone.end, *calls[calls > zone.start])
        if chainage[-1] > start + 1e-3 and chainage[0] < clear - 1e-3:
            times = np.interp([start + 1e-3, clear - 1e-3], chainage, path.time)
            yield (way, block, train.plan.path.track_at(block)), tuple(times)


def test_a_timetable_that_verifies_meets_no_restrictive_aspect():
    clean = overtaking = 0
    for seed in seeds(250):
        scenario, _ = random_scenario(seed, 900)
        check = verify(scenario)
        if not check.ok:
            continue
        clean, overtaking = clean + 1, overtaking + bool(check.passes)
        for train in simulate(check.plan).trains:
            assert not train.log.checks, seed
            assert set(train.log.aspects) == {scenario.signals.lookahead}, seed
            assert train.signal_delay == 0, seed
            assert train.departure == pytest.approx(train.plan.departure, abs=1e-4), seed
    assert clean > 40 * DEPTH
    assert overtaking >= 2 * DEPTH


@pytest.mark.parametrize("seed", seeds(60))
def test_a_conflict_in_verify_is_a_signal_check_in_the_run(seed):
    scenario, _ = random_scenario(seed, 500, loops=False, timed=False)
    check = verify(scenario)
    checks = [each for train in simulate(check.plan).trains for each in train.log.checks]
    assert bool(checks) == bool(check.conflicts)


@pytest.mark.parametrize("seed", seeds(60))
def test_no_block_ever_holds_two_trains_and_no_train_passes_stop(seed):
    scenario, rng = random_scenario(seed, [0, 60, 300][seed % 3])
    plan = verify(scenario).plan
    run = simulate(plan, seed, random_disturbances(rng, scenario) if seed % 2 else None)
    uses = defaultdict(list)
    for train in run.trains:
        passed = train.log.aspects[train.plan.legs[0].first_entered - train.plan.path.first :]
        assert min(passed, default=1) >= 1
        for block, times in occupation(train, scenario, plan.railway.layout(train.plan.direction)):
            assert block[2] >= 0
            uses[block].append(times)
    for times in uses.values():
        for (_, cleared), (entered, _) in pairwise(sorted(times)):
            assert entered >= cleared + scenario.signals.release_time - 0.05


@pytest.mark.parametrize("seed", seeds(20))
def test_trains_in_trouble_still_obey_their_physics(seed):
    scenario, rng = random_scenario(seed, 60)
    for train in simulate(verify(scenario).plan, seed, random_disturbances(rng, scenario)).trains:
        path, kind = train.trajectory, train.plan.course.kind
        seconds, gained = np.diff(path.time), np.diff(path.speed)
        mean = (path.speed[1:] + path.speed[:-1]) / 2
        assert np.abs(np.diff(path.position)) == pytest.approx(mean * seconds, abs=0.01)
        assert (gained >= -kind.braking * seconds - 0.01).all()
        assert (gained <= (kind.acceleration or 1.0) * seconds + 0.01).all()
        assert path.speed.max() <= min(kind.max_speed, scenario.line.speed_limit) + 1e-5


@pytest.mark.parametrize("seed", seeds(30))
@pytest.mark.parametrize("individuals", [False, True])
def test_every_passenger_is_accounted_for(seed, individuals):
    scenario, rng = random_scenario(seed, 400)
    disturbances = random_disturbances(rng, scenario)
    run = simulate(verify(scenario).plan, seed if individuals else None, disturbances)
    people, expected = run.passengers, scenario.demand.total * disturbances.demand
    assert people.delivered + people.unserved == pytest.approx(people.total, abs=1e-5)
    assert people.total == pytest.approx(expected, abs=5 * expected**0.5 if individuals else 1e-6)
    for train in run.trains:
        assert train.load.max() <= train.plan.course.kind.capacity + 1e-6
        assert train.load[-1] == pytest.approx(0, abs=1e-6)


def test_the_short_cut_changes_no_time_no_check_and_no_passenger():
    checked = live = 0
    for seed in seeds(40):
        scenario, rng = random_scenario(seed, [60, 300, 900][seed % 3])
        plan, upsets = verify(scenario).plan, random_disturbances(rng, scenario)
        people = seed if seed % 4 else None
        quick, plain = (simulate(plan, people, upsets, short_cut=on) for on in (True, False))
        assert quick.passengers == pytest.approx(plain.passengers, rel=1e-6, abs=1e-3), seed
        for one, other in zip(quick.trains, plain.trains, strict=True):
            for notes in ("arrival", "departure", "held", "enter", "clear", "aspects", "checks"):
                ours, theirs = (np.array(getattr(each.log, notes)) for each in (one, other))
                assert ours == pytest.approx(theirs, rel=0, abs=1e-3), seed
        checked += any(train.log.checks for train in plain.trains)
        live += bool(scenario.dwell.per_boarding)
    assert min(checked, live) > 10 * DEPTH


def test_the_compiled_replay_equals_simpy_and_agrees_on_conflicts():
    compared = full = changed = 0
    for seed in seeds(120):
        scenario, _ = random_scenario(seed, 900, loops=False)
        check = verify(scenario)
        rows = []
        for part in check.plan.directions:
            trains = [each.train for each in part.trains]
            starts = np.array([[train.start for train in trains]])
            replay = Replay(check.plan.railway, part.direction, trains)
            rows.append(replay.totals(part.calls[np.newaxis], starts)[0])
        totals = Totals(*np.sum(rows, axis=0))
        if check.conflicts:
            assert totals.missing > 0, seed
            continue
        riding = check.plan.riding
        if 0 < riding.forward < len(riding.calls):  # riders can double back
            trains = [each.train for part in check.plan.directions for each in part.trains]
            replay = Replay(check.plan.railway, Direction.FORWARD, trains)
            totals = Totals(*replay.totals([riding.calls], [[each.start for each in trains]])[0])
        people = simulate(check.plan).passengers
        expected = people.ride, people.wait, people.transfers, people.unserved
        assert totals[:4] == pytest.approx(expected, rel=1e-6, abs=1e-5), seed
        compared += 1
        full, changed = full + (people.left_behind > 1), changed + (people.transfers > 1)
    assert min(compared, full, changed) >= 6 * DEPTH


@pytest.mark.parametrize("seed", seeds(30))
def test_the_compiled_replay_finds_the_same_worst_shortfall(seed):
    rng = np.random.default_rng(seed)
    scenario = random_railway(rng)
    timetable = random_timetable(rng, scenario, 500, both_ways=False, midway=False)
    trains = timetable.trains[:2]
    check = verify(scenario, Timetable(trains))
    (part,) = check.plan.directions
    replay = Replay(check.plan.railway, part.direction, trains, buffer=5000)
    missing = Totals(*replay.totals(part.calls[np.newaxis], [[t.start for t in trains]])[0]).missing
    if check.overtakes:
        assert missing > 5000
    else:
        assert 5000 - missing == pytest.approx(check.closest.slack, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(20))
def test_filling_in_whole_seconds_moves_no_train_by_more_than_a_second(seed):
    scenario, _ = random_scenario(seed, 2500, timed=False)
    scenario = replace(scenario, demand=replace(scenario.demand, transfers=False))
    before = verify(scenario)
    after = verify(scenario, before.plan.timetable())
    assert not after.unreachable
    for old, new in zip(before.plan.trains, after.plan.trains, strict=True):
        assert all(call.time is not None for call in new.train.calls)
        assert new.departure == pytest.approx(
            old.departure, abs=1.5 if scenario.running_margin else 1e-5
        )
