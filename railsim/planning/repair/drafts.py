"""Changes made before any move: departures put on a grid, and legs given the time they take."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from railsim.analysis.verify.command import Verification
from railsim.model import Call, Timetable, TimingPoint, Train
from railsim.physics.forces import Floats
from railsim.physics.profile import time_at
from railsim.planning.repair.moves import Change, Draft, Limits, in_order, round_down, round_up
from railsim.simulation.plan import make_plan
from railsim.simulation.working_times.knots import is_rounded


def on_grid(draft: Draft, limits: Limits) -> Draft:
    """Each train that starts between two steps goes to the nearer one that is allowed."""
    trains, displaced, changes = list(draft.trains), draft.displaced.copy(), []
    for number, train in enumerate(trains):
        start = round_up(train.start - limits.earlier * (limits.step - 1) / 2, limits.step)
        if seconds := start - train.start:
            trains[number] = train.shifted(seconds)
            displaced[draft.legs(number)] += seconds
            origin = train.calls[0].station
            changes.append(Change(train.name, "shift", origin, round(seconds), train.start, start))
    return redrafted(draft, trains, displaced, changes)


def unkept_times(check: Verification) -> dict[str, set[str]]:
    """By train, the stations that it is timed to reach too soon.

    That is all of them for one whose times alone overtake another train.
    """
    stations = defaultdict(set)
    for leg in check.unreachable:
        stations[leg.train].add(leg.destination)
    close = {frozenset((each.leader, each.follower)) for each in check.conflicts}
    for each in check.overtakes:
        if frozenset((each.leader, each.follower)) not in close:
            stations[each.follower].update(check.scenario.line.names)
    return stations


def retimed(draft: Draft, stations: Mapping[str, Collection[str]], limits: Limits) -> Draft:
    """Each train's legs to its `stations` get the time that they take, in the train's own steps."""
    trains, displaced, changes = list(draft.trains), draft.displaced.copy(), []
    for name, ends in stations.items():
        number = draft.plan.numbers[name]
        step = limits.step if limits.step > 1 else trains[number].rounding
        timing = _Retiming(draft, number, ends, min(step, 60))
        trains[number] = timing.train()
        displaced[draft.legs(number)] += timing.delays
        changes += timing.changes
    return redrafted(draft, trains, displaced, changes)


def redrafted(
    draft: Draft, trains: list[Train], displaced: Floats, changes: Sequence[Change] = ()
) -> Draft:
    if trains == list(draft.trains):
        return draft
    plan = make_plan(draft.railway, Timetable(tuple(trains)))
    return Draft(draft.railway, trains, plan, displaced, [*draft.changes, *changes])


class _Retiming:
    """A walk along one train. It is `late` on its old times until legs and stands have spare time.

    It `left` its last timed point at a new time, and has `needed` some seconds since. Where times
    are rounded it may run `room` seconds behind them, and is retimed wherever that is not enough.
    """

    def __init__(self, draft: Draft, number: int, ends: Collection[str], step: float) -> None:
        self.old, self.plan = draft.trains[number], draft.plan.trains[number]
        self.ends, self.step, self.late, self.needed = ends, step, 0.0, 0.0
        self.left, self.delays = self.old.start, np.zeros(len(self.plan.legs))
        self.dwells = draft.railway.min_dwells(self.plan.direction)[self.plan.stops].tolist()
        self.changes: list[Change] = []
        rounding, self.room = draft.railway.scenario.rounding, 0.0
        if rounding and is_rounded(self.old, rounding):
            self.ends, self.room = draft.railway.scenario.line.names, rounding - 1
            self.step = max(step, rounding)

    def train(self) -> Train:
        calls, passes, legs = [self.old.calls[0]], list[TimingPoint](), []
        for number, leg in enumerate(self.plan.legs):
            run, self.delays[number] = 0.0, self.late
            for chainage, _ in self.plan.timing.get(number, ()):
                point, before = self.old.passes[len(passes)], run
                run = time_at(leg.profile.points, chainage)
                self.needed += run - before
                self._reach(point.station, point.time, point.time)
                passes.append(TimingPoint(point.station, point.time + self.late))
                legs.append(number)
                self.delays[number] = max(self.delays[number], self.late)
            self.needed += leg.duration - run
            calls.append(self._call(number + 1))
        return in_order(self.old, calls, passes, legs)

    def _call(self, place: int) -> Call:
        call, dwell = self.old.calls[place], self.dwells[place]
        if call.time is None:
            self.needed += dwell
            return call
        due = call.time - dwell if call.arrival is None else call.arrival
        self._reach(call.station, due, call.time if call.arrival is None else due)
        self.delays[place - 1] = max(self.delays[place - 1], self.late)
        call, self.left = call.shifted(self.late), self.left + dwell
        if call.departure is None:
            return call
        spare = call.departure - max(self.left - self.room, call.arrival or call.departure)
        saved = min(round_down(max(spare, 0), self.step), self.late)
        self.late, self.left = self.late - saved, max(self.left, call.departure - saved)
        return replace(call, departure=call.departure - saved)

    def _reach(self, station: str, due: float, shown: float) -> None:
        short = max(round_up(self.left + self.needed - self.room - due, self.step), 0)
        if short > self.late and station in self.ends:
            added = round(short - self.late)
            self.changes.append(
                Change(self.old.name, "retime", station, added, shown, shown + short)
            )
        self.late = short if station in self.ends else min(short, self.late)
        there = max(self.left + self.needed, due + self.late - self.room)
        self.left, self.needed = there if self.room else due + self.late, 0.0
