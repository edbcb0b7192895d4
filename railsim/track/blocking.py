"""Who needs which track when."""

from collections.abc import Iterable, Sequence

import numpy as np

from railsim.model.units import TIME_TOLERANCE
from railsim.physics.compiled import inlined
from railsim.physics.forces import Amount


@inlined
def restart_time(arrival: Amount, departure: Amount, sight: float) -> Amount:
    """When a train at a call needs the track ahead, in order to leave on time."""
    return np.maximum(departure - sight, arrival)


@inlined
def needed_time(warned: Amount, restart: Amount, sight: float) -> Amount:
    """When a train needs a block: on sighting the first signal whose Clear covers it.

    It passes that signal at `warned`. A booked stop may put the need off until its `restart`.
    """
    return np.maximum(warned - sight, restart)


@inlined
def end_times(
    departure: float, drawn_out: float, arrival: float, before: float, after: float
) -> tuple[float, float, float]:
    """When a train from a siding takes its first platform, has left it, and leaves its last.

    It stands `before` leaving and `after` arriving, and takes `drawn_out` to run its own length.
    """
    return departure - before, departure + drawn_out, arrival + after


@inlined
def missing_time(freed: float, needed: float) -> float:
    """The three-block rule: the seconds by which a block is freed too late, or 0."""
    return freed - needed if freed - needed > TIME_TOLERANCE else 0.0


def overlap(one: Iterable[tuple[float, float]], other: Sequence[tuple[float, float]]) -> bool:
    """Whether two trains, which hold a section over these spans of time, ever hold it together."""
    return any(missing_time(min(b, d), max(a, c)) for a, b in one for c, d in other)
