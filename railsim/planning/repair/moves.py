"""Moves: the whole seconds by which each leg of each train runs later than it did.

A train's first move shifts its departure, and any rise from one leg to the next is a hold.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.analysis.stairways import ENTER, FREED, HALTED, NEEDED, Stairways
from railsim.model import Call, Timetable, Train
from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.simulation.plan import Plan, TrainPlan, make_plan
from railsim.track.railway import Railway


class Limits(NamedTuple):
    """What a repair may do. `evenness` weighs uneven gaps against seconds of change."""

    max_shift: float
    buffer: float
    reorder: bool
    holds: bool
    evenness: float


class Change(NamedTuple):
    """A `shift` of a whole train or a `hold` at one call, and the departure that it changes."""

    train: str
    kind: str
    station: str
    seconds: int
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Attempt:
    """One direction's `original` trains, and their `plan` once the `moves` are made."""

    original: Sequence[TrainPlan]
    plan: Plan
    moves: Floats

    @classmethod
    def start(cls, railway: Railway, trains: Sequence[Train]) -> "Attempt":
        plan = make_plan(railway, Timetable(tuple(trains)))
        return cls(plan.trains, plan, np.zeros(sum(len(train.legs) for train in plan.trains)))

    @cached_property
    def firsts(self) -> Ints:
        """Where each train's moves start, and then their number."""
        return np.cumsum([0, *(len(train.legs) for train in self.original)])

    @cached_property
    def owners(self) -> Ints:
        """The train of each move."""
        return np.arange(len(self.original)).repeat(np.diff(self.firsts))

    @cached_property
    def stairways(self) -> Stairways:
        layout = self.plan.railway.layout(self.original[0].direction)
        return Stairways.of(layout, self.plan.trains)

    @cached_property
    def movers(self) -> Ints:
        """The move that carries each time of `stairways`: that of the leg on which it happens."""
        signals = self.stairways.layout.scenario.signals
        happens = self.stairways.times + signals.sight_time + 1e-4
        happens[ENTER] -= signals.sight_time
        happens[FREED] = self.stairways.times[FREED] - signals.release_time - 1e-4
        stands = self.stairways.times[HALTED] > self.stairways.times[NEEDED]
        happens[HALTED][stands] = self.stairways.times[HALTED][stands] - 1e-4
        movers = np.empty(happens.shape, dtype=np.int64)
        for row, train in enumerate(self.plan.trains):
            movers[:, row] = self.firsts[row] + train.departure[1:-1].searchsorted(happens[:, row])
        return movers

    def foreseen(self, moves: Floats) -> Stairways:
        """The stairways under other `moves`, if no dwell were to change with the crowd."""
        return self.stairways._replace(
            times=self.stairways.times + (moves - self.moves)[self.movers]
        )

    @cached_property
    def unmoved(self) -> Stairways:
        """The stairways with today's dwells, and the moves taken out."""
        return self.foreseen(np.zeros(len(self.moves)))

    def moved(self, moves: Floats, max_shift: float) -> "Attempt":
        """The original trains under other `moves`, planned afresh."""
        trains = (self._train(row, moves, max_shift) for row in range(len(self.original)))
        return Attempt(self.original, make_plan(self.plan.railway, Timetable(tuple(trains))), moves)

    def changes(self) -> Iterator[Change]:
        steps = np.split(self.moves, self.firsts[1:-1])
        for old, new, moves in zip(self.original, self.plan.trains, steps, strict=True):
            for call, seconds in enumerate(np.diff(moves, prepend=0).tolist()):
                if seconds:
                    before, after = (_departure(train, call) for train in (old, new))
                    kind, station = "hold" if call else "shift", old.train.stops[call]
                    yield Change(old.name, kind, station, int(seconds), before, after)

    def _train(self, row: int, moves: Floats, max_shift: float) -> Train:
        old, now = self.original[row], self.plan.trains[row]
        ours = slice(self.firsts[row], self.firsts[row + 1])
        legs, made = moves[ours].tolist(), self.moves[ours].tolist()
        calls: list[Call] = []
        for number, call in enumerate(old.train.calls):
            before, after = legs[max(number - 1, 0)], legs[min(number, len(legs) - 1)]
            if before == after:
                calls.append(call.shifted(after))
                continue
            arrival = float(now.arrival[number]) - made[number - 1]
            ready = arrival + float(old.departure[number] - old.arrival[number])
            departure = math.ceil(ready - TIME_TOLERANCE) + after
            if call.departure is not None:
                station = old.course.line.stations[old.course.line.index(call.station)]
                arrival = call.departure - self.plan.railway.scenario.min_dwell(station)
                departure = min(max(departure, call.departure + after), call.departure + max_shift)
            arrival = math.floor(arrival + TIME_TOLERANCE) if call.arrival is None else call.arrival
            calls.append(replace(call, arrival=arrival + before, departure=float(departure)))
        return replace(old.train, calls=tuple(_in_order(calls)))


def _departure(train: TrainPlan, call: int) -> float:
    """As the timetable gives it, or else as planned."""
    given = train.train.calls[call].departure
    return float(train.departure[call]) if given is None else given


def _in_order(calls: Sequence[Call]) -> Iterator[Call]:
    """No time before an earlier one, which a train that cannot keep its times could bring about."""
    latest = -math.inf
    for call in calls:
        times = []
        for time in (call.arrival, call.departure):
            latest = latest if time is None else max(latest, time)
            times.append(None if time is None else latest)
        yield replace(call, arrival=times[0], departure=times[1])
