"""One direction's trains as a sequence that repeats, each timed from its own slot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.analysis.headway.stairways import Stairways
from railsim.analysis.spacing import Slots
from railsim.kernel.alone import Riding
from railsim.model import Call, Train
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
from railsim.simulation.plan import TrainPlan
from railsim.track.holds import Ends, Hold, unit_holds
from railsim.track.itinerary import Itinerary
from railsim.track.path import Path, Pauses
from railsim.track.vehicles import Trip


class Moved(NamedTuple):
    """A train at another time, as far as the track cares."""

    trip: Trip
    itinerary: Itinerary
    path: Path
    ends: Ends


@dataclass(frozen=True, eq=False)
class Rotation:
    """The trains of `slots`, as `plans` with their slots at `times`. Only `blocks` are judged.

    The plans have rows in `riding`. If they are `crowded`, passengers have lengthened their dwells.
    """

    slots: Slots
    plans: Sequence[TrainPlan]
    times: Floats
    riding: Riding
    blocks: range
    crowded: bool = False

    @cached_property
    def period(self) -> int:
        """The number of trains after which the sequence starts again."""
        kinds: dict[object, int] = {}
        row = np.array([kinds.setdefault(self._shape(n), n) for n in range(len(self.plans))])
        periods = (n for n in range(1, len(row) + 1) if len(row) % n == 0)
        return next(n for n in periods if (row[n:] == row[:-n]).all())

    @cached_property
    def stairways(self) -> Stairways:
        """Those of one period."""
        rows = slice(self.period)
        return Stairways.of(self.plans[rows], self.blocks).shifted(-self.times[rows])

    @cached_property
    def holds(self) -> list[Hold]:
        """Those of one period, for trains that come from a siding and go to one."""
        release = self.stairways.layout.scenario.signals.release_time
        claiming = (n for n in range(self.period) if self.plans[n].itinerary.claims)
        return [
            hold
            for row in claiming
            for _, itinerary, path, ends in [self.moved(row, 0.0)]
            for hold in unit_holds(row, [(row, itinerary.claims, path, ends)], release)
        ]

    @cached_property
    def trips(self) -> list[Trip]:
        return [
            plan.trip._replace(departure=leaves - slot, arrival=arrives - slot)
            for plan, slot in zip(self.plans[: self.period], self.times.tolist(), strict=False)
            for leaves, arrives in [(float(plan.departure[0]), float(plan.arrival[-1]))]
        ]

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The earliest and the latest that any train needs track."""
        starts = [*(t.departure for t in self.trips), *(hold.start for hold in self.holds)]
        ends = [*(t.arrival for t in self.trips), *(hold.end for hold in self.holds)]
        signals = self.stairways.layout.scenario.signals
        return min(starts) - signals.sight_time, max(ends) + signals.release_time

    def lags(self, headway: float) -> int:
        """The most slots by which two trains that need one block together can be apart."""
        return math.ceil(self._depth / headway)

    def moved(self, number: int, slot: float, name: str = "", vehicle: str | None = None) -> Moved:
        """Train `number` of the endless sequence, with its slot at the time `slot`."""
        row = number % self.period
        plan, trip, by = self.plans[row], self.trips[row], slot - float(self.times[row])
        path, (steps, halted, restart) = plan.path, plan.path.pauses
        times = path.enter + by, path.clear + by, path.needed + by, path.freed + by
        pauses = Pauses(steps, halted + by, restart + by)
        ends = trip.origin, trip.departure + slot, trip.destination, trip.arrival + slot
        return Moved(
            Trip(name, trip.direction, *ends, vehicle),
            plan.itinerary,
            Path(path.first, *times, np.zeros_like(path.track), pauses),
            Ends(*(time + by for time in self._ends[row])),
        )

    def train(self, number: int, slot: float, name: str, vehicle: str | None) -> Train:
        """As a timetable must give it, to be run like that with no passengers."""
        plan, by = self.plans[row := number % self.period], slot - float(self.times[row])
        calls = plan.train.calls
        if self.crowded:
            times = zip(
                calls, [None, *plan.arrival[1:].tolist()], plan.departure.tolist(), strict=True
            )
            calls = tuple(Call(c.station, at, to, c.pickup, c.drop_off) for c, at, to in times)
        passes = tuple(replace(each, time=each.time + by) for each in plan.train.passes)
        return Train(name, tuple(c.shifted(by) for c in calls), plan.train.type, vehicle, passes)

    @cached_property
    def _ends(self) -> list[Ends]:
        return [plan.ends for plan in self.plans[: self.period]]

    @cached_property
    def _depth(self) -> float:
        freed, needed = self.stairways.freed, self.stairways.needed
        return float(np.nanmax(np.fmax.reduce(freed) - np.fmin.reduce(needed)))

    def _shape(self, row: int) -> object:
        """Equal for trains that run alike."""
        plan = self.plans[row]
        times = np.concatenate([plan.arrival[1:], plan.departure, plan.path.enter, plan.path.clear])
        steps = np.rint((times - self.times[row]) / TIME_TOLERANCE * 10).astype(np.int64)
        return plan.course, plan.itinerary, steps.tobytes()
