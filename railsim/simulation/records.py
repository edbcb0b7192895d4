"""What a run of the SimPy model leaves behind."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.model import Direction, Signals
from railsim.passengers.individuals import Journeys
from railsim.physics.forces import Floats
from railsim.physics.trajectory import Motion, Trajectory, join
from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.holds import Hold
from railsim.track.path import Path


class SignalCheck(NamedTuple):
    """A driver sighted a restrictive aspect, which may yet have cleared before the train passed."""

    block: int
    time: float
    free_blocks: int


@dataclass(eq=False)
class Log:
    """A driver's notes. The first four lists are by call, the next three by block of the path."""

    arrival: list[float] = field(default_factory=list)
    departure: list[float] = field(default_factory=list)
    checked: list[float] = field(default_factory=lambda: [0.0])  # seconds lost on the way there
    held: list[float] = field(default_factory=list)  # seconds kept by a signal or another train
    enter: list[float] = field(default_factory=list)
    clear: list[float] = field(default_factory=list)
    aspects: list[int] = field(default_factory=list)  # the free blocks shown as the train entered
    checks: list[SignalCheck] = field(default_factory=list)
    motions: list[Motion] = field(default_factory=list)
    formed_late: float = 0.0  # the part of the first `held` spent waiting for its unit to turn
    stalls: list[tuple[float, float]] = field(default_factory=list)  # position and time


@dataclass(frozen=True, eq=False)
class TrainRun:
    """One train's day. The arrays are by call; `load` is on leaving it, `wait` in seconds."""

    plan: TrainPlan
    log: Log
    signals: Signals
    boarded: Floats
    alighted: Floats
    changed: Floats
    left_behind: Floats
    wait: Floats

    @property
    def name(self) -> str:
        return self.plan.name

    @cached_property
    def arrival(self) -> Floats:
        return np.array(self.log.arrival)

    @cached_property
    def departure(self) -> Floats:
        return np.array(self.log.departure)

    @property
    def load(self) -> Floats:
        return np.cumsum(self.boarded - self.alighted).clip(0)

    @property
    def ride(self) -> float:
        """The seconds that its passengers spent on board."""
        start = self.departure[0]
        return float(
            self.alighted @ (self.arrival - start) - self.boarded @ (self.departure - start)
        )

    @property
    def signal_delay(self) -> float:
        return float(sum(self.log.checked) + sum(self.log.held))

    @cached_property
    def trajectory(self) -> Trajectory:
        return join(self.log.motions, self.plan.course)

    @cached_property
    def path(self) -> Path:
        """The blocks as they were really used."""
        planned = self.plan.path
        times = np.array(self.log.enter), np.array(self.log.clear), self.arrival, self.departure
        return replace(Path.of(self.plan.itinerary, *times), track=planned.track)


class PassengerTotals(NamedTuple):
    """`left_behind` counts each time a full train leaves one.

    `wait`, `ride` and `shift` are in seconds. The last is between when informed riders wished to
    leave and when their trains were due.
    """

    total: float
    delivered: float
    unserved: float
    wait: float
    ride: float
    transfers: float
    left_behind: float
    shift: float = 0.0


@dataclass(frozen=True, eq=False)
class Run:
    """`trains` are in the timetable's order."""

    plan: Plan
    trains: list[TrainRun]
    passengers: PassengerTotals
    trace_journeys: Callable[[], dict[Direction, Journeys]]
    holds: list[tuple[Hold, int]] = field(default_factory=list)
    """Single track, loops, platforms and crossings as they were held, each with its track."""

    @cached_property
    def journeys(self) -> dict[Direction, Journeys]:
        """What became of each passenger. It is empty with flow passengers."""
        return self.trace_journeys()

    @property
    def signal_delay(self) -> float:
        """The seconds that all trains lost to signals."""
        return sum(train.signal_delay for train in self.trains)
