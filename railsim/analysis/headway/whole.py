"""The capacity of both directions together, with the track that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railsim.analysis.headway.cycles import Cycle, shortest_cycle
from railsim.analysis.headway.limits import Binds, Limit, find_limits, sections_within
from railsim.analysis.headway.lines import Capacity, Window, measure
from railsim.analysis.headway.search import STEP
from railsim.simulation.plan import Plan


@dataclass(frozen=True, eq=False)
class Whole:
    """`directions` has an entry for each direction with trains, and `cycle` runs them together.

    Only trains that enter the section within `window` are counted, if there is one.
    """

    directions: list[Capacity]
    cycle: Cycle
    window: Window | None = None

    @classmethod
    def of(cls, plan: Plan, ends: Sequence[str], window: Window | None = None) -> "Whole | None":
        """Between two stations; None if no train enters that section within `window`."""
        railway, directions = plan.railway, []
        for part in plan.directions:
            first, last = sorted(railway.station(name, part.direction) for name in ends)
            if capacity := measure(plan, part, range(first, last + 1), window):
                directions.append(capacity)
        if not directions:
            return None
        if stuck := next((each for each in directions if not each.cycle.settled), None):
            return cls(directions, stuck.cycle, window)
        line, rotations = railway.scenario.line, [each.empty for each in directions]
        positions = sorted(line.stations[line.index(name)].position for name in ends)
        sections = sections_within(railway, rotations, *positions)
        cycles = [each.cycle for each in directions]
        if len(cycles) == 1 and cycles[0].fit.check and cycles[0].service.sections == sections:
            return cls(directions, cycles[0], window)
        lowest = max(c.empty_headway for c in cycles), max(c.headway for c in cycles)
        return cls(directions, shortest_cycle(railway, rotations, sections, lowest=lowest), window)

    @property
    def slowest(self) -> Capacity:
        """The direction whose signals need the longer headway."""
        return max(self.directions, key=lambda each: (not each.cycle.settled, each.cycle.headway))

    @property
    def period(self) -> float:
        """The seconds of the longer window, or from the first train to the last if that is more."""
        slots = np.concatenate([each.slots.times for each in self.directions])
        longest = max(each.window[1] - each.window[0] for each in self.directions)
        return float(longest if self.window else max(longest, np.ptp(slots)))

    @property
    def floor(self) -> float:
        """No shorter interval works. It is the headway itself unless a search was cut short."""
        fits = [each.cycle.fit for each in self.directions]
        if any(fit.floor < fit.spacing.headway for fit in fits):
            return max(fit.floor for fit in fits)
        return self.cycle.fit.floor

    @cached_property
    def limits(self) -> list[Limit]:
        return find_limits(self.cycle.service)

    @property
    def fullest_single_line(self) -> Limit | None:
        stretches = (each for each in self.limits if each.kind is Binds.SINGLE_LINE)
        return max(stretches, key=lambda each: each.occupied, default=None)

    @property
    def occupancy(self) -> float:
        fullest = self.fullest_single_line
        shared = fullest.occupied / self.period if fullest else 0.0
        return max(shared, *(each.occupancy for each in self.directions))

    def tightest(self, kind: Binds) -> Limit | None:
        return next((each for each in self.limits if each.kind is kind), None)

    @cached_property
    def binding(self) -> Limit | None:
        """The tightest of the places that rule out a shorter interval; None if the signals do."""
        if not self.cycle.settled or self.cycle.headway < self.slowest.cycle.headway + STEP / 2:
            return None
        failed = self.cycle.fit.sections
        return next((each for each in self.limits if each.sections & failed), None)


def least_headway(plan: Plan) -> float | None:
    """The shortest even interval of a whole timetable; None if the crowd allows none."""
    names = plan.railway.scenario.line.names
    whole = Whole.of(plan, (names[0], names[-1]))
    return whole.cycle.headway if whole and whole.cycle.settled else None
