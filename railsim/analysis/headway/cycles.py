"""The shortest even interval at which a sequence of trains can repeat."""

import math
from dataclasses import dataclass, replace

import numpy as np

from railsim.analysis.directions import one_way
from railsim.analysis.spacing import Slots, with_demand
from railsim.analysis.stairways import FREED, HALTED, NEEDED, NEIGHBOURS, RESTART, Pairs, Stairways
from railsim.analysis.verify.overtakes import find_overtakes
from railsim.model import Demand, Direction, Period, Timetable
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway

SETTLED = 0.005
"""The crowd and the headway agree when a round moves the headway by fewer seconds than this."""

FREE_ROUNDS = 15
"""Rounds in which the headway may fall as well as rise. After them it only rises, so it ends."""

MOST_ROUNDS = 200
RUNAWAY = 100
"""A crowd that multiplies the headway by this much has no headway at all."""


@dataclass(frozen=True, eq=False)
class Cycle:
    """`stairways` and `empty` hold each train of `slots`, with times counted from its slot.

    The first have the dwells that the crowd gives at `headway`. If `settled` is false, every
    longer headway brings a crowd that needs a longer one still, and `headway` is the empty one.
    """

    slots: Slots
    stairways: Stairways
    empty: Stairways
    headway: float
    empty_headway: float
    settled: bool = True

    def repeated(self) -> Stairways:
        return repeat(self.stairways, self.headway)

    @property
    def overtaking(self) -> bool:
        """Whether any train of the repeated cycle gets ahead of an earlier one."""
        pairs = self.repeated().pairs(1)
        return bool((pairs.follower < pairs.leader).any())

    def needs(self) -> tuple[Pairs, Floats]:
        """Successive trains of the repeated cycle, and the interval that would just part them."""
        stairways = self.repeated()
        pairs = stairways.pairs()
        pairs = pairs.where(pairs.follower > pairs.leader)
        return pairs, self.headway - stairways.slack(pairs) / (pairs.follower - pairs.leader)


def shortest_cycle(railway: Railway, slots: Slots, blocks: range) -> Cycle:
    """The least interval between `slots` that leaves no conflict in `blocks`.

    Where dwell depends on the crowd, passengers come steadily at the demand's peak rate.
    """
    cycle = _shortest_from(0.0, railway, slots, blocks)
    while cycle.settled and cycle.overtaking and _overtakes_off_track(railway, cycle, blocks):
        cycle = _shortest_from(cycle.headway + 1, railway, slots, blocks)
    return cycle


def _shortest_from(lowest: float, railway: Railway, slots: Slots, blocks: range) -> Cycle:
    scenario = railway.scenario
    empty = _stairways(with_demand(railway, Demand()), slots, 0.0, 0, 0).within(blocks)
    headway = least_interval(empty, lowest)
    cycle = Cycle(slots, empty, empty, headway, headway)
    rate = peak_rate(scenario.demand, slots.trains[0].direction)
    if rate is None or scenario.dwell.per_boarding == scenario.dwell.per_alighting == 0:
        return cycle
    for number in range(MOST_ROUNDS):
        crowded = _steady_state(railway, slots, rate, headway).within(blocks)
        needed = least_interval(crowded, lowest if number < FREE_ROUNDS else headway)
        if abs(needed - headway) < SETTLED:
            return replace(cycle, stairways=crowded, headway=needed)
        if needed > RUNAWAY * cycle.empty_headway:
            break
        headway = needed
    return replace(cycle, settled=False)


def _overtakes_off_track(railway: Railway, cycle: Cycle, blocks: range) -> bool:
    """Whether trains change order in doubled blocks, but beyond the passing track itself."""
    numbers = range(len(cycle.repeated().track))
    plan = make_plan(
        with_demand(railway, Demand()), _timetable(cycle.slots, cycle.headway, numbers)
    )
    layout, line = cycle.stairways.layout, railway.scenario.line
    return any(
        layout.head_block(line.chainage(each.position, each.direction)) in blocks
        for each in find_overtakes(plan)
        if not each.at_passing_track
    )


def peak_rate(demand: Demand, direction: Direction) -> Floats | None:
    """Passengers a second by origin and destination, when most are coming; None if none do."""
    rates = [one_way(p.trips, direction) / (p.end - p.start) for p in demand.periods]
    moments = (
        sum(r for r, p in zip(rates, demand.periods, strict=True) if p.start <= at.start < p.end)
        for at in demand.periods
    )
    peak = np.asarray(max(moments, key=np.sum, default=0.0))
    return peak if peak.any() else None


def repeat(cycle: Stairways, headway: float) -> Stairways:
    """Enough of the cycle at `headway` for each train to meet all that it ever could."""
    trains = len(cycle.track)
    span = np.nanmax(cycle.times[FREED]) - np.nanmin(cycle.times[NEEDED])
    numbers = np.arange(2 * trains + math.ceil(span / headway) + 1)
    return cycle.take(numbers % trains).shifted(numbers * headway).with_tracks_assigned()


def least_interval(cycle: Stairways, lowest: float = 0.0) -> float:
    """The first interval from `lowest` up at which the cycle repeats without conflict.

    With overtakes a longer interval may fail where a shorter one works, so it is approached from
    below, in steps that are each the least to end one conflict.
    """
    doubled = cycle.doubled
    blocked = np.nansum(cycle.times[FREED] - cycle.times[NEEDED], axis=0)
    standing = np.nansum(cycle.times[RESTART] - cycle.times[HALTED], axis=0)
    headway = max(lowest, float(((blocked - standing) / (1 + doubled)).max()) / len(cycle.track))
    failed = headway
    while steps := _steps_needed(cycle, headway):
        single = [step for step, block in steps if not doubled[block]]
        failed = headway + max(single, default=0.0)
        headway = failed if single else headway + min(steps)[0]
    # Trains may change tracks within a step on a passing track, and so part before it ends.
    while headway - failed > SETTLED:
        middle = (failed + headway) / 2
        failed, headway = (middle, headway) if _steps_needed(cycle, middle) else (failed, middle)
    return headway


def _steps_needed(cycle: Stairways, headway: float) -> list[tuple[float, int]]:
    """For each conflict at `headway`, the step that ends it, and its block."""
    stairways = repeat(cycle, headway)
    pairs = stairways.pairs()
    pairs = pairs.where(stairways.slack(pairs) < -TIME_TOLERANCE)
    return list(zip(_steps(stairways, pairs).tolist(), pairs.block.tolist(), strict=True))


def _steps(stairways: Stairways, conflicts: Pairs) -> Floats:
    """For each conflict, the least growth of the interval that ends it, in either order."""
    early = np.minimum(conflicts.leader, conflicts.follower)
    late = np.maximum(conflicts.leader, conflicts.follower)
    least, most = stairways.leeway(Pairs(early, late, conflicts.block))
    latest, earliest = stairways.leeway(Pairs(late, early, conflicts.block))
    opens, closes = np.vstack([least, -earliest]), np.vstack([most, -latest])
    usable = (opens > TIME_TOLERANCE) & (opens <= closes)
    return np.where(usable, opens, np.inf).min(axis=0) / (late - early)


def _steady_state(railway: Railway, slots: Slots, rate: Floats, headway: float) -> Stairways:
    """One cycle, run after enough trains for the platforms to have forgotten the first."""
    all_stop = railway.all_stop_times(slots.trains[0].direction)
    trains = len(slots.trains)
    before = max(trains, len(all_stop)) + math.ceil(all_stop[-1] / headway)
    after = trains if railway.scenario.demand.transfers else min(trains, NEIGHBOURS)
    start = -(before + 1) * headway - all_stop[slots.station]
    longest = max(train.arrival[-1] - train.departure[0] for train in slots.trains)
    end = (trains + after) * headway + 10 * longest
    demand = replace(
        railway.scenario.demand,
        periods=(Period(start, end, rate * (end - start)),),
        window_follows_trains=True,
    )
    return _stairways(with_demand(railway, demand), slots, headway, before, after)


def _stairways(
    railway: Railway, slots: Slots, headway: float, before: int, after: int
) -> Stairways:
    """Plan the cycle with so many trains `before` and `after` it, and keep the cycle's own."""
    count = len(slots.trains)
    timetable = _timetable(slots, headway, range(-before, count + after))
    planned = make_plan(railway, timetable).trains[before : before + count]
    stairways = Stairways.of(railway.layout(planned[0].direction), planned)
    return stairways.shifted(-headway * np.arange(count, dtype=np.float64))


def _timetable(slots: Slots, headway: float, numbers: range) -> Timetable:
    """The cycle's trains over and over, each in the slot of its number times `headway`."""
    trains = []
    for number in numbers:
        row = number % len(slots.trains)
        train = slots.trains[row].train.shifted(number * headway - float(slots.times[row]))
        trains.append(replace(train, name=str(number)))
    return Timetable(tuple(trains))
