"""Moves: the whole seconds by which each leg of each train runs later than in the draft.

A train's first move shifts its departure, and any rise from one leg to the next is a hold.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.model import Call, Timetable, TimingPoint, Train
from railsim.model.units import MINUTE, TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.simulation.plan import Plan, make_plan
from railsim.track.railway import Railway

INSTANT = 1e-4


class Limits(NamedTuple):
    """What a repair may do. `evenness` weighs uneven gaps against seconds of change.

    Every move is a whole number of `step` seconds.
    """

    max_shift: float
    buffer: float
    reorder: bool
    holds: bool
    evenness: float
    step: int = 1
    earlier: bool = True
    retime: bool = True


class Change(NamedTuple):
    """A `shift` of a whole train, a `hold` at one call, a `retime` of a leg, or an added `stop`.

    `before` and `after` are the departure there; for a retimed leg, the time that ends it.
    """

    train: str
    kind: str
    station: str
    seconds: int
    before: float
    after: float


class Instants(NamedTuple):
    """Times with the moves taken out, and the `leg` whose move carries each."""

    time: Floats
    leg: Ints

    def under(self, moves: Floats) -> Floats:
        return self.time + moves[self.leg]


@dataclass(frozen=True, eq=False)
class Draft:
    """The `trains` to be moved, as they would be published, and their `plan`.

    The `changes` that led to them have already put each leg `displaced` seconds later.
    """

    railway: Railway
    trains: Sequence[Train]
    plan: Plan
    displaced: Floats
    changes: Sequence[Change] = ()

    @cached_property
    def firsts(self) -> Ints:
        """Where each train's legs start, and then their number."""
        return np.cumsum([0, *(len(train.calls) - 1 for train in self.trains)])

    @cached_property
    def owners(self) -> Ints:
        """The train of each leg."""
        return np.arange(len(self.trains)).repeat(np.diff(self.firsts))

    def legs(self, train: int) -> slice:
        return slice(self.firsts[train], self.firsts[train + 1])

    def bounds(self, limits: Limits) -> tuple[Floats, Floats]:
        """The least and the greatest move of each leg. No train starts before midnight."""
        starts, shifts = self._starts
        back = np.minimum(limits.max_shift * limits.earlier + shifts, starts)
        room = back[self.owners], limits.max_shift - self.displaced
        down, up = (each.clip(0) // limits.step * limits.step for each in room)
        return -down, up

    def net_changes(self, published: Sequence[Train]) -> list[Change]:
        """One of each kind for each call, in order, with its times as `published` and as now."""
        net: dict[tuple[str, str, str], Change] = {}
        for each in self.changes:
            first = net.get(each[:3], each._replace(seconds=0))
            net[each[:3]] = each._replace(seconds=first.seconds + each.seconds, before=first.before)
        changes = (
            each._replace(
                before=_time_of(each, published[number], each.before),
                after=_time_of(each, self.trains[number], each.after),
            )
            for each in net.values()
            if each.seconds
            for number in [self.plan.numbers[each.train]]
        )
        return sorted(changes, key=lambda each: (self.plan.numbers[each.train], each.after))

    @cached_property
    def _starts(self) -> tuple[Floats, Floats]:
        """When each train leaves, and by how much that is later than it was published."""
        shifts = np.zeros(len(self.trains))
        for each in self.changes:
            shifts[self.plan.numbers[each.train]] += each.seconds * (each.kind == "shift")
        return np.array([train.start for train in self.trains]), shifts


@dataclass(frozen=True, eq=False)
class Attempt:
    """The `trains` of a `draft` once the `moves` are made, and their `plan`."""

    draft: Draft
    trains: Sequence[Train]
    plan: Plan
    moves: Floats

    @classmethod
    def start(cls, draft: Draft) -> "Attempt":
        return cls(draft, draft.trains, draft.plan, np.zeros(draft.firsts[-1]))

    def needs(self, train: int, times: Floats) -> Instants:
        """Times from which a train needs track. They move with the leg that it needs it for."""
        return self._carried(train, times, self.plan.railway.scenario.signals.sight_time + INSTANT)

    def frees(self, train: int, times: Floats) -> Instants:
        """Times at which a train frees track. They move with the leg on which it cleared it."""
        release = self.plan.railway.scenario.signals.release_time
        return self._carried(train, times, -release - INSTANT)

    def arrives(self, train: int, times: Floats) -> Instants:
        return self._carried(train, times, -INSTANT)

    def moved(self, moves: Floats, limits: Limits) -> "Attempt":
        """The draft under other `moves`, planned afresh."""
        draft, trains = self.draft, list(self.trains)
        latest = draft.bounds(limits)[1]
        for train in np.unique(draft.owners[(moves != 0) | (self.moves != 0)]).tolist():
            legs = draft.legs(train)
            trains[train] = self._train(train, moves[legs].tolist(), latest[legs], limits.step)
        return Attempt(draft, trains, make_plan(draft.railway, Timetable(tuple(trains))), moves)

    def as_draft(self) -> Draft:
        """The result, for further changes."""
        draft, changes = self.draft, [*self.draft.changes, *self._changes()]
        return Draft(draft.railway, self.trains, self.plan, draft.displaced + self.moves, changes)

    def _changes(self) -> Iterator[Change]:
        for train in np.unique(self.draft.owners[self.moves != 0]).tolist():
            steps = np.diff(self.moves[self.draft.legs(train)], prepend=0)
            for call in np.flatnonzero(steps).tolist():
                before, after = (_departure(each, train, call) for each in (self.draft, self))
                kind, moved = "hold" if call else "shift", self.trains[train]
                station = moved.calls[call].station
                yield Change(moved.name, kind, station, int(steps[call]), before, after)

    def _carried(self, train: int, times: Floats, lead: float) -> Instants:
        departures = self.plan.trains[train].departure[1:-1]
        leg = self.draft.firsts[train] + departures.searchsorted(times + lead)
        return Instants(times - self.moves[leg], leg)

    def _train(self, number: int, moves: list[float], latest: Floats, step: int) -> Train:
        train, calls = self.draft.trains[number], []
        for place, call in enumerate(train.calls):
            before, after = moves[max(place - 1, 0)], moves[min(place, len(moves) - 1)]
            if before == after:
                calls.append(call.shifted(after))
                continue
            arrival, departure = self._standing(number, place, math.gcd(step, int(MINUTE)))
            if call.departure is not None:
                departure = min(departure, call.departure + latest[place] - after)
            calls.append(replace(call, arrival=arrival + before, departure=departure + after))
        timing = self.draft.plan.trains[number].timing
        legs = [leg for leg, points in timing.items() for _ in points]
        points = zip(train.passes, legs, strict=True)
        passes = [TimingPoint(each.station, each.time + moves[leg]) for each, leg in points]
        return in_order(train, calls, passes, legs)

    def _standing(self, train: int, place: int, unit: int) -> tuple[float, float]:
        """The arrival and departure, before any move, to publish for a call that gets a hold.

        In whole seconds, the hold counts from when the train would really be ready. In any larger
        `unit` it counts from the published time.
        """
        call, old = self.draft.trains[train].calls[place], self.draft.plan.trains[train]
        made = self.moves[self.draft.firsts[train] + place - 1]
        arrival = float(self.plan.trains[train].arrival[place] - made)
        ready = arrival + float(old.departure[place] - old.arrival[place])
        if call.departure is not None:
            scenario = self.plan.railway.scenario
            station = scenario.line.stations[scenario.line.index(call.station)]
            arrival = call.departure - scenario.min_dwell(station)
        if unit == 1:
            arrival, ready = round_down(arrival, 1), max(round_up(ready, 1), call.departure or 0)
        else:
            ready = round_down(ready if call.departure is None else call.departure, unit)
            arrival = round_up(arrival, unit)
        return (arrival if call.arrival is None else call.arrival), ready


def round_up(seconds: float, step: float) -> float:
    return float(math.ceil((seconds - TIME_TOLERANCE) / step) * step)


def round_down(seconds: float, step: float) -> float:
    return float(math.floor((seconds + TIME_TOLERANCE) / step) * step)


def in_order(
    train: Train, calls: Sequence[Call], passes: Sequence[TimingPoint], legs: Sequence[int]
) -> Train:
    """`train` with these times, and none before an earlier one. Each pass is on one of `legs`."""
    latest = -math.inf

    def onward(time: float) -> float:
        nonlocal latest
        return (latest := max(latest, float(time)))

    stops, points = [], []
    for leg, call in enumerate(calls):
        times = [None if time is None else onward(time) for time in (call.arrival, call.departure)]
        stops.append(Call(call.station, times[0], times[1], call.pickup, call.drop_off))
        on_leg = (each for each, on in zip(passes, legs, strict=True) if on == leg)
        points += [TimingPoint(each.station, onward(each.time)) for each in on_leg]
    return replace(train, calls=tuple(stops), passes=tuple(points))


def _time_of(change: Change, train: Train, otherwise: float) -> float:
    """The time that `change` is about, if `train` gives one."""
    if change.kind == "retime":
        times = (*train.times(), *((each.station, each.time) for each in train.passes))
        return next((time for name, time in times if name == change.station), otherwise)
    given = next((each.departure for each in train.calls if each.station == change.station), None)
    return otherwise if given is None else given


def _departure(version: Draft | Attempt, train: int, call: int) -> float:
    """As the timetable gives it, or else as planned."""
    given = version.trains[train].calls[call].departure
    return float(version.plan.trains[train].departure[call]) if given is None else given
