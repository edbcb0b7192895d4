"""Small invented lines, each standing for a kind of wrong verdict."""

from pathlib import Path

import numpy as np
import pytest

from railsim import load_scenario, replay, verify
from railsim.model import Direction
from railsim.physics.forces import resistance
from railsim.simulation.engine import simulate
from railsim.simulation.stress import Disturbances

CASES = Path(__file__).parents[1] / "cases"


def load(name, timetable=None):
    return load_scenario(CASES / name, timetable=timetable and CASES / name / timetable)


@pytest.mark.parametrize("name", ["tie-clean-but-delayed", "false-conflict-two-platforms"])
def test_a_clean_verdict_and_the_run_agree(name):
    result = replay(load(name), passengers="flow")
    assert result.verification.ok
    assert (result.run.signal_delay, result.summary()["signal_checks"]) == (0, 0)


def test_a_long_train_at_night_does_not_stretch_a_passing_track():
    name = "night-freight-clears-conflict"
    (conflict,) = verify(load(name)).conflicts
    assert verify(load(name, "with_night_freight.csv")).conflicts == [conflict]


def test_trains_cannot_pass_in_a_loop_that_is_too_short():
    result = verify(load("loop-too-short"))
    assert not result.ok
    assert "loop at Birch is 300 m long and F1 is 750 m" in result.findings()[0]


def test_a_grade_is_taken_over_the_length_of_the_train():
    plan = verify(load("stall-on-short-ramp")).plan
    course = plan.railway.course(Direction.FORWARD, "freight")
    # At 12 km, 200 m of the 600 are on 15 per mille: 117.7 kN, and 30 kN of resistance.
    drag = np.interp(
        12000, (course.track.bounds[1:] + course.track.bounds[:-1]) / 2, course.track.drag
    )
    assert resistance(course.dynamics, 0.0, drag) == pytest.approx(147.7e3, abs=100)
    run = simulate(plan, None, Disturbances(holds={"E1": [0, 1200, 0]}))
    assert run.signal_delay > 0
    assert not any(train.log.stalls for train in run.trains)


def test_a_train_stopped_where_it_cannot_restart_is_helped_on_and_verify_names_the_signal():
    result = verify(load("stall-at-signal"))
    assert (
        "could not restart on the grade if stopped at the signal at 7.00 km" in result.findings()[0]
    )
    _, freight = simulate(result.plan, None, Disturbances(holds={"1": [0, 900, 0]})).trains
    assert freight.log.stalls[-1][0] == pytest.approx(7000)
    assert len(freight.arrival) == 2


def test_the_bundled_branch_meets_in_its_loops_with_three_units():
    result = verify(load_scenario("lake-branch"))
    assert result.ok
    assert {each["station"] for each in result.summary()["meets"]} <= {"Millbrook", "Highfield"}
    assert result.fleet == 90 // 30
