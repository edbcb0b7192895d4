"""The passengers of a run, as the SimPy model's trains meet them.

At each call a train `arrive`s, is made `ready` at `rules.readying_time`, and `leave`s. At its first
stop it only leaves, and at its last it only arrives.

Where no dwell depends on the passengers, they cannot affect the trains. Then the calls are only
noted, and `finish` makes them all in one compiled pass, with the same result.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence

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
from railsim.passengers.services import Ledger, Stages, set_down
from railsim.simulation.plan import Plan, TrainPlan


class Crowd(ABC):
    """`total` is the number of passengers. If `live`, they get on and off as the trains call.

    The `ledger` is by the rows of `Plan.riding`.
    """

    ledger: Ledger

    def __init__(self, plan: Plan, total: float, live: bool) -> None:
        self.services, self.total = plan.riding.services, total
        self.live = bool(
            total and (live or self.services.per_boarding or self.services.per_alighting)
        )
        self._index = {t.name: plan.riding.index(t.direction, t.row, t.stops) for t in plan.trains}
        self._min_dwell: list[float] = self.services.min_dwell.tolist()
        self._ready = [0.0] * len(plan.trains)
        self._noted: list[float] = []
        """Rows of `Stages`, end to end."""
        self._standing: dict[int, dict[int, tuple[int, float, float, float]]] = defaultdict(dict)
        """By station and train, the turn and times of each that has yet to be made ready."""

    def index(self, train: TrainPlan) -> tuple[int, list[int]]:
        """Where the ledger has the calls of `train`."""
        return self._index[train.name]

    def arrive(self, train: TrainPlan, call: int, time: float, overrun: float = 0.0) -> float:
        """Set passengers down, and return when the train could leave if nobody boarded."""
        services, (row, stations) = self.services, self._index[train.name]
        station = stations[call]
        alighters = self._set_down(row, station, time)
        if call == len(stations) - 1:
            return time
        minimum = self._min_dwell[station] + overrun
        opened = doors_clear(time, minimum, services.per_alighting, alighters)
        earliest = self._ready[row] = not_before(opened, services.due_departure.item(row, station))
        if self.total and train.train.calls[call].pickup:
            now = readying_time(time, earliest, services.sight)
            if self.live:
                self._standing[station][row] = turn(now, READYING, row), now, opened, earliest
            else:
                self._noted += READYING, row, station, now, earliest
        return earliest

    def ready(self, train: TrainPlan, call: int) -> float:
        """Take up those who come before boarding ends, and return when that is."""
        row, stations = self._index[train.name]
        if self.live and (waiting := self._standing[stations[call]].get(row)):
            self._take_turns(stations[call], waiting[0])
        return self._ready[row]

    def leave(self, train: TrainPlan, call: int, time: float) -> None:
        """Take up any who have come since the train was made ready."""
        row, stations = self._index[train.name]
        if call == 0:
            self._set_down(row, stations[0], time)
        elif time <= self._ready[row] + TIME_TOLERANCE and not self.services.transfers:
            return
        if not (self.total and train.train.calls[call].pickup):
            return
        if self.live:
            self._take_turns(stations[call], turn(time, LEAVING, row))
            self._board(row, stations[call], Doors(time, time, time, 0.0, self._room(row)))
        else:
            self._noted += LEAVING, row, stations[call], time, time

    def finish(self) -> None:
        """Complete the ledger, once all trains have run."""
        if self._noted:
            stage, row, station, now, earliest = np.reshape(self._noted, (-1, 5)).T
            order = np.lexsort((row, stage, np.floor(now * TICKS + 0.5)))
            whole = (column[order].astype(np.int64) for column in (stage, row, station))
            self._noted = []
            self._play(Stages._make([*whole, now[order], earliest[order]]))

    @abstractmethod
    def stranded(self) -> float:
        """The passengers who are on a platform, still to come, or have no journey to choose."""

    def journeys(self) -> dict[Direction, Journeys]:
        """What became of each passenger, if they are individuals."""
        return {}

    def _set_down(self, row: int, station: int, time: float) -> float:
        """Returns how many get off, if that can matter to the dwell."""
        if self.live:
            changing = self._change(row, station, time) if self.services.transfers else 0.0
            return float(set_down(self.ledger, row, station, time, changing))
        if self.total:
            self._noted += ARRIVING, row, station, time, time
        return 0.0

    def _take_turns(self, station: int, last: int) -> None:
        """Ready the trains at `station` up to a turn, whichever of them SimPy woke first."""
        standing = self._standing[station]
        while standing:
            row = min(standing, key=standing.__getitem__)
            if standing[row][0] > last:
                return
            _, now, opened, earliest = standing.pop(row)
            doors = Doors(now, opened, earliest, self.services.per_boarding, self._room(row))
            self._ready[row] = self._board(row, station, doors)

    def _room(self, row: int) -> float:
        return max(self.services.capacity.item(row) - self.ledger.load.item(row), 0.0)

    @abstractmethod
    def _change(self, row: int, station: int, time: float) -> float: ...

    @abstractmethod
    def _board(self, row: int, station: int, doors: Doors) -> float: ...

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

    def _change(self, row: int, station: int, time: float) -> float:
        if self.flows.choosers is None:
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

    def stranded(self) -> float:
        return float(np.count_nonzero(self.state.people.train < 0))

    def journeys(self) -> dict[Direction, Journeys]:
        trips = individuals.journeys_of(self.state, self._origin)
        forward = trips.origin < trips.destination
        return {
            way: Journeys._make(column[forward == (way is Direction.FORWARD)] for column in trips)
            for way in self._directions
        }

    def _change(self, row: int, station: int, time: float) -> float:
        people, _, ledger, queue, _, choosers = self.state
        if choosers is None or choosers.changing[row, station] < 0:
            return 0.0
        return individuals.change(people, ledger, queue, choosers.changing, (row, station), time)

    def _board(self, row: int, station: int, doors: Doors) -> float:
        return individuals.board(self.state, row, station, doors)

    def _play(self, stages: Stages) -> None:
        individuals.play(self.state, self.state.choosers, self.services.capacity, stages)
