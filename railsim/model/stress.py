"""What may go wrong in a stress test, and what counts as coping."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from railsim.model.errors import require
from railsim.model.line import Direction, SpeedLimit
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


class Against(StrEnum):
    """What delay is counted from: each train's run alone, or the times that are published."""

    PLAN = "plan"
    TIMETABLE = "timetable"


class Stage(StrEnum):
    """The parts of a train's run in which it can lose time."""

    START = "start"
    DWELL = "dwell"
    LEG = "leg"


@dataclass(frozen=True)
class Mishap:
    """Something that strikes a `share` of the time, with sizes that average `mean` when it does.

    `distribution` is `fixed` or the name of a continuous one in `scipy.stats`, with that one's
    `shape` parameters. It is scaled to the mean, with no size above `most`.
    """

    share: float
    mean: float
    distribution: str = "expon"
    shape: tuple[float, ...] = ()
    most: float | None = None

    def __post_init__(self) -> None:
        require(0 <= self.share <= 1, "share must be from 0 % to 100 %.")
        require(0 <= self.mean <= DAY, "mean must be zero or more, and at most a day.")
        require(self.most is None or self.most >= self.mean, "most must be at least the mean.")

    def __bool__(self) -> bool:
        return self.share > 0 and self.mean > 0


@dataclass(frozen=True)
class LocalDelay:
    """What goes wrong at one place: a start or dwell at `station`, or the leg from it `to` another.

    Every train loses `always` seconds there, and a `share` of them an exponential time more that
    averages `mean`. `incidents` is the share that meet one of the scenario's incidents. It may hold
    only for one `direction`, train `type` or `window` of the day. `records` is how many it was
    learned from.
    """

    stage: Stage
    station: str
    to: str | None = None
    direction: Direction | None = None
    type: str | None = None
    window: tuple[float, float] | None = None
    always: float = 0.0
    share: float = 0.0
    mean: float = 0.0
    incidents: float = 0.0
    records: int | None = None

    def __post_init__(self) -> None:
        require(
            (self.stage == Stage.LEG) == (self.to not in (None, self.station)),
            'A leg needs another station under "to", and a start or a dwell takes none.',
        )
        for name in ("share", "incidents"):
            require(0 <= getattr(self, name) <= 1, f"{name} must be from 0 % to 100 %.")
        for name in ("always", "mean"):
            require(0 <= getattr(self, name) <= DAY, f"{name} must be from 0 s to 24 h.")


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


class Extras(NamedTuple):
    """What a real line has beside late starts, long dwells and slow legs. See `Stress`."""

    incidents: Mishap
    day_spread: float
    margin_used: float


USUAL_EXTRAS = Extras(Mishap(0.002, 10 * MINUTE, "lognorm", (0.6,)), 0.3, 0.9)
NO_EXTRAS = Extras(replace(USUAL_EXTRAS.incidents, share=0.0), 0.0, 0.0)

EVERYDAY = ("late_start", "dwell_overrun", "slow_running")


@dataclass(frozen=True)
class Stress:
    """The `[stress]` section of a scenario. The defaults are typical of three recorded lines.

    A `late_start` may strike each train and a `dwell_overrun` each call, both in seconds.
    `slow_running` may strike each leg, as a share of its quickest time. `demand_change` is a share
    added to every flow. A train is on time if it ends its run no more than `on_time_within`
    seconds behind plan, and the line has recovered when none is over `recovered_within` behind.

    `places` replace those three mishaps where they apply. `incidents` come on top, and may strike
    each start, call and leg. A run has one factor on the size of all mishaps and on the number of
    incidents: lognormal, with a mean of 1 and a standard deviation of `day_spread`. `margin_used`
    is the share of a leg's margin that everyday running takes, so that a late train cannot make it
    up. Those three are None unless they are set, and `extras` has them as they apply.
    `learned_days` is the number of recorded days that all this was learned from, if it was.
    """

    disturbances: Sources = Sources.ALL
    late_start: Mishap = Mishap(0.6, 2 * MINUTE)
    dwell_overrun: Mishap = Mishap(0.2, 30.0)
    slow_running: Mishap = Mishap(0.3, 0.04)
    passengers: Passengers = Passengers.INDIVIDUAL
    holds: tuple[Hold, ...] = ()
    speed_limits: tuple[TemporaryLimit, ...] = ()
    demand_change: float = 0.0
    runs: int = 200
    on_time_within: float = 5 * MINUTE
    target: float = 0.9
    recovered_within: float = MINUTE
    places: tuple[LocalDelay, ...] = ()
    incidents: Mishap | None = None
    day_spread: float | None = None
    margin_used: float | None = None
    delay_against: Against = Against.PLAN
    learned_days: int = 0

    def __post_init__(self) -> None:
        require(1 <= self.runs <= MOST_RUNS, f"runs must be from 1 to {MOST_RUNS:,}.")
        require(0 <= self.target <= 1, "target must be from 0 % to 100 %.")
        require(-1 <= self.demand_change <= 100, "demand_change must be from -100 % to 10,000 %.")
        require(self.slow_running.mean <= 10, "slow_running: mean must be at most 1,000 %.")
        require(0 <= self.extras.day_spread <= 3, "day_spread must be from 0 % to 300 %.")
        require(0 <= self.extras.margin_used <= 1, "margin_used must be from 0 % to 100 %.")
        for name in ("on_time_within", "recovered_within", "learned_days"):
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
        everyday = {name: getattr(self, name) for name in EVERYDAY}
        return everyday | {"incidents": self.extras.incidents}

    @property
    def extras(self) -> Extras:
        """As set, or else as usual.

        A scenario that sets all the `EVERYDAY` mishaps, or turns one off, has said what goes
        wrong, and gets no more than it asks for.
        """
        mishaps = [(getattr(self, name), getattr(Stress, name)) for name in EVERYDAY]
        usual = all(own for own, _ in mishaps) and any(own == default for own, default in mishaps)
        given = {
            name: value for name in Extras._fields if (value := getattr(self, name)) is not None
        }
        return (USUAL_EXTRAS if usual else NO_EXTRAS)._replace(**given)
