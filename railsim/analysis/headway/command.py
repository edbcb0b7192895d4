"""How close can a timetable's trains run, what binds, and how full is the line?"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from railsim.analysis.headway import records, sentences
from railsim.analysis.headway.limits import Binds, Limit
from railsim.analysis.headway.lines import LONGEST_PEAK, Capacity, Window
from railsim.analysis.headway.whole import Whole
from railsim.analysis.verify.command import Verification, assumed_note, verify_plan
from railsim.analysis.verify.rosters import check_rosters
from railsim.model import Scenario, Timetable
from railsim.model.errors import InputError, require
from railsim.model.result import KeyFigure, Result, Table
from railsim.model.units import HOUR, clock
from railsim.simulation.plan import Plan, make_plan, with_working_times
from railsim.track.railway import Railway

FIGURES = {
    Binds.SINGLE_LINE: "Ruling single line, at best",
    Binds.TERMINAL: "Tightest terminal, at best",
    Binds.JUNCTION: "Tightest junction, at best",
}


@dataclass(frozen=True, eq=False, repr=False)
class Headways(Result):
    """The headline is the interval at which both directions can run together."""

    command: ClassVar[str] = "headway"
    scenario: Scenario
    plan: Plan
    whole: Whole

    @property
    def directions(self) -> list[Capacity]:
        """An entry for each direction with trains."""
        return self.whole.directions

    @property
    def binding(self) -> Capacity:
        """The direction whose signals need the longer headway."""
        return self.whole.slowest

    @property
    def limits(self) -> list[Limit]:
        """What each single line, loop, terminal and junction could take, the tightest first."""
        return self.whole.limits

    @property
    def binds(self) -> Binds:
        return self.whole.binding.kind if self.whole.binding else Binds.FOLLOWING

    @cached_property
    def verification(self) -> Verification:
        """The check of the timetable as it stands."""
        return verify_plan(self.plan)

    @property
    def even(self) -> Verification | None:
        """The check of the trains repeated at the shortest even interval, with their times."""
        return self.whole.cycle.fit.check if self.ok else None

    @property
    def counted(self) -> set[str]:
        """The names of the trains that the figures are about."""
        return {train.name for each in self.directions for train in each.slots.trains}

    @property
    def ok(self) -> bool:
        return self.whole.cycle.settled

    @property
    def min_headway(self) -> float:
        """The shortest even interval, in seconds; infinite if the crowd allows none."""
        return self.whole.cycle.headway if self.ok else math.inf

    @property
    def occupancy(self) -> float:
        """The share of the window taken up in the fuller direction, or on the single line."""
        return self.whole.occupancy

    @property
    def verdict(self) -> str:
        return sentences.verdict(self.scenario, self.whole) + assumed_note(self.scenario) * self.ok

    def key_figures(self) -> list[KeyFigure]:
        cycle, figures = self.whole.cycle, []
        if self.ok:
            figures.append(KeyFigure("Shortest even headway", f"{cycle.headway:,.1f} s"))
            figures.append(KeyFigure("Trains an hour", f"{HOUR / cycle.headway:.1f}"))
        if self.ok and self.limits:
            figures.append(
                KeyFigure("By the signals alone", f"{self.binding.cycle.headway:,.1f} s")
            )
            figures += [
                KeyFigure(label, f"{limit.headway:,.1f} s")
                for kind, label in FIGURES.items()
                if (limit := self.whole.tightest(kind))
            ]
        if cycle.crowded:
            figures.append(KeyFigure("With empty trains", f"{cycle.empty_headway:,.1f} s"))
        if (interval := self.binding.slots.interval) is not None:
            figures.append(KeyFigure("Mean interval today", f"{interval:,.1f} s"))
        return [*figures, KeyFigure("Occupancy (UIC 406)", f"{self.occupancy:.1%}")]

    def findings(self) -> list[str]:
        whole = self.whole
        following, shared = [], list(sentences.of_whole(self.scenario, whole))
        for each in sorted(self.directions, key=lambda each: each is not self.binding):
            following += [*sentences.of_following(each, whole), sentences.of_occupancy(each)]
        if limit := whole.fullest_single_line:
            share, day = limit.occupied / whole.period, whole.period > LONGEST_PEAK
            shared.append(sentences.of_shared_occupancy(self.scenario, limit, share, day=day))
        found = shared + following if whole.binding else following + shared
        if len(self.counted) < len(self.plan.trains):
            found += sentences.of_todays_conflicts(self.verification, self.counted)
        return found

    def summary(self) -> dict[str, Any]:
        return records.summary(self.scenario, self.whole)

    def tables(self) -> list[Table]:
        return records.tables(self.scenario, self.whole)


def headway(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    section: tuple[str | None, str | None] = (None, None),
    window: Window | None = None,
) -> Headways:
    """Find the least gaps, the shortest even interval, what binds it, and the occupancy.

    `section` names two stations, in either order; None is the first or the last of the line.
    `window` is two times in seconds. Only trains that enter the section within it are counted.
    """
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    names = scenario.line.names
    ends = section[0] or names[0], section[1] or names[-1]
    require(ends[0] != ends[1], f"The section starts and ends at {ends[0]}. Name two stations.")
    require(not window or window[0] < window[1], "The window must end after it starts.")
    scenario = with_working_times(scenario)
    plan = make_plan(Railway(scenario))
    check_rosters(plan)
    if whole := Whole.of(plan, ends, window):
        return Headways(scenario, plan, whole)
    during = f" from {clock(window[0])} to {clock(window[1])}" if window else ""
    raise InputError(
        f"No train enters the section between {ends[0]} and {ends[1]}{during}. Widen it."
    )
