"""The passengers of a run, as the SimPy model's trains meet them.

At each call a train `arrive`s, is made `ready` at `rules.readying_time`, and `leave`s. At its first
stop it only leaves, and at its last it only arrives.

Where no dwell depends on the passengers, they cannot affect the trains. Then the calls are only
noted, and `finish` makes them all in one compiled pass, with the same result.
"""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from heapq import heappop, heappush

import numpy as np

from railsim.model import Direction
from railsim.model.errors import require
from railsim.model.limits import MOST_PASSENGERS
from railsim.model.units import TIME_TOLERANCE
from railsim.passengers import batches, flows, individuals
from railsim.passengers.individuals import Journeys
from railsim.passengers.rules import (
    ARRIVING,
    LEAVING,
    READYING,
    TICKS,
    Doors,
    doors_clear,
    not_before,
    readying_time,
    turn,
)
from railsim.passengers.services import STAGE_COLUMNS, Ledger, Stages, doors_at, set_down
from railsim.simulation.plan import Plan, TrainPlan

_write_stage = struct.Struct(f"{STAGE_COLUMNS}d").pack_into


class Crowd(ABC):
    """`total` is the number of passengers. If `live`, they get on and off as the trains call.

    If some of them also change trains, it `changes_live`, and must be told of an arrival at its
    time. The `ledger` is by the rows of `Plan.riding`.
    """

    ledger: Ledger

    def __init__(self, plan: Plan, total: float, live: bool) -> None:
        services = self.services = plan.riding.services
        self.total = total
        self.live = bool(total and (live or services.per_boarding or services.per_alighting))
        self.changes_live = self.live and services.transfers
        self._per_alighting, self._sight = services.per_alighting, services.sight
        self._transfers, self._due = services.transfers, services.due_departure
        self._index = plan.ledger_index
        self._min_dwell: list[float] = services.min_dwell.tolist()
        self._ready, self._turn = [0.0] * len(plan.trains), [0] * len(plan.trains)
        self._noted: list[float] = []
        """Rows of `Stages`, end to end."""
        self._stage: Stages = np.zeros((1, STAGE_COLUMNS))
        self._stage_bytes = self._stage.data
        self._standing: list[list[tuple[int, int, float, float, float]]] = [
            [] for _ in self._min_dwell
        ]
        """By station, a heap of the turn, row and times of each train yet to be made ready."""

    def index(self, train: TrainPlan) -> tuple[int, list[int]]:
        """Where the ledger has the calls of `train`."""
        return self._index[train]

    def arrive(self, train: TrainPlan, call: int, time: float, overrun: float = 0.0) -> float:
        """Set passengers down, and return when the train is to be made `ready`."""
        row, stations = self._index[train]
        station = stations[call]
        alighters = self._call(ARRIVING, row, station, time, time, time)
        if call == len(stations) - 1:
            return time
        minimum = self._min_dwell[station] + overrun
        opened = doors_clear(time, minimum, self._per_alighting, alighters)
        earliest = self._ready[row] = not_before(opened, self._due.item(row, station))
        now = readying_time(time, earliest, self._sight)
        if self.total and train.train.calls[call].pickup:
            if self.live:
                self._turn[row] = turn(now, READYING, row)
                heappush(self._standing[station], (self._turn[row], row, now, opened, earliest))
            else:
                self._call(READYING, row, station, now, opened, earliest)
        return now

    def ready(self, train: TrainPlan, call: int) -> float:
        """Take up those who come before boarding ends, and return when that is."""
        row, stations = self._index[train]
        if self.live:
            self._take_turns(stations[call], self._turn[row])
        return self._ready[row]

    def boards_late(self, train: TrainPlan, call: int, time: float) -> bool:
        """Whether a train that leaves at `time` may take up passengers then, ahead of others."""
        if not self.live:
            return False
        made_ready = self._ready[self._index[train][0]]
        return not call or self.changes_live or time > made_ready + TIME_TOLERANCE

    def leave(self, train: TrainPlan, call: int, time: float) -> None:
        """Take up any who have come since the train was made ready."""
        row, stations = self._index[train]
        if call == 0:
            self._call(ARRIVING, row, stations[0], time, time, time)
        elif time <= self._ready[row] + TIME_TOLERANCE and not self._transfers:
            return
        if self.total and train.train.calls[call].pickup:
            self._take_turns(stations[call], turn(time, LEAVING, row))
            self._call(LEAVING, row, stations[call], time, time, time)

    def finish(self) -> None:
        """Complete the ledger, once all trains have run."""
        if self._noted:
            stages = np.array(self._noted, dtype=np.float64).reshape(-1, STAGE_COLUMNS)
            self._noted = []
            stage, row, _, now = stages.T[:4]
            self._play(stages[np.lexsort((row, stage, np.floor(now * TICKS + 0.5)))])

    @abstractmethod
    def stranded(self) -> float:
        """The passengers who are on a platform, still to come, or have no journey to choose."""

    def journeys(self) -> Callable[[], dict[Direction, Journeys]]:
        """What works out the fate of each passenger, if they are individuals."""
        return dict

    def _take_turns(self, station: int, last: int) -> None:
        """Ready the trains at `station` up to a turn, whichever of them SimPy woke first."""
        standing = self._standing[station]
        while standing and standing[0][0] <= last:
            _, row, now, opened, earliest = heappop(standing)
            self._ready[row] = self._call(READYING, row, station, now, opened, earliest)

    def _call(
        self, stage: int, row: int, station: int, now: float, opened: float, earliest: float
    ) -> float:
        """Make or note a row of `Stages`. If live, returns how many get off, or boarding's end."""
        if self.live:
            _write_stage(self._stage_bytes, 0, stage, row, station, now, opened, earliest)
            return self._make_stage()
        if self.total:
            self._noted += stage, row, station, now, opened, earliest
        return 0.0

    @abstractmethod
    def _make_stage(self) -> float: ...

    @abstractmethod
    def _play(self, stages: Stages) -> None: ...


class FlowCrowd(Crowd):
    """Steady flows, `factor` times those of the scenario."""

    def __init__(self, plan: Plan, factor: float = 1.0, *, live: bool = False) -> None:
        arrivals = plan.riding.arrivals.scaled(factor)
        super().__init__(plan, float(arrivals.trips.sum()), live)
        self.flows = flows.new_flows(self.services, arrivals, plan.riding.menu)
        self.ledger = self.flows.ledger

    def stranded(self) -> float:
        return flows.stranded(self.flows)

    def _make_stage(self) -> float:
        stage, services, ledger = self._stage[0].tolist(), self.services, self.ledger
        row, station, now = int(stage[1]), int(stage[2]), stage[3]
        if stage[0] == ARRIVING:
            return float(set_down(ledger, row, station, now, self._change(row, station, now)))
        doors = doors_at(stage, services.per_boarding, services.capacity, ledger.load)
        return self._board(row, station, doors)

    def _change(self, row: int, station: int, time: float) -> float:
        if self.flows.choosers is None or not self._transfers:
            return 0.0
        choosers, riders = self.flows.choosers, self.ledger.riders[row]
        exits = choosers.platforms.exit[row]
        return batches.set_down(choosers.batches, riders, exits, row, station, time)

    def _board(self, row: int, station: int, doors: Doors) -> float:
        return flows.take_on(*self.flows, (row, station), doors)

    def _play(self, stages: Stages) -> None:
        flows.play(self.flows, self.flows.choosers, self.services.capacity, stages)


class IndividualCrowd(Crowd):
    """People drawn with `seed`. Each direction has random numbers of its own."""

    def __init__(
        self, plan: Plan, factor: float, seed: int | Sequence[int], *, live: bool = False
    ) -> None:
        require(
            plan.riding.arrivals.trips.sum() * factor <= MOST_PASSENGERS,
            f"More than {MOST_PASSENGERS:,} passengers cannot be run one by one. "
            "Check the demand, or use flow passengers.",
        )
        last, drawn = plan.riding.calls.shape[1] - 1, []
        for part in plan.directions:
            stream = np.random.SeedSequence(seed, spawn_key=[list(Direction).index(part.direction)])
            people = individuals.draw(part.arrivals.scaled(factor), np.random.default_rng(stream))
            if part.direction is Direction.REVERSE:
                people = last - people[0], last - people[1], people[2], people[3]
            drawn.append(people)
        origin, destination, times, lots = map(np.concatenate, zip(*drawn, strict=True))
        order = np.argsort(times)
        super().__init__(plan, float(len(order)), live)
        self._origin, self._directions = origin[order], [part.direction for part in plan.directions]
        self.state = individuals.new_individuals(
            self.services,
            plan.riding.menu,
            self._origin,
            destination[order],
            times[order],
            lots[order],
        )
        self.ledger = self.state.ledger
        self._playing = self._player(self._stage) if self.live else iter(())

    def stranded(self) -> float:
        return float(np.count_nonzero(self.state.people.train < 0))

    def journeys(self) -> Callable[[], dict[Direction, Journeys]]:
        people = self.state.people
        return partial(individuals.journeys_of, people, self.ledger, self._origin, self._directions)

    def _make_stage(self) -> float:
        return next(self._playing)

    def _play(self, stages: Stages) -> None:
        next(self._player(stages))

    def _player(self, stages: Stages) -> Iterator[float]:
        """It counts no references, so the caller must keep `stages` for as long as it is used."""
        state, services = self.state, self.services
        return individuals.play(
            state, state.choosers, services.capacity, services.per_boarding, stages
        )
