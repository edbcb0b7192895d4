"""The sweep of the weight on waiting."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from builders import SIX, train

import railsim
from railsim.analysis.score.objectives import build_objective
from railsim.cli.main import main
from railsim.model import Direction


def test_each_point_is_the_best_of_all_plans_at_its_weight():
    scenario = railsim.load_scenario("eight-stations", overrides=["search.trains=2"])
    plans = np.ones((2**12, 2, 8), np.uint8)
    plans[:, :, 1:-1] = np.reshape(list(product([0, 1], repeat=12)), (-1, 2, 6))
    result = railsim.frontier(scenario, weights=[1, 0.02, 0.1], method="exact", workers=1)
    assert [point.weight for point in result.points] == [0.02, 0.1, 1]
    for point in result.points:
        weighted = replace(scenario, scoring=replace(scenario.scoring, beta=point.weight))
        best = build_objective(weighted, "frequency", Direction.FORWARD)(plans).min()
        assert point.total_hours == pytest.approx(best)
        assert point.total_hours == pytest.approx(
            point.ride_hours + point.weight * point.wait_hours
        )


@pytest.mark.parametrize("objective", ["simulated", "frequency"])
def test_waiting_never_rises_with_its_weight_however_short_the_search(objective):
    scenario = railsim.load_scenario("starter")
    result = railsim.frontier(
        scenario, objective=objective, weights=[0.05, 0.3, 3], evaluations=900, workers=1
    )
    waits = [point.wait_hours for point in result.points]
    assert waits == sorted(waits, reverse=True)
    assert all(railsim.verify(scenario, point.timetable).ok for point in result.points)


def test_the_saved_timetables_score_what_the_points_say(tmp_path, capsys):
    options = ["--weights", "0.05,0.25", "--method", "exact", "--workers", "1", "--no-report"]
    with pytest.raises(SystemExit, match="0"):
        main(["frontier", "eight-stations", *options, "--json", "--out", str(tmp_path)])
    for point in json.loads(capsys.readouterr().out)["points"]:
        saved = railsim.load_scenario(
            "eight-stations",
            timetable=tmp_path / point["timetable"],
            overrides=[f"scoring.beta={point['weight']}"],
        )
        assert railsim.score(saved).total_hours == pytest.approx(point["total_hours"])
    assert point["total_hours"] == pytest.approx(247.658, abs=0.0005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "fastest-train"}, "counts no waiting"),
        ({"weights": []}, "from 1 to 100 weights"),
        ({"weights": [1, -1]}, "zero or more"),
        ({"patterns": [2, 2.5]}, "a whole number"),
        ({"patterns": [1, 2], "weights": [1, 2]}, "either the weights or"),
    ],
)
def test_a_sweep_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(railsim.InputError, match=message):
        railsim.frontier(railsim.load_scenario("eight-stations"), **options)


def test_one_ctrl_c_ends_the_whole_sweep_and_keeps_its_points(small, ctrl_c):
    def in_the_second_search(done, total, note):
        if done / total > 0.4:
            ctrl_c()

    result = railsim.frontier(
        small(), weights=[1, 2, 3], evaluations=9000, workers=1, progress=in_the_second_search
    )
    assert [point.weight for point in result.points] == [1, 2]
    assert result.summary()["interrupted"]
    assert result.verdict.endswith("Interrupted at weight 2.")


def test_timetables_with_conflicts_are_not_called_the_best(small):
    bunched = railsim.Timetable((train("P", "AG", SIX), train("Q", "AG", SIX + 20)))
    result = railsim.frontier(small(), bunched, weights=[1, 2], evaluations=500, workers=1)
    assert (result.ok, result.verdict) == (False, "No timetable passed at 2 of 2 weights.")


def test_more_patterns_never_save_less_and_each_point_keeps_its_limit(small):
    result = railsim.frontier(small(), patterns=[3, 1, 2], evaluations=4500, workers=1)
    points = result.summary()["points"]
    assert [point["max_patterns"] for point in points] == [1, 2, 3]
    for point in result.points:
        assert len({each.stops for each in point.timetable.trains}) <= point.max_patterns
    saved = [point["time_saved_hours"] for point in points]
    assert 0 <= saved[0] < saved[1] <= saved[2]
    assert points[1]["timetable"] == "timetables/patterns-2.csv"
    bars = railsim.figures(result)["frontier"].axes[0].patches
    assert [bar.get_height() for bar in bars] == saved


def test_a_sweep_that_may_change_nothing_saves_nothing(small):
    padded = [train(f"L{n}", "AG", SIX + 600 * n) for n in range(3)]
    padded = [replace(t, calls=(t.calls[0], railsim.Call("G", t.start + 900))) for t in padded]
    case = small(*padded, max_changes=0, max_shift=0)
    result = railsim.frontier(case, weights=[1, 2], evaluations=200, workers=1)
    assert [point["time_saved_hours"] for point in result.summary()["points"]] == [0, 0]
    assert result.verdict.startswith("At weight 1, passengers save no time")
