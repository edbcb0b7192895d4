"""The rules of calls and timekeeping, which the SimPy model and the compiled replay share."""

import math
from typing import NamedTuple

from railsim.physics.compiled import inlined

# What a train does at a station: 0 if it runs through, else CALL and any of the other two.
CALL = 1
NO_PICKUP = 2
NO_DROP_OFF = 4

TICKS = 4096
"""Parts of a second. Trains that take up passengers within one tick do so in a fixed order."""

MOST_TRAINS = 1 << 20
ARRIVING, READYING, LEAVING = -1, 0, 1
"""The stages of a call. In the last two, a train takes up passengers."""


class Doors(NamedTuple):
    """A train takes up passengers: it is `now`, and the train may leave from `earliest`.

    Boarding starts at `opened`, and takes `each` a head.
    """

    now: float
    opened: float
    earliest: float
    each: float
    room: float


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
    return departure + fastest if departure + fastest > due else due


@inlined
def not_before(time: float, due: float) -> float:
    """A train never leaves before its scheduled time, if it has one."""
    return due if due > time else time


@inlined
def doors_clear(arrival: float, minimum: float, per_alighting: float, alighters: float) -> float:
    """The end of a dwell, before any time for boarding is added."""
    return arrival + minimum + per_alighting * alighters


@inlined
def readying_time(arrival: float, earliest: float, sight: float) -> float:
    """When it is settled who boards: as late as the driver can wait to learn the departure.

    Until then another train may still take those who wait. From then they are this train's, so a
    dwell never counts people who leave on another.
    """
    return earliest - sight if earliest - sight > arrival else arrival


@inlined
def turn(time: float, stage: int, train: int) -> int:
    """Trains take up passengers in the order of this number. Its lowest digits are the train."""
    return (math.floor(time * TICKS + 0.5) * 2 + stage) * MOST_TRAINS + train
