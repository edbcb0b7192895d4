"""What is wrong with a plan, as its fault and as an addition to its cost."""

import math
from typing import NamedTuple

from railsim.passengers.flows import NOBODY
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats

STRANDS, CONFLICTS, BREAKS = 0.5, 1.0, 1e9
"""The least fault of a plan that strands someone, has a conflict, or breaks a constraint.

Stranding alone stays below `CONFLICTS`.
"""

LENIENT, STRICT = 0.15, 8.0
"""The weight of faults at a search's start and end. At 1, a missing second costs each of one
train's riders a second, and a call too few or too many costs them four stops' delay."""

CHANGE = 0.01
"""The cost of changing one of today's calls: it only settles ties."""


class Prices(NamedTuple):
    riders: float  # about what a second lost by one train costs
    scale: float  # about what one change to a plan costs
    shuns_stranding: bool
    stranded: float  # the passengers whom the starting plan leaves unserved


class Measures(NamedTuple):
    """By candidate."""

    cost: Floats  # the objective
    unserved: Floats
    short: Floats  # the seconds by which its times are wrong
    broken: Floats  # as in `Plans`
    changes: Floats


@inlined
def for_stranding(prices: Prices, unserved: float) -> float:
    """What leaving anyone at all adds to a plan's cost."""
    return prices.scale * math.sqrt(min(unserved, 1.0))


@compiled
def penalise(prices: Prices, stage: float, measures: Measures, fault: Floats) -> None:
    """Add each plan's penalties to `measures.cost`, and fill in its `fault`."""
    strictness = LENIENT * (STRICT / LENIENT) ** stage
    for row in range(len(fault)):
        cost, unserved, short = measures.cost[row], measures.unserved[row], measures.short[row]
        wrong = measures.broken[row]
        cost += CHANGE * measures.changes[row] + strictness * prices.riders * short
        fault[row] = BREAKS * wrong + CONFLICTS * (short > 0) + short
        if prices.shuns_stranding:
            more = max(unserved - prices.stranded - NOBODY, 0.0)
            cost += for_stranding(prices, unserved)
            fault[row] += STRANDS * ((unserved > NOBODY) + more / (1 + more))
            wrong += math.sqrt(more)
        measures.cost[row] = cost + 4 * strictness * prices.scale * wrong
