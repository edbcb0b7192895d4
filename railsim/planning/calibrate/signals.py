"""Blocks as long as the closest recorded trains show them to be."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from railsim.analysis.stress.schedule import Schedule
from railsim.model import Scenario
from railsim.model.units import DAY, KMH, MINUTE, MPH
from railsim.physics.forces import Floats

USUAL_BLOCK, LONGEST_BLOCK, BLOCK_STEP = 1000.0, 4000.0, 25.0
STOPPING_ROOM = 1.1
CAUTION_SHARES = (0.4, 0.6)
"""Of the line speed, under Approach and Advance Approach."""

CLOSEST = 0.02
"""The share of the intervals between trains that is taken to be set by the signals."""

TELLING = 7 * MINUTE
"""Trains that never come closer than this say nothing of the signals."""

NEAR_ENOUGH = 0.04
TRIALS = 4


def shortest_block(scenario: Scenario) -> float:
    """Every train can stop from the first caution."""
    line = scenario.line
    top = max((line.speed_limit, *(limit.speed for limit in line.limits)))
    stopping = max(min(k.max_speed, top) ** 2 / (2 * k.braking) for k in scenario.train_types)
    return STOPPING_ROOM * stopping / (scenario.signals.aspects - 2)


def with_blocks(scenario: Scenario, length: float) -> Scenario:
    length = math.ceil(max(length, shortest_block(scenario)) / BLOCK_STEP) * BLOCK_STEP
    return replace(scenario, signals=replace(scenario.signals, block_length=length))


def with_cautions(scenario: Scenario) -> Scenario:
    step = 5 * (MPH if scenario.units.imperial else KMH)
    speeds = (math.ceil(s * scenario.line.speed_limit / step) * step for s in CAUTION_SHARES)
    return replace(scenario, signals=replace(scenario.signals, caution_speeds=tuple(speeds)))


def closest_intervals(schedule: Schedule, delays: Floats, real: np.ndarray, step: float) -> Floats:
    """The mean of the shortest intervals between following trains, with times rounded to `step`.

    There is one for the arrivals and one for the departures of each direction at each station.
    """
    times = np.where(real, delays + schedule.due.ravel(), np.nan)
    times = times // step * step if step else times
    place = (2 * (2 * schedule.stop + schedule.side)[:, np.newaxis] + [0, 1]).ravel()
    found = []
    for each in np.unique(place):
        intervals = np.diff(np.sort(times[:, place == each]))
        intervals = np.sort(intervals[~np.isnan(intervals)])
        intervals = intervals[: math.ceil(CLOSEST * len(intervals))]
        found.append(max(intervals.mean(), 1.0) if len(intervals) else DAY)
    return np.array(found)


def fit_blocks(
    scenario: Scenario, recorded: Floats, simulated: Callable[[Scenario], Floats]
) -> Scenario:
    """The block length at which the `simulated` closest intervals are the `recorded` ones.

    They are compared where trains are closest, by a median, since a few stations have more tracks.
    """
    tried: dict[float, float] = {}
    for _ in range(TRIALS):
        length = scenario.signals.block_length
        if length in tried:
            break
        intervals = simulated(scenario)
        busiest = np.argsort(intervals + recorded)[: math.ceil((recorded < TELLING).sum() / 3)]
        tried[length] = float(np.median(np.log(intervals / recorded)[busiest]))
        if abs(tried[length]) < NEAR_ENOUGH:
            break
        power = 0.5
        if len(tried) > 1:
            (one, error), (other, next_error) = list(tried.items())[-2:]
            power = min(max((next_error - error) / math.log(other / one), 0.25), 1.0)
        change = float(np.clip(-tried[length] / power, -1, 0.7))
        scenario = with_blocks(scenario, min(length * math.exp(change), LONGEST_BLOCK))
    return with_blocks(scenario, min(tried, key=lambda length: abs(tried[length])))
