"""The capacity of one direction, over a section and a window of time."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.analysis.headway.cycles import Cycle, shortest_cycle
from railsim.analysis.headway.gaps import Gap, least_gaps
from railsim.analysis.headway.occupancy import Compression, compress
from railsim.analysis.spacing import Slots, time_at_station
from railsim.analysis.stairways import Stairways
from railsim.model import Direction
from railsim.model.units import HOUR
from railsim.physics.forces import Floats
from railsim.simulation.plan import DirectionPlan
from railsim.track.railway import Railway

Window = tuple[float, float]

LONGEST_PEAK = 4 * HOUR
"""A window longer than this counts as a day, and its busiest hour is measured too."""


class Bottleneck(NamedTuple):
    """The block that `follower` needs just as `leader` frees it.

    `stations` are those at which the two trains' times decide it: from the last one before the
    follower's first warning to the first one after the leader's tail has cleared.
    """

    block: int
    start: float
    end: float
    stations: tuple[str, ...]
    leader: str
    follower: str


@dataclass(frozen=True, eq=False)
class Capacity:
    """`stations` is the section, numbered in the order of travel, and `blocks` lie within it."""

    railway: Railway
    direction: Direction
    stations: range
    blocks: range
    window: Window
    cycle: Cycle
    gaps: list[Gap]
    compression: Compression
    busiest_hour: tuple[float, float] | None
    """Its start and its occupancy, if the window is longer than a peak."""

    @property
    def occupancy(self) -> float:
        return self.compression.occupied / (self.window[1] - self.window[0])

    def station_name(self, number: int) -> str:
        return self.railway.scenario.line.along(self.direction)[number].name

    def span(self, block: int) -> tuple[float, float]:
        """The positions at which a block starts and ends."""
        layout, line = self.railway.layout(self.direction), self.railway.scenario.line
        if block + 1 < len(layout):
            return layout.position(block), layout.position(block + 1)
        return layout.position(block), line.along(self.direction)[-1].position

    @cached_property
    def block_needs(self) -> Floats:
        """The even interval that each block would allow on its own; NaN where no train runs."""
        pairs, needs = self.cycle.needs()
        by_block = np.full(len(self.railway.layout(self.direction)), np.nan)
        np.fmax.at(by_block, pairs.block, needs.clip(0))
        return by_block

    @cached_property
    def bottleneck(self) -> Bottleneck:
        pairs, needs = self.cycle.needs()
        worst = np.lexsort((pairs.leader, pairs.block, -needs.round(3)))[0]
        trains, block = self.cycle.slots.trains, int(pairs.block[worst])
        leader, follower = (trains[rows[worst] % len(trains)] for rows in pairs[:2])
        layout, chainages = self.railway.layout(self.direction), leader.course.stations
        warning = layout.signals[max(block - layout.scenario.signals.lookahead + 1, 0)]
        cleared = layout.clearing(leader.course.kind.length)[block]
        first = int(chainages.searchsorted(warning, side="right")) - 1
        last = min(int(chainages.searchsorted(cleared)), len(chainages) - 1)
        names = tuple(map(self.station_name, range(first, last + 1)))
        return Bottleneck(block, *self.span(block), names, leader.name, follower.name)


def measure(
    railway: Railway, part: DirectionPlan, stations: range, window: Window | None
) -> Capacity | None:
    """For the trains that enter the section within `window`; None if there are none."""
    first, last = stations[0], stations[-1]
    trains = [each for each in part.trains if each.stops[0] < last and each.stops[-1] > first]
    if window:
        entries = (time_at_station(railway, each, max(each.stops[0], first)) for each in trains)
        trains = [t for t, at in zip(trains, entries, strict=True) if window[0] <= at < window[1]]
    if not trains:
        return None
    layout, chainages = railway.layout(part.direction), trains[0].course.stations
    blocks = range(
        int(layout.signals.searchsorted(chainages[first], side="right")) - 1,
        layout.head_block(chainages[last]) + 1,
    )
    slots = Slots.of(railway, trains, stations[:-1])
    stairways = Stairways.of(layout, slots.trains).within(blocks)
    window = window or _whole_timetable(slots)
    cycle = shortest_cycle(railway, slots, blocks)
    return Capacity(
        railway,
        part.direction,
        stations,
        blocks,
        window,
        cycle,
        list(least_gaps(railway, cycle, first)),
        compress(stairways, slots.times),
        _busiest_hour(stairways, slots) if window[1] - window[0] > LONGEST_PEAK else None,
    )


def _whole_timetable(slots: Slots) -> Window:
    """From the first train to one mean interval after the last; an hour for a single train."""
    return float(slots.times[0]), float(slots.times[-1]) + (slots.interval or HOUR)


def _busiest_hour(stairways: Stairways, slots: Slots) -> tuple[float, float]:
    ends = slots.times.searchsorted(slots.times + HOUR - 1e-3)
    hours = (np.arange(first, end) for first, end in enumerate(ends.tolist()))
    occupied = [compress(stairways.take(rows), slots.times[rows]).occupied for rows in hours]
    busiest = int(np.argmax(np.round(occupied, 3)))
    return float(slots.times[busiest]), occupied[busiest] / HOUR
