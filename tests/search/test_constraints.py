"""Constraints and families, read off the timetables that each method returns."""

import re
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
import pytest
from builders import SIX, train

import railsim
from railsim.model import InputError
from railsim.planning.optimize.candidates.problem import StopProblem
from railsim.planning.optimize.constraints import broken, constraints_of
from railsim.planning.optimize.scope import plan_tasks


def stops(result):
    return ["".join(each.stops) for each in sorted(result.timetable.trains, key=lambda t: t.start)]


def calls(result, station):
    trains = result.timetable.trains
    return sorted(call.time for each in trains for call in each.calls if call.station == station)


def changes(result):
    before = result.before.scenario.timetable
    return sum(len({*t.stops} ^ {*before.train(t.name).stops}) for t in result.timetable.trains)


CASES = {
    "always": ({"always": ("C",)}, lambda r: len(calls(r, "C")) == 4),
    "never": ({"never": ("B",)}, lambda r: not calls(r, "B")),
    "min_calls": (
        {"min_calls": (("*", 3),)},
        lambda r: all(len(calls(r, s)) >= 3 for s in "BCDEF"),
    ),
    "max_gap": (
        {"max_gap": (("E", 500),)},
        lambda r: len(calls(r, "E")) > 1 and np.diff(calls(r, "E")).max() <= 500,
    ),
    "implies": ({"implies": (("D", "E"),)}, lambda r: all("E" in s for s in stops(r) if "D" in s)),
    "min_starts": ({"min_starts": (("D", 1),)}, lambda r: any(s[0] == "D" for s in stops(r))),
    "keep": (
        {"keep": ("L2",)},
        lambda r: r.timetable.train("L2") == train("L2", "ABCDEFG", SIX + 360),
    ),
    "max_changes": ({"max_changes": 2}, lambda r: 0 < changes(r) <= 2),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    ("objective", "method"),
    [
        ("simulated", "ga"),
        ("simulated", "descent"),
        ("frequency", "anneal"),
        ("fastest-train", "exact"),
    ],
)
def test_each_method_honours_each_constraint(small, run, name, objective, method):
    settings, holds = CASES[name]
    result = run(small(**settings), objective=objective, method=method, evaluations=1000)
    assert result.ok
    assert holds(result)


@pytest.mark.parametrize("name", CASES)
def test_each_constraint_binds_on_this_line(small, run, name):
    assert not CASES[name][1](run(small(), objective="fastest-train", evaluations=2000))


@pytest.mark.parametrize("name", CASES)
def test_enumeration_and_the_ga_agree_under_each_constraint(small, run, name):
    case = replace(small(**CASES[name][0]), timetable=small().timetable)
    case = replace(case, search=replace(case.search, always=(*case.search.always, "F")))
    exact = run(case, objective="frequency", method="exact", evaluations=None)
    assert exact.gap == 0
    assert CASES[name][1](exact)
    found = run(case, objective="frequency", evaluations=8000)
    assert found.best.total_hours == pytest.approx(exact.best.total_hours)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"always": ("C",), "never": ("C",)}, ["always call at C", "never call at C"]),
        ({"min_calls": (("C", 5),)}, ["at least 5 calls at C"]),
        ({"never": ("A",)}, ["never call at A"]),
        ({"max_gap": (("C", 120),)}, ["at most 2 min between calls at C"]),
        ({"never": ("C",), "max_changes": 3}, ["never call at C", "at most 3 stops changed"]),
        (
            {"min_starts": (("D", 3),), "min_calls": (("B", 2),)},
            ["at least 2 calls at B", "at least 3 trains starting at D"],
        ),
        (
            {"always": ("B",), "implies": (("B", "C"), ("C", "E")), "never": ("E",)},
            ["always call at B", "never call at E", "B implies one at C", "C implies one at E"],
        ),
    ],
)
def test_contradictions_are_named_and_bystanders_are_not(small, settings, named):
    case = small(**{"min_calls": (("F", 1),)} | settings)
    with pytest.raises(InputError) as error:
        railsim.optimize(case, progress=pytest.fail)
    assert all(label in str(error.value) for label in named)
    assert "at F" not in str(error.value)


@pytest.mark.parametrize(("objective", "method"), [("simulated", "ga"), ("fastest-train", "exact")])
def test_a_zonal_train_calls_at_one_run_of_stations(small, run, objective, method):
    result = run(small(), family="zonal", objective=objective, method=method)
    assert result.saving > 0
    assert all(pattern[1:-1] in "BCDEF" for pattern in stops(result))


def test_ab_trains_take_turns_in_the_simulation(small, run):
    result = run(small(transfers=True, collision_rule="I"), family="ab")
    a, b, next_a, next_b = stops(result)
    assert result.saving > 0
    assert result.best.unserved_trips == 0
    assert (a, b) == (next_a, next_b)
    steps = [(name in a) - (name in b) for name in "ABCDEFG" if (name in a) != (name in b)]
    assert all(one != other for one, other in pairwise(steps))


def test_trains_may_end_short(small, run):
    case = small(ends=("D",))
    period = case.demand.periods[0]
    trips = period.trips.copy()
    trips[:, 6], trips[0, 3] = 1 * (trips[:, 6] > 0), 2000
    dear = replace(case.scoring, operator=replace(case.scoring.operator, per_train_hour=500))
    riders = replace(case.demand, periods=(replace(period, trips=trips),))
    ends = {each[-1] for each in stops(run(replace(case, demand=riders, scoring=dear)))}
    assert ends == {"D", "G"}


def test_a_block_repeats_and_its_waits_wrap_round(small, run):
    case = small(trains=2, block=720, first_departure=SIX - 360, last_departure=SIX + 1080)
    result = run(case)
    trains = sorted(result.timetable.trains, key=lambda each: each.start)
    assert result.ok
    assert len(trains) == 6
    assert all(b.start - a.start == 720 for a, b in zip(trains, trains[2:], strict=False))
    assert stops(result) == stops(result)[:2] * 3
    gaps = np.diff([each.start for each in trains[:3]])
    waits = result.best.per_trip("wait")
    assert waits[0, 6] == pytest.approx((gaps**2).sum() / (2 * gaps.sum()), rel=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"family": "free", "starts": ("C",), "ends": ("E",), "always": ("D",)},
        {"family": "zonal", "starts": ("B", "D"), "always": ("E",), "never": ("C",)},
        *({"family": "ab", "collision_rule": r, "safety": 290} for r in ("I", "II", "III", "IV")),
    ],
)
def test_repaired_genes_meet_the_linear_rules_and_stay_as_they_are(small, settings):
    (task,) = plan_tasks(small(**settings), "simulated", settings["family"])
    problem, rng = StopProblem(task, "simulated"), np.random.default_rng(1)
    genes, constraints = problem.random(60, rng), constraints_of(task)
    problem.mutate(genes, rng)
    problem.decode(genes)
    again = genes.copy()
    problem.decode(again)
    assert (again == genes).all()
    assert not any(broken(constraints, problem.draft(each).pattern) for each in genes)


def types(timetable, line):
    a, b = (set(each.stops) for each in timetable.trains[:2])
    return [(name in a) - (name in b) for name in line.names]


def keeps_rule(steps, rule):
    """Lee's rules, with a 3 min headway, 1 min saved by a skip and 1 min of safety."""
    index = [0, *accumulate(steps)]
    twins = any(one == other != 0 for one, other in pairwise(steps))
    within, span = max(map(abs, index)) <= 2, max(index) - min(index)
    return {"I": span <= 1, "II": within and not twins, "III": within, "IV": span <= 4}[rule]


@pytest.mark.parametrize("rule", ["I", "II", "III", "IV"])
def test_on_seoul_each_rule_is_kept_and_the_published_pattern_is_matched(bundled, run, rule):
    seoul = bundled("seoul-line4", collision_rule=rule)
    seoul = replace(seoul, line=replace(seoul.line, measured=False))  # spares the simulation
    published = railsim.load_scenario("seoul-line4", timetable=f"published_{rule}.csv").timetable
    result = run(seoul, evaluations=5000)
    assert keeps_rule(types(published, seoul.line), rule)
    assert keeps_rule(types(result.timetable, seoul.line), rule)
    assert result.best.total_hours <= railsim.score(seoul, published, objective="ab").total_hours


def test_the_mumbai_block_verifies_clean_for_three_hours_and_meets_its_constraints(bundled, run):
    mumbai = bundled("mumbai-western")
    result = run(mumbai, evaluations=800)
    trains = result.timetable.trains
    assert railsim.verify(mumbai, result.timetable).ok
    assert trains[-1].start - trains[0].start >= 3 * 3600
    block = [each.stops for each in trains if re.search("-1$", each.name)]
    assert len(block) == 5
    assert sum(each[0] == "Virar" for each in block) >= 2
    assert any(each[0] == "Borivali" for each in block)
    assert all(sum(name in each for each in block) >= 2 for name in mumbai.line.names)
    assert all("Lower Parel" in each for each in block if "Prabhadevi" in each)


@pytest.mark.parametrize("method", ["exact", "ga"])
def test_eight_stations_reach_the_known_optimum(bundled, run, method):
    result = run(bundled("eight-stations"), objective="frequency", method=method, evaluations=None)
    assert result.best.total_hours == pytest.approx(247.658, abs=0.0005)
    assert sorted(len(each.stops) for each in result.timetable.trains) == [6, 8, 8]


def test_the_integer_program_proves_the_known_optimum(bundled, run):
    result = run(bundled("eight-stations", trains=6), objective="fastest-train", method="exact")
    assert (result.best.total_hours * 60, result.gap) == (pytest.approx(5974), 0)


def test_up_north_by_frequency_beats_the_paper_and_is_timed_without_conflict(bundled, run):
    result = run(bundled("up-north"), objective="frequency", evaluations=100_000)
    assert result.best.total_hours < 5823.4
    assert railsim.verify(result.scenario).ok


def test_max_changes_caps_both_directions_together(small, run):
    back = [train(f"R{n}", "GFEDCBA", SIX + 360 * n) for n in range(4)]
    case = small(*small().timetable.trains, *back, max_changes=3)
    (period,) = case.demand.periods
    both = replace(period, trips=period.trips + period.trips[::-1, ::-1])
    result = run(replace(case, demand=replace(case.demand, periods=(both,))))
    assert len(result.planned) == 8
    assert changes(result) == 3
