"""The search on single track, loops, passing tracks, platforms and junctions."""

from collections import Counter
from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest
from builders import SIX, UNIT, demand, line, random_demand, scenario, seeds, train
from real_track import random_real_scenario

import railsim
from railsim.analysis.verify.command import verify_plan
from railsim.kernel.workings import OUT_OF_ORDER
from railsim.model import (
    Call,
    Direction,
    InputError,
    Loop,
    PassingTrack,
    Search,
    Signals,
    SingleTrack,
    Timetable,
)
from railsim.planning.optimize.candidates.tied import problem_of
from railsim.planning.optimize.finishing import timed_trains
from railsim.planning.optimize.scope import plan_tasks
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway


def random_case(seed, **settings):
    """A random railway with riders, untimed trains and no turnout speeds."""
    case, rng = random_real_scenario(seed)
    loops, passing = (
        tuple(replace(each, speed=None) for each in places)
        for places in (case.line.loops, case.line.passing_tracks)
    )
    track = replace(case.line, loops=loops, passing_tracks=passing)
    trains = tuple(
        replace(train(each.name, each.stops, each.start, each.type), vehicle=each.vehicle)
        for each in case.timetable.trains
    )
    search = Search(between=(0, 1e6), grid=[None, 60][seed % 2], overtakes=True, **settings)
    riders = replace(random_demand(rng, track), transfers=False)
    return replace(case, line=track, demand=riders, timetable=Timetable(trains), search=search), rng


def walk(problem, rng, steps):
    """Plans that close in on one with no conflict, and then stay at the edge of having one."""
    here, least = problem.start, np.inf
    for _ in range(steps):
        batch = np.tile(here, (40, 1))
        problem.mutate(batch, rng)
        short = problem.measure(batch).short
        yield batch[-1], short[-1]
        if short.min() <= least:
            here, least = batch[short.argmin()], short.min()


def written(case, tasks, drafts):
    timetable = case.timetable
    for task, trains in zip(tasks, timed_trains(tasks, drafts), strict=True):
        timetable = task.merged(timetable, trains)
    return timetable


def test_the_compiled_replay_and_verify_agree_on_every_kind_of_track():
    seen = Counter()
    for seed in seeds(30):
        case, rng = random_case(seed, max_fleet=1000)
        tasks = plan_tasks(case, "simulated", "free")
        problem = problem_of(tasks, "simulated")
        for genes, short in islice(walk(problem, rng, 30), 0, None, 7):
            if short >= OUT_OF_ORDER:
                continue
            plan = make_plan(Railway(case), written(case, tasks, problem.drafts(genes)))
            check = verify_plan(plan)
            clean = not check.conflicts and not check.overtakes
            assert clean or short, seed
            seen.update(clean=clean, faulty=not clean, refused=clean and short > 0)
            seen.update(meets=clean and bool(check.meets), passes=clean and bool(check.passes))
            seen.update(each.kind.value for each in check.conflicts)
            problem.measure(genes[None])
            marks = np.concatenate([side.runs.marks for side in problem.sides], axis=1)
            assert problem.ties(marks)[1] == plan.fleet, seed
    assert seen["refused"] <= 0.03 * seen["clean"]
    kinds = "following", "opposing", "platform", "turnaround"
    assert all(seen[each] for each in ("clean", "faulty", "meets", "passes", *kinds)), seen


def held(plain, station, until):
    """The train with no hold, and with one that ends at each of the times `until`."""
    yield plain
    if station in plain.stops:
        for time in until:
            calls = (
                Call(station, plain.start, time) if call.station == station else call
                for call in plain.calls
            )
            yield replace(plain, calls=tuple(calls))


def optimum(case, *options):
    """The clean timetable that scores least, of all with one train from each of `options`."""
    railway = Railway(case)
    checks = (verify_plan(make_plan(railway, Timetable(each))) for each in product(*options))
    clean = (each for each in checks if not each.conflicts and not each.overtakes)
    scores = (railsim.score(case, each.plan.timetable()) for each in clean)
    return min(scores, key=lambda each: each.total_hours)


def with_a_slow_train(speed=None, **settings):
    """An express leaves A 4 min after a train that is half as fast, and can pass it at B."""
    track = line(0, 1500, 8000, 14_000, passing_tracks=(PassingTrack(1500, 1500, speed=speed),))
    trips = {"AD": 600, "AB": 40, "BD": 60, "CD": 4}
    return scenario(
        track,
        train("slow", "ABCD", SIX, "slow"),
        train("fast", "ABCD", SIX + 240, "unit"),
        train_types=(UNIT, replace(UNIT, name="slow", max_speed=10)),
        signals=Signals(aspects=3, block_length=500, sight_time=10, release_time=5),
        demand=demand(track, SIX - 60, SIX + 240, trips, unserved_penalty=3600),
        search=Search(**{"grid": 60, "max_shift": 0, "overtakes": True} | settings),
    )


def test_the_search_finds_the_overtake_that_enumeration_finds(run):
    case, patterns = with_a_slow_train(), ("AD", "ABD", "ACD", "ABCD")
    until = [SIX + 60 * minutes for minutes in range(4, 11)]
    best = optimum(
        case,
        [
            each
            for stops in patterns
            for each in held(train("slow", stops, SIX, "slow"), "B", until)
        ],
        [train("fast", stops, SIX + 240, "unit") for stops in patterns],
    )
    result = run(case)
    assert len(best.replayed.verification.passes) == 1
    assert result.ok
    assert result.best.total_hours == pytest.approx(best.total_hours)


def test_no_overtake_is_planned_unless_it_is_asked_for(run):
    result = run(with_a_slow_train(overtakes=False))
    assert not result.ok
    assert not result.after.replayed.verification.passes


def test_a_plan_is_eased_until_it_allows_for_the_turnouts(run):
    result = run(with_a_slow_train(speed=4, grid=None, max_shift=60))
    assert result.ok
    assert result.after.replayed.verification.passes
    for timetable in (result.timetable, result.baseline_timetable):
        assert not railsim.verify(result.scenario, timetable).unreachable


def on_single_track(**settings):
    track = line(
        0, 3000, 5000, 11_000, single_track=(SingleTrack(0, 11_000),), loops=(Loop(5000, 5000),)
    )
    trips = {"AD": 300, "BD": 6, "DA": 200, "CA": 3, "AC": 10}
    return scenario(
        track,
        train("down", "ABCD", SIX),
        train("up", "DCBA", SIX),
        demand=demand(track, SIX - 600, SIX, trips, unserved_penalty=900),
        search=Search(first_departure=SIX, last_departure=SIX + 120, **{"grid": 120} | settings),
    )


def test_the_search_finds_the_meet_that_enumeration_finds(run):
    case, until = on_single_track(), [SIX + 120 * n for n in (3, 4)]
    best = optimum(
        case,
        *(
            [
                each
                for stops, start in product(patterns, (SIX, SIX + 120))
                for each in held(train(name, stops, start), "C", until)
            ]
            for name, patterns in (
                ("down", ("AD", "ABD", "ACD", "ABCD")),
                ("up", ("DA", "DBA", "DCA", "DCBA")),
            )
        ),
    )
    result = run(case, evaluations=6000)
    assert not railsim.verify(case).ok
    assert result.ok
    assert result.best.total_hours == pytest.approx(best.total_hours)


@pytest.mark.parametrize("objective", ["simulated", "frequency"])
def test_one_direction_is_planned_against_the_other_as_it_stands(run, objective):
    case = on_single_track(direction=Direction.FORWARD, grid=None)
    up = next(islice(held(train("up", "DCA", SIX), "C", [SIX + 600]), 1, None))
    case = case.with_timetable(Timetable((train("down", "ABCD", SIX), up)))
    result = run(case, objective=objective)
    assert result.ok
    assert result.timetable.train("up") == up
    assert len(railsim.verify(case, result.timetable).meets) == 1


def shuttle(platforms=None, vehicles=(None,) * 4, **settings):
    """Two round trips. Riders would have both trains back soon after 06:10."""
    track = line(0, 3000, 6000)
    track = replace(
        track, stations=(*track.stations[:2], replace(track.stations[2], platforms=platforms))
    )
    out = demand(track, SIX - 600, SIX + 300, {"AC": 300, "BC": 20})
    back = demand(track, SIX, SIX + 900, {"CA": 600})
    times = {"ABC": (SIX, SIX + 600), "CBA": (SIX + 900, SIX + 1800)}
    trains = (train(f"{stops[0]}{n}", stops, times[stops][n]) for stops in times for n in (0, 1))
    return scenario(
        track,
        *(replace(each, vehicle=name) for each, name in zip(trains, vehicles, strict=True)),
        demand=replace(out, periods=(*out.periods, *back.periods)),
        turnaround=420.0,
        link_trains=True,
        search=Search(first_departure=SIX, last_departure=SIX + 1800, grid=60, **settings),
    )


def test_the_fleet_is_kept_at_a_price(run):
    free, capped = run(shuttle()), run(shuttle(max_fleet=2))
    assert capped.ok
    assert railsim.verify(capped.scenario).fleet == 2 < railsim.verify(free.scenario).fleet
    assert free.best.total_hours < capped.best.total_hours < capped.baseline.total_hours


def test_a_fleet_that_no_times_could_reach_is_refused(small, run):
    with pytest.raises(InputError, match="at least 4 units at any times"):
        run(small(max_fleet=3))


@pytest.mark.parametrize("tie", [{"platforms": 1}, {"vehicles": "PQPQ"}])
def test_platforms_and_vehicles_bind_the_plan(run, tie):
    case, free = shuttle(**tie), run(shuttle(max_fleet=2 if "platforms" in tie else None))
    trains = (
        replace(t, vehicle=case.timetable.train(t.name).vehicle) for t in free.timetable.trains
    )
    assert verify_plan(make_plan(Railway(case), Timetable(tuple(trains)))).conflicts
    result = run(case)
    assert result.ok
    assert railsim.verify(case, result.timetable).ok


def test_new_trains_cannot_break_a_vehicles_day(run):
    with pytest.raises(InputError, match="also works"):
        run(shuttle(vehicles="PQPQ", trains=3, direction=Direction.FORWARD))


def test_the_baseline_of_a_clean_single_line_is_clean_despite_its_turnouts(bundled, run):
    case = bundled("lake-branch")
    check = railsim.verify(case, run(case, evaluations=200).baseline_timetable)
    assert check.ok
    assert not check.unreachable
