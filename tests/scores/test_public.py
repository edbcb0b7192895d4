"""The public timetable beside the working one."""

import numpy as np
import pytest
from builders import SIX

from railsim.model import Call, Timetable, Train
from railsim.model.public import public_timetable


def published(*calls):
    return public_timetable(Timetable((Train("1", calls),))).trains[0].calls


def test_departures_go_down_and_arrivals_up():
    working = Call("A", None, SIX + 59), Call("B", SIX + 181, SIX + 310), Call("C", SIX + 601)
    assert published(*working) == (
        Call("A", None, SIX),
        Call("B", SIX + 240, SIX + 300),
        Call("C", SIX + 660),
    )


@pytest.mark.parametrize(("pickup", "shown"), [(True, 120), (False, 180)])
def test_a_call_within_one_minute_shows_the_time_that_its_passengers_need(pickup, shown):
    short = Call("B", SIX + 130, SIX + 160, pickup=pickup)
    call = published(Call("A", None, SIX), short, Call("C", SIX + 600))[1]
    assert (call.arrival, call.departure) == (None, SIX + shown)


@pytest.mark.parametrize("seed", range(40))
def test_nobody_misses_a_train_or_arrives_a_minute_after_the_promise(seed):
    rng = np.random.default_rng(seed)
    times = SIX + rng.choice([0, 1, 20, 30, 60, 95], (8, 2)).cumsum().reshape(8, 2)
    calls = [Call(f"S{n}", *pair, pickup=rng.random() < 0.7) for n, pair in enumerate(times)]
    working = Train("1", tuple(calls)).calls
    public = published(*working)
    assert public == published(*public)
    for ours, shown in zip(working, public, strict=True):
        assert shown.time % 60 == 0
        assert abs(shown.time - ours.time) < 60
        if ours.pickup and ours.departure:
            assert shown.departure <= ours.departure
    assert public[-1].arrival >= working[-1].arrival
