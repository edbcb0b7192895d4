"""Timetables are worked out here from constant acceleration, and the fit must keep them."""

import math
import random
from itertools import accumulate, pairwise

import pytest
from builders import SIX, line, scenario
from feeds import Draft

from railsim import Call, Train, verify
from railsim.analysis.slack import large_margin
from railsim.model.timetable import TimingPoint
from railsim.model.units import KMH, clock
from railsim.planning.fitting import Performance, fit, late_trains
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway

USUAL = Performance(120 * KMH, acceleration=0.5, braking=0.5, dwell=30)
BEST = Performance(300 * KMH, acceleration=1.0, braking=1.0, dwell=15)
LEAST = Performance(120 * KMH, acceleration=0.3, braking=0.4, dwell=25)


def timetable(gaps, speeds, rates=None, dwell=30):
    """One all-stop train that reaches each of `speeds`, in km/h, in each of `gaps`."""
    track = line(*(sum(gaps[:count]) for count in range(len(gaps) + 1)))
    calls = [Call("A", departure=SIX)]
    rates = rates or [0.5] * len(gaps)
    for name, gap, speed, rate in zip(track.names[1:], gaps, speeds, rates, strict=True):
        arrival = calls[-1].departure + math.ceil(gap / (speed * KMH) + speed * KMH / rate)
        calls.append(Call(name, arrival, arrival + dwell))
    return scenario(track, Train("T", tuple(calls)))


@pytest.mark.parametrize("speed", [80, 120, 200])
def test_the_line_speed_leaves_a_usual_margin_on_the_speed_that_trains_keep(speed):
    fitted = fit(timetable([60_000] * 3, [speed] * 3), USUAL, BEST)
    assert speed * KMH - 1e-9 <= fitted.line.speed_limit <= 1.2 * speed * KMH
    assert 0.03 <= fitted.running_margin <= 0.15


def flat_out(metres, speed, rate):
    """Seconds from stand to stand, with one rate for starting and stopping."""
    if metres < speed**2 / rate:
        return 2 * math.sqrt(metres / rate)
    return metres / speed + speed / rate


def published(seed):
    """Locals and expresses with a margin of 7 to 12%, their times rounded down to the minute."""
    rng = random.Random(seed)
    track = line(*accumulate((rng.randrange(900, 6000) for _ in range(13)), initial=0))
    speed, rate = rng.choice((90, 110, 140)) * KMH, rng.uniform(0.4, 0.8)
    margin, trains = rng.uniform(1.07, 1.12), []
    for number in range(12):
        stops = [s for n, s in enumerate(track.stations) if number % 3 or n % 4 == 1]
        stops, time = stops[:: rng.choice((1, -1))], SIX + 1800 * number + rng.choice((0, 0, 30))
        calls = [Call(stops[0].name, departure=time // 60 * 60)]
        for one, other in pairwise(stops):
            time += margin * flat_out(abs(other.position - one.position), speed, rate)
            time += 30 * (other is not stops[-1])
            calls.append(Call(other.name, departure=time // 60 * 60))
        trains.append(Train(str(number), tuple(calls)))
    return scenario(track, *trains)


@pytest.mark.parametrize("seed", range(6))
def test_rounding_does_not_inflate_the_margin_and_every_run_stays_possible(seed):
    fitted = fit(published(seed), USUAL, BEST, LEAST)
    assert 0.04 <= fitted.running_margin <= 0.16
    for plan in make_plan(Railway(fitted)).trains:
        now = plan.train.start
        for call, leg in zip(plan.train.calls[1:], plan.legs, strict=True):
            station = fitted.line.stations[fitted.line.index(call.station)]
            now += leg.profile.duration + (fitted.min_dwell(station) if call.departure else 0)
            assert now < call.time + 60
            now = max(now, call.time)


def test_a_passing_time_keeps_its_stretch_fast():
    """20 km in 11 min to pass B, then 20 km in 25 min. On the mean, B could not be reached."""
    calls = Call("A", departure=SIX), Call("C", SIX + 36 * 60)
    train = Train("T", calls, passes=(TimingPoint("B", SIX + 11 * 60),))
    fitted = fit(scenario(line(0, 20_000, 40_000), train), USUAL, BEST)
    (limit,) = fitted.line.limits
    assert fitted.line.speed_limit >= 110 * KMH
    assert (limit.start, limit.speed) == (20_000, pytest.approx(50 * KMH))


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
    assert list(late_trains(fitted)) == ["T"]
    assert fitted.train_type().max_speed <= 110 * KMH + 1e-9


@pytest.mark.parametrize(("route_type", "minutes"), [(2, 12), (2, 60), (1, 30), (0, 35)])
def test_the_assumed_blocks_are_long_enough_to_stop_in(imported, route_type, minutes):
    draft = Draft(A=0, B=50)
    draft.route("R", route_type)
    end = clock(SIX + 60 * minutes)
    draft.trip("t", "AB")[1].update(arrival_time=end, departure_time=end)
    result = verify(imported(draft).scenario)
    assert (result.ok, result.unreachable) == (True, [])
    assert "assumed" in result.verdict


def test_the_margin_is_the_slack_of_the_typical_train_and_not_of_one_that_waits():
    study = timetable([30_000], [120])
    (tight,) = study.timetable.trains
    seconds = tight.calls[1].arrival - SIX
    padded = (
        Train(name, (Call("A", departure=SIX), Call("B", SIX + round(share * seconds))))
        for name, share in (("P", 1.105), ("Q", 1.105), ("waits", 2))
    )
    assert fit(scenario(study.line, tight, *padded), USUAL, BEST).running_margin == 0.1


@pytest.mark.parametrize(("seconds", "said"), [(594, []), (702, ["30%"])])
def test_a_result_is_told_of_a_margin_beyond_the_usual(seconds, said):
    """Flat out, 10 km take 540 s."""
    train = Train("T", (Call("A", departure=SIX), Call("B", SIX + seconds)))
    findings = large_margin(make_plan(Railway(scenario(line(0, 10_000), train))))
    assert [each.split("given ")[1][:3] for each in findings] == said
