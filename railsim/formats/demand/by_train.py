"""Counts by train, turned into demand by time of day.

Those who rode a train did not all wish to leave when it did. Each pair's riders are spread over the
time in which that train was their nearest, and then over an hour more, so that neither the trains
nor their hourly pattern show through.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.formats.demand.windows import Slot
from railsim.formats.tables.cells import key
from railsim.model import Demand, Direction, Scenario, Train
from railsim.model.units import HOUR, MINUTE

TRAIN_COLUMN = "train|train number|train no|train id|train code|train name|trip id|trip short name"

PERIOD = 30 * MINUTE
SMOOTHING = HOUR
FURTHEST = 90 * MINUTE
"""However rare the trains, a rider is spread no further than this from theirs before smoothing."""

Table = NDArray[np.float64]


class Ridden(NamedTuple):
    """One train's `trips[origin, destination]`, and when it `leaves` each station row."""

    trips: Table
    leaves: Table


class Trains:
    """A scenario's trains, by the names that a table gives them."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._trains = scenario.timetable.trains if scenario.timetable else ()
        self._by_key = {_key(train.name): train for train in self._trains}
        self._by_key |= {train.name: train for train in self._trains}

    def find(self, name: str) -> Train | None:
        return self._by_key.get(name) or self._by_key.get(_key(name))

    def name(self, written: str) -> str:
        """As the timetable spells it, if it has the train."""
        return train.name if (train := self.find(written)) else written

    def direction(self, name: str) -> Direction | None:
        train = self.find(name)
        return train.direction(self._scenario.line) if train else None

    def leaves(self, train: Train) -> Table:
        """By station row. Where it has no time, one is taken from the calls on either side."""
        line = self._scenario.line
        timed = train if all(call.time is not None for call in train.calls) else self._timed(train)
        known = sorted((line.index(c.station), c.time) for c in timed.calls if c.time is not None)
        return np.interp(np.arange(len(line.stations)), *np.array(known).T)

    def _timed(self, train: Train) -> Train:
        return self._filled_in[train.name] if self._scenario.line.measured else train

    @cached_property
    def _filled_in(self) -> dict[str, Train]:
        from railsim.simulation.plan import make_plan  # loads numba, which reading seldom needs
        from railsim.track.railway import Railway

        plan = make_plan(Railway(replace(self._scenario, demand=Demand())))
        return {train.name: train for train in plan.timetable().trains}


def _key(name: str) -> str:
    """A spreadsheet drops a number's leading zeros, and may write it as `101.0`."""
    with suppress(ValueError, OverflowError):
        if (number := float(name)) == int(number):
            return str(int(number))
    return key(name)


def over_the_day(ridden: list[Ridden], untimed: Table) -> Mapping[Slot, Table]:
    """Trips by period. The `untimed` ones travel when the others of their pair or direction do."""
    trips, leaves = (np.array(column) for column in zip(*ridden, strict=True))
    reach = FURTHEST + SMOOTHING / 2
    first = max(math.floor((leaves.min() - reach) / PERIOD), min(leaves.min() // PERIOD - 1, 0))
    edges = np.arange(first, leaves.max() // PERIOD + 1) * PERIOD
    periods = np.zeros((len(edges) - 1, *untimed.shape))
    for origin, destination in np.argwhere(trips.any(axis=0)):
        riders = trips[:, origin, destination]
        periods[:, origin, destination] = _spread(
            leaves[riders > 0, origin], riders[riders > 0], edges
        )
    if untimed.any():
        periods += untimed * _profiles(periods)
    slots = map(Slot, edges[:-1].tolist(), edges[1:].tolist())
    return {slot: table for slot, table in zip(slots, periods, strict=True) if table.any()}


def _spread(times: Table, riders: Table, edges: Table) -> Table:
    """One pair's riders between each two `edges`. None are put after the pair's last train."""
    order = np.argsort(times)
    times, riders = times[order], riders[order]
    halves = np.clip(np.diff(times) / 2, 1.0, FURTHEST)
    ends = np.minimum(halves[[0, -1]], PERIOD) if len(halves) else (PERIOD, PERIOD)
    before, after = (
        np.append(ends[0], halves)[:, np.newaxis],
        np.append(halves, ends[1])[:, np.newaxis],
    )
    since = edges - times[:, np.newaxis]
    come = riders @ ((_smoothed(since + before) - _smoothed(since - after)) / (before + after))
    come[edges > times[-1] - PERIOD] = riders.sum()
    come[0] = 0.0
    counts = np.diff(come)
    return np.where(counts > 1e-9, counts, 0.0)


def _smoothed(time: Table) -> Table:
    """The mean of `max(time, 0)` over the `SMOOTHING` around each time."""
    later, earlier = np.maximum(time + SMOOTHING / 2, 0), np.maximum(time - SMOOTHING / 2, 0)
    return (later**2 - earlier**2) / (2 * SMOOTHING)


def _profiles(periods: Table) -> Table:
    """Each pair's share of its trips in each period; else its direction's, else everyone's."""
    ones = np.ones(periods.shape[1:])
    for group in (np.triu(ones), np.tril(ones), ones):
        theirs = (periods * group).sum(axis=(1, 2))[:, np.newaxis, np.newaxis]
        periods = np.where(periods.any(axis=0), periods, theirs * group)
    return periods / periods.sum(axis=0)
