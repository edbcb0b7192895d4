from dataclasses import replace

import numpy as np
import pytest
from builders import (
    SHARED,
    SIX,
    UNIT,
    demand,
    line,
    random_railway,
    random_timetable,
    scenario,
    timed,
    train,
)

import railsim
from railsim.analysis.spacing import respaced
from railsim.model import Call, Demand, Dwell, InputError, PassingTrack, Period, Timetable, Train
from railsim.simulation.engine import simulate
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway

TRACK = line(0, 4500, 9000)

# UNIT passes x metres from a start at 20 + x / 20 seconds, and a 30 s call costs it 70 s. It needs
# a block 10 s before the signal two blocks back, and frees it 5 s after its head is 100 m beyond.
NONSTOP = 10 + 3100 / 20 + 5
STOPPING = NONSTOP + 70


def evenly(patterns, gap, track=TRACK, **parts):
    trains = (train(f"T{n}", stops, SIX + n * gap) for n, stops in enumerate(patterns))
    return scenario(track, *trains, **parts)


def gaps(result):
    return {(p["leader"], p["follower"]): p["gap_s"] for p in result.summary()["pairs"]}


@pytest.mark.parametrize(
    ("aspects", "locals_", "expresses", "mixed"),
    [(4, 435.6, 188.5, 2376.2), (3, 302.7, 143.2, 2331)],
)
def test_gaps_on_up_north_flat_match_the_closed_form(aspects, locals_, expresses, mixed):
    flat = railsim.load_scenario("up-north-flat", overrides=[f"signals.aspects={aspects}"])
    flat = replace(flat, demand=Demand())
    local = flat.timetable.trains[0]
    express = train("X", (local.stops[0], local.stops[-1]), SIX + 3000)
    found = gaps(railsim.headway(flat, Timetable((local, express))))
    assert found["L1", "L1"] == pytest.approx(locals_, abs=0.1)
    assert found["X", "X"] == pytest.approx(expresses, abs=0.1)
    assert found["L1", "X"] == pytest.approx(mixed, abs=0.1)
    assert railsim.headway(flat).min_headway == pytest.approx(locals_, abs=0.1)
    assert railsim.headway(flat, Timetable((express,))).min_headway == pytest.approx(
        expresses, abs=0.1
    )


def test_the_binding_block_is_by_the_stop():
    result = railsim.headway(evenly(["ABC"] * 3, 600))
    assert result.min_headway == pytest.approx(STOPPING)
    assert result.summary()["trains_per_hour"] == pytest.approx(3600 / STOPPING, abs=0.01)
    neck = result.summary()["bottleneck"]
    assert (neck["position_m"], neck["end_m"], neck["where"]) == (4000, 5000, "at B")
    assert "B" in neck["stations"]


def test_the_sequence_wraps_from_the_last_train_to_the_first():
    orders = (["AC", "ABC"], ["ABC", "AC"])
    express_first, local_first = (railsim.headway(evenly(each, 900)) for each in orders)
    assert express_first.min_headway == pytest.approx(local_first.min_headway)
    assert express_first.min_headway == pytest.approx(gaps(local_first)["T0", "T1"], abs=0.01)
    assert gaps(local_first)["T0", "T1"] > gaps(local_first)["T1", "T0"]


def test_the_worse_direction_is_the_headline():
    result = railsim.headway(evenly(["AC", "CBA"], 0))
    assert [len(each.slots.trains) for each in result.directions] == [1, 1]
    assert result.min_headway == pytest.approx(STOPPING)
    assert result.summary()["bottleneck"]["direction"] == "reverse"


def test_a_second_platform_shortens_the_headway():
    doubled = replace(TRACK, passing_tracks=(PassingTrack(2500, 6500),))
    long_dwell = {"dwell": Dwell(300)}
    single = railsim.headway(evenly(["ABC"], 0, **long_dwell)).min_headway
    assert single == pytest.approx(STOPPING + 270)
    assert railsim.headway(evenly(["ABC"], 0, doubled, **long_dwell)).min_headway < 0.6 * single


@pytest.mark.parametrize(("loop", "overtakes"), [(9900, True), (9200, False)])
def test_an_overtake_counts_only_on_the_passing_track_itself(loop, overtakes):
    """Both loops double the block in which the local stands, but only one reaches its platform."""
    track = line(0, 9900, 19000, passing_tracks=(PassingTrack(loop, loop),))
    calls = Call("A", departure=SIX), Call("B", SIX + 535, SIX + 1200), Call("C")
    subject = scenario(track, Train("local", calls), train("express", "AC", SIX + 200))
    result = railsim.headway(subject)
    assert result.binding.overtaking == overtakes
    railway, timetable = respaced(result.plan, result.min_headway + 0.01)
    assert railsim.verify(railway.scenario, timetable).ok


def test_the_interval_is_the_least_where_trains_stand_on_two_tracks():
    """Each stands for 15 min, and they fit at 10 min by taking the tracks in turn."""
    track = line(0, 4500, 5500, 10000, passing_tracks=(PassingTrack(2000, 4500),))
    slow = timed("1", ("A", None, 0), ("B", 300, 1200), ("C",), ("D",))
    subject = scenario(track, slow)

    def passes(gap):
        trains = (replace(slow.shifted(n * gap), name=str(n)) for n in range(8))
        return railsim.verify(subject, Timetable(tuple(trains))).ok

    least = railsim.headway(subject).min_headway
    assert least <= 600 and passes(least)
    assert not any(map(passes, np.linspace(least - 0.02, 100, 20)))


@pytest.mark.skipif(not (SHARED / "public").exists(), reason="needs the public feeds")
def test_rounding_does_not_decide_the_headway_of_barts_trunk():
    trunk = railsim.import_gtfs(
        SHARED / "public/gtfs/bart-2013.zip",
        date="2013-03-13",
        routes=["01", "05", "07", "11"],
        start="West Oakland",
        end="Daly City",
    ).scenario
    peak = [each for each in trunk.timetable.trains if 6.5 * 3600 < each.start < 9.5 * 3600]
    cleared = [
        replace(t, calls=(t.calls[0], *(Call(c.station) for c in t.calls[1:-1]), t.calls[-1]))
        for t in peak
    ]
    published, without = (
        railsim.headway(trunk, Timetable(tuple(trains)), window=(27000, 30600)).min_headway
        for trains in (peak, cleared)
    )
    assert published == pytest.approx(without, rel=0.1)


def test_the_crowd_follows_the_headway_at_the_peak_rate():
    """h = 240 + 0.5 s × 0.4 a second × h. The quiet period and today's interval do not matter."""
    peak = demand(TRACK, SIX, SIX + 1000, {"BC": 400}).periods[0]
    periods = Period(SIX - 5000, SIX, peak.trips), peak
    busy = evenly(["ABC"] * 2, 900, dwell=Dwell(30, 0.5), demand=Demand(periods))
    result = railsim.headway(busy)
    assert result.min_headway == pytest.approx(STOPPING / (1 - 0.2), abs=0.02)
    assert result.summary()["directions"][0]["empty_headway_s"] == pytest.approx(STOPPING)


def test_a_crowd_that_outgrows_every_headway_fails():
    """Boarding at B and C each take 0.6 of the interval, and one block covers both."""
    track = line(0, 4200, 4800, 9000)
    flood = demand(track, SIX, SIX + 1000, {"BD": 600, "CD": 600})
    parts = {"dwell": Dwell(30, 1.0), "train_types": (replace(UNIT, capacity=float("inf")),)}
    result = railsim.headway(evenly(["ABCD"], 0, track, demand=flood, **parts))
    assert not result.ok
    assert result.summary()["min_headway_s"] is None


def test_occupancy_is_the_compressed_time_over_the_window():
    six_an_hour = evenly(["ABC"] * 12, 600)
    assert railsim.headway(six_an_hour).occupancy == pytest.approx(STOPPING / 600)
    half_hour = railsim.headway(six_an_hour, window=(SIX + 60, SIX + 1560))
    assert half_hour.occupancy == pytest.approx(2 * STOPPING / 1500)


def test_a_section_leaves_out_the_stop_beyond_it():
    track = line(0, 3000, 6000, 10500, 15000)
    result = railsim.headway(evenly(["ADE"] * 4, 600, track), section=("C", "B"))
    assert result.occupancy == pytest.approx(NONSTOP / 600)
    assert result.min_headway == pytest.approx(NONSTOP)


def test_an_empty_window_is_refused():
    with pytest.raises(InputError, match="No train enters"):
        railsim.headway(evenly(["AC"], 0), window=(0, 3600))


@pytest.mark.parametrize("seed", range(12))
def test_simpy_is_checked_two_seconds_below_the_headway_and_not_above(seed):
    rng = np.random.default_rng(seed)
    railway = random_railway(rng)
    if seed % 3 == 0:
        loop = railway.line.stations[2].position
        track = replace(railway.line, passing_tracks=(PassingTrack(loop, loop),))
        railway = replace(railway, line=track)
    timetable = random_timetable(rng, railway, 400, both_ways=False)
    least = railsim.headway(railway, timetable).min_headway
    cycles = [
        replace(each.shifted(cycle * 20_000), name=f"{each.name}.{cycle}")
        for cycle in range(3)
        for each in timetable.trains
    ]
    plan = make_plan(Railway(railway), Timetable(tuple(cycles)))

    def checked(headway):
        run = simulate(make_plan(*respaced(plan, headway)))
        return any(each.log.checks for each in run.trains)

    assert checked(least - 2)
    assert not checked(least + 2)
