"""Timetables that an agency could publish: few patterns, on round times, that run alike."""

from dataclasses import replace
from itertools import pairwise

import pytest
from builders import SHARED, SIX, demand, line, scenario, train

import railsim
from railsim.model import Dwell, Search


def from_start(each):
    return [call.time - each.start for call in each.calls]


def test_four_patterns_on_whole_minutes_save_six_percent_on_up_north_flat(bundled, run):
    case = bundled("up-north-flat", max_patterns=4, grid=60, last_departure=SIX + 98 * 60)
    said = []
    result = run(case, evaluations=100_000, progress=lambda *step: said.append(step[2]))
    trains = result.timetable.trains
    assert railsim.verify(case, result.timetable).ok
    assert result.saving >= 0.06
    assert not result.best.unserved_trips
    assert len({each.stops for each in trains}) == len(result.patterns) == 4
    assert not any(each.start % 60 for each in trains)
    assert float(said[-2].split()[1]) == pytest.approx(result.time_saved_hours, rel=0.06)


def crowded(*starts, **settings):
    """Riders come to B at 0.1 a second and take 1 s each, so a longer gap is a longer dwell."""
    track = line(0, 3000, 6000)
    trains = (train(f"L{n}", "ABC", SIX + start) for n, start in enumerate(starts))
    trips = {"AC": 10, "BC": starts[-1] / 10 + 60}
    riders = demand(track, SIX - 600, SIX + starts[-1], trips, window_follows_trains=True)
    search = Search(max_changes=0, **{"max_shift": 0, "max_patterns": 1} | settings)
    return scenario(track, *trains, demand=riders, dwell=Dwell(30, 1.0), search=search)


def test_trains_of_a_pattern_take_the_longest_dwell_that_any_needs(run):
    free, even = (
        run(crowded(0, 420, 1080, 3000, max_shift=30, max_patterns=most)) for most in (None, 1)
    )
    assert len({tuple(from_start(each)) for each in free.timetable.trains}) == 4
    *alike, last = even.timetable.trains
    assert from_start(alike[0]) == from_start(alike[1]) == from_start(alike[2])
    assert from_start(last)[-1] > from_start(alike[0])[-1] + 60
    assert any("differ from their pattern's for L3" in each for each in even.findings())
    for each in even.after.replayed.run.trains:
        assert each.arrival[-1] == pytest.approx(each.plan.train.calls[-1].time, abs=1.5)


def test_a_block_on_the_grid_is_a_clock_face(small, run):
    case = replace(small(trains=2, block=720, grid=60), dwell=Dwell(30, 0.1, 0.1))
    result = run(case)
    assert result.ok
    for pattern in result.patterns:
        assert len({tuple(from_start(each)) for each in pattern.trains}) == 1


def test_trains_left_alone_keep_their_published_minutes(run):
    """The last leg is published at 200 s less 20, so its working arrival is after the minute."""
    track = line(0, 3200)
    early = train("early", "AB", SIX - 3600)
    early = replace(early, calls=(early.calls[0], replace(early.calls[1], arrival=SIX - 3420)))
    case = scenario(
        track,
        early,
        train("late", "AB", SIX),
        demand=demand(track, SIX - 600, SIX, {"AB": 50}),
        rounding=60.0,
        search=Search(between=(SIX, SIX + 60)),
    )
    result = run(case)
    assert result.timetable.train("early").calls[-1].arrival > SIX - 3420
    assert result.public_timetable.train("early") == early


@pytest.mark.skipif(not SHARED.exists(), reason="needs the shared data")
def test_the_gap_that_crowds_once_hid_is_kept(run):
    result = run(railsim.load_scenario(SHARED / "cases/optimize-breaks-max-gap"), evaluations=4000)
    times = sorted(c.time for t in result.timetable.trains for c in t.calls if c.station == "D")
    assert result.ok
    assert max(later - earlier for earlier, later in pairwise(times)) <= 17 * 60
