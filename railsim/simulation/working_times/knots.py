"""One train's times as a row of numbers, each free to move within its step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from railsim.model import Call, TimingPoint, Train
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats
from railsim.physics.profile import time_at
from railsim.simulation.planned import TrainPlan

LEAVES, PASSES, ARRIVES = range(3)


@dataclass(frozen=True, eq=False)
class Knots:
    """Each departure, passing time and arrival in order, `published` or NaN.

    `least[n]` is the shortest time from knot `n` to the next: a run, or a dwell after an arrival.
    A working time lies from `low` to `high`.
    """

    train: Train
    event: NDArray[np.int64]
    published: Floats
    least: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, plan: TrainPlan, dwells: Floats, step: float) -> "Knots":
        """`dwells` are the seconds that it needs at each call."""
        event, published, least = map(np.array, zip(*_knots(plan, dwells), strict=True))
        room = math.ceil(step) - 1
        low = np.where(event == LEAVES, published, published - room)
        after_arrival = np.flatnonzero(np.isnan(published) & (event == LEAVES))
        low[after_arrival] = published[after_arrival - 1]
        high, beyond = published + room, slice(np.flatnonzero(~np.isnan(published))[-1] + 1, None)
        own = np.floor(planned_times(plan)[beyond])  # times not given follow from those before
        low[beyond], high[beyond] = np.fmax(low[beyond], own - room), own + room
        bounds = np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)
        return cls(plan.train, event, published, least[1:], *bounds)

    @property
    def runs(self) -> NDArray[np.bool_]:
        """Whether the train is moving from each knot to the next."""
        return self.event[:-1] != ARRIVES

    def near(self, times: Floats, seconds: float) -> "Knots":
        """With each call that has no published time kept within `seconds` of `times`."""
        free = np.isinf(self.low) & (self.event == LEAVES)
        low, high = np.where(free, [times - seconds, times + seconds], [self.low, self.high])
        return replace(self, low=np.floor(low), high=np.ceil(high))

    def attainable(self, times: Floats) -> Floats:
        """The nearest times that the train can keep, inside their steps if any are."""
        elapsed = np.append(0.0, np.cumsum(self.least))
        latest = np.minimum.accumulate((self.high - elapsed)[::-1])[::-1]
        wanted = np.maximum(np.minimum(times - elapsed, latest), self.low - elapsed)
        return np.maximum.accumulate(wanted) + elapsed

    def timed(self, times: Floats) -> Train:
        """The train at `times`, in whole seconds. One that it cannot keep stays in its step."""
        whole = np.minimum(np.floor(times + 0.5), self.high).clip(self.low)
        whole = np.minimum.accumulate(whole[::-1])[::-1]
        leaves, passes, arrives = (whole[self.event == each].tolist() for each in range(3))
        calls = zip(self.train.calls, [None, *arrives], [*leaves, None], strict=True)
        return replace(
            self.train,
            calls=tuple(Call(c.station, a, d, c.pickup, c.drop_off) for c, a, d in calls),
            passes=tuple(map(TimingPoint, (each.station for each in self.train.passes), passes)),
        )


def is_rounded(train: Train, step: float) -> bool:
    """Whether most of its times are on the step, or would be if the whole train were moved.

    Agencies that round often interpolate a few times. A train timed to the second stays as it is.
    """
    times = np.array([time for _, time in train.times()])

    def on_step(values: Floats) -> bool:
        off = np.abs(values - np.round(values / step) * step)
        return 2 * int((off < TIME_TOLERANCE).sum()) > len(values)

    return on_step(times) or on_step(times[1:] - times[0])


def planned_times(plan: TrainPlan) -> Floats:
    """The time of each knot in a plan."""
    times = np.column_stack([plan.departure[:-1], plan.arrival[1:]])
    places = [2 * leg + 1 for leg, points in plan.timing.items() for _ in points]
    passing = [plan.motion(n).time_at(at) for n, points in plan.timing.items() for at, _ in points]
    return np.insert(times.ravel(), places, passing) if places else times.ravel()


def _knots(plan: TrainPlan, dwells: Floats) -> Iterator[tuple[int, float, float]]:
    """Each event, its published time, and the least time from the one before."""
    calls = plan.train.calls
    for number, (leg, dwell) in enumerate(zip(plan.legs, dwells.tolist(), strict=False)):
        leaves, arrives, run = calls[number].departure, calls[number + 1].arrival, 0.0
        yield LEAVES, math.nan if leaves is None else leaves, dwell
        for chainage, time in plan.timing.get(number, ()):
            before, run = run, time_at(leg.profile.points, chainage)
            yield PASSES, time, run - before
        yield ARRIVES, math.nan if arrives is None else arrives, leg.duration - run
