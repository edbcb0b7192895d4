"""That `headway`'s figure is the least that `verify` passes, on random lines with real track.

The even timetables are laid out here, with none of the command's code. Run this file with two
numbers to try that range of seeds, and far more of them than the test does.
"""

import math
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from builders import SIX, seeds
from real_track import random_real_scenario, tally, verified

import railsim
from railsim.analysis.spacing import Slots
from railsim.analysis.verify.conflicts import find_conflicts
from railsim.analysis.verify.overtakes import find_overtakes
from railsim.model import Timetable
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway

LONGEST_STAND = 3600


def question(seed):
    """One to four trains, whose units turn round or come from sidings."""
    study, rng = random_real_scenario(seed)
    trains = [replace(each, vehicle=None) for each in study.timetable.trains[: rng.integers(1, 5)]]
    return study.with_timetable(Timetable(tuple(trains))), rng


class Even:
    """Each direction's trains in their order, over and over, at any interval."""

    def __init__(self, study):
        self.railway, alone = Railway(study), {}
        for each in study.timetable.trains:
            plan = make_plan(self.railway, Timetable((each,))).trains[0]
            alone.setdefault(plan.direction, []).append(plan)
        self.ways = [Slots.of(self.railway, alone[way]) for way in sorted(alone)]
        runs = (
            (plan.departure[0] - slot, plan.arrival[-1] - slot)
            for way in self.ways
            for plan, slot in zip(way.trains, way.times, strict=True)
        )
        starts, ends = zip(*runs, strict=True)
        self.reach = max(ends) - min(starts) + 600 + LONGEST_STAND * study.link_trains
        self.cycle = math.lcm(*(len(way.trains) for way in self.ways))

    def passed(self, headway, offset):
        """The plan, if it is clean with the second direction `offset` seconds after the first."""
        lead, offset = divmod(offset, headway)
        trains = [
            replace(way.trains[row].train.shifted(slot - way.times[row]), name=f"{side}.{n}")
            for side, way in enumerate(self.ways)
            for n in range(2 * self.cycle + math.ceil(self.reach / headway))
            for row in [int(n - side * lead) % len(way.trains)]
            for slot in [SIX + n * headway + side * offset]
        ]
        plan = make_plan(self.railway, Timetable(tuple(trains)))
        clean = not find_conflicts(plan) and all(each.allowed for each in find_overtakes(plan))
        return plan if clean else None


def trial(seed, tries=12):
    """What was seen of one line. Anything that must not happen fails."""
    study, rng = question(seed)
    if not verified(study, railsim.verify):
        return {"refused"}
    result, even = railsim.headway(study), Even(study)
    answer = result.summary()
    least, offset = answer["min_headway_s"], answer["offset_s"] or 0.0
    assert result.verdict and all(result.findings()) and result.tables()
    assert result.even.ok, "its own timetable fails"
    assert study.link_trains or even.passed(least, offset), "verify fails at the headway"
    if answer["lower_bound_s"] < least:
        return {"cut short"}
    closer = [(least - 0.02, offset + by) for by in (-0.05, 0.0, 0.05)]
    for _ in range(tries):
        headway = least * rng.uniform(rng.choice([0.5, 0.9]), 0.999)
        closer.append((headway, rng.uniform(0, headway * even.cycle)))
    for spacing in closer:
        if plan := even.passed(*spacing):
            turns = plan.workings.turns.values()
            if any(len({plan.trains[n].direction for n in each[:2]}) == 1 for each in turns):
                return {"less where a unit runs on in its own direction"}
            if any(each.sided for each in turns):
                assert "siding" in str(result.findings()), f"verify passes {spacing} with sidings"
                return {"less with units in sidings, as is said"}
            assert any(each.diverges for each in plan.trains), f"verify passes {spacing}"
            assert "turnouts" in str(result.findings()), f"verify passes {spacing} with turnouts"
            return {"less with turnouts, as is said"}
    return {"least", answer["binds"]}


def test_verify_passes_the_headway_and_none_shorter():
    seen = Counter(each for seed in seeds(30) for each in trial(seed, tries=4))
    assert min(seen[each] for each in ("following", "single_line", "terminal")) >= 1


if __name__ == "__main__":
    tally(trial)
