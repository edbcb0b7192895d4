"""What may go wrong in a stress test, and what counts as coping."""

import math
from dataclasses import dataclass
from enum import StrEnum

from railsim.model.errors import require
from railsim.model.line import SpeedLimit
from railsim.model.units import DAY, MINUTE

MOST_RUNS = 1_000_000


class Sources(StrEnum):
    """Which disturbances are switched on. Random passenger arrivals count as `RANDOM`."""

    ALL = "all"
    RANDOM = "random"
    SCRIPTED = "scripted"
    NONE = "none"


class Passengers(StrEnum):
    """Individuals arrive at random, and flows steadily."""

    INDIVIDUAL = "individual"
    FLOW = "flow"


@dataclass(frozen=True)
class Mishap:
    """Something that strikes a `share` of the time, with sizes that average `mean` when it does.

    `distribution` is `fixed` or the name of a continuous one in `scipy.stats`, with that one's
    `shape` parameters. It is scaled to the mean.
    """

    share: float
    mean: float
    distribution: str = "expon"
    shape: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require(0 <= self.share <= 1, "share must be from 0 % to 100 %.")
        require(0 <= self.mean <= DAY, "mean must be zero or more, and at most a day.")

    def __bool__(self) -> bool:
        return self.share > 0 and self.mean > 0


@dataclass(frozen=True)
class Hold:
    """Keep a train at a station for `duration` seconds after it is ready and due to leave."""

    train: str
    station: str
    duration: float

    def __post_init__(self) -> None:
        require(0 <= self.duration <= DAY, "A hold must last from 0 s to 24 h.")


@dataclass(frozen=True)
class TemporaryLimit:
    """A speed limit that the timetable does not allow for: all day, or within a `window`."""

    limit: SpeedLimit
    window: tuple[float, float] | None = None


@dataclass(frozen=True)
class Stress:
    """The `[stress]` section of a scenario. The defaults are illustrative, not measured.

    A `late_start` may strike each train and a `dwell_overrun` each call, both in seconds.
    `slow_running` may strike each leg, as a share of its quickest time. `demand_change` is a share
    added to every flow. A train is on time if it ends its run no more than `on_time_within`
    seconds behind plan, and the line has recovered when none is over `recovered_within` behind.
    """

    disturbances: Sources = Sources.ALL
    late_start: Mishap = Mishap(0.25, 2 * MINUTE)
    dwell_overrun: Mishap = Mishap(0.15, 30.0)
    slow_running: Mishap = Mishap(0.25, 0.04)
    passengers: Passengers = Passengers.INDIVIDUAL
    holds: tuple[Hold, ...] = ()
    speed_limits: tuple[TemporaryLimit, ...] = ()
    demand_change: float = 0.0
    runs: int = 200
    on_time_within: float = 5 * MINUTE
    target: float = 0.9
    recovered_within: float = MINUTE

    def __post_init__(self) -> None:
        require(1 <= self.runs <= MOST_RUNS, f"runs must be from 1 to {MOST_RUNS:,}.")
        require(0 <= self.target <= 1, "target must be from 0 % to 100 %.")
        require(-1 <= self.demand_change <= 100, "demand_change must be from -100 % to 10,000 %.")
        require(self.slow_running.mean <= 10, "slow_running: mean must be at most 1,000 %.")
        for name in ("on_time_within", "recovered_within"):
            require(0 <= getattr(self, name) < math.inf, f"{name} must be zero or more.")

    @property
    def random(self) -> bool:
        return self.disturbances in (Sources.ALL, Sources.RANDOM)

    @property
    def scripted(self) -> bool:
        return self.disturbances in (Sources.ALL, Sources.SCRIPTED)

    @property
    def mishaps(self) -> dict[str, Mishap]:
        """The random disturbances, by their keys."""
        names = ("late_start", "dwell_overrun", "slow_running")
        return {name: getattr(self, name) for name in names}
