"""How close can a timetable's trains run, where does the line bind, and how full is it?"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from railsim.analysis.headway.gaps import MOST_PATTERNS, patterns_of
from railsim.analysis.headway.lines import Capacity, Window, measure
from railsim.analysis.verify.command import Verification, assumed_note, verify_plan
from railsim.analysis.wording import listed, rounded_up
from railsim.model import Scenario, Timetable
from railsim.model.errors import require
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.units import HOUR, clock, counted, duration
from railsim.simulation.plan import Plan, make_plan
from railsim.track.railway import Railway

UIC_LIMITS = {"a peak": (0.85, 0.75), "a day": (0.70, 0.60)}
"""The occupancy that UIC 406 advises at most: on a suburban line, and with mixed traffic."""


@dataclass(frozen=True, eq=False, repr=False)
class Headways(Result):
    """`directions` has an entry for each direction with trains. The headline is the worse one."""

    command: ClassVar[str] = "headway"
    scenario: Scenario
    plan: Plan
    directions: list[Capacity]

    @cached_property
    def verification(self) -> Verification:
        """The check of the timetable as it stands."""
        return verify_plan(self.plan)

    @property
    def binding(self) -> Capacity:
        """The direction that needs the longer headway."""
        return max(self.directions, key=lambda each: (not each.cycle.settled, each.cycle.headway))

    @property
    def ok(self) -> bool:
        return self.binding.cycle.settled

    @property
    def min_headway(self) -> float:
        """The shortest even interval, in seconds; infinite if the crowd allows none."""
        return self.binding.cycle.headway if self.ok else math.inf

    @property
    def occupancy(self) -> float:
        """The share of the window that the fuller direction's trains take up."""
        return max(each.occupancy for each in self.directions)

    @property
    def verdict(self) -> str:
        if not self.ok:
            return (
                f"No even interval works {self._heading(self.binding)}: the longer the gap, the "
                "larger the crowd and the longer the dwells. Check the demand, the dwell per "
                "passenger and the trains' capacity."
            )
        return (
            f"These trains can run every {duration(self.min_headway)}, "
            f"{HOUR / self.min_headway:.1f} an hour. The line binds {self._where(self.binding)}."
            f"{assumed_note(self.scenario)}"
        )

    def key_figures(self) -> list[KeyFigure]:
        cycle, figures = self.binding.cycle, []
        if self.ok:
            figures.append(KeyFigure("Shortest even headway", f"{cycle.headway:,.1f} s"))
            figures.append(KeyFigure("Trains an hour", f"{HOUR / cycle.headway:.1f}"))
        if cycle.stairways is not cycle.empty or not self.ok:
            figures.append(KeyFigure("With empty trains", f"{cycle.empty_headway:,.1f} s"))
        if cycle.slots.interval is not None:
            figures.append(KeyFigure("Mean interval today", f"{cycle.slots.interval:,.1f} s"))
        return [*figures, KeyFigure("Occupancy (UIC 406)", f"{self.occupancy:.1%}")]

    def findings(self) -> list[str]:
        sentences = []
        for each in sorted(self.directions, key=lambda each: each is not self.binding):
            sentences += [*self._on_headway(each), self._on_occupancy(each)]
        return sentences

    def summary(self) -> dict[str, Any]:
        entries = [self._entry(each) for each in self.directions]
        binding = entries[self.directions.index(self.binding)]
        headline = ("min_headway_s", "trains_per_hour", "bottleneck")
        return {
            **{key: binding[key] for key in headline},
            "occupancy": round(self.occupancy, 5),
            "directions": entries,
            "pairs": [dict(zip(GAP_COLUMNS, row, strict=True)) for row in self._gap_rows()],
        }

    def tables(self) -> list[Table]:
        units = self.scenario.units
        patterns: list[tuple[Cell, ...]] = []
        blocks: list[tuple[Cell, ...]] = []
        for each in self.directions:
            way = each.direction.value
            for pattern in patterns_of(each.cycle.slots.trains):
                first, trains = pattern.trains[0], ", ".join(t.name for t in pattern.trains)
                ends = first.train.stops[0], first.train.stops[-1]
                kind = first.course.kind.name
                patterns.append((way, pattern.name, kind, *ends, len(first.stops), trains))
            for block in each.blocks:
                if not math.isnan(need := float(each.block_needs[block])):
                    span = (round(end / units.distance_size, 3) for end in each.span(block))
                    blocks.append((way, block + 1, *span, self._place(each, block), round(need, 1)))
        described = ("direction", "pattern", "type", "from", "to", "calls", "trains")
        span_columns = (f"{end}_{units.distance_name}" for end in ("start", "end"))
        needs = ("direction", "block", *span_columns, "where", "headway_s")
        return [
            Table(
                "gaps",
                "Least gap between patterns, named by their first trains",
                GAP_COLUMNS,
                self._gap_rows(),
            ),
            Table("patterns", "Stopping patterns, named by their first train", described, patterns),
            Table("blocks", "The headway that each block needs", needs, blocks),
        ]

    def _heading(self, each: Capacity) -> str:
        return self.scenario.line.heading(each.direction)

    def _place(self, each: Capacity, block: int) -> str:
        """`at A` if the block holds that station's stop, else the stations on either side."""
        line, (start, end) = self.scenario.line, each.span(block)
        low, high = (line.chainage(position, each.direction) for position in (start, end))
        inside = [
            station.name
            for station in line.along(each.direction)
            if low + 1 < line.chainage(station.position, each.direction) <= high + 1
        ]
        if inside:
            return f"at {listed(inside)}"
        return line.place((start + end) / 2, each.direction)

    def _where(self, each: Capacity) -> str:
        start, end = map(self.scenario.units.distance, each.span(each.bottleneck.block))
        place = self._place(each, each.bottleneck.block)
        return f"in the block {place} ({start} to {end}), {self._heading(each)}"

    def _on_headway(self, each: Capacity) -> list[str]:
        if not each.cycle.settled:
            return []
        neck, slots = each.bottleneck, each.cycle.slots
        sentences = [
            f"Trains {self._heading(each)} can leave or pass {each.station_name(slots.station)} "
            f"every {each.cycle.headway:,.1f} s. At less, {neck.follower} closes on "
            f"{'the one before it' if neck.leader == neck.follower else neck.leader} between "
            f"{neck.stations[0]} and {neck.stations[-1]}: shorter blocks or dwells there may help."
        ]
        if each.cycle.overtaking:
            sentences.append(
                f"That interval rests on overtakes {self._heading(each)}, so a longer one may "
                "have conflicts."
            )
        if len(patterns_of(slots.trains)) > MOST_PATTERNS:
            sentences.append(f"Gaps are listed for the {MOST_PATTERNS} most used patterns only.")
        return sentences

    def _on_occupancy(self, each: Capacity) -> str:
        period = "a day" if each.busiest_hour else "a peak"
        suburban, mixed = UIC_LIMITS[period]
        first, last = (each.station_name(each.stations[end]) for end in (0, -1))
        trains = counted(len(each.cycle.slots.trains), "train")
        sentence = (
            f"From {first} to {last}, {clock(each.window[0])} to {clock(each.window[1])}, "
            f"occupancy is {each.occupancy:.0%} with {trains}"
        )
        if each.busiest_hour:
            start, share = each.busiest_hour
            sentence += f", and {share:.0%} in the hour from {clock(start)}"
        if each.occupancy > 1:
            return f"{sentence}: in this order, they need longer than that to repeat."
        return (
            f"{sentence}. Over {period}, UIC 406 advises at most {suburban:.0%} on a suburban line "
            f"and {mixed:.0%} with mixed traffic."
        )

    def _entry(self, each: Capacity) -> dict[str, Any]:
        cycle, neck = each.cycle, each.bottleneck
        return {
            "direction": each.direction.value,
            "trains": len(cycle.slots.trains),
            "measured_at": each.station_name(cycle.slots.station),
            "min_headway_s": rounded_up(cycle.headway) if cycle.settled else None,
            "empty_headway_s": rounded_up(cycle.empty_headway),
            "trains_per_hour": round(HOUR / cycle.headway, 2) if cycle.settled else None,
            "bottleneck": {
                "direction": each.direction.value,
                "block": neck.block + 1,
                "position_m": round(neck.start, 1),
                "end_m": round(neck.end, 1),
                "where": self._place(each, neck.block),
                "stations": list(neck.stations),
                "leader": neck.leader,
                "follower": neck.follower,
            },
            "section": [each.station_name(each.stations[end]) for end in (0, -1)],
            "window": [clock(time) for time in each.window],
            "occupied_s": round(each.compression.occupied, 2),
            "occupancy": round(each.occupancy, 5),
            "busiest_hour": each.busiest_hour
            and {"start": clock(each.busiest_hour[0]), "occupancy": round(each.busiest_hour[1], 5)},
        }

    def _gap_rows(self) -> list[tuple[Cell, ...]]:
        return [
            (
                *(each.direction.value, gap.leader.name, gap.follower.name, gap.station),
                *(rounded_up(gap.seconds), rounded_up(gap.empty), self._place(each, gap.block)),
            )
            for each in self.directions
            for gap in each.gaps
        ]


GAP_COLUMNS = ("direction", "leader", "follower", "measured_at", "gap_s", "empty_gap_s", "where")


def headway(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    section: tuple[str | None, str | None] = (None, None),
    window: Window | None = None,
) -> Headways:
    """Find the least gaps, the shortest even interval, the binding block and the occupancy.

    `section` names two stations, in either order; None is the first or the last of the line.
    `window` is two times in seconds. Only trains that enter the section within it are counted.
    """
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    names = scenario.line.names
    ends = section[0] or names[0], section[1] or names[-1]
    require(ends[0] != ends[1], f"The section starts and ends at {ends[0]}. Name two stations.")
    require(not window or window[0] < window[1], "The window must end after it starts.")
    railway, directions = Railway(scenario), []
    plan = make_plan(railway)
    for part in plan.directions:
        first, last = sorted(railway.station(name, part.direction) for name in ends)
        if capacity := measure(railway, part, range(first, last + 1), window):
            directions.append(capacity)
    during = f" from {clock(window[0])} to {clock(window[1])}" if window else ""
    require(
        directions,
        f"No train enters the section between {ends[0]} and {ends[1]}{during}. Widen it.",
    )
    return Headways(scenario, plan, directions)
