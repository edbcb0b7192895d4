"""The compiled replay: the SimPy model with flow passengers, for timetables with no conflict.

With no conflict no train reacts to another, so each runs precomputed legs. `timing` times the
trains and carries the riders, or `sweep` where it can. From those times `blocking` finds the
seconds that one direction's trains lack, and `workings` what the two lack of their shared track.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from railsim.kernel.batch import Batch, Outcome, new_batch, new_outcome
from railsim.kernel.blocking import find_shortfalls, new_blocking
from railsim.kernel.claims import WATCHED
from railsim.kernel.leg_tables import build_leg_tables
from railsim.kernel.stairways import new_stairways
from railsim.kernel.sweep import Choosing, Sweep, new_choosing, new_sweep, sweep_all
from railsim.kernel.timing import FullRun, new_full_run, run_in_full
from railsim.model import Direction, Train
from railsim.passengers.arrivals import build_arrivals
from railsim.passengers.services import Calls, build_services
from railsim.physics.forces import Floats, Indices
from railsim.physics.pinned import pinned
from railsim.track.railway import Railway

MOST_KEPT = 600
"""Room for outcomes is kept from one batch to the next, for up to so many candidates in all."""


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
        self.stairs = pinned(new_stairways(railway, direction, self.services, legs, ends))
        self.blocking = pinned(new_blocking(railway.layout(direction), own, buffer, overtakes))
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
    def sweep(self) -> tuple[Sweep, Choosing | None] | None:
        sweep = new_sweep(self.services, self.arrivals, self.demand)
        choosing = new_choosing(self.services, self.demand)
        return sweep and (pinned(sweep), choosing and pinned(choosing))

    @cached_property
    def full_run(self) -> FullRun:
        everywhere = np.ones(self.services.due_arrival.shape, dtype=np.uint8)
        return pinned(new_full_run(self.services, self.arrivals, self.demand, everywhere))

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
        pending = sweep_all(*self.sweep, batch, outcome) if self.sweep else len(batch.calls)
        if pending:
            run_in_full(self.full_run, batch, outcome, pending)
        find_shortfalls(self.blocking, self.stairs, outcome, self.watched)
        return outcome

    def _new_outcome(self, count: int) -> Outcome:
        if sum(self._outcomes) > MOST_KEPT:
            self._outcomes.clear()
        trains, stations = self.services.due_arrival.shape
        marks = self.marked, WATCHED + len(self.watched)
        self._outcomes[count] = pinned(new_outcome(count, trains, stations, marks))
        return self._outcomes[count]

    def __getstate__(self) -> dict[str, object]:
        """Scratch space is made afresh."""
        kept = {name: each for name, each in vars(self).items() if not hasattr(Replay, name)}
        return kept | {"_outcomes": {}}
