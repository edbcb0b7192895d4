"""The compiled replay: the SimPy model with flow passengers, for timetables with no conflict.

With no conflict no train reacts to another, so each runs precomputed legs. Where there is one, the
replay reports the missing seconds. It knows one track only, and takes a train to hold the blocks
ahead of it while it stands, so it may find a conflict that `verify` does not, never the reverse.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railsim.model import Direction, Train
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats
from railsim.simulation.arrivals import build_arrivals
from railsim.simulation.costs import Totals
from railsim.simulation.flows import Flows, new_flows, stranded
from railsim.simulation.leg_tables import CLEAR, ENTER, LegTables, build_leg_tables
from railsim.simulation.railway import Railway
from railsim.simulation.routing import new_routes
from railsim.simulation.rules import missing_time, needed_from
from railsim.simulation.services import Calls, Indices, Ints, Services, build_services, new_ledger
from railsim.simulation.timing import Progress, insert, new_progress, run_alone


class Blocking(NamedTuple):
    """The signalling's settings, and where the last candidate's trains were."""

    lookahead: int
    sight: float
    release: float  # the buffer included
    times: Floats  # [ENTER or CLEAR, train, block]
    first: Ints  # [train] its first block
    last: Ints  # [train] its last block
    order: Indices  # scratch: the trains that use a block, by their entry
    missing: Floats  # [train] its worst shortfall behind another train


class Workspace(NamedTuple):
    """All that `replay` reads and writes. Times stay in `flows.ledger` until the next call."""

    services: Services
    legs: LegTables
    flows: Flows
    progress: Progress
    blocking: Blocking


class _Leg(NamedTuple):
    kind: int
    origin: int
    stop: int
    departure: float
    arrival: float
    stretch: float
    slowing: float  # the square of the seconds in which the train brakes over its last metre


class Replay:
    """Scores stopping patterns and departure times for the trains of one direction.

    Row `n` of a candidate has the type of `trains[n]`, and keeps any times that train has after its
    first stop. Rows may come in any order, and a row with no calls does not run. `buffer` is slack
    wanted beyond the conflict rule.
    """

    def __init__(
        self, railway: Railway, direction: Direction, trains: Sequence[Train], buffer: float = 0.0
    ) -> None:
        self.signals, self.buffer = railway.scenario.signals, buffer
        self.services = build_services(railway, direction, trains)
        self.legs = build_leg_tables(railway, direction, self.services)
        self.arrivals = build_arrivals(railway, direction)

    def workspace(self) -> Workspace:
        """Fresh space for calling `replay`; one thread may use it at a time."""
        trains, stations = self.services.due_arrival.shape
        blocking = Blocking(
            self.signals.lookahead,
            float(self.signals.sight_time),
            float(self.signals.release_time + self.buffer),
            times=np.zeros((2, trains, self.legs.points.shape[2])),
            first=np.zeros(trains, dtype=np.int64),
            last=np.zeros(trains, dtype=np.int64),
            order=np.zeros(trains, dtype=np.uint32),
            missing=np.zeros(trains),
        )
        flows = new_flows(self.arrivals, new_routes(trains, stations), new_ledger(trains, stations))
        return Workspace(self.services, self.legs, flows, new_progress(trains), blocking)

    def totals(self, calls: Calls, starts: Floats) -> Floats:
        """A row of `Totals` for each of `calls[candidate, train, station]` and its `starts`."""
        calls = np.ascontiguousarray(calls, dtype=np.uint8)
        starts = np.ascontiguousarray(starts, dtype=np.float64)
        if calls.shape[1:] != self.services.due_arrival.shape or starts.shape != calls.shape[:2]:
            raise ValueError("calls and starts do not match the replay's trains and stations")
        out = np.empty((len(calls), len(Totals._fields)))
        _replay_all(self.workspace(), calls, starts, out)
        return out


@inlined
def replay(space: Workspace, calls: Calls, starts: Floats) -> Totals:
    """Run one candidate: `calls[train, station]` in the flags of `rules`, and departure times."""
    run_alone(space.services, calls, starts, space.flows, space.progress)
    ledger = space.flows.ledger
    ride = wait = transfers = train_time = 0.0
    for train in range(len(starts)):
        first, last = space.progress.first[train], space.progress.latest[train]
        _trace(space, calls, train, first, last)
        if first == last:
            continue
        start = starts[train]
        train_time += ledger.arrival[train, last] - start
        for station in range(first, last + 1):
            if calls[train, station]:
                ride += ledger.alighted[train, station] * (ledger.arrival[train, station] - start)
                ride -= ledger.boarded[train, station] * (ledger.departure[train, station] - start)
                wait += ledger.wait[train, station]
                transfers += ledger.changed[train, station]
    missing, conflicts = _conflicts(space.blocking, space.progress.order)
    return Totals(ride, wait, transfers, stranded(space.flows), missing, conflicts, train_time)


@compiled
def _replay_all(space: Workspace, calls: Calls, starts: Floats, out: Floats) -> None:
    for candidate in range(len(calls)):
        for column, value in enumerate(replay(space, calls[candidate], starts[candidate])):
            out[candidate, column] = value


@inlined
def _trace(space: Workspace, calls: Calls, train: int, first: int, last: int) -> None:
    """Fill in when `train` enters and clears each of its blocks."""
    legs, blocking, ledger = space.legs, space.blocking, space.flows.ledger
    kind = space.services.kind[train]
    if first == last:
        blocking.first[train], blocking.last[train] = 0, -1
        return
    tail, end = legs.reached[kind, CLEAR, first], legs.reached[kind, ENTER, last]
    blocking.first[train], blocking.last[train] = tail, np.int64(end) - 1
    for block in range(tail, legs.reached[kind, ENTER, first]):
        blocking.times[ENTER, train, block] = ledger.departure[train, first]
    for block in range(legs.reached[kind, CLEAR, last], end):
        blocking.times[CLEAR, train, block] = ledger.arrival[train, last]
    origin, slowing = first, 2 / legs.braking[kind]
    for stop in range(first + 1, last + 1):
        if calls[train, stop]:
            departure, arrival = ledger.departure[train, origin], ledger.arrival[train, stop]
            stretch = (arrival - departure) / space.services.fastest[kind, origin, stop]
            leg = _Leg(kind, origin, stop, departure, arrival, stretch, slowing)
            _time_events(legs, leg, ENTER, blocking.times[ENTER, train])
            _time_events(legs, leg, CLEAR, blocking.times[CLEAR, train])
            origin = stop


@inlined
def _time_events(legs: LegTables, leg: _Leg, event: int, times: Floats) -> None:
    points, reached = legs.points[leg.kind, event], legs.reached[leg.kind, event]
    open_run = legs.open_run[leg.kind, leg.origin, event]
    brake_at, goal = legs.brake_at[leg.kind, leg.origin, leg.stop], legs.stations[leg.stop]
    for block in range(reached[leg.origin], reached[leg.stop]):
        if points[block] <= brake_at:
            times[block] = leg.departure + leg.stretch * open_run[block]
        else:
            to_go = math.sqrt((goal - points[block]) * leg.slowing)
            times[block] = leg.arrival - leg.stretch * to_go


@inlined
def _conflicts(blocking: Blocking, trains: Indices) -> tuple[float, float]:
    """The sum of the trains' worst shortfalls, and how many trains have one."""
    for train in trains:
        blocking.missing[train] = 0.0
    for block in range(blocking.times.shape[2]):
        count, entries = 0, blocking.times[ENTER, :, block]
        for train in trains:
            if blocking.first[train] <= block <= blocking.last[train]:
                insert(blocking.order, count, train, entries)
                count += 1
        freed = -np.inf
        for train in blocking.order[:count]:
            times, first = blocking.times[ENTER, train], blocking.first[train]
            needed = needed_from(times, block, first, blocking.lookahead, blocking.sight)
            blocking.missing[train] = max(blocking.missing[train], missing_time(freed, needed))
            freed = max(freed, blocking.times[CLEAR, train, block] + blocking.release)
    total = conflicts = 0.0
    for missing in blocking.missing:
        total += missing
        conflicts += missing > 0
    return total, conflicts
