"""Fit a train and line speeds to the running times of a timetable.

The fit first picks the gentlest plausible train and line speed that keep the timetable. It then
lowers the speed between stations wherever no train needs it, so that a search cannot gain time by
running faster than any train does today.
"""

import math
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from railsim.model import Direction, Line, Scenario, SpeedLimit, TrainType
from railsim.model.units import KMH, MPH
from railsim.physics.course import Course
from railsim.physics.forces import Floats

STEPS = 5  # from the usual train to the briskest
LATENESS_WORTH = 10.0  # seconds of mean lateness that justify the whole way to the briskest train
UNREACHABLE_WORTH = 0.002  # the share of legs out of reach that does so
SPEED_ROOM = 1.6  # the top speed is at most this many times the best mean speed of any leg
MARGIN = 1.07  # a lowered speed must leave this much time in hand
MOST_MARGIN = 0.5
NOTICEABLE = 2.0  # seconds


@dataclass(frozen=True)
class Performance:
    """What sets a running time, in SI units."""

    speed: float
    acceleration: float
    braking: float
    dwell: float


def fit(scenario: Scenario, usual: Performance, best: Performance) -> Scenario:
    """`scenario` with its first train type, dwell, line speeds and margin fitted to its timetable.

    No value goes beyond `best`. Only the speed, and a dwell that the timetable itself shows to be
    shorter, go below `usual`. Speeds are multiples of 5 mph or 10 km/h. Times that even `best`
    cannot keep are taken for errors, and have no say.
    """
    spans = _Spans(scenario)
    bare = replace(scenario, timetable=None)  # so that each trial does not check it again
    spans.excuse(spans.shortfall(_with(bare, best)) > spans.rounding)
    step = 5 * MPH if scenario.units.imperial else 10 * KMH
    slowest = step * math.ceil(usual.speed / 3 / step)
    fastest = max(
        slowest, min(best.speed, SPEED_ROOM * spans.best_mean_speed(scenario.line) + step)
    )
    speeds = [step * n for n in range(round(slowest / step), math.floor(fastest / step + 1e-6) + 1)]
    trials = {
        (vigour, speed): _with(bare, _blend(usual, best, vigour, speed, spans.shortest_dwell))
        for vigour in np.linspace(0, 1, STEPS + 1).tolist()
        for speed in speeds
    }

    def cost(trial: tuple[float, float]) -> float:
        vigour, speed = trial
        effort = vigour**2 + (speed / usual.speed + max(speed / usual.speed - 1, 0)) / 2
        return effort + spans.misfit(trials[trial])

    fitted = _with_slow_stretches(trials[min(trials, key=cost)], spans, speeds)
    return replace(fitted, timetable=scenario.timetable, running_margin=spans.margin(fitted))


def _blend(
    usual: Performance, best: Performance, vigour: float, speed: float, longest_dwell: float
) -> Performance:
    """The performance a share `vigour` of the way from `usual` to `best`, in round figures."""

    def between(low: float, high: float, step: float) -> float:
        return round(step * round((low + (high - low) * vigour) / step), 2)

    return Performance(
        speed,
        between(usual.acceleration, best.acceleration, 0.05),
        between(usual.braking, best.braking, 0.05),
        min(between(usual.dwell, best.dwell, 5.0), longest_dwell),
    )


def _with(scenario: Scenario, values: Performance) -> Scenario:
    first, *others = scenario.train_types
    kind = TrainType(
        first.name, first.length, values.speed, values.braking, values.acceleration, first.capacity
    )
    return replace(
        scenario,
        line=replace(scenario.line, speed_limit=values.speed, limits=()),
        train_types=(kind, *others),
        dwell=replace(scenario.dwell, minimum=values.dwell),
    )


class _Spans:
    """The timetable as spans, each from one given time of a train to its next.

    Arrays have a row for each train that is timed differently, and a column for each span.
    """

    def __init__(self, scenario: Scenario) -> None:
        timetable, line = scenario.required_timetable(), scenario.line
        trains = dict.fromkeys(train.shifted(-train.start).calls for train in timetable.trains)
        shape = len(trains), 2 * max(map(len, trains))
        self.rounding = timetable.rounding
        self.allowed, self.dwells = np.zeros(shape), np.zeros(shape)
        self.given = np.zeros(shape, dtype=np.bool_)
        self.ends = np.zeros((*shape, 2), dtype=np.intp)
        self._legs: dict[tuple[int, int], int] = {}
        members = []
        for row, calls in enumerate(trains):
            column, since, origin = 0, 0.0, line.index(calls[0].station)
            for before, call in pairwise(calls):
                leg = line.index(before.station), line.index(call.station)
                members.append((row, column, self._legs.setdefault(leg, len(self._legs))))
                for time, dwells in ((call.arrival, 0), (call.departure, 1)):
                    self.dwells[row, column] += dwells
                    if time is not None:
                        self.allowed[row, column], self.given[row, column] = time - since, True
                        self.ends[row, column] = sorted((origin, leg[1]))
                        column, since, origin = column + 1, time, leg[1]
        rows, columns, self._member_legs = np.array(members).T
        self._member_spans = np.ravel_multi_index((rows, columns), shape)
        self.moving = self.given & (self.ends[..., 0] != self.ends[..., 1])
        self.shortest_dwell = float(self.allowed[self.given & ~self.moving].min(initial=np.inf))

    def excuse(self, spans: NDArray[np.bool_]) -> None:
        """Count `spans` as kept from now on."""
        self.given &= ~spans
        self.moving &= ~spans

    def best_mean_speed(self, line: Line) -> float:
        positions = np.array([station.position for station in line.stations])
        metres = np.abs(np.diff(positions[self.ends[self.moving]])).ravel()
        return float((metres / (self.allowed[self.moving] + 1)).max(initial=0)) or math.inf

    def shortfall(self, scenario: Scenario, margin: float = 1.0) -> Floats:
        """The seconds by which each span, run flat out, takes longer than it is given."""
        line, kind = scenario.line, scenario.train_type()
        forward, reverse = (Course(line, way, kind, scenario.units) for way in Direction)
        back = reverse.stations[::-1]
        legs = np.array(
            [
                forward.totals(forward.stations[a], forward.stations[b]).time
                if a < b
                else reverse.totals(back[a], back[b]).time
                for a, b in self._legs
            ]
        )
        running = np.bincount(self._member_spans, legs[self._member_legs], self.allowed.size)
        needed = margin * running.reshape(self.allowed.shape) + self.dwells * scenario.dwell.minimum
        return np.where(self.given, needed - self.allowed, 0.0)

    def margin(self, scenario: Scenario) -> float:
        """The timetable's slack as a share of running time, in whole percent, for new trains.

        It is no more than any span with untimed calls has, since their legs take it too.
        """
        shortfall = self.shortfall(scenario)[self.moving]
        running = self.shortfall(scenario, 2.0)[self.moving] - shortfall
        legs = np.bincount(self._member_spans, minlength=self.allowed.size)[self.moving.ravel()]
        mean = -shortfall.sum() / running.sum() if len(running) else 0.0
        share = min(mean, (-shortfall / running)[legs > 1].min(initial=MOST_MARGIN))
        return max(math.floor(100 * share), 0) / 100

    def misfit(self, scenario: Scenario) -> float:
        """How badly the timetable is kept, where 1 is worth the briskest train."""
        shortfall = self.shortfall(scenario)
        late = _lateness(shortfall)[self.given].sum() / LATENESS_WORTH
        unreachable = (shortfall > self.rounding).sum() / UNREACHABLE_WORTH
        return float(late + unreachable) / max(int(self.given.sum()), 1)

    def gaps_under(self, spans: NDArray[np.bool_], count: int, reach: int = 0) -> NDArray[np.bool_]:
        """Which of the `count` gaps between stations lie within `reach` gaps of the `spans`."""
        under = np.zeros(count, dtype=np.bool_)
        for first, last in np.unique(self.ends[spans], axis=0):
            under[max(first - reach, 0) : last + reach] = True
        return under


def _lateness(shortfall: Floats) -> Floats:
    """How late each train is at the end of each span, given that it is never early."""
    total = np.cumsum(shortfall, axis=1)
    return total - np.minimum(np.minimum.accumulate(total, axis=1), 0)


def _with_slow_stretches(scenario: Scenario, spans: _Spans, speeds: list[float]) -> Scenario:
    """Lower the speed in all gaps between stations together, until each would make a train late."""
    top, count = scenario.line.speed_limit, len(scenario.line.stations) - 1
    unlimited = spans.shortfall(scenario, MARGIN)
    bearable = _lateness(unlimited) + NOTICEABLE
    limits, falling = np.full(count, top), spans.gaps_under(spans.moving, count)
    for speed in (speed for speed in reversed(speeds) if speed < top):
        while falling.any():
            trial = np.where(falling, speed, limits)
            shortfall = spans.shortfall(_with_limits(scenario, trial), MARGIN)
            hurt = (_lateness(shortfall) > bearable) & (shortfall > unlimited)
            if not hurt.any():
                limits = trial
                break
            # A limit also slows the start of the next leg, until the train's tail is clear.
            blamed = (falling & spans.gaps_under(hurt, count, reach) for reach in (0, 1, count))
            falling &= ~next(gaps for gaps in blamed if gaps.any())
    slowed = spans.shortfall(_with_limits(scenario, limits), MARGIN) > unlimited + NOTICEABLE
    return _with_limits(scenario, np.where(spans.gaps_under(slowed, count), limits, top))


def _with_limits(scenario: Scenario, speeds: Floats) -> Scenario:
    """`speeds` has one for each gap between stations."""
    line = scenario.line
    limits, first = [], 0
    for speed, gaps in groupby(speeds.tolist()):
        last = first + len(list(gaps))
        if speed < line.speed_limit:
            ends = line.stations[first].position, line.stations[last].position
            limits.append(SpeedLimit(*ends, speed))
        first = last
    return replace(scenario, line=replace(line, limits=tuple(limits)))
