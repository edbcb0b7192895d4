"""Blocks of the length at which trains hinder their followers as much as the recorded ones did."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.analysis.stress.schedule import Schedule
from railsim.model import Scenario, Signals
from railsim.model.records import DEPARTURE
from railsim.model.units import MINUTE
from railsim.physics.forces import Floats
from railsim.planning.calibrate.running import round_speed
from railsim.planning.calibrate.steps import INCIDENT

USUAL_BLOCK, LONGEST_BLOCK, BLOCK_STEP = 1000.0, 3000.0, 25.0
STOPPING_ROOM = 1.1
CAUTION_SHARES = (0.4, 0.6)
"""Of the line speed, under Approach and Advance Approach, if that is above the default."""

CLOSE = 3 * MINUTE
"""A train's closeness to the one before it falls to 1/e in this interval."""

FEWEST_CLOSE = 30
"""With fewer trains that close in the records, they say nothing of the signals."""

FLOOR, NEAR_ENOUGH, TRIALS = 20.0, 0.12, 4
"""Hindrances are compared as ratios, each with so many seconds added, in so many trials."""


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
    top = scenario.line.speed_limit
    usual = zip(CAUTION_SHARES, Signals.caution_speeds, strict=True)
    speeds = (round_speed(max(share * top, least), scenario.units, 5) for share, least in usual)
    return replace(scenario, signals=replace(scenario.signals, caution_speeds=tuple(speeds)))


class Hindrance(NamedTuple):
    """The `seconds` more that a train loses in its next two legs, if it leaves just behind another.

    `close` is the number of departures within twice `CLOSE` of another.
    """

    seconds: float
    close: int

    @classmethod
    def of(cls, schedule: Schedule, delays: Floats, step: float = 0.0) -> "Hindrance":
        """The slope of loss on closeness within each station, from times rounded to `step`."""
        times, due = delays + schedule.due.ravel(), schedule.due.ravel()
        times = np.round(times / step) * step if step else times
        calls = np.setdiff1d(np.arange(len(schedule)), schedule.last)
        leaves = 2 * calls + DEPARTURE
        later = np.minimum(leaves + 4, 2 * schedule.last[schedule.train[calls]])
        lost = (times - due)[:, later] - (times - due)[:, leaves]
        place, sums = (2 * schedule.stop + schedule.side)[calls], np.zeros(3)
        for each in np.unique(place):
            left, loss = times[:, leaves[place == each]], lost[:, place == each]
            order = np.argsort(left, kind="stable")
            intervals = np.diff(np.take_along_axis(left, order, 1))
            loss = np.take_along_axis(loss, order, 1)[:, 1:].clip(-INCIDENT, INCIDENT)
            if (known := ~np.isnan(intervals + loss)).any():
                closeness = np.exp(-intervals[known] / CLOSE)
                closeness -= closeness.mean()
                sums += (
                    closeness @ loss[known],
                    closeness @ closeness,
                    (intervals < 2 * CLOSE).sum(),
                )
        return cls(max(float(sums[0] / max(sums[1], 1e-9)), 0.0), int(sums[2]))


def fit_blocks(
    scenario: Scenario, recorded: float, simulated: Callable[[Scenario], float]
) -> Scenario:
    """The block length at which the `simulated` seconds of hindrance are the `recorded` ones."""
    tried: dict[float, float] = {}
    while (length := scenario.signals.block_length) not in tried and len(tried) < TRIALS:
        tried[length] = math.log((simulated(scenario) + FLOOR) / (recorded + FLOOR))
        if abs(tried[length]) < NEAR_ENOUGH:
            break
        power = 1.0
        if len(tried) > 1:
            (one, error), (other, next_error) = list(tried.items())[-2:]
            power = min(max((next_error - error) / math.log(other / one), 0.5), 3.0)
        change = float(np.clip(-tried[length] / power, -1, 0.5))
        scenario = with_blocks(scenario, min(length * math.exp(change), LONGEST_BLOCK))
    return with_blocks(scenario, min(tried, key=lambda length: abs(tried[length])))
