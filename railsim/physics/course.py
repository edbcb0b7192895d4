"""One train type on one direction of a line: the source of every running time."""

import math
from collections.abc import Iterable
from copy import copy
from functools import cached_property

import numpy as np

from railsim.model import Direction, InputError, Line, SpeedLimit, TrainType, Units
from railsim.physics.driving import LEAST_ACCELERATION, Outcome, drive, paced
from railsim.physics.forces import Floats, dynamics, full_power, locate
from railsim.physics.profile import Profile
from railsim.physics.track import build_track

NO_POINTS = np.empty((3, 0))
"""Pass this to `drive` for the totals alone."""


ASSISTED_ACCELERATION = 0.02
"""What a train that is helped over a grade can gain from a stand, in m/s²: an assumed crawl."""


class StallError(InputError):
    """A train cannot get up a grade."""

    chainage = 0.0


class Course:
    """Stations are numbered in the order of travel, and `stations` holds their chainages."""

    def __init__(
        self,
        line: Line,
        direction: Direction,
        kind: TrainType,
        units: Units,
        temporary: Iterable[SpeedLimit] = (),
    ) -> None:
        if not line.measured:
            raise InputError(
                "The stations have no positions, so trains cannot be run. "
                "Add a position_km or position_mi column to the station table."
            )
        self.line, self.direction, self.kind, self.units = line, direction, kind, units
        self.track = build_track(line, direction, kind, temporary)
        self.dynamics = train = dynamics(kind)
        self.stations: Floats = np.array(
            [line.chainage(station.position, direction) for station in line.along(direction)],
            dtype=np.float64,
        )
        pull = -self.track.drag * train.weight - train.davis_a
        self._unbraked = pull - train.inertia * train.braking
        self._runaways = [n for n in np.argsort(-self._unbraked).tolist() if self._unbraked[n] > 0]
        self._legs: dict[tuple[int, int], Profile] = {}

    def leg(self, origin: int, destination: int) -> Profile:
        """The quickest run from a stand at one station to a stand at another."""
        key = origin, destination
        if key not in self._legs:
            self._legs[key] = self.run(self.stations[origin], self.stations[destination])
        return self._legs[key]

    def run(
        self,
        start: float,
        stop: float,
        speed: float = 0.0,
        cap: float = math.inf,
        due: tuple[float, float] = (0.0, 0.0),
    ) -> Profile:
        """The quickest run from `start` at `speed` to a stand at `stop`, no faster than `cap`.

        It is no faster, either, than would take it to the chainage of `due` in its seconds.
        """
        self._check_brakes(start, stop)
        run, points = (float(start), float(speed), float(stop), float(cap)), np.empty((3, 64))
        while True:
            work, reached, count = paced(self.track, self.dynamics, run, due, points)
            if count <= points.shape[1]:
                break
            points = np.empty((3, count))
        if reached < stop:
            raise self._stall(reached)
        return Profile(points[:, :count].copy(), work)

    def totals(
        self, start: float, stop: float, speed: float = 0.0, cap: float = math.inf
    ) -> Outcome:
        """The time and work of `run`, without its profile."""
        self._check_brakes(start, stop)
        outcome = self._drive(start, speed, stop, cap, NO_POINTS)
        if outcome.reached < stop:
            raise self._stall(outcome.reached)
        return outcome

    def limit_at(self, chainage: float) -> float:
        return self.track.limit.item(locate(self.track.bounds, chainage))

    def restarts_at(self, chainage: float, stop: float) -> bool:
        """Whether a train that has been brought to a stand can get from there to `stop`."""
        return self._drive(chainage, 0.0, stop, math.inf, NO_POINTS).reached >= stop

    @cached_property
    def assisted(self) -> "Course":
        """The same, with just enough help on each grade to keep a train moving."""
        train, helped = self.dynamics, copy(self)
        spare = (full_power(train, 0.0, 0.0) - ASSISTED_ACCELERATION) * train.inertia
        helped.track = self.track._replace(drag=self.track.drag.clip(max=spare / train.weight))
        helped._legs = {}
        return helped

    def place(self, chainage: float) -> str:
        """A chainage in a planner's words."""
        position = self.line.position(chainage, self.direction)
        return f"{self.line.place(position, self.direction)} ({self.units.distance(position)})"

    def _drive(self, start: float, speed: float, stop: float, cap: float, out: Floats) -> Outcome:
        return drive(
            self.track, self.dynamics, float(start), float(speed), float(stop), float(cap), out
        )

    def _stall(self, chainage: float) -> StallError:
        drag = self.track.drag[locate(self.track.bounds, chainage)]
        short = LEAST_ACCELERATION - full_power(self.dynamics, 0.0, drag)
        stall = StallError(
            f'Train type "{self.kind.name}" stalls on the grade {self.place(chainage)}: '
            f"it lacks {short * self.dynamics.inertia / 1000:,.1f} kN of tractive effort. "
            "Give it more effort or less mass, or check the grade."
        )
        stall.chainage = chainage
        return stall

    def _check_brakes(self, start: float, stop: float) -> None:
        bounds = self.track.bounds
        for segment in self._runaways:
            if bounds[segment] < stop and bounds[segment + 1] > start:
                raise InputError(
                    f'The brakes of train type "{self.kind.name}" cannot hold it on the descent '
                    f"{self.place(max(bounds[segment], start))}: it lacks "
                    f"{self._unbraked[segment] / 1000:,.1f} kN of braking force. "
                    "Raise its braking rate, or check the grade."
                )
