"""The rules of calls and timekeeping, which the SimPy model and the compiled replay share."""

import math

from railsim.physics.compiled import inlined

# What a train does at a station: 0 if it runs through, else CALL and any of the other two.
CALL = 1
NO_PICKUP = 2
NO_DROP_OFF = 4


@inlined
def picks_up(call: int) -> bool:
    return (call & (CALL | NO_PICKUP)) == CALL


@inlined
def drops_off(call: int) -> bool:
    return (call & (CALL | NO_DROP_OFF)) == CALL


@inlined
def arrival_time(departure: float, fastest: float, margin: float, due: float) -> float:
    """When a leg ends: on time if it can, or with the running margin if `due` is NaN."""
    if math.isnan(due):
        return departure + fastest * (1 + margin)
    return max(due, departure + fastest)


@inlined
def not_before(time: float, due: float) -> float:
    """A train never leaves before its scheduled time, if it has one."""
    return due if due > time else time


@inlined
def doors_clear(arrival: float, minimum: float, per_alighting: float, alighters: float) -> float:
    """The end of a dwell, before any time for boarding is added."""
    return arrival + minimum + per_alighting * alighters
