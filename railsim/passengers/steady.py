"""The arithmetic of steady flows at one platform, for the destinations that a train serves.

`rate`, `served` and `riders` are by destination, as in `flows.Flows`.
"""

from typing import NamedTuple

import numpy as np

from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Indices

ByPeriod = Floats | tuple[float]
"""A tuple compiles to code with no loop."""


class Inflow(NamedTuple):
    """Those who want the train come at `rate`, from `opens` to `closes`."""

    opens: ByPeriod
    closes: ByPeriod
    rate: ByPeriod


@inlined
def wanting(
    rate: Floats, served: Floats, destinations: Indices, opens: float
) -> tuple[float, float]:
    """In one period: the rate at which they come, and how many earlier trains have taken."""
    inflow = taken = 0.0
    for number in range(len(destinations)):
        destination = destinations[number]
        inflow += rate[destination]
        taken += rate[destination] * (served[destination] - opens)
    return inflow, taken


@inlined
def come_by(inflow: Inflow, time: float) -> tuple[float, float, float]:
    """How many have come by `time`, their rate, and when that changes."""
    come, rate, change = 0.0, 0.0, np.inf
    for period in range(len(inflow.rate)):
        opens, closes = inflow.opens[period], inflow.closes[period]
        if time < opens:
            change = min(change, opens)
            continue
        come += inflow.rate[period] * (min(time, closes) - opens)
        if time < closes:
            rate += inflow.rate[period]
            change = min(change, closes)
    return come, rate, change


@inlined
def boarding_ends(
    inflow: Inflow, taken: float, room: float, each: float, opened: float, earliest: float
) -> float:
    """The first time from `earliest` by which all who have come and fit have boarded.

    Boarding starts at `opened`, and takes `each` a head. Those who come during it lengthen it.
    """
    if each == 0:
        return earliest
    full, time = opened + each * room, earliest
    while True:
        come, rate, change = come_by(inflow, time)
        done = min(opened + each * (come - taken), full)
        if done <= time + 1e-9:
            return time
        catch_up = time + (done - time) / (1 - each * rate) if each * rate < 1 else np.inf
        if catch_up <= change:
            return min(catch_up, full)
        time = max(done, min(change, full))


@inlined
def take(
    rate: Floats,
    served: Floats,
    destinations: Indices,
    riders: Floats,
    until: float,
    departure: float,
) -> tuple[float, float]:
    """Board one period's arrivals up to `until`: their number, and their seconds of waiting."""
    boarded = wait = 0.0
    for number in range(len(destinations)):
        destination = destinations[number]
        span = max(until - served[destination], 0.0)
        count = rate[destination] * span
        boarded += count
        wait += count * (departure - until + span / 2)
        riders[destination] += count
        served[destination] += span
    return boarded, wait
