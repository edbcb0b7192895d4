"""What `optimize` promises of every result."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from builders import (
    SIX,
    demand,
    line,
    random_demand,
    random_railway,
    random_timetable,
    scenario,
    train,
)
from typer.testing import CliRunner

import railsim
from railsim.cli.main import build
from railsim.model import Demand, Direction, InputError, Search, Timetable
from railsim.model.scoring import Operator, Scoring


def test_up_north_flat_saves_seven_percent_and_reads_back_clean(bundled, run, tmp_path):
    flat = bundled("up-north-flat")
    result = run(flat, evaluations=40_000)
    assert result.baseline.total_hours == pytest.approx(641 + 4863, rel=0.001)
    assert result.ok
    assert result.saving >= 0.07
    assert result.best.unserved_trips == 0
    railsim.write_timetable(tmp_path / "best.csv", result.timetable, flat)
    saved = railsim.read_timetable(tmp_path / "best.csv", flat)
    assert railsim.verify(flat, saved).ok
    people = railsim.replay(flat, saved, passengers="flow").run.passengers
    assert (people.ride + people.wait) / 3600 == pytest.approx(result.best.total_hours)
    assert all(SIX <= each.start <= SIX + 5850 for each in saved.trains)
    assert not any("Ravinia Park" in each.stops for each in saved.trains)


@pytest.mark.parametrize("method", ["ga", "anneal", "exact"])
def test_methods_find_the_optimum_of_simulating_every_plan(run, method):
    track = line(0, 2000, 4000, 6000, 8000)
    trips = {"AE": 800, "BE": 6, "CE": 250, "DE": 9, "BD": 1}
    riders = demand(track, SIX - 300, SIX + 300, trips, window_follows_trains=True)
    trains = train("T1", "ABCDE", SIX), train("T2", "ABCDE", SIX + 300)
    case = scenario(track, *trains, demand=riders, search=Search(max_shift=0))
    patterns = ["A" + "".join(stops) + "E" for stops in product(*((s, "") for s in "BCD"))]
    scores = (
        railsim.score(case, Timetable((train("T1", one, SIX), train("T2", other, SIX + 300))))
        for one, other in product(patterns, patterns)
    )
    fine = [s for s in scores if s.replayed.verification.ok and not s.evaluation.unserved_trips]
    result = run(case, method=method, evaluations=2000)
    assert result.best.total_hours == pytest.approx(min(each.total_hours for each in fine))
    assert result.saving > 0
    assert (result.gap == 0) == (method == "exact")


@pytest.mark.parametrize("seed", range(6))
def test_on_random_lines_the_verdict_is_the_verifiers_and_a_clean_baseline_is_never_beaten(
    run, seed
):
    rng = np.random.default_rng(seed)
    case = random_railway(rng)
    timetable = random_timetable(rng, case, 900)
    case = replace(case, demand=random_demand(rng, case.line), timetable=timetable)
    result = run(case, evaluations=2500)
    assert result.ok == railsim.verify(case, result.timetable).ok
    assert {each.name for each in result.timetable.trains} == {t.name for t in timetable.trains}
    for before in timetable.trains:
        after = result.timetable.train(before.name)
        assert (after.stops[0], after.stops[-1]) == (before.stops[0], before.stops[-1])
        assert after.type == before.type
    if railsim.verify(case).ok:
        assert result.ok
        assert result.saving > -1e-8


@pytest.mark.parametrize("preset", ["sogin", "lee"])
def test_the_published_presets_improve_on_all_stop(small, run, preset):
    result = run(small(preset=preset), evaluations=3000)
    assert result.ok
    assert result.saving > 0


def test_the_result_depends_on_the_seed_and_not_on_the_workers(bundled, run):
    flat = bundled("up-north-flat")
    one, two, other = (
        run(flat, seed=s, workers=w, evaluations=2000) for s, w in ((1, 1), (1, 2), (2, 1))
    )
    assert one.timetable == two.timetable != other.timetable
    assert one.evaluations == two.evaluations


def test_a_dask_cluster_gives_the_same_result(small, run):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, **options
    ) as c:
        remote = run(small(), scheduler=c.scheduler_address)
    assert remote.timetable == run(small()).timetable


def test_ctrl_c_gives_the_best_so_far(bundled, run, ctrl_c):
    result = run(bundled("up-north-flat"), evaluations=None, time_limit=60, progress=ctrl_c)
    assert (result.stopped, result.ok) == ("interrupted", True)
    assert result.saving >= 0


def test_a_small_problem_ends_before_its_time_limit(bundled, run):
    result = run(bundled("eight-stations", trains=2), evaluations=None, time_limit=60)
    assert result.stopped == "converged"


def test_the_buffer_is_kept(small, run):
    result = run(small(buffer=45))
    assert railsim.verify(result.scenario).closest.slack >= 45 - 1e-6


def test_too_many_trains_fail_and_say_so(small, run):
    result = run(small(trains=12))
    assert not result.ok
    assert result.verdict.startswith("No conflict-free timetable")


def test_with_no_timetable_the_baseline_is_even_and_all_stop(small, run):
    case = replace(small(trains=3, first_departure=SIX, last_departure=SIX + 1080), timetable=None)
    baseline = run(case).before.scenario.timetable
    assert [each.start - SIX for each in baseline.trains] == [0, 540, 1080]
    assert {each.stops for each in baseline.trains} == {tuple("ABCDEFG")}


def test_trains_outside_the_direction_and_window_stay_as_they_are(small, run):
    others = train("late", "ABCDEFG", SIX + 1080), train("back", "GDA", SIX)
    ours = [train(f"L{n}", "ABCDEFG", SIX + 360 * n) for n in range(3)]
    case = small(*ours, *others, direction=Direction.FORWARD, between=(SIX, SIX + 900))
    result = run(case)
    assert result.planned == ("L0", "L1", "L2")
    assert [result.timetable.train(each.name) for each in others] == list(others)
    assert result.saving > 0


def test_a_conflict_between_trains_left_alone_is_told_apart(small, run):
    clashing = train("X", "GDA", SIX), train("Y", "GDA", SIX + 20)
    result = run(small(*small().timetable.trains, *clashing))
    assert (result.ok, result.clashes, len(result.checked.untouched)) == (True, 0, 1)
    assert "left as they are" in result.verdict


def test_a_price_on_train_hours_buys_fewer_calls(small, run):
    dear = replace(small(), scoring=Scoring(operator=Operator(per_train_hour=1e5)))
    assert run(dear).best.calls.sum() < run(small()).best.calls.sum()


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"demand": Demand()}, {}, "no passengers"),
        ({"timetable": None}, {}, "search.trains"),
        ({"search": Search(keep=("L9",))}, {}, '"L9" is not a train'),
        ({"search": Search(between=(0, 60))}, {}, "No train is left"),
        ({"search": Search(direction=Direction.REVERSE)}, {}, "No passengers travel toward A"),
        ({"search": Search(trains=3, max_changes=2)}, {}, "max_changes"),
        ({"search": Search(trains=9)}, {"method": "exact"}, "would have to try"),
        ({}, {"method": "aneal"}, 'Did you mean "anneal"'),
        ({}, {"objective": "ab", "family": "zonal"}, "only the family ab"),
        ({}, {"time_limit": float("nan")}, "time limit"),
    ],
)
def test_bad_input_is_named(small, run, change, options, words):
    with pytest.raises(InputError, match=words):
        run(replace(small(), **change), **options)


@pytest.mark.parametrize(("trains", "status"), [(4, 0), (12, 1)])
def test_the_command_writes_a_timetable_and_sets_its_status(small, tmp_path, trains, status):
    railsim.save_scenario(small(trains=trains), tmp_path / "line")
    words = ["optimize", str(tmp_path / "line"), "--out", str(tmp_path / "out"), "--json"]
    words += ["--evaluations", "2000", "--workers", "1", "--no-report", "--between", "06:00-07:00"]
    done = CliRunner().invoke(build("optimize"), words)
    summary = json.loads(done.stdout)
    assert (done.exit_code, summary["ok"]) == (status, not status)
    assert {"total_hours", "wait_hours", "ride_hours", "unserved", "conflicts"} <= set(
        summary["best"]
    )
    assert summary["evaluations"] >= 2000
    saved = railsim.read_timetable(tmp_path / "out" / "timetable.csv", small())
    assert railsim.verify(small(), saved).ok == (not status)


def test_every_setting_is_saved_and_read_back(small, tmp_path):
    case = small(
        **{"trains": 4, "buffer": 5, "direction": Direction.FORWARD, "between": (SIX, SIX + 60)},
        **{"block": 1200, "starts": ("B",), "ends": ("F",), "turnaround": 240, "max_shift": 0},
        **{"family": "zonal", "collision_rule": "IV", "preset": "lee", "keep": ("L1",)},
        **{"always": ("D",), "never": ("C",), "min_calls": (("*", 1), ("B", 2)), "max_changes": 0},
        **{
            "max_gap": (("B", 600),),
            "implies": (("B", "D"), ("B", "F")),
            "min_starts": (("B", 1),),
        },
    )
    railsim.save_scenario(case, tmp_path)
    assert railsim.load_scenario(tmp_path).search == case.search


def test_the_convergence_plot_runs_from_the_baseline_to_the_best(small, run):
    result = run(small())
    baseline, curve, *_ = railsim.figures(result)["convergence"].axes[0].lines
    assert baseline.get_ydata()[0] == result.baseline.total_hours
    ends = result.baseline.total_hours, result.best.total_hours
    assert curve.get_ydata()[[0, -1]] == pytest.approx(ends, rel=1e-4)


def test_a_timetable_given_second_takes_the_place_of_the_scenarios(small, run):
    other = small(train("P", "ABCDEFG", SIX), train("Q", "ABCDEFG", SIX + 1080))
    assert run(small(), other.timetable).timetable == run(other).timetable


def test_a_result_that_scores_more_than_the_baseline_says_why(small, run):
    result = run(small(never=("D",)))
    assert result.ok
    assert result.saving < 0
    assert "The baseline does not meet these constraints: never call at D." in result.findings()


def test_score_gives_the_same_hours_when_people_are_stranded(small, run):
    case = small(trains=2, first_departure=SIX, last_departure=SIX + 600)
    case = case.with_timetable(Timetable((*case.timetable.trains, train("Z", "AG", SIX + 7200))))
    result = run(case)
    assert result.best.unserved_trips > 0
    again = railsim.score(case, result.timetable)
    assert again.total_hours == pytest.approx(result.best.total_hours)


def test_a_number_of_trains_alone_asks_for_the_hours_in_which_they_leave(run):
    with pytest.raises(InputError, match=r"Set search\.first_departure and search\.last_departure"):
        run(scenario(line(0, 2000, 4000), search=Search(trains=3)))
