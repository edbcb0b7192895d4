"""Properties that hold on any line with single track, loops, platforms, junctions and vehicles.

Run this file with two numbers to try that range of seeds, and far more of them than the tests do.
"""

import sys
import tomllib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))

from builders import DEPTH, seeds
from real_track import faults, furnished, random_delays, random_real_scenario, tally, verified

from railsim import load_scenario, save_scenario, verify
from railsim.analysis.verify.conflicts import Kind
from railsim.model import Timetable
from railsim.simulation.engine import simulate


def cleared(check):
    """The timetable less one train of each conflict, until none is left."""
    while check and not check.ok:
        trains = check.scenario.timetable.trains
        worst = check.plan.train((check.conflicts or check.overtakes)[0].follower).train
        rest = [
            t for t in trains if t is not worst and not (t.vehicle and t.vehicle == worst.vehicle)
        ]
        check = rest and verified(check.scenario.with_timetable(Timetable(tuple(rest))), verify)
    return check


def tightened(check, rng):
    """A clean timetable with one unit moved up to the very instant of its nearest neighbour."""
    closest = check.closest
    if closest is None or closest.slack > 4000:
        return check
    moved, seconds = [(closest.follower, -closest.slack), (closest.leader, closest.slack)][
        rng.integers(2)
    ]
    unit = check.plan.workings.unit_of
    trains = tuple(
        t.shifted(seconds) if unit[t.name] == unit[moved.name] else t
        for t in check.scenario.timetable.trains
    )
    closer = verified(check.scenario.with_timetable(Timetable(trains)), verify)
    return closer if closer and closer.ok else check


def trial(seed):
    """What was seen of one random timetable. Anything that must not happen fails."""
    study, rng = random_real_scenario(seed)
    check = verified(furnished(study, rng) if seed % 2 else study, verify)
    if check is None:
        return {"refused"}
    delays = random_delays(rng, study.timetable) if seed % 3 else None
    assert not faults(simulate(check.plan, None, delays)), seed
    seen = {"run", *(each.kind.value for each in check.conflicts)}
    if clean := cleared(check):
        clean = tightened(clean, rng)
        run = simulate(clean.plan)
        assert not faults(run), seed
        assert run.signal_delay == 0, seed
        for train in run.trains:
            assert not train.log.checks, seed
            assert train.departure == pytest.approx(train.plan.departure, abs=1e-4), seed
        seen |= {"clean", *["clean with meets"] * bool(clean.meets)}
        seen |= {"clean with no slack"} if clean.closest and clean.closest.slack < 1e-6 else set()
    return seen


def test_every_train_arrives_safely_and_a_clean_timetable_meets_no_signal():
    seen = Counter(each for seed in seeds(60) for each in trial(seed))
    assert min(seen[kind] for kind in (*Kind, "clean with meets", "clean with no slack")) >= DEPTH


def test_a_conflict_in_verify_shows_in_the_run():
    """But one at a platform may only cut short the time that a train stands there."""
    for seed in seeds(30, 160):
        check = verified(random_real_scenario(seed)[0], verify)
        if check and {each.kind for each in check.conflicts} - {Kind.PLATFORM}:
            run = simulate(check.plan)
            assert run.signal_delay or any(train.log.checks for train in run.trains), seed


def test_the_short_cut_gives_the_plain_run():
    for seed in seeds(35, 260):
        study, rng = random_real_scenario(seed)
        if check := verified(study, verify):
            delays = random_delays(rng, study.timetable)
            quick, plain = (
                simulate(check.plan, None, delays, short_cut=on) for on in (True, False)
            )
            for one, other in zip(quick.trains, plain.trains, strict=True):
                for times in ("arrival", "departure", "enter", "clear", "aspects"):
                    ours, theirs = getattr(one.log, times), getattr(other.log, times)
                    assert np.allclose(ours, theirs, rtol=0, atol=1e-3), seed


def test_a_train_far_away_changes_no_conflict():
    for seed in seeds(20, 380):
        study, _ = random_real_scenario(seed)
        study = replace(study, link_trains=False)
        night = replace(
            study.timetable.trains[0].shifted(60_000), name="night", type="long", vehicle=None
        )
        if check := verified(study, verify):
            more = verify(study, Timetable((*study.timetable.trains, night)))
            assert more.conflicts == check.conflicts, seed


def test_the_track_that_a_timetable_needs_can_be_pasted_and_then_suffices(tmp_path):
    for seed in seeds(15, 420):
        study, _ = random_real_scenario(seed)
        stations = tuple(replace(each, platforms=None) for each in study.line.stations)
        bare = replace(study.line, stations=stations, single_track=(), loops=(), passing_tracks=())
        folder, before = tmp_path / str(seed), verify(replace(study, line=bare))
        save_scenario(before.scenario, folder)
        text = (folder / "scenario.toml").read_text()
        (folder / "scenario.toml").write_text(
            text.replace("[line]\n", f"[line]\n{before.needs.toml}")
        )
        after = verify(load_scenario(folder))
        assert len(after.scenario.line.loops) == len(
            tomllib.loads(before.needs.toml).get("loops", ())
        )
        assert not {each.kind for each in after.conflicts} & {Kind.OPPOSING, Kind.PLATFORM}, seed


if __name__ == "__main__":
    tally(trial)
