"""Settings of the analytic objectives, the operator's cost and the ridership estimate."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.units import HOUR, MINUTE

OBJECTIVES = ("simulated", "frequency", "fastest-train", "ab")


def check_objective(name: str) -> None:
    """Raise `InputError` unless `name` is an objective."""
    if name not in OBJECTIVES:
        hint = did_you_mean(name, OBJECTIVES) or f" Use one of: {', '.join(OBJECTIVES)}."
        raise InputError(f'"{name}" is not an objective.{hint}')


class Split(StrEnum):
    """How the `frequency` objective shares a pair's riders among the trains that serve it."""

    INVERSE_TIME = "inverse-time"
    LOGIT = "logit"


@dataclass(frozen=True, eq=False)
class RunningTimes:
    """`seconds[origin, destination]`, by station row; zero where no time is given.

    Each time holds the delay of one stop. It is that of a train that runs nonstop or, if
    `all_stop`, of one that calls at every station between.
    """

    seconds: NDArray[np.float64]
    all_stop: bool = False

    def __post_init__(self) -> None:
        seconds = np.array(self.seconds, dtype=np.float64)
        require(
            seconds.ndim == 2 and len(seconds) == len(seconds.T),
            "Running times must be a square table.",
        )
        require(
            np.isfinite(seconds).all() and (seconds >= 0).all(),
            "Running times must be zero or more.",
        )
        seconds.flags.writeable = False
        object.__setattr__(self, "seconds", seconds)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, RunningTimes)
            and self.all_stop == other.all_stop
            and np.array_equal(self.seconds, other.seconds)
        )

    def __hash__(self) -> int:
        return hash((self.all_stop, self.seconds.tobytes()))


@dataclass(frozen=True)
class Operator:
    """What running the trains costs, in any one currency. With no price, it adds nothing.

    `per_train_set` is the cost of having one set for the period. `value_of_time` is the worth of
    a passenger-hour, by which money becomes hours of the score.
    """

    per_train_hour: float = 0.0
    per_train_set: float = 0.0
    per_kwh: float = 0.0
    value_of_time: float = 15.0
    turnaround: float = 10 * MINUTE

    def __post_init__(self) -> None:
        for name in ("per_train_hour", "per_train_set", "per_kwh", "turnaround"):
            require(0 <= getattr(self, name) < math.inf, f"{name} must be zero or more.")
        require(0 < self.value_of_time < math.inf, "value_of_time must be above zero.")

    @property
    def priced(self) -> bool:
        return bool(self.per_train_hour or self.per_train_set or self.per_kwh)


@dataclass(frozen=True)
class Scoring:
    """The `[scoring]` section of a scenario. Times are in seconds.

    With no `running_times` they come from the physics; `skip_saving` is what an all-stop table
    loses for each station skipped. `period` (H) is the length of the demand window unless given.
    `gamma` is the cost of an unserved trip. `logit_scale` is the extra ride that divides a train's
    odds by e. `headway` is the interval between A and B trains, the timetable's unless given.
    Going to the next station takes `walk_factor` or `drive_factor` times as long as the train.
    """

    running_times: RunningTimes | None = None
    skip_saving: float = MINUTE
    period: float | None = None
    beta: float = 0.25
    gamma: float | None = None
    split: Split = Split.INVERSE_TIME
    logit_scale: float = 10 * MINUTE
    headway: float | None = None
    walk_share: float = 0.7
    walk_factor: float = 6.0
    drive_factor: float = 1.5
    transfer_weight: float = 1.0
    access_weight: float = 1.0
    elasticity: float = -0.4
    operator: Operator = Operator()

    def __post_init__(self) -> None:
        for name in ("skip_saving", "beta", "gamma", "transfer_weight", "access_weight"):
            value = getattr(self, name)
            require(value is None or 0 <= value < math.inf, f"{name} must be zero or more.")
        for name in ("period", "headway"):
            value = getattr(self, name)
            require(value is None or 0 < value < math.inf, f"{name} must be above zero.")
        for name in ("walk_factor", "drive_factor"):
            require(1 <= getattr(self, name) < math.inf, f"{name} must be 1 or more.")
        require(10 <= self.logit_scale <= 1000 * HOUR, "logit_scale must be 10 s to 1000 h.")
        require(0 <= self.walk_share <= 1, "walk_share must be between 0 and 100 %.")
        require(
            -math.inf < self.elasticity <= 0,
            "elasticity must be zero or negative, such as -0.4: longer trips lose riders.",
        )
