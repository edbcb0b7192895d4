"""Candidates as arrays, and what running them comes to."""

from typing import NamedTuple

import numpy as np

from railsim.passengers.costs import Totals
from railsim.passengers.flows import NOBODY
from railsim.passengers.services import Calls, Services
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Indices, Ints

ARRIVAL, DEPARTURE = range(2)

RIDE, WAIT, TRANSFERS, UNSERVED, MISSING, CONFLICTS, TRAIN_TIME, SHIFT = range(len(Totals._fields))
"""The columns of `Outcome.totals`."""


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
    order: Indices  # the candidates, with those that begin alike together
    differs: Floats  # [candidate] the earliest start of a train that is not as in candidate 0
    pending: Indices  # those that are still to be run come first


def new_batch(calls: Calls, starts: Floats) -> Batch:
    """One with no holds."""
    return Batch(calls, starts, np.zeros((len(calls), 0, 0)), np.zeros(0, dtype=np.int64))


def new_outcome(count: int, trains: int, stations: int, marks: tuple[int, int] = (0, 0)) -> Outcome:
    return Outcome(
        np.empty((count, len(Totals._fields))),
        np.empty((count, trains, 2, stations)),
        np.empty((count, *marks)),
        np.arange(count, dtype=np.uint32),
        np.empty(count),
        np.arange(count, dtype=np.uint32),
    )


@inlined
def set_holds(services: Services, batch: Batch, candidate: int) -> None:
    for train in range(batch.holds.shape[1]):
        for place in range(len(batch.places)):
            services.due_departure[train, batch.places[place]] = batch.holds[
                candidate, train, place
            ]


@inlined
def unserved(passengers: float, delivered: float) -> float:
    return passengers - delivered if passengers - delivered > NOBODY else 0.0
