"""Trains as arrays, by train and by station in one direction's order of travel.

Trains of the other direction may be among them. They meet the stations from the last to the first.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model import Direction, Train
from railsim.passengers.rules import CALL, NO_DROP_OFF, NO_PICKUP, READYING, Doors
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Ints
from railsim.track.railway import Railway

Calls = NDArray[np.uint8]


class Services(NamedTuple):
    """What does not change from one stopping pattern to the next. A time not given is NaN."""

    kind: Ints  # [train] its row of `fastest`
    step: Ints  # [train] 1, or -1 if it runs against the order of the stations
    capacity: Floats  # [train]
    due_arrival: Floats  # [train, station]
    due_departure: Floats  # [train, station]; NaN at the first stop, whose time is the start
    fastest: Floats  # [kind, origin, destination] seconds from stand to stand
    min_dwell: Floats  # [station]
    per_boarding: float
    per_alighting: float
    margin: float
    sight: float  # a driver must know this long beforehand when the train will be ready
    transfers: bool

    def with_opposing(self, other: "Services") -> "Services":
        """These trains and then those of the `other` direction, by this one's station numbers."""
        return self._replace(
            kind=np.concatenate([self.kind, other.kind + len(self.fastest)]),
            step=np.concatenate([self.step, -other.step]),
            capacity=np.concatenate([self.capacity, other.capacity]),
            due_arrival=np.concatenate([self.due_arrival, other.due_arrival[:, ::-1]]),
            due_departure=np.concatenate([self.due_departure, other.due_departure[:, ::-1]]),
            fastest=np.concatenate([self.fastest, other.fastest[:, ::-1, ::-1]]),
        )


class Ledger(NamedTuple):
    """What happened at each call, by train and station. Entries with no call mean nothing."""

    arrival: Floats
    departure: Floats
    boarded: Floats
    alighted: Floats
    changed: Floats  # of those who alighted, the number who wait for another train
    left_behind: Floats
    wait: Floats  # passenger-seconds of those who boarded
    shift: Floats  # passenger-seconds of the informed riders who chose this call
    load: Floats  # [train] passengers on board now
    riders: Floats  # [train, place] on board by destination; then likewise those who will change


Stages = Floats
"""A row for each stage of a call: the stage, train and station, and the three times of `Doors`."""

STAGE_COLUMNS = 6


def new_ledger(services: Services) -> Ledger:
    trains, stations = services.due_arrival.shape
    by_call = np.zeros((len(Ledger._fields) - 2, trains, stations))
    riders = np.zeros((trains, stations * (1 + services.transfers)))
    return Ledger._make([*by_call, np.zeros(trains), riders])


@inlined
def set_down(ledger: Ledger, train: int, station: int, time: float, changing: float) -> float:
    """Open the record of a call, and return how many get off. `changing` of them go on later."""
    leaving = ledger.riders[train, station] + changing
    ledger.arrival[train, station] = ledger.departure[train, station] = time
    ledger.alighted[train, station], ledger.changed[train, station] = leaving, changing
    ledger.boarded[train, station] = ledger.wait[train, station] = 0.0
    ledger.load[train] -= leaving
    return leaving


@inlined
def doors_at(stage: Floats, per_boarding: float, capacity: Floats, load: Floats) -> Doors:
    """For a row of `Stages`. Only those who board as the train is made ready take any time."""
    train, each = int(stage[1]), per_boarding if stage[0] == READYING else 0.0
    return Doors(stage[3], stage[4], stage[5], each, max(capacity[train] - load[train], 0.0))


@inlined
def take_up(
    ledger: Ledger, train: int, station: int, time: float, boarded: float, wait: float
) -> None:
    """Record boarders for a departure at `time`. Any who boarded before wait until then too."""
    later = time - ledger.departure[train, station]
    ledger.wait[train, station] += wait + ledger.boarded[train, station] * later
    ledger.boarded[train, station] += boarded
    ledger.departure[train, station] = time
    ledger.load[train] += boarded


def encode_calls(railway: Railway, direction: Direction, trains: Sequence[Train]) -> Calls:
    """`calls[train, station]`, in the flags of `rules`."""
    calls = np.zeros((len(trains), len(railway.scenario.line.stations)), dtype=np.uint8)
    calls[_places(railway, direction, trains)] = [
        CALL
        if c.pickup and c.drop_off
        else CALL | NO_PICKUP * (not c.pickup) | NO_DROP_OFF * (not c.drop_off)
        for train in trains
        for c in train.calls
    ]
    return calls


def given_times(railway: Railway, direction: Direction, trains: Sequence[Train]) -> Floats:
    """The timetable's arrivals and then its departures, by train and station. NaN is none."""
    times = np.full((2, len(trains), len(railway.scenario.line.stations)), np.nan)
    calls, places = (
        [call for train in trains for call in train.calls],
        _places(railway, direction, trains),
    )
    times[0][places] = [np.nan if call.arrival is None else call.arrival for call in calls]
    times[1][places] = [np.nan if call.departure is None else call.departure for call in calls]
    return times


def _places(railway: Railway, direction: Direction, trains: Sequence[Train]) -> tuple[Ints, Ints]:
    """The train and the station of every call."""
    line = railway.scenario.line
    rows = [train.rows(line) for train in trains]
    stations = np.fromiter(chain(*rows), np.int64)
    if direction is Direction.REVERSE:
        stations = len(line.stations) - 1 - stations
    return np.repeat(np.arange(len(trains)), np.fromiter(map(len, rows), np.int64)), stations


def build_services(railway: Railway, direction: Direction, trains: Sequence[Train]) -> Services:
    """The types and times of `trains`. The caller fills in the legs of `fastest` that it needs."""
    scenario = railway.scenario
    dwells = railway.min_dwells(direction)
    kinds = [scenario.train_type(train.type) for train in trains]
    arrivals, departures = given_times(railway, direction, trains)
    for number, train in enumerate(trains):
        departures[number, railway.station(train.calls[0].station, direction)] = np.nan
    arrivals = np.where(np.isnan(arrivals), departures - dwells, arrivals)
    return Services(
        kind=np.array([scenario.train_types.index(kind) for kind in kinds], dtype=np.int64),
        step=np.ones(len(trains), dtype=np.int64),
        capacity=np.array([kind.capacity for kind in kinds], dtype=np.float64),
        due_arrival=arrivals,
        due_departure=departures,
        fastest=np.full((len(scenario.train_types), len(dwells), len(dwells)), np.inf),
        min_dwell=dwells,
        per_boarding=float(scenario.dwell.per_boarding),
        per_alighting=float(scenario.dwell.per_alighting),
        margin=float(scenario.running_margin),
        sight=float(scenario.signals.sight_time),
        transfers=bool(scenario.demand.transfers),
    )
