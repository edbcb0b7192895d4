"""The compiled replay: the SimPy model with flow passengers, for timetables with no conflict.

With no conflict no train reacts to another, so each runs precomputed legs. This module times the
trains and carries the riders. From those times `blocking` finds the seconds that one direction's
trains lack, and `workings` what the two directions lack of the track that they share.

Where nobody chooses or changes, a train's times do not depend on the trains behind it. So if the
candidates of a batch begin with the same trains, those are run once. A candidate's totals are the
same to the last bit in any batch.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.kernel.blocking import find_shortfalls, new_blocking
from railsim.kernel.by_pairs import Pairs, new_pairs, pair_sums, run_by_pairs
from railsim.kernel.claims import WATCHED
from railsim.kernel.leg_tables import build_leg_tables
from railsim.kernel.procession import run_in_procession, suits_procession
from railsim.kernel.stairways import ARRIVAL, DEPARTURE, new_stairways
from railsim.kernel.timing import NEVER, Progress, new_progress, run_trains, sort_by_start
from railsim.model import Direction, Train
from railsim.passengers.arrivals import build_arrivals
from railsim.passengers.choice import Menu, choose, new_menu
from railsim.passengers.costs import Totals
from railsim.passengers.flows import NOBODY, Flows, empty_platforms, new_flows
from railsim.passengers.offers import insert
from railsim.passengers.services import Calls, Ledger, Services, build_services
from railsim.physics.compiled import compiled, inlined, pasted
from railsim.physics.forces import Floats, Indices, Ints
from railsim.track.railway import Railway

MOST_SETBACKS = 3
"""After so many candidates in which a later train gets ahead, the rest of a batch run in full."""

CREDIT = 3
"""A batch tries processions until those that fail outnumber those that succeed by this many."""


MOST_KEPT = 600
"""Room for outcomes is kept from one batch to the next, for up to so many candidates in all."""


class Checkpoint(NamedTuple):
    """The platforms as the first few trains left them."""

    trains: Ints  # [1] how many those are
    setbacks: Ints  # [1] how often in this batch a train behind them got ahead of one
    credit: Ints  # [1] what is left of `CREDIT`
    served: Floats  # as in `Flows`
    vacated: Ints  # as in `Progress`


class Workspace(NamedTuple):
    """All that `_run_all` reads and writes."""

    services: Services
    menu: Menu
    flows: Flows
    progress: Progress
    checkpoint: Checkpoint
    pairs: Pairs | None
    sums: Floats  # [train] its ride, wait, transfers, running time, deliveries and shift
    passengers: float
    orderly: bool | None  # None unless processions are worth a try, so that none is compiled


class Batch(NamedTuple):
    """Candidates: `calls[candidate, train, station]` in the flags of `rules`, and departures."""

    calls: Calls
    starts: Floats  # [candidate, train]
    holds: Floats  # [candidate, train, place] for the first trains, a time to leave there or NaN
    places: Ints  # [place] its station


class Outcome(NamedTuple):
    """What a batch came to, by candidate."""

    totals: Floats  # [candidate, column of `Totals`]
    times: Floats  # [candidate, train, (ARRIVAL, DEPARTURE), station]; infinite with no call
    marks: Floats  # [candidate, train, mark] of the first trains, as `claims` reads them
    order: Indices  # the candidates as they were run: by `differs` if nobody chooses
    differs: Floats  # [candidate] the earliest start of a train that is not as in candidate 0


def new_batch(calls: Calls, starts: Floats) -> Batch:
    """One with no holds."""
    return Batch(calls, starts, np.zeros((len(calls), 0, 0)), np.zeros(0, dtype=np.int64))


class Replay:
    """Scores stopping patterns and departure times for the trains of one direction.

    Row `n` of a candidate has the type of `trains[n]`, and keeps any times that train has after its
    first stop. Rows may come in any order, and a row with no calls does not run. `buffer` is slack
    wanted beyond the conflict rule. Trains may pass each other only with `overtakes`, and may end
    at the stations `ends` as well as where those of `trains` do.

    `trains` may end with some of the other direction, on which riders can double back. Then that
    direction's passengers count too. Stations keep their numbers, so those rows are read backwards.

    One thread may use it at a time.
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
        self.demand = railway.scenario.demand
        own = sum(train.direction(railway.scenario.line) is direction for train in trains)
        self.services = build_services(railway, direction, trains[:own])
        legs = build_leg_tables(railway, direction, self.services)
        ends = {*ends, *(railway.station(train.stops[-1], direction) for train in trains[:own])}
        self.stairs = new_stairways(railway, direction, self.services, legs, ends)
        self.blocking = new_blocking(railway.layout(direction), own, buffer, overtakes)
        self.watched, self.marked = np.zeros(0, dtype=np.uint32), 0
        self._outcomes: dict[int, Outcome] = {}
        self.arrivals = build_arrivals(railway, direction)
        if own < len(trains):
            other = direction.opposite
            opposing = build_services(railway, other, trains[own:])
            build_leg_tables(railway, other, opposing)
            self.services = self.services.with_opposing(opposing)
            self.arrivals = self.arrivals.with_opposing(build_arrivals(railway, other))

    @cached_property
    def space(self) -> Workspace:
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
            Checkpoint._make([*counts, flows.served.copy(), progress.vacated.copy()]),
            new_pairs(self.services, self.arrivals, menu),
            np.zeros((trains, 6)),
            float(self.arrivals.trips.sum()),
            suits_procession(self.services, flows) or None,
        )

    def totals(self, calls: Calls, starts: Floats) -> Floats:
        """A row of `Totals` for each of `calls[candidate, train, station]` and its `starts`."""
        calls = np.ascontiguousarray(calls, dtype=np.uint8)
        starts = np.ascontiguousarray(starts, dtype=np.float64)
        if calls.shape[1:] != self.services.due_arrival.shape or starts.shape != calls.shape[:2]:
            raise ValueError("calls and starts do not match the replay's trains and stations")
        return self.run(new_batch(calls, starts)).totals.copy()

    def watch(self, trains: int, times: Indices) -> None:
        """From now on give the marks of the first `trains`, which end with these block times."""
        self.marked, self.watched, self._outcomes = trains, times, {}

    def run(self, batch: Batch) -> Outcome:
        """The arrays are reused by later calls."""
        outcome = self._outcomes.get(len(batch.calls)) or self._new_outcome(len(batch.calls))
        _run_all(self.space, batch, outcome)
        totals, times, marks, order, _ = outcome
        find_shortfalls(self.blocking, self.stairs, times, order, totals, self.watched, marks)
        return outcome

    def _new_outcome(self, count: int) -> Outcome:
        trains, stations = self.services.due_arrival.shape
        if sum(self._outcomes) > MOST_KEPT:
            self._outcomes.clear()
        self._outcomes[count] = Outcome(
            np.empty((count, len(Totals._fields))),
            np.empty((count, trains, 2, stations)),
            np.empty((count, self.marked, WATCHED + len(self.watched))),
            np.empty(count, dtype=np.uint32),
            np.empty(count),
        )
        return self._outcomes[count]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_outcomes": {}}


@compiled
def _run_all(space: Workspace, batch: Batch, outcome: Outcome) -> None:
    """Fill in `outcome`, but for the conflicts and the marks."""
    _line_up(space, batch, outcome)
    ledger = space.flows.ledger
    for candidate in outcome.order:
        totals = _replay(space, batch, candidate, outcome.differs[candidate])
        for column, value in enumerate(totals):
            outcome.totals[candidate, column] = value
        for train in range(batch.calls.shape[1]):
            calls, times = batch.calls[candidate, train], outcome.times[candidate, train]
            for station in range(len(calls)):
                absent = 0.0 if calls[station] else np.inf
                times[ARRIVAL, station] = ledger.arrival[train, station] + absent
                times[DEPARTURE, station] = ledger.departure[train, station] + absent


@inlined
def _line_up(space: Workspace, batch: Batch, outcome: Outcome) -> None:
    space.checkpoint.trains[0] = space.checkpoint.setbacks[0] = 0
    space.checkpoint.credit[0] = 0 if space.orderly is None else CREDIT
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
        outcome.differs[candidate] = earliest
        outcome.order[candidate] = candidate
        if space.menu.choices is None:
            insert(outcome.order, candidate, candidate, outcome.differs)


@pasted
def _replay(space: Workspace, batch: Batch, candidate: int, differs: float) -> Totals:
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
            train_time += _running_time(ledger, space.progress, train)
    else:
        choose(space.services, calls, starts, space.progress.order, space.menu)
        shared = 0  # where riders choose, even the first do so by the trains that follow
        if space.menu.choices is None and space.checkpoint.setbacks[0] < MOST_SETBACKS:
            for start in starts:
                shared += start < differs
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
    return Totals(ride, wait, transfers, unserved, 0.0, 0.0, train_time, shift)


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
                space.services, calls, starts, flows, space.orderly, progress, trains
            )
            point.credit[0] += 1 if quick else -1
            if not quick:
                continue
        elif not run_trains(space.services, calls, starts, flows, progress, trains):
            done = shared = point.trains[0] = 0
            point.setbacks[0] += 1
            continue
        for train in trains:
            _account(flows.ledger, progress, calls, np.int64(train), space.sums[train])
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
def _running_time(ledger: Ledger, progress: Progress, train: int) -> float:
    first, last = progress.first[train], progress.latest[train]
    return ledger.arrival[train, last] - ledger.departure[train, first] if first != last else 0.0


@inlined
def _account(ledger: Ledger, progress: Progress, calls: Calls, train: int, sums: Floats) -> None:
    """Add up a train's calls."""
    first, last = progress.first[train], progress.latest[train]
    running = _running_time(ledger, progress, train)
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
    sums[0], sums[1], sums[2], sums[3] = ride, wait, transfers, running
    sums[4], sums[5] = boarded - transfers, shift


@inlined
def _copy(served: Floats, vacated: Ints, to_served: Floats, to_vacated: Ints) -> None:
    for origin in range(len(vacated)):
        to_vacated[origin] = vacated[origin]
        for destination in range(len(vacated)):
            to_served[origin, destination] = served[origin, destination]
