"""What `repair` promises, on random lines with every kind of track.

Run this file with two numbers to try that range of seeds, and far more of them than the test does.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from builders import random_demand, seeds
from real_track import faults, random_real_scenario, tally, verified

import railsim
from railsim.simulation.engine import simulate

HOURS, ANY_ORDER = 6 * 3600, {"reorder": True}


def question(seed):
    study, rng = random_real_scenario(seed)
    options = {
        "max_shift": float(rng.choice([300, 1800, HOURS], p=[0.15, 0.25, 0.6])),
        "buffer": float(rng.choice([0, 0, 30])),
        "reorder": bool(rng.random() < 0.25),
        "holds": bool(rng.random() < 0.8),
        "grid": [None, None, 30, 60][rng.integers(4)],
        "earlier": bool(rng.random() < 0.6),
    }
    study = replace(study, rounding=60.0 if rng.random() < 0.25 else None)
    if rng.random() < 0.2:
        dwell = replace(study.dwell, per_boarding=0.3, per_alighting=0.2)
        study = replace(study, dwell=dwell, demand=random_demand(rng, study.line))
    return study, options


def trial(seed):
    """What was seen of one repair. Anything that must not happen fails."""
    study, options = question(seed)
    if not (before := verified(study, railsim.verify)):
        return {"refused"}
    result = railsim.repair(study, **options)
    assert result.verdict and result.summary() and all(result.findings())
    if not result.ok:
        assert result.timetable is None
        if options["max_shift"] == HOURS and not railsim.repair(study, **options | ANY_ORDER).ok:
            assert study.link_trains and "was found" in result.verdict, "no repair at all"
            return {"none found, as moves link other trains"}
        if result.enough_shift:
            assert railsim.repair(study, **options | {"max_shift": result.enough_shift}).ok
        return {"none", *["none, but a shift that would do"] * bool(result.enough_shift)}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "repaired.csv")
        railsim.write_timetable(file, result.timetable, study, printed=seed % 2 == 1)
        written = railsim.read_timetable(file, study)
    after = railsim.verify(study, written)
    assert after.ok, "verify fails"
    assert not after.unreachable, "a leg cannot be run"
    assert not after.closest or after.closest.slack > options["buffer"] - 1e-3, "no buffer"
    run = simulate(after.plan)
    assert not faults(run) and run.signal_delay == 0, "delay in SimPy"
    now = {each.name: each for each in written.trains}
    for old in study.timetable.trains:
        check_train(old, now[old.name], options, result)
    return {
        "repaired" if result.changes else "clean",
        *(each.kind for each in result.changes),
        *(each.kind.value for each in before.conflicts),
    }


def check_train(old, new, options, result):
    assert (old.type, old.vehicle) == (new.type, new.vehicle)
    calls = [each for each in new.calls if each.pickup or each.drop_off]
    assert tuple(each.station for each in calls) == old.stops, "other stops"
    moves = [
        after - before
        for was, call in zip(old.calls, calls, strict=True)
        for before, after in [(was.arrival, call.arrival), (was.departure, call.departure)]
        if None not in (before, after)
    ]
    assert max(map(abs, moves)) <= result.largest_move, "moved further than is said"
    assert result.largest_move <= options["max_shift"] or "--max-shift" in str(result.findings())
    assert options["earlier"] or min(moves) >= 0, "earlier"
    assert any(each.train == old.name for each in result.changes) or not any(moves), "unlisted"
    for each in (each for each in result.changes if each.train == old.name):
        there = [time for station, time in new.times() if station == each.station]
        assert each.after in there or not there, "a change gives another time"
    if grid := options["grid"]:
        assert new.start % grid == 0, "starts off the grid"
        if all(time % grid == 0 for _, time in old.times()):
            assert all(time % grid == 0 for _, time in new.times()), "leaves the grid"


def test_what_is_called_repaired_passes_verify_and_keeps_to_the_options():
    seen = Counter(each for seed in seeds(40) for each in trial(seed))
    kinds = "shift", "hold", "retime", "following", "opposing", "platform", "turnaround", "none"
    assert min(seen[each] for each in kinds) >= 1


if __name__ == "__main__":
    tally(trial)
