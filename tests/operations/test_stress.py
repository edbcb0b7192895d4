import math
from dataclasses import replace

import numpy as np
import pytest
from builders import DIESEL, SIX, UNIT, demand, line, scenario, train

import railsim
from railsim.analysis.stress.draws import tabulate
from railsim.analysis.stress.estimates import estimate, estimate_share
from railsim.analysis.stress.places import local_losses
from railsim.model import Call, Grade, InputError, Signals, SpeedLimit, Timetable, Train
from railsim.model.stress import (
    Against,
    Hold,
    LocalDelay,
    Mishap,
    Sources,
    Stage,
    Stress,
    TemporaryLimit,
)
from railsim.report.declarations import contents_of

TRACK = line(0, 4500, 9000)
NEVER = Mishap(0, 0)
CALM = Stress(late_start=NEVER, dwell_overrun=NEVER, slow_running=NEVER, passengers="flow")


def service(gap=300, count=3, stops="ABC", **parts):
    return scenario(TRACK, *(train(f"T{n}", stops, SIX + n * gap) for n in range(count)), **parts)


def run(subject, **options):
    return railsim.stress(subject, **{"workers": 1} | options)


def first_case(subject, **options):
    return run(subject, **options).summary()["cases"][0]


def test_with_disturbances_off_a_clean_timetable_shows_no_delay():
    calm = railsim.load_scenario("up-north", overrides=["stress.disturbances=none"])
    case = first_case(calm)
    assert (case["on_time"], case["on_time_ci"]) == (1, [1, 1])
    for name in ("delay_s", "knock_on_s", "signal_delay_s", "passenger_delay_hours", "recovery_s"):
        assert (case[name], case[f"{name}_ci"]) == (0, [0, 0])


def test_a_scripted_hold_gives_the_knock_on_delay_worked_out_on_paper():
    """T0 leaves at 300 s. A train's tail is out of the first block after 75 s and the signal
    clears 5 s later, so T1 leaves at 380 s for 200 s and T2 at 460 s for 400 s. At 80 s apart,
    each signal has cleared before they must brake for it, so they lose no more.
    """
    held = scenario(
        line(0, 5000),
        *(train(f"T{n}", "AB", SIX + 200 * n) for n in range(4)),
        train_types=(replace(UNIT, braking=1.0),),
        signals=Signals(3, 1000, sight_time=15, release_time=5, caution_speeds=()),
        stress=replace(CALM, holds=(Hold("T0", "A", 300),), on_time_within=120),
    )
    result = run(held)
    assert result.cases[0].by_train == pytest.approx(
        np.array([[300, 0], [180, 180], [60, 60], [0, 0]])
    )
    case = result.summary()["cases"][0]
    assert (case["primary_s"], case["knock_on_s"], case["signal_delay_s"]) == (75, 60, 60)
    assert case["on_time"] == 0.5
    assert case["recovery_s"] == pytest.approx(380 + 280)  # T1 arrives; T2 is within a minute


def test_slack_makes_up_a_hold():
    """The 265 s leg is given 365 s."""
    timed = Train("T", (Call("A", departure=SIX), Call("B", arrival=SIX + 365)))
    subject = scenario(TRACK, timed, stress=replace(CALM, holds=(Hold("T", "A", 130),)))
    assert first_case(subject)["primary_s"] == pytest.approx(30)


def test_passengers_are_late_with_their_train():
    riders = demand(TRACK, SIX - 600, SIX, {"AB": 50, "AC": 120})
    held = replace(CALM, holds=(Hold("T0", "B", 90),))
    case = first_case(service(count=1, demand=riders, stress=held))
    assert case["passenger_delay_hours"] == pytest.approx(120 * 90 / 3600)


def test_more_demand_leaves_people_behind():
    riders = demand(TRACK, SIX - 600, SIX, {"AC": 900})
    case = first_case(service(count=1, demand=riders, stress=replace(CALM, demand_change=0.3)))
    assert case["left_behind"] == pytest.approx(900 * 1.3 - UNIT.capacity)


def test_a_temporary_speed_limit_binds_only_in_its_window():
    """At 10 m/s in place of 20 for 1,000 m and the train's 100 m: 55 s, and 5 s at each end."""
    slow = TemporaryLimit(SpeedLimit(2000, 3000, 10), (SIX, SIX + 600))
    result = run(service(3600, 2, "AC", stress=replace(CALM, speed_limits=(slow,))))
    assert result.cases[0].by_train[:, 0] == pytest.approx([65, 0])


def test_lone_trains_are_as_late_as_their_distribution_says():
    late = replace(CALM, late_start=Mishap(0.5, 200), on_time_within=200)
    case = first_case(service(20_000, 6, "AB", stress=late), runs=150)
    assert case["primary_s_ci"][0] < 100 < case["primary_s_ci"][1]
    assert case["on_time_ci"][0] < 1 - 0.5 / math.e < case["on_time_ci"][1]
    assert case["knock_on_s"] == 0


def test_knock_on_delay_on_up_north_climbs_steeply_near_the_least_headway():
    slight = Stress(
        late_start=Mishap(0.25, 120), dwell_overrun=Mishap(0.15, 30), slow_running=NEVER
    )
    up_north = replace(railsim.load_scenario("up-north"), stress=slight)
    least = railsim.headway(up_north).min_headway
    result = run(up_north, runs=6, headways=[least + 1, least + 61, least + 121])
    tight, middle, loose = (case.estimates["knock_on_s"].mean for case in result.cases)
    assert tight - middle > 2 * (middle - loose) >= 0
    assert result.summary()["min_headway_s"] == pytest.approx(least, abs=0.01)


def test_cases_share_their_disturbances():
    wide, wider = run(service(), runs=10, headways=[5000, 9000]).cases
    assert wide.estimates["primary_s"].mean > 0
    assert wide.runs[:, :4] == pytest.approx(wider.runs[:, :4])


def test_a_compared_timetable_meets_the_same_disturbances_under_other_names():
    base = service()
    renamed = (replace(each.shifted(77), name=f"new {each.name}") for each in base.timetable.trains)
    summary = run(base, runs=10, compare=Timetable(tuple(renamed)[::-1])).summary()
    assert summary["cases"][0] == first_case(base, runs=10)
    assert summary["cases"][0]["delay_s"] > 0
    assert summary["differences"][0]["delay_s_ci"] == pytest.approx([0, 0], abs=1e-3)


def test_respacing_carries_the_demand_window():
    riders = demand(TRACK, SIX - 300, SIX + 600, {"AC": 90})
    for case in run(service(demand=riders, stress=CALM), headways=[250, 900]).cases:
        assert [each.load[0] for each in case.plan.trains] == pytest.approx([case.headway / 10] * 3)
        assert case.estimates["unserved"].mean == 0


def test_the_shortest_headway_that_meets_the_target_is_named():
    held = replace(CALM, holds=(Hold("T0", "A", 600),), target=0.5, on_time_within=10)
    summary = run(service(count=2, stress=held), headways=[300, 500, 900, 1100]).summary()
    assert [case["headway_s"] for case in summary["cases"]] == [300, 500, 900, 1100]
    assert summary["target_headway_s"] == 900  # T1 is clear of T0 from 600 + 240 s


def test_an_interrupted_study_reports_the_runs_that_it_finished(monkeypatch):
    monkeypatch.setattr("railsim.analysis.stress.study.CALLS_PER_TASK", 27)

    def press_ctrl_c(done, total, note):
        if done >= 4:
            raise KeyboardInterrupt

    cut = run(service(), runs=50, headways=[300, 400], progress=press_ctrl_c)
    assert (cut.runs, cut.interrupted) == (4, True)
    assert cut.summary()["cases"] == run(service(), runs=4, headways=[300, 400]).summary()["cases"]


@pytest.mark.parametrize(
    ("hold", "message"), [(Hold("T9", "A", 5), "not a train"), (Hold("T0", "C", 5), "ends there")]
)
def test_a_hold_that_cannot_happen_is_refused(hold, message):
    with pytest.raises(InputError, match=message):
        run(service(stress=Stress(holds=(hold,))))


def test_a_distribution_keeps_its_shape_and_takes_the_mean():
    sizes = tabulate("late_start", Mishap(1, 60, "gamma", (4.0,))).sizes
    assert (sizes.mean(), sizes.std()) == pytest.approx((60, 30), rel=0.005)


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (Mishap(1, 60, "lognormal"), 'Did you mean "lognorm"'),
        (Mishap(1, 60, "gamma"), r"takes shape = \[a\]"),
        (Mishap(1, 60, "gamma", (-1.0,)), "not valid"),
        (Mishap(1, 60, "norm"), "below zero"),
    ],
)
def test_an_unusable_distribution_is_refused(mishap, message):
    with pytest.raises(InputError, match=message):
        tabulate("late_start", mishap)


def test_intervals_on_even_values_are_students_and_never_claim_certainty_of_a_share():
    assert estimate(np.array([1.0, 2, 3])) == pytest.approx((2, -0.4841, 4.4841), abs=1e-4)
    assert estimate_share(np.ones(1000), 14).low == pytest.approx(1000 / (1000 + 1.9623**2))


def test_intervals_hold_on_skewed_delays():
    """One run in four has a delay, which is exponential. Student's holds 89% of the time."""
    rng = np.random.default_rng(1)
    samples = rng.exponential(40, (600, 40)) * (rng.random((600, 40)) < 0.25)
    held = [each.low <= 10 <= each.high for each in (estimate(values, 0) for values in samples)]
    assert 0.935 < np.mean(held) < 0.99


def test_few_runs_and_assumed_disturbances_are_said():
    result = run(service(), runs=20)
    assert "disturbances are assumed" in result.verdict
    assert any("20 runs are too few" in each for each in result.findings())
    assert "assumed" not in run(service(stress=CALM)).verdict


def test_an_interval_allows_for_the_days_that_were_learned_from():
    """With as many days as runs, the variance doubles."""
    plain, learned = (
        first_case(service(stress=Stress(learned_days=days)), runs=12) for days in (0, 12)
    )
    above = [case["delay_s_ci"][1] - case["delay_s"] for case in (plain, learned)]
    assert above[1] == pytest.approx(math.sqrt(2) * above[0], rel=1e-3)


def test_a_large_margin_is_named_unless_it_was_learned():
    slack = Train("T", (Call("A", departure=SIX), Call("B", arrival=SIX + 371)))  # 265 s and 40%
    for days, said in ((0, True), (20, False)):
        findings = run(scenario(TRACK, slack, stress=replace(CALM, learned_days=days))).findings()
        assert any("40% more running time" in each for each in findings) == said


def test_times_that_cannot_be_kept_are_delay_against_the_timetable_and_else_a_finding():
    tight = Train("T", (Call("A", departure=SIX), Call("B", arrival=SIX + 165)))
    by_plan = run(scenario(TRACK, tight, stress=CALM))
    assert by_plan.cases[0].delays == [0]
    assert any("by up to 100 s" in each for each in by_plan.findings())
    published = replace(CALM, delay_against=Against.TIMETABLE)
    assert first_case(scenario(TRACK, tight, stress=published))["primary_s"] == pytest.approx(100)


def test_the_narrowest_place_holds():
    places = (
        LocalDelay(Stage.DWELL, "B", always=10),
        LocalDelay(Stage.DWELL, "B", window=(SIX + 3600, SIX + 7200), always=50),
        LocalDelay(Stage.LEG, "B", "C", always=7),
        LocalDelay(Stage.LEG, "C", "B", always=1000),
    )
    result = run(service(3600, 3, stress=replace(CALM, places=places)))
    assert result.cases[0].by_train[:, 0] == pytest.approx([17, 57, 17])


def test_a_new_leg_is_pieced_together_from_those_that_it_overlaps():
    """Two exponential losses of 30 s and 40 s have a mean of 70 s and a deviation of 50 s."""
    places = tuple(
        LocalDelay(Stage.LEG, *ends, share=1, mean=mean, incidents=0.01)
        for ends, mean in (("AB", 30), ("BC", 40))
    )
    study = run(service(count=1, stops="AC", stress=replace(CALM, places=places)), runs=1).study
    assert local_losses(study.schedules[0])[1, 0] == pytest.approx([20, 1, 50, 0.02])


def test_incidents_and_bad_days_keep_their_means_and_spread_the_days():
    stress = replace(CALM, late_start=Mishap(1, 100, "fixed"), day_spread=0.5)
    draws = run(service(count=1, stress=stress), runs=1).study.draw
    starts = np.array([draws(n, 0).holds[0] for n in range(1500)])
    assert (starts.mean(), starts.std()) == pytest.approx((100, 50), rel=0.07)
    draws = run(service(stress=replace(CALM, incidents=Mishap(0.1, 600))), runs=1).study.draw
    lost = [sum(each.sum() for each in draws(n, 0)) for n in range(1500)]
    assert np.mean(lost) == pytest.approx(3 * 4 * 0.1 * 600, rel=0.1)  # a start, two legs, a dwell


def test_a_cap_on_sizes_keeps_the_mean():
    sizes = tabulate("incidents", Mishap(1, 600, "lognorm", (1.5,), most=3000)).sizes
    assert (sizes.mean(), sizes.max()) == pytest.approx((600, 3000))


def test_the_margin_that_everyday_running_uses_makes_up_no_delay():
    """The 265 s leg is given 100 s more, of which 25 s are left."""
    timed = Train("T", (Call("A", departure=SIX), Call("B", arrival=SIX + 365)))
    held = replace(CALM, holds=(Hold("T", "A", 130),), margin_used=0.75)
    assert first_case(scenario(TRACK, timed, stress=held))["primary_s"] == pytest.approx(105)
    scripted = replace(held, disturbances=Sources.SCRIPTED)
    assert first_case(scenario(TRACK, timed, stress=scripted))["primary_s"] == pytest.approx(30)


@pytest.mark.parametrize(
    ("settings", "usual"),
    [
        ([], True),
        (["late_start.share=80 %"], True),
        (["late_start.share=0 %"], False),
        (["late_start.share=25 %", "dwell_overrun.share=15 %", "slow_running.share=25 %"], False),
    ],
)
def test_a_scenario_that_describes_its_disturbances_gets_no_others(settings, usual):
    loaded = railsim.load_scenario("starter", overrides=[f"stress.{each}" for each in settings])
    assert list(map(bool, loaded.stress.extras)) == [usual] * 3
    assert any(each.key == "stress.margin_used" for each in loaded.assumptions) == usual


def test_delay_against_a_rounded_timetable_is_from_its_published_times():
    """The 265 s leg is published as 4 min, so its working time is 25 s longer."""
    rounded = Train("T", (Call("A", departure=SIX), Call("B", arrival=SIX + 240)))
    subject = scenario(TRACK, rounded, rounding=60, stress=CALM)
    assert first_case(subject)["delay_s"] == 0
    published = replace(subject, stress=replace(CALM, delay_against=Against.TIMETABLE))
    assert first_case(published)["delay_s"] >= 25


def test_a_unit_that_comes_in_late_is_named():
    """Out arrives at 265 + 600 s, and Back can leave 300 s later: 265 s after it is due."""
    trains = train("Out", "AB", SIX), train("Back", "BA", SIX + 900)
    held = replace(CALM, holds=(Hold("Out", "A", 600),))
    result = run(scenario(TRACK, *trains, link_trains=True, turnaround=300, stress=held))
    assert result.cases[0].by_train[1] == pytest.approx([265, 265])
    assert any("by 4 min 25 s on average. Back from B waits" in f for f in result.findings())


def test_a_comparison_says_which_timetable_each_part_is_of():
    base = service()
    result = run(base, runs=3, compare=service(gap=200).timetable)
    assert result.verdict.startswith("Base timetable: ")
    assert result.figure_headings == ("Compared timetable", "Base timetable")
    drawn = {each.label.split()[0]: each.source for each in contents_of(result).diagrams}
    assert drawn["Base"].run.trains[1].plan.train.start == SIX + 300
    assert drawn["Compared"].run.trains[1].plan.train.start == SIX + 200


def test_a_train_that_stalls_is_reported():
    hill = line(0, 4500, 9000, grades=(Grade(2500, 4000, 0.03),))
    heavy = replace(DIESEL, max_effort=120e3, capacity=100)
    subject = scenario(
        hill,
        *(train(f"T{n}", "ABC", SIX + 600 * n) for n in range(2)),
        train_types=(heavy,),
        stress=replace(CALM, holds=(Hold("T0", "B", 1500),)),
    )
    assert any("stall 1 time in 1 run, most between A and B" in f for f in run(subject).findings())


@pytest.mark.parametrize("rows", [1, 15])
def test_the_stress_section_reads_back_the_same(tmp_path, rows):
    stress = Stress(
        disturbances=Sources.RANDOM,
        late_start=Mishap(0.4, 45, "lognorm", (0.8,)),
        slow_running=NEVER,
        holds=(Hold("T1", "B", 300),),
        speed_limits=(TemporaryLimit(SpeedLimit(4500, 6000, 10), (SIX, SIX + 900)),),
        demand_change=0.3,
        runs=50,
        places=tuple(
            LocalDelay(
                Stage.LEG, "A", "B", None, "unit", (n * 3600.0, 9e4), 3.5, 0.25, 40, 0.001, 9
            )
            for n in range(rows)
        ),
        incidents=Mishap(0.002, 700, "lognorm", (0.6,), 3600),
        margin_used=0.5,
        day_spread=0.3,
        delay_against=Against.TIMETABLE,
        learned_days=20,
    )
    railsim.save_scenario(service(stress=stress), tmp_path / "saved")
    assert railsim.load_scenario(tmp_path / "saved").stress == stress
