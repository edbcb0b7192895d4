"""The compiled replay's short cut, against its full rules."""

import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from builders import DEPTH, random_demand, random_railway, random_timetable, seeds

from railsim import verify
from railsim.kernel.batch import DEPARTURE, Batch, new_outcome
from railsim.kernel.replay import Replay
from railsim.kernel.sweep import sweep_all
from railsim.kernel.timing import run_in_full
from railsim.model import Dwell

COUNT = 25


def similar_candidates(seed):
    """A replay, and candidates that each differ a little from the first. Half have many ties."""
    rng = np.random.default_rng(seed)
    case = random_railway(rng)
    demand = replace(
        random_demand(rng, case.line),
        transfers=False,
        informed=float(rng.choice([0, 0, 0.6, 1])),
        shift_weight=float(rng.choice([0.5, 1, 1, 2])),
        choice=str(rng.choice(["first", "first", "soonest"])),
    )
    case = replace(case, demand=demand, dwell=case.dwell if seed % 3 else Dwell(30))
    plan = verify(case, random_timetable(rng, case, [100, 600][seed % 2])).plan
    part = max(plan.directions, key=lambda each: len(each.trains))
    trains, stations = part.calls.shape
    bans = rng.choice([1, 3, 5], part.calls.shape, p=[0.9, 0.05, 0.05]).astype(np.uint8)
    calls = np.repeat([part.calls & 1], COUNT, axis=0)
    starts = np.tile([each.train.start for each in part.trains], (COUNT, 1))
    places = np.array([1, stations - 2])
    holds = np.full((COUNT, trains, 2), np.nan)
    for candidate, train in rng.integers([1, 0], [COUNT, trains], (40, 2)):
        if (draw := rng.random()) < 0.5:
            calls[candidate, train, rng.integers(stations)] ^= 1
        elif draw < 0.8:
            starts[candidate, train] += rng.integers(-700, 700)
        else:
            holds[candidate, train, rng.integers(2)] = starts[0, train] + rng.integers(2000)
    if seed % 4 > 1:
        starts, holds = starts // 60 * 60, holds // 60 * 60
    replay = Replay(plan.railway, part.direction, [each.train for each in part.trains])
    return replay, Batch(calls * bans, starts, holds, places)


def test_the_sweep_scores_as_the_full_rules_do():
    seen = Counter()
    for seed in seeds(100):
        replay, batch = similar_candidates(seed)
        quick, full = (new_outcome(*batch.calls.shape) for _ in range(2))
        run_in_full(replay.full_run, batch, full, COUNT)
        pending = quick.pending[: sweep_all(*replay.sweep, batch, quick)]
        swept = np.setdiff1d(np.arange(COUNT), pending)
        assert quick.totals[swept] == pytest.approx(full.totals[swept], rel=1e-7, abs=1e-2), seed
        assert np.allclose(quick.times[swept], full.times[swept], rtol=0, atol=1e-5), seed
        leaving = np.where(batch.calls.all(axis=(0, 1)), full.times[:, :, DEPARTURE], 0).argsort(1)
        crowded = replay.full_run.flows.ledger.left_behind.any()
        seen.update(pending=len(pending), swept=len(swept) * bool(replay.demand.informed))
        seen.update(crowded=crowded and COUNT - 1 in swept, passing=np.ptp(leaving, axis=2).any())
        assert replay.demand.informed or not len(pending), seed
    assert min(seen.values()) > 4 * DEPTH, seen


@pytest.mark.parametrize("seed", seeds(20))
def test_a_candidate_scores_the_same_alone_as_among_others_and_after_pickling(seed):
    replay, batch = similar_candidates(seed)
    together, copy = replay.run(batch).totals, pickle.loads(pickle.dumps(replay))
    for number, totals in enumerate(together):
        alone = Batch(*(table[number : number + 1] for table in batch[:3]), batch.places)
        assert np.array_equal(copy.run(alone).totals[0], totals)
