"""Trace the flow passengers of a run, or of a plan, by origin and destination.

A run keeps its totals by train and station. Here its calls are made again at the times that it
recorded, noting who gets on.
"""

from collections import defaultdict
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from railsim.passengers.batches import NO_TRAIN
from railsim.passengers.flows import Choosers
from railsim.passengers.rules import LEAVING, READYING, Doors, turn
from railsim.physics.forces import Floats
from railsim.simulation.crowd import FlowCrowd
from railsim.simulation.plan import Plan
from railsim.simulation.records import Run

Change = tuple[int, int, int]
"""The first train, the station where riders leave it, and their destination."""


class PairTotals(NamedTuple):
    """Tables of `[origin, destination]`, by station row: passengers, and their seconds."""

    delivered: Floats
    ride: Floats
    wait: Floats
    transfers: Floats
    shift: Floats


def trace_pairs(source: Run | Plan) -> PairTotals:
    """The totals of flow passengers, by pair. A plan's trains keep the times they have alone."""
    plan = source if isinstance(source, Plan) else source.plan
    tracer = _Tracer(plan)
    for number, train in enumerate(plan.trains):
        calls, times = tracer.index(train), source.trains[number]
        tracer.arrival[calls], tracer.departure[calls] = times.arrival, times.departure
    tracer.make_calls(plan)
    return tracer.by_pair()


class _Tracer(FlowCrowd):
    """A pair's wait is the sum of its departures, less that of the times when its riders came."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, live=True)
        trains, stations = plan.riding.calls.shape
        self.arrival, self.departure = np.zeros((2, trains, stations))
        self.totals = PairTotals(*np.zeros((len(PairTotals._fields), stations, stations)))
        self.counted = np.zeros((trains, stations), dtype=np.bool_)
        # Those who make the same change are pooled, and share the pool's fate.
        self.pools: dict[Change, list[tuple[int, float]]] = defaultdict(list)
        self.onward: dict[Change, Floats] = defaultdict(lambda: np.zeros(3))

    def make_calls(self, plan: Plan) -> None:
        agenda = [
            (turn(self.departure[row, stations[0]], LEAVING, row), number, 0, LEAVING)
            for number, (row, stations) in enumerate(map(self.index, plan.trains))
        ]
        heapify(agenda)
        while agenda:
            _, number, call, stage = heappop(agenda)
            train = plan.trains[number]
            row, stations = self.index(train)
            if stage == READYING:
                self.ready(train, call)
                next_turn = turn(self.departure[row, stations[call]], LEAVING, row)
                heappush(agenda, (next_turn, number, call, LEAVING))
                continue
            self.leave(train, call, self.departure.item(row, stations[call]))
            arrival = self.arrival.item(row, stations[call + 1])
            readying = self.arrive(train, call + 1, arrival)
            if call + 2 < len(stations):
                heappush(agenda, (turn(readying, READYING, row), number, call + 1, READYING))

    def by_pair(self) -> PairTotals:
        totals, (rate, opens, closes) = self.totals, self.flows.inflow
        since, until = opens[:, :, np.newaxis], closes[:, :, np.newaxis]
        until = np.clip(self.flows.served[:, np.newaxis], since, until)
        totals.wait[:] -= (rate * (until - since) * (until + since) / 2).sum(axis=1)
        if (choosers := self.flows.choosers) is not None:
            batches = choosers.batches
            for station, count in enumerate(batches.waiting):
                left = np.flatnonzero(batches.brought_by[:count, station] == NO_TRAIN), station
                came = batches.size[left] * batches.came[left]
                np.add.at(totals.wait[station], batches.destination[left], came)
        for change, pool in self.pools.items():
            each = self.onward[change] / sum(size for _, size in pool)
            for origin, size in pool:
                for table, value in zip(totals, each * size, strict=False):
                    table[origin, change[2]] += value
        return totals

    def _board(self, row: int, station: int, doors: Doors) -> float:
        choosers, totals, stations = self.flows.choosers, self.totals, len(self.flows.served)
        leaves = self.departure[row, station]
        rides, before = self.arrival[row] - leaves, self.ledger.riders[row].copy()
        if choosers is not None and not self.counted[row, station]:
            self._count_informed(choosers, row, station, doors)
        changers = self._changers(station)
        ready = super()._board(row, station, doors)
        boarded, still = self.ledger.riders[row] - before, self._changers(station)
        for change, size in changers.items():
            first, _, destination = change
            if moved := size - still.get(change, 0.0):
                waited = leaves - self.arrival[first, station]
                self.onward[change] += moved, moved * rides[destination], moved * waited
                boarded[destination] -= moved
        totals.delivered[station] += boarded[:stations]
        totals.ride[station] += boarded[:stations] * rides
        totals.wait[station] += boarded[:stations] * leaves
        for destination in np.flatnonzero(boarded[stations:]).tolist():
            assert choosers is not None
            size, at = (
                boarded[stations + destination],
                choosers.platforms.exit.item(row, destination),
            )
            self.pools[row, at, destination].append((station, size))
            totals.transfers[station, destination] += size
            totals.ride[station, destination] += size * rides[at]
            totals.wait[station, destination] += size * leaves
        return ready

    def _changers(self, station: int) -> dict[Change, float]:
        if self.flows.choosers is None or not self.services.transfers:
            return {}
        batches = self.flows.choosers.batches
        columns = batches.brought_by, batches.destination, batches.size
        rows = zip(
            *(each[: batches.waiting[station], station].tolist() for each in columns), strict=True
        )
        return {(first, station, to): size for first, to, size in rows if first != NO_TRAIN}

    def _count_informed(self, choosers: Choosers, row: int, station: int, doors: Doors) -> None:
        """Note the shifts of the informed riders who chose a call, and when they came."""
        choices, offers = choosers.choices, self.flows.offers
        self.counted[row, station] = True
        if not choices.informed:
            return
        ours = np.arange(offers.first[row, station], offers.end[row, station])
        ours = ours[choices.since[ours] < choices.until[ours]]
        destinations, due = offers.destination[ours], choices.due[row, station]
        rate, opens, closes = (table[station] for table in choosers.wishes)
        start, end = (
            np.clip(edge[ours], opens[:, np.newaxis], closes[:, np.newaxis]) - due
            for edge in (choices.since, choices.until)
        )
        rate = rate[:, destinations]
        shifts = rate * (end * np.abs(end) - start * np.abs(start)) / 2
        self.totals.shift[station, destinations] += shifts.sum(axis=0)
        came = min(due, doors.earliest)
        self.totals.wait[station, destinations] -= (rate * (end - start)).sum(axis=0) * came
