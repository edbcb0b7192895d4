"""Who needs which track when."""

from railsim.model.units import TIME_TOLERANCE
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats


@inlined
def needed_from(entries: Floats, block: int, first: int, lookahead: int, sight: float) -> float:
    """When a train needs `block` free: on sighting the first signal whose Clear covers it.

    `entries` are the times at which it enters each block, of which `first` is its first.
    """
    return entries[max(block - lookahead + 1, first)] - sight


@inlined
def missing_time(freed: float, needed: float) -> float:
    """The three-block rule: the seconds by which a block is freed too late, or 0."""
    return freed - needed if freed - needed > TIME_TOLERANCE else 0.0
