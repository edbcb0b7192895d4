"""Trace the flow passengers of a finished run by origin and destination.

A run keeps its totals by train and station. Here the same boarding rule is applied again at the
times that the run recorded, station by station, noting who gets on.
"""

from typing import NamedTuple

import numpy as np

from railsim.analysis.directions import turned
from railsim.passengers import flows
from railsim.passengers.rules import picks_up
from railsim.passengers.services import new_ledger
from railsim.physics.forces import Floats
from railsim.simulation.plan import DirectionPlan
from railsim.simulation.records import Run


class PairTotals(NamedTuple):
    """Tables of `[origin, destination]`, by station row: passengers, and their seconds."""

    delivered: Floats
    ride: Floats
    wait: Floats
    transfers: Floats


def trace_pairs(run: Run) -> PairTotals:
    """The totals of a run with flow passengers, by pair."""
    stations = len(run.plan.railway.scenario.line.stations)
    tables = np.zeros((len(PairTotals._fields), stations, stations))
    for part in run.plan.directions:
        if part.trains and len(part.arrivals.rate):
            tables += turned(_Tracer(part, run).trace(), part.direction)
    return PairTotals(*tables)


class _Tracer:
    def __init__(self, part: DirectionPlan, run: Run) -> None:
        self.part = part
        trains, stations = part.calls.shape
        self.arrival, self.departure = np.zeros((2, trains, stations))
        for train in run.trains:
            if train.plan.direction is part.direction:
                calls = train.plan.row, train.plan.stops
                self.arrival[calls], self.departure[calls] = train.arrival, train.departure
        self.flows = flows.new_flows(part.arrivals, part.routes, new_ledger(trains, stations))
        self.totals = np.zeros((len(PairTotals._fields), stations, stations))
        # Those who change are pooled by first train and destination, and share the pool's fate.
        self.pooled: list[tuple[int, int, Floats]] = []
        self.onward = np.zeros((3, trains, stations))

    def trace(self) -> Floats:
        services, calls = self.part.services, self.part.calls
        flows.reset(self.flows)
        for station in range(calls.shape[1]):
            calling = np.flatnonzero(calls[:, station]).tolist()
            for train in calling:
                flows.alight(services, self.flows, train, station, self.arrival[train, station])
            for train in sorted(calling, key=self.departure[:, station].__getitem__):
                if picks_up(calls[train, station]):
                    self._board(train, station)
        self._share_pools()
        return self.totals

    def _board(self, train: int, station: int) -> None:
        state, routes, leaves = self.flows, self.part.routes, self.departure[train, station]
        served, changing = state.served[:, station].copy(), state.batch_size.copy()
        flows.board(self.part.services, state, train, station, leaves)
        now = state.served[:, station]
        by_period = self.part.arrivals.rate[:, station] * (now - served)
        boarded, direct = by_period.sum(axis=0), routes.direct[train] > 0
        rides = self.arrival[train] - leaves
        delivered, ride, wait, transfers = self.totals[:, station]
        delivered += boarded * direct
        ride += boarded * np.where(direct, rides, rides[routes.via[train]])
        wait += (by_period * (leaves - (now + served) / 2)).sum(axis=0)
        transfers += boarded * ~direct
        if self.part.services.transfers:
            self.pooled.append((train, station, boarded * ~direct))
            moved = (changing - state.batch_size).reshape(self.arrival.shape)
            waited = leaves - state.batch_time.reshape(moved.shape)
            self.onward += np.stack([moved, moved * rides, moved * waited])

    def _share_pools(self) -> None:
        sizes = np.zeros(self.arrival.shape)
        for train, _, boarded in self.pooled:
            sizes[train] += boarded
        each = np.divide(self.onward, sizes, out=np.zeros_like(self.onward), where=sizes > 0)
        for train, origin, boarded in self.pooled:
            self.totals[:3, origin] += boarded * each[:, train]
