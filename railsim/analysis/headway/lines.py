"""The capacity of one direction, over a section and a window of time."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.analysis.headway.crowds import empty_rotation
from railsim.analysis.headway.cycles import Cycle, shortest_cycle
from railsim.analysis.headway.gaps import Gap, least_gaps
from railsim.analysis.headway.occupancy import Compression, Press
from railsim.analysis.headway.rotation import Rotation
from railsim.analysis.headway.stairways import Successions, as_worked
from railsim.analysis.spacing import Slots, time_at_station
from railsim.analysis.wording import listed
from railsim.model import Direction
from railsim.model.tracks import MOST_TRACKS
from railsim.model.units import HOUR
from railsim.physics.forces import Floats
from railsim.simulation.plan import DirectionPlan, Plan
from railsim.track.passing import assign_tracks
from railsim.track.path import common
from railsim.track.railway import Railway
from railsim.track.workings import Workings
from railsim.track.zones import Tracks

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
    """`stations` is the section, numbered in the order of travel.

    `cycle` is the shortest even interval that the signals allow to this direction's trains alone.
    """

    plan: Plan
    direction: Direction
    stations: range
    window: Window
    cycle: Cycle
    _places: dict[int, str] = field(default_factory=dict)

    @property
    def railway(self) -> Railway:
        return self.plan.railway

    @property
    def empty(self) -> Rotation:
        return self.cycle.empty.rotations[0]

    @property
    def slots(self) -> Slots:
        return self.empty.slots

    @property
    def blocks(self) -> range:
        """Those within the section."""
        return self.empty.blocks

    @cached_property
    def gaps(self) -> list[Gap]:
        full = self.cycle.service.rotations[0]
        return list(least_gaps(self.railway, full, self.empty, self.stations[0]))

    @cached_property
    def press(self) -> Press:
        numbers = [self.plan.numbers[train.name] for train in self.slots.trains]
        return Press(as_worked(self.plan.workings, numbers, self.blocks), self.slots.times)

    @cached_property
    def compression(self) -> Compression:
        return self.press.compress()

    @cached_property
    def busiest_hour(self) -> tuple[float, float] | None:
        """Its start and its occupancy, if the window is longer than a peak."""
        return self.press.busiest_hour() if self.window[1] - self.window[0] > LONGEST_PEAK else None

    @property
    def occupancy(self) -> float:
        return self.compression.occupied / (self.window[1] - self.window[0])

    def station_name(self, number: int) -> str:
        return self.railway.scenario.line.along(self.direction)[number].name

    def span(self, block: int) -> tuple[float, float]:
        """The positions at which a block starts and ends."""
        layout = self.railway.layout(self.direction)
        return layout.position(block), layout.position(block + 1)

    def place(self, block: int) -> str:
        """`at A` if the block holds that station's stop, else the stations on either side."""
        if block not in self._places:
            layout, line = self.railway.layout(self.direction), self.railway.scenario.line
            ends = [line.chainage(position, self.direction) + 1 for position in self.span(block)]
            inside = [
                self.station_name(n) for n in range(*layout.stations.searchsorted(ends, "right"))
            ]
            between = line.place(sum(self.span(block)) / 2, self.direction)
            self._places[block] = f"at {listed(inside)}" if inside else between
        return self._places[block]

    @cached_property
    def block_needs(self) -> Floats:
        """The even interval that each block would allow on its own; NaN where no train runs."""
        pairs, needs = self._needs
        by_block = np.full(len(self.railway.layout(self.direction)), np.nan)
        np.fmax.at(by_block, pairs.block, needs.clip(0))
        return by_block

    @property
    def overtaking(self) -> bool:
        """Whether, at the shortest interval, any train gets ahead of an earlier one."""
        return bool(self.cycle.fit.check and self.cycle.fit.check.passes)

    @cached_property
    def bottleneck(self) -> Bottleneck:
        pairs, needs = self._needs
        near = np.flatnonzero(needs > needs.max() - 1e-3)
        worst = near[np.lexsort((pairs.leader[near], pairs.block[near]))[0]]
        trains, block = self.slots.trains, int(pairs.block[worst])
        leader, follower = (trains[rows[worst] % len(trains)] for rows in pairs[:2])
        layout, chainages = self.railway.layout(self.direction), leader.course.stations
        warning = layout.signals[layout.warning[block]]
        cleared = layout.clearing(leader.course.kind.length)[block]
        first = int(chainages.searchsorted(warning, side="right")) - 1
        last = min(int(chainages.searchsorted(cleared)), len(chainages) - 1)
        names = tuple(map(self.station_name, range(first, last + 1)))
        return Bottleneck(block, *self.span(block), names, leader.name, follower.name)

    @cached_property
    def _needs(self) -> tuple[Successions, Floats]:
        """Successive trains at the shortest interval, and the one that would just part them."""
        rotation, headway = self.cycle.service.rotations[0], self.cycle.headway
        numbers = np.arange(2 * rotation.period + rotation.lags(headway) + MOST_TRACKS)
        if rotation.stairways.doubled.any():
            trains = [rotation.moved(n, n * headway, str(n)) for n in numbers.tolist()]
            assign_tracks(rotation.stairways.layout.passing_places, [t.path for t in trains])
            workings = Workings(self.cycle.service.railway, trains)
            stairways = as_worked(workings, range(len(trains)), self.blocks)
        else:
            stairways = rotation.stairways.take(numbers % rotation.period)
            stairways = stairways.shifted(np.multiply(numbers, headway))
        pairs = stairways.successions()
        pairs = pairs.where(pairs.follower > pairs.leader)
        return pairs, headway - pairs.slack / (pairs.follower - pairs.leader)


def measure(
    plan: Plan, part: DirectionPlan, stations: range, window: Window | None
) -> Capacity | None:
    """For the trains that enter the section within `window`; None if there are none."""
    railway, first, last = plan.railway, stations[0], stations[-1]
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
    empty = empty_rotation(plan, slots, blocks)
    loops = frozenset(
        railway.sections.loops[zone.number]
        for zone, inside in layout.places
        if zone.kind is Tracks.LOOP and common(inside, blocks)
    )
    cycle = shortest_cycle(railway, [empty], loops, verifies=bool(loops or layout.passing))
    window = window or _whole_timetable(slots)
    return Capacity(plan, part.direction, stations, window, cycle)


def _whole_timetable(slots: Slots) -> Window:
    """From the first train to one mean interval after the last; an hour for a single train."""
    return float(slots.times[0]), float(slots.times[-1]) + (slots.interval or HOUR)
