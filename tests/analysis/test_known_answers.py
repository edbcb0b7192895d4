"""`up-north-flat` against a separate closed-form calculation."""

from dataclasses import replace

import pytest
from builders import SIX, train

import railsim
from railsim.model import Demand, StopRule, Timetable


@pytest.fixture(scope="module")
def flat():
    return railsim.load_scenario("up-north-flat")


def stops(flat, pattern):
    names = [s.name for s in flat.line.stations if s.stop is not StopRule.NEVER]
    return names if pattern == "all-stop" else [names[0], names[-1]]


@pytest.mark.parametrize(("pattern", "seconds"), [("all-stop", 4926.9), ("express", 2716.3)])
def test_running_times(flat, pattern, seconds):
    result = railsim.runtime(flat, Timetable((train("1", stops(flat, pattern), SIX),)))
    assert result.summary()["running_time_s"] == pytest.approx(seconds, abs=0.05)


@pytest.mark.parametrize(
    ("leader", "follower", "aspects", "gap"),
    [
        ("all-stop", "all-stop", 4, 435.6),
        ("all-stop", "all-stop", 3, 302.7),
        ("express", "express", 4, 188.5),
        ("express", "express", 3, 143.2),
        ("all-stop", "express", 4, 2376.2),
        ("all-stop", "express", 3, 2331.0),
    ],
)
def test_least_departure_gaps(flat, leader, follower, aspects, gap):
    empty = replace(flat, demand=Demand(), signals=replace(flat.signals, aspects=aspects))

    def ok(seconds):
        trains = (
            train("1", stops(flat, leader), SIX),
            train("2", stops(flat, follower), SIX + seconds),
        )
        return railsim.verify(empty, Timetable(trains)).ok

    assert ok(gap + 0.1)
    assert not ok(gap - 0.1)


def test_the_timetable_with_flow_passengers(flat):
    result = railsim.replay(flat, passengers="flow")
    assert result.verification.ok
    assert result.verification.closest.slack == pytest.approx(10, abs=0.5)
    people = result.summary()["passengers"]
    assert (people["wait_hours"], people["ride_hours"]) == pytest.approx((641, 4863), abs=0.5)
    assert people["unserved"] == result.run.signal_delay == 0
