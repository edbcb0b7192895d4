"""One direction's trains as arrays, by train and by station in the order of travel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model import Direction, Train
from railsim.passengers.rules import CALL, NO_DROP_OFF, NO_PICKUP
from railsim.physics.forces import Floats, Ints
from railsim.track.railway import Railway

Calls = NDArray[np.uint8]


class Services(NamedTuple):
    """What does not change from one stopping pattern to the next. A time not given is NaN."""

    kind: Ints  # [train] its row of `fastest`
    capacity: Floats  # [train]
    due_arrival: Floats  # [train, station]
    due_departure: Floats  # [train, station]; NaN at the first stop, whose time is the start
    fastest: Floats  # [kind, origin, destination] seconds from stand to stand
    min_dwell: Floats  # [station]
    per_boarding: float
    per_alighting: float
    margin: float
    transfers: bool


class Ledger(NamedTuple):
    """What happened at each call, by train and station. Entries with no call mean nothing."""

    arrival: Floats
    departure: Floats
    boarded: Floats
    alighted: Floats
    changed: Floats  # of those who alighted, the number who wait for another train
    left_behind: Floats
    wait: Floats  # passenger-seconds of those who boarded
    load: Floats  # [train] passengers on board now


def new_ledger(trains: int, stations: int) -> Ledger:
    return Ledger._make([*np.zeros((len(Ledger._fields) - 1, trains, stations)), np.zeros(trains)])


def encode_calls(railway: Railway, direction: Direction, trains: Sequence[Train]) -> Calls:
    """`calls[train, station]`, in the flags of `rules`."""
    calls = np.zeros((len(trains), len(railway.scenario.line.stations)), dtype=np.uint8)
    for row, train in zip(calls, trains, strict=True):
        for call in train.calls:
            flags = CALL | NO_PICKUP * (not call.pickup) | NO_DROP_OFF * (not call.drop_off)
            row[railway.station(call.station, direction)] = flags
    return calls


def build_services(railway: Railway, direction: Direction, trains: Sequence[Train]) -> Services:
    """The types and times of `trains`. The caller fills in the legs of `fastest` that it needs."""
    scenario = railway.scenario
    dwells = railway.min_dwells(direction)
    kinds = [scenario.train_type(train.type) for train in trains]
    arrivals, departures = np.full((2, len(trains), len(dwells)), np.nan)
    for number, train in enumerate(trains):
        for call in train.calls[1:]:
            station = railway.station(call.station, direction)
            if call.departure is not None:
                departures[number, station] = call.departure
                arrivals[number, station] = call.departure - dwells[station]
            if call.arrival is not None:
                arrivals[number, station] = call.arrival
    return Services(
        kind=np.array([scenario.train_types.index(kind) for kind in kinds], dtype=np.int64),
        capacity=np.array([kind.capacity for kind in kinds], dtype=np.float64),
        due_arrival=arrivals,
        due_departure=departures,
        fastest=np.full((len(scenario.train_types), len(dwells), len(dwells)), np.inf),
        min_dwell=dwells,
        per_boarding=float(scenario.dwell.per_boarding),
        per_alighting=float(scenario.dwell.per_alighting),
        margin=float(scenario.running_margin),
        transfers=bool(scenario.demand.transfers),
    )
