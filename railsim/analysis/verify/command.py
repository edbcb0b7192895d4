"""Does a timetable run without overtakes or signal conflicts?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from railsim.analysis.verify.conflicts import Conflict, Succession, find_conflicts, least_slack
from railsim.analysis.verify.overtakes import Overtake, find_overtakes
from railsim.analysis.verify.timekeeping import Unreachable, find_unreachable, scheduled_times
from railsim.analysis.wording import listed
from railsim.model import Assumption, Scenario, Timetable
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.units import clock, counted, duration
from railsim.simulation.plan import Plan, make_plan
from railsim.track.railway import Railway

LATE = 30.0
"""Seconds late, beyond the timetable's rounding, at which a train alone gets a warning."""

UNDER_CAUTION = ("signals.caution_speeds", "signals.passing_wait")
"""Settings that play no part in whether a timetable has conflicts."""

GUESSES = {"demand.trips": "demand", "service.next_day": "days for trains listed after midnight"}
"""Assumptions outside the railway itself that a verdict must own up to, and its words for them."""


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Result):
    """`overtakes` are those with no passing track, and `passes` those that have one."""

    command: ClassVar[str] = "verify"
    scenario: Scenario
    plan: Plan
    overtakes: list[Overtake]
    passes: list[Overtake]
    conflicts: list[Conflict]
    unreachable: list[Unreachable]

    @property
    def ok(self) -> bool:
        return not self.overtakes and not self.conflicts

    @cached_property
    def closest(self) -> Succession | None:
        """Where two trains have least slack."""
        return least_slack(self.plan)

    @cached_property
    def latest(self) -> tuple[float, str, str]:
        """The worst lateness of a train running alone: seconds, the train and the station."""
        worst = []
        for train in self.plan.trains:
            late = train.departure - scheduled_times(self.plan, train)[1]
            worst.append((float(late.max()), train.name, train.train.stops[int(late.argmax())]))
        return max(worst)

    @property
    def verdict(self) -> str:
        trains = counted(len(self.plan.trains), "train")
        if self.ok:
            sentence = f"No overtakes and no signal conflicts among {trains}"
        else:
            shown = sum(each.in_timetable for each in self.overtakes)
            overtakes = counted(len(self.overtakes), "overtake")
            overtakes += f" ({shown} shown by the timetable's own times)" if shown else ""
            conflicts = counted(len(self.conflicts), "signal conflict")
            sentence = f"{overtakes} and {conflicts} among {trains}"
        if self.unreachable:
            sentence += f"; {counted(len(self.unreachable), 'leg')} timed too fast to run"
        return f"{sentence}.{assumed_note(self.scenario)}"

    def describe(self, each: Conflict | Overtake | Unreachable) -> str:
        """One finding, in a sentence."""
        if isinstance(each, Unreachable):
            return (
                f"{each.train} has {duration(each.allowed)} from {each.origin} at "
                f"{clock(each.time)} to {each.destination}, and needs {duration(each.needed)}."
            )
        line = self.scenario.line
        where = line.place(each.position, each.direction)
        where += f" ({self.scenario.units.distance(each.position)}) at {clock(each.time)}"
        if isinstance(each, Conflict):
            missing = duration(max(each.missing, 0.1))
            return f"{each.follower} is too close to {each.leader} {where}: {missing} missing."
        overtakes = f"{each.follower} overtakes {each.leader} {where}"
        if each.allowed:
            return f"{overtakes}, on a passing track."
        if each.at_passing_track:
            return f"{overtakes}, but another train takes the passing track there."
        behind, ahead = line.around(each.position, each.direction)
        span = "there" if behind == ahead else "from the one station to the other"
        return f"{overtakes}: it needs a passing track {span}, {line.heading(each.direction)}."

    def findings(self) -> list[str]:
        kinds = self.overtakes, self.conflicts, self.unreachable
        sentences = [self.describe(each) for found in kinds for each in found]
        late, train, station = self.latest
        if late > LATE + self.scenario.required_timetable().rounding:
            sentences.append(f"Even alone, {train} runs {duration(late)} late at {station}.")
        return sentences

    def assumptions(self) -> tuple[Assumption, ...]:
        stated = (each for each in super().assumptions() if each.key not in UNDER_CAUTION)
        return (*stated, *self._passing_extents())

    def key_figures(self) -> list[KeyFigure]:
        figures = [
            KeyFigure("Trains", f"{len(self.plan.trains):,}"),
            KeyFigure("Overtakes", f"{len(self.overtakes):,}"),
            KeyFigure("Signal conflicts", f"{len(self.conflicts):,}"),
            KeyFigure("Legs timed too fast", f"{len(self.unreachable):,}"),
        ]
        if self.passes:
            figures.append(KeyFigure("Overtakes on passing tracks", f"{len(self.passes):,}"))
        if self.conflicts:
            worst = max(each.missing for each in self.conflicts)
            figures.append(KeyFigure("Most missing", duration(worst)))
        elif self.closest:
            figures.append(KeyFigure("Least slack", duration(max(self.closest.slack, 0))))
        return figures

    def summary(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "trains": len(self.plan.trains),
            "overtakes": [self._entry(each) for each in self.overtakes],
            "passes": [self._entry(each) for each in self.passes],
            "conflicts": [self._entry(each) for each in self.conflicts],
            "unreachable": [
                {
                    "train": each.train,
                    "from": each.origin,
                    "to": each.destination,
                    "time": clock(each.time),
                    "allowed_s": round(each.allowed, 3),
                    "needed_s": round(each.needed, 3),
                    "message": self.describe(each),
                }
                for each in self.unreachable
            ],
            "least_slack_s": round(self.closest.slack, 3) if self.closest else None,
        }

    def tables(self) -> list[Table]:
        units = self.scenario.units
        shared = ("leader", "follower", "where", f"position_{units.distance_name}", "time")

        def row(each: Conflict | Overtake, *more: Cell) -> tuple[Cell, ...]:
            where = self.scenario.line.place(each.position, each.direction)
            position = round(each.position / units.distance_size, 3)
            return each.leader, each.follower, where, position, clock(each.time), *more

        yes = ("no", "yes")
        overtakes = [
            row(each, yes[each.allowed], yes[each.in_timetable])
            for each in (*self.overtakes, *self.passes)
        ]
        conflicts = [row(each, round(each.missing, 1)) for each in self.conflicts]
        legs = [
            (e.train, e.origin, e.destination, clock(e.time), round(e.allowed), round(e.needed))
            for e in self.unreachable
        ]
        timing = ("train", "from", "to", "time", "allowed_s", "needed_s")
        return [
            Table("overtakes", "Overtakes", (*shared, "passing_track", "in_timetable"), overtakes),
            Table("conflicts", "Signal conflicts", (*shared, "missing_s"), conflicts),
            Table("unreachable", "Legs timed too fast", timing, legs),
        ]

    def _passing_extents(self) -> Iterator[Assumption]:
        for part in self.plan.directions:
            layout = self.plan.railway.layout(part.direction)
            for blocks in layout.passing:
                ends = (
                    self.scenario.units.distance(layout.position(b))
                    for b in (blocks.start, blocks.stop)
                )
                extent = f"{' to '.join(ends)}, {self.scenario.line.heading(part.direction)}"
                yield Assumption("line.passing_tracks", extent, "taken from signal to signal")

    def _entry(self, each: Conflict | Overtake) -> dict[str, Any]:
        behind, ahead = self.scenario.line.around(each.position, each.direction)
        entry: dict[str, Any] = {
            "leader": each.leader,
            "follower": each.follower,
            "direction": each.direction.value,
            "from": behind,
            "to": ahead,
            "position_m": round(each.position, 1),
            "time": clock(each.time),
            "time_s": round(each.time, 3),
        }
        if isinstance(each, Conflict):
            entry["missing_s"] = round(each.missing, 6)
        else:
            entry["in_timetable"] = each.in_timetable
        return entry | {"message": self.describe(each)}


def verify(scenario: Scenario, timetable: Timetable | None = None) -> Verification:
    """Check `timetable`, or the scenario's own, for overtakes, conflicts and impossible times."""
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    return verify_plan(make_plan(Railway(scenario)))


def verify_plan(plan: Plan) -> Verification:
    """`verify`, for a timetable that has been planned already."""
    timetable = Timetable(tuple(train.train for train in plan.trains))
    changes = find_overtakes(plan)
    return Verification(
        plan.railway.scenario.with_timetable(timetable),
        plan,
        [each for each in changes if not each.allowed],
        [each for each in changes if each.allowed],
        find_conflicts(plan),
        find_unreachable(plan, timetable.rounding),
    )


def assumed_note(scenario: Scenario) -> str:
    """A sentence, with a leading space, on which parts of the railway are assumed; or nothing."""
    words = {"signals": "signals", "trains": "trains", "line": "line data", "dwell": "dwell times"}
    sections = {each.section for each in scenario.assumptions if each.key not in UNDER_CAUTION}
    assumed = [word for section, word in words.items() if section in sections]
    keys = {each.key for each in scenario.assumptions}
    assumed += [word for key, word in GUESSES.items() if key in keys]
    if not assumed:
        return ""
    return f" This rests on assumed {listed(assumed)}."
