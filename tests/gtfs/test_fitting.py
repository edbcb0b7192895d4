"""Timetables are worked out here from constant acceleration, and the fit must keep them."""

import math

import pytest
from builders import SIX, line, scenario
from feeds import Draft

from railsim import Call, Train, verify
from railsim.model.units import KMH, clock
from railsim.planning.fitting import Performance, fit

USUAL = Performance(120 * KMH, acceleration=0.5, braking=0.5, dwell=30)
BEST = Performance(300 * KMH, acceleration=1.0, braking=1.0, dwell=15)


def timetable(gaps, speeds, rates=None, dwell=30):
    """One all-stop train that reaches each of `speeds`, in km/h, in each of `gaps`."""
    track = line(*(sum(gaps[:count]) for count in range(len(gaps) + 1)))
    calls = [Call("A", departure=SIX)]
    rates = rates or [0.5] * len(gaps)
    for name, gap, speed, rate in zip(track.names[1:], gaps, speeds, rates, strict=True):
        arrival = calls[-1].departure + math.ceil(gap / (speed * KMH) + speed * KMH / rate)
        calls.append(Call(name, arrival, arrival + dwell))
    return scenario(track, Train("T", tuple(calls)))


@pytest.mark.parametrize("speed", [60, 120, 200])
def test_the_line_speed_is_the_one_the_timetable_was_made_with(speed):
    fitted = fit(timetable([30_000] * 3, [speed] * 3), USUAL, BEST)
    assert fitted.line.speed_limit == pytest.approx(speed * KMH)
    assert (fitted.train_type().acceleration, fitted.line.limits) == (0.5, ())


def test_close_stations_timed_tightly_get_a_brisker_train():
    fitted = fit(timetable([600] * 6, [80] * 6, rates=[0.9] * 6, dwell=20), USUAL, BEST)
    assert 0.8 <= fitted.train_type().acceleration <= 1.0
    assert fitted.dwell.minimum <= 20
    assert verify(fitted).unreachable == []


def test_a_stretch_that_every_train_takes_slowly_gets_a_limit():
    fitted = fit(timetable([9000, 4000, 9000], [115, 45, 115]), USUAL, BEST)
    (limit,) = fitted.line.limits
    assert (limit.start, limit.end) == (9000, 13_000)
    assert 45 * KMH < limit.speed < 65 * KMH


def test_an_impossible_leg_is_left_unreachable_and_the_train_stays_plausible():
    fitted = fit(
        timetable([9000, 9000, 9000], [100, 2000, 100], rates=(0.5, 100, 0.5)), USUAL, BEST
    )
    assert [leg.origin for leg in verify(fitted).unreachable] == ["B"]
    assert fitted.train_type().max_speed == pytest.approx(100 * KMH)


@pytest.mark.parametrize(("route_type", "minutes"), [(2, 12), (2, 60), (1, 30), (0, 35)])
def test_the_assumed_blocks_are_long_enough_to_stop_in(imported, route_type, minutes):
    draft = Draft(A=0, B=50)
    draft.route("R", route_type)
    end = clock(SIX + 60 * minutes)
    draft.trip("t", "AB")[1].update(arrival_time=end, departure_time=end)
    result = verify(imported(draft).scenario)
    assert (result.ok, result.unreachable) == (True, [])
    assert "assumed" in result.verdict


def test_the_margin_is_the_slack_that_todays_trains_have():
    study = timetable([30_000], [120])
    (tight,) = study.timetable.trains
    seconds = tight.calls[1].arrival - SIX
    padded = Train("P", (Call("A", departure=SIX), Call("B", SIX + round(1.25 * seconds))))
    assert fit(scenario(study.line, tight, padded), USUAL, BEST).running_margin == 0.12
