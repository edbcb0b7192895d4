"""The compiled replay: the SimPy model with flow passengers, for timetables with no conflict.

With no conflict no train reacts to another, so each runs precomputed legs. Where there is one, the
replay reports the missing seconds. It tests one direction's blocks; `workings` tests what the two
share. It knows no turnout speeds or timing points, and takes a train to hold the blocks ahead of it
while it stands on plain double track.

Where nobody chooses or changes, a train's times do not depend on the trains behind it. So if the
candidates of a batch begin with the same trains, those are run once. A candidate's totals are the
same to the last bit in any batch.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from railsim.kernel.blocking import Blocking, new_blocking, shortfalls
from railsim.kernel.by_pairs import Pairs, new_pairs, pair_sums, run_by_pairs
from railsim.kernel.leg_tables import build_leg_tables
from railsim.kernel.procession import run_in_procession, suits_procession
from railsim.kernel.stairways import Stairways, new_stairways, trace
from railsim.kernel.timing import NEVER, Progress, new_progress, run_trains, sort_by_start
from railsim.model import Direction, Train
from railsim.passengers.arrivals import build_arrivals
from railsim.passengers.choice import Menu, choose, new_menu
from railsim.passengers.costs import Totals
from railsim.passengers.flows import NOBODY, Flows, empty_platforms, new_flows
from railsim.passengers.offers import insert
from railsim.passengers.services import Calls, Services, build_services
from railsim.physics.compiled import compiled, inlined, pasted
from railsim.physics.forces import Floats, Indices, Ints
from railsim.track.railway import Railway

MOST_SETBACKS = 3
"""After so many candidates in which a later train gets ahead, the rest of a batch run in full."""

CREDIT = 3
"""A batch tries processions until those that fail outnumber those that succeed by this many."""


class Checkpoint(NamedTuple):
    """The platforms as the first few trains left them."""

    trains: Ints  # [1] how many those are
    setbacks: Ints  # [1] how often in this batch a train behind them got ahead of one
    credit: Ints  # [1] what is left of `CREDIT`
    served: Floats  # as in `Flows`
    vacated: Ints  # as in `Progress`


class Workspace(NamedTuple):
    """All that `replay` reads and writes. Times stay in `flows.ledger` until the next call."""

    services: Services
    menu: Menu
    flows: Flows
    progress: Progress
    stairs: Stairways
    blocking: Blocking
    checkpoint: Checkpoint
    pairs: Pairs | None
    sums: Floats  # [train] its ride, wait, transfers, running time, deliveries and shift
    passengers: float
    orderly: bool  # whether processions are worth a try


class Batch(NamedTuple):
    """Candidates: `calls[candidate, train, station]` in the flags of `rules`, and departures."""

    calls: Calls
    starts: Floats  # [candidate, train]
    holds: Floats  # [candidate, train, place] for the first trains, a time to leave there or NaN
    places: Ints  # [place] its station
    differs: Floats  # [candidate] the earliest start of a train that is not as in candidate 0
    order: Indices  # in which to replay them: by `differs` if nobody chooses, else as they come


def new_batch(
    calls: Calls, starts: Floats, holds: Floats | None = None, places: Ints | None = None
) -> Batch:
    count = len(calls)
    if holds is None or places is None:
        holds, places = np.zeros((count, 0, 0)), np.zeros(0, dtype=np.int64)
    return Batch(calls, starts, holds, places, np.empty(count), np.empty(count, dtype=np.uint32))


class Replay:
    """Scores stopping patterns and departure times for the trains of one direction.

    Row `n` of a candidate has the type of `trains[n]`, and keeps any times that train has after its
    first stop. Rows may come in any order, and a row with no calls does not run. `buffer` is slack
    wanted beyond the conflict rule. Trains may pass each other only with `overtakes`, and may end
    at the stations `ends` as well as where those of `trains` do.

    `trains` may end with some of the other direction, on which riders can double back. Then that
    direction's passengers count too. Stations keep their numbers, so those rows are read backwards.
    """

    def __init__(
        self,
        railway: Railway,
        direction: Direction,
        trains: Sequence[Train],
        buffer: float = 0.0,
        *,
        overtakes: bool = False,
        ends: Iterable[int] = (),
    ) -> None:
        self.railway, self.direction, self.buffer = railway, direction, buffer
        self.overtakes = overtakes
        self.ends = {*ends, *(railway.station(train.stops[-1], direction) for train in trains)}
        self.demand = railway.scenario.demand
        own = sum(train.direction(railway.scenario.line) is direction for train in trains)
        self.services = build_services(railway, direction, trains[:own])
        self.legs = build_leg_tables(railway, direction, self.services)
        self.arrivals = build_arrivals(railway, direction)
        if own < len(trains):
            other = next(way for way in Direction if way is not direction)
            opposing = build_services(railway, other, trains[own:])
            build_leg_tables(railway, other, opposing)
            self.services = self.services.with_opposing(opposing)
            self.arrivals = self.arrivals.with_opposing(build_arrivals(railway, other))

    def workspace(self) -> Workspace:
        """Fresh space for calling `replay`; one thread may use it at a time."""
        trains, stations = self.services.due_arrival.shape
        menu = new_menu(self.demand, self.arrivals, np.ones((trains, stations), dtype=np.uint8))
        flows, progress = (
            new_flows(self.services, self.arrivals, menu),
            new_progress(trains, stations),
        )
        counts = np.zeros((3, 1), dtype=np.int64)
        return Workspace(
            self.services,
            menu,
            flows,
            progress,
            new_stairways(self.railway, self.direction, self.services, self.legs, self.ends),
            new_blocking(self.railway.layout(self.direction), trains, self.buffer, self.overtakes),
            Checkpoint._make([*counts, flows.served.copy(), progress.vacated.copy()]),
            new_pairs(self.services, self.arrivals, menu),
            np.zeros((trains, 6)),
            float(self.arrivals.trips.sum()),
            suits_procession(self.services, flows),
        )

    def totals(self, calls: Calls, starts: Floats) -> Floats:
        """A row of `Totals` for each of `calls[candidate, train, station]` and its `starts`."""
        calls = np.ascontiguousarray(calls, dtype=np.uint8)
        starts = np.ascontiguousarray(starts, dtype=np.float64)
        if calls.shape[1:] != self.services.due_arrival.shape or starts.shape != calls.shape[:2]:
            raise ValueError("calls and starts do not match the replay's trains and stations")
        out = np.empty((len(calls), len(Totals._fields)))
        _replay_all(self.workspace(), new_batch(calls, starts), out)
        return out


@inlined
def line_up(space: Workspace, batch: Batch) -> None:
    """Fill `batch.differs` and `batch.order`. Call this before replaying a batch."""
    space.checkpoint.trains[0] = space.checkpoint.setbacks[0] = 0
    space.checkpoint.credit[0] = CREDIT * space.orderly
    for candidate in range(len(batch.calls)):
        earliest = np.inf
        for train in range(batch.calls.shape[1]):
            usual, start = batch.starts[0, train], batch.starts[candidate, train]
            ours, theirs = batch.calls[candidate, train], batch.calls[0, train]
            changed = start != usual
            for station in range(len(ours)):
                changed |= ours[station] != theirs[station]
            for place in range(len(batch.places) if train < batch.holds.shape[1] else 0):
                hold, other = batch.holds[candidate, train, place], batch.holds[0, train, place]
                changed |= hold != other and not (np.isnan(hold) and np.isnan(other))
            if changed:
                earliest = min(earliest, min(usual, start))
        batch.differs[candidate] = earliest
        batch.order[candidate] = candidate
        if space.menu.choices is None:
            insert(batch.order, candidate, candidate, batch.differs)


@pasted
def replay(space: Workspace, batch: Batch, candidate: int) -> Totals:
    """Run one candidate. Those of a batch must come in `batch.order`."""
    calls, starts = batch.calls[candidate], batch.starts[candidate]
    for train in range(batch.holds.shape[1]):
        for place, station in enumerate(batch.places):
            space.services.due_departure[train, station] = batch.holds[candidate, train, place]
    sort_by_start(starts, space.progress.order)
    ledger, first = space.flows.ledger, candidate == 0
    if run_by_pairs(space.services, (calls, starts), ledger, space.progress, space.pairs, first):
        ride, wait, shift, delivered = pair_sums(space.pairs)
        transfers = train_time = 0.0
        for train in range(len(starts)):
            train_time += _trace(space, calls, train)
    else:
        choose(space.services, calls, starts, space.progress.order, space.menu)
        shared = 0  # where riders choose, even the first do so by the trains that follow
        if space.menu.choices is None and space.checkpoint.setbacks[0] < MOST_SETBACKS:
            for start in starts:
                shared += start < batch.differs[candidate]
        _run_from_checkpoint(space, calls, starts, shared)
        ride = wait = transfers = train_time = delivered = shift = 0.0
        for sums in space.sums:
            ride, wait, transfers = ride + sums[0], wait + sums[1], transfers + sums[2]
            train_time, delivered, shift = (
                train_time + sums[3],
                delivered + sums[4],
                shift + sums[5],
            )
    unserved = space.passengers - delivered
    unserved *= unserved > NOBODY
    missing, conflicts = shortfalls(space.blocking, space.stairs, space.progress.order)
    return Totals(ride, wait, transfers, unserved, missing, conflicts, train_time, shift)


@compiled
def _replay_all(space: Workspace, batch: Batch, out: Floats) -> None:
    line_up(space, batch)
    for candidate in batch.order:
        for column, value in enumerate(replay(space, batch, candidate)):
            out[candidate, column] = value


@pasted
def _run_from_checkpoint(space: Workspace, calls: Calls, starts: Floats, shared: int) -> None:
    """Move the checkpoint on to the first `shared` trains, then run the rest.

    If a procession fails, its trains run again in full. If one of those gets ahead of the
    checkpoint's trains, all run again.
    """
    point, flows, progress = space.checkpoint, space.flows, space.progress
    done = point.trains[0] if point.trains[0] <= shared else 0
    quick, restart = point.credit[0] > 0, True
    while True:
        if restart:
            _rewind(space, done)
        end = shared if done < shared else len(starts)
        trains, restart = progress.order[done:end], True
        if quick:
            quick = run_in_procession(
                space.services, calls, starts, flows, flows.choosers, progress, trains
            )
            point.credit[0] += 1 if quick else -1
            if not quick:
                continue
        elif not run_trains(space.services, calls, starts, flows, progress, trains):
            done = shared = point.trains[0] = 0
            point.setbacks[0] += 1
            continue
        for train in trains:
            _account(space, calls, train)
        if end == shared:
            _copy(flows.served, progress.vacated, point.served, point.vacated)
            point.trains[0] = shared
        if end == len(starts):
            return
        done, restart = end, False


@inlined
def _rewind(space: Workspace, trains: int) -> None:
    """Put the platforms as they were after the checkpoint's `trains`, or before any."""
    point, flows, vacated = space.checkpoint, space.flows, space.progress.vacated
    if trains:
        _copy(point.served, point.vacated, flows.served, vacated)
    else:
        empty_platforms(flows)
        for station in range(len(vacated)):
            vacated[station] = NEVER


@inlined
def _trace(space: Workspace, calls: Calls, train: int) -> float:
    """Note a train's block times, unless it runs the other way, and return its running time."""
    ledger = space.flows.ledger
    first, last = space.progress.first[train], space.progress.latest[train]
    trace(space.stairs, space.services, ledger, calls, train, first, max(first, last))
    return ledger.arrival[train, last] - ledger.departure[train, first] if first != last else 0.0


@inlined
def _account(space: Workspace, calls: Calls, train: int) -> None:
    """Note a train's block times, and add up its calls."""
    ledger = space.flows.ledger
    first, last = space.progress.first[train], space.progress.latest[train]
    running = _trace(space, calls, train)
    ride = wait = transfers = boarded = shift = 0.0
    if first != last:
        start = ledger.departure[train, first]
        for station in range(min(first, last), max(first, last) + 1):
            if calls[train, station]:
                ride += ledger.alighted[train, station] * (ledger.arrival[train, station] - start)
                ride -= ledger.boarded[train, station] * (ledger.departure[train, station] - start)
                wait += ledger.wait[train, station]
                shift += ledger.shift[train, station]
                boarded += ledger.boarded[train, station]
                transfers += ledger.changed[train, station]
    sums = space.sums[train]
    sums[0], sums[1], sums[2], sums[3] = ride, wait, transfers, running
    sums[4], sums[5] = boarded - transfers, shift


@inlined
def _copy(served: Floats, vacated: Ints, to_served: Floats, to_vacated: Ints) -> None:
    for origin in range(len(vacated)):
        to_vacated[origin] = vacated[origin]
        for destination in range(len(vacated)):
            to_served[origin, destination] = served[origin, destination]
