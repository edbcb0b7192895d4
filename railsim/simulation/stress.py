"""What goes wrong in one run of the SimPy model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from railsim.model import SpeedLimit


class SlowZone(NamedTuple):
    """A temporary speed limit. It binds any train that is on a leg through it between two times."""

    limit: SpeedLimit
    start: float
    end: float


@dataclass(frozen=True)
class Disturbances:
    """Each mapping goes from a train's name to one number for each of its calls.

    An `overrun` lengthens the dwell, so slack at the station absorbs it. A `hold` keeps the train
    after it is ready to leave; at the first call that is a late start. `slowness` is the least
    time of the leg that ends at the call, as a multiple of the quickest. `demand` scales all flows.
    Without `starts_in_order`, a train waits only `passing_wait` for a late one due out before it.
    """

    overruns: Mapping[str, Sequence[float]] = field(default_factory=dict)
    holds: Mapping[str, Sequence[float]] = field(default_factory=dict)
    slowness: Mapping[str, Sequence[float]] = field(default_factory=dict)
    slow_zones: Sequence[SlowZone] = ()
    demand: float = 1.0
    starts_in_order: bool = True
