"""Does a timetable run without overtakes or signal conflicts?"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

from railsim.analysis.verify import records, sentences
from railsim.analysis.verify.booked import booked_meets
from railsim.analysis.verify.conflicts import (
    Conflict,
    Kind,
    Succession,
    find_conflicts,
    least_slack,
)
from railsim.analysis.verify.meets import Meet, Meetings, all_meets, single_line_meets
from railsim.analysis.verify.needs import Needs, find_needs
from railsim.analysis.verify.overnight import overnight
from railsim.analysis.verify.overtakes import Overtake, find_overtakes
from railsim.analysis.verify.rosters import check_rosters, mixed_links, roster_assumptions
from railsim.analysis.verify.timekeeping import Unreachable, find_unreachable, scheduled_times
from railsim.analysis.wording import listed
from railsim.model import Assumption, Scenario, Timetable
from railsim.model.assumed_track import DOUBLE_TRACK, rounding_step, track_assumptions
from railsim.model.result import KeyFigure, Result, Table
from railsim.model.units import counted, duration
from railsim.simulation.plan import Plan, make_plan
from railsim.track.railway import Railway
from railsim.track.zones import Tracks

LATE = 30.0
"""Seconds late, beyond the timetable's rounding, at which a train alone gets a warning."""

UNDER_CAUTION = ("signals.caution_speeds", "signals.passing_wait")
"""Settings that play no part in whether a timetable has conflicts."""

CONFLICTS = {
    Kind.FOLLOWING: "signal conflict",
    Kind.OPPOSING: "opposing conflict",
    Kind.PLATFORM: "platform conflict",
    Kind.JUNCTION: "junction conflict",
    Kind.TURNAROUND: "turnaround conflict",
}

GUESSES = {"demand.trips": "demand", "service.next_day": "days for trains listed after midnight"}
"""Assumptions outside the railway itself that a verdict must own up to, and its words for them."""


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Result):
    """`overtakes` are those with no passing track, and `passes` those that have one.

    One that `advises` is the answer to `verify` itself, and also says what track would do.
    """

    command: ClassVar[str] = "verify"
    scenario: Scenario
    plan: Plan
    overtakes: list[Overtake]
    passes: list[Overtake]
    conflicts: list[Conflict]
    unreachable: list[Unreachable]
    advises: bool = False

    @property
    def ok(self) -> bool:
        return not self.overtakes and not self.conflicts

    @cached_property
    def closest(self) -> Succession | None:
        """Where two trains have least slack."""
        return least_slack(self.plan)

    @cached_property
    def meets(self) -> list[Meet]:
        """Where opposing trains pass on or beside single track."""
        if not self.scenario.line.single_track:
            return []
        return list(single_line_meets(self.plan, self._meetings))

    @cached_property
    def needs(self) -> Needs:
        """The least track and platforms that this timetable needs."""
        return find_needs(self.plan, self._meetings, [*self.overtakes, *self.passes])

    @cached_property
    def if_daily(self) -> list[str]:
        """What would be wrong between the day's last trains and its first, run a day later."""
        if not (self.advises and (found := overnight(self.plan))):
            return []
        night, first = verify_plan(make_plan(Railway(found[0]))), found[1]
        faults: list[Conflict | Overtake] = [*night.overtakes, *night.conflicts]
        return [night.describe(e) for e in faults if (e.leader in first) != (e.follower in first)]

    @property
    def fleet(self) -> int:
        return self.plan.fleet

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
            counts = [overtakes, *(counted(n, CONFLICTS[kind]) for kind, n in self._kinds.items())]
            if len(counts) > 2:
                counts = [each for each in counts if not each.startswith("0 ")]
            sentence = f"{listed(counts)} among {trains}"
        if self.unreachable:
            sentence += f"; {counted(len(self.unreachable), 'leg')} timed too fast to run"
        if self.if_daily:
            sentence += f"; {counted(len(self.if_daily), 'conflict')} overnight if it runs daily"
        return f"{sentence}.{assumed_note(self.scenario)}"

    def in_brief(self) -> list[str]:
        """What another command's answer says of this check: one finding, or none if it passes."""
        counts = {"overtake": len(self.overtakes), "conflict": len(self.conflicts)}
        faults = listed([counted(count, fault) for fault, count in counts.items() if count])
        advice = "`railsim verify` says where, and `railsim repair` proposes a fix."
        return [] if self.ok else [f"The timetable itself has {faults}. {advice}"]

    def describe(self, each: Conflict | Overtake | Unreachable | Meet) -> str:
        """One finding, in a sentence."""
        if isinstance(each, Unreachable):
            return sentences.of_leg(each)
        if isinstance(each, Meet):
            return sentences.of_meet(self.plan, each)
        if isinstance(each, Overtake):
            return sentences.of_overtake(self.plan, each)
        pair = frozenset((each.leader, each.follower))
        return sentences.of_conflict(self.plan, each, self._meet_of.get(pair))

    def findings(self) -> list[str]:
        conflicts = sorted(self.conflicts, key=lambda each: each.kind is not Kind.OPPOSING)
        found = [
            self.describe(e) for kind in (self.overtakes, conflicts, self.unreachable) for e in kind
        ]
        found += (f"If this timetable runs daily: {each}" for each in self.if_daily)
        found += mixed_links(self.plan) if self.advises else ()
        late, train, station = self.latest
        if late > LATE and late > LATE + self.scenario.required_timetable().rounding:
            found.append(f"Even alone, {train} runs {duration(late)} late at {station}.")
        found += sentences.stalling_signals(self.plan)
        if self.advises and _rests_on_double_track(self.scenario) and self.needs.line.single_track:
            found.append(sentences.of_needs(self.needs))
        return found

    def assumptions(self) -> tuple[Assumption, ...]:
        stated = (each for each in super().assumptions() if each.key not in UNDER_CAUTION)
        return (*stated, *roster_assumptions(self.plan))

    def key_figures(self) -> list[KeyFigure]:
        figures = [
            KeyFigure("Trains", f"{len(self.plan.trains):,}"),
            KeyFigure("Overtakes", f"{len(self.overtakes):,}"),
            *(KeyFigure(f"{CONFLICTS[k].capitalize()}s", f"{n:,}") for k, n in self._kinds.items()),
            KeyFigure("Legs timed too fast", f"{len(self.unreachable):,}"),
        ]
        if self.passes:
            figures.append(KeyFigure("Overtakes on passing tracks", f"{len(self.passes):,}"))
        if self.scenario.line.single_track:
            legal = sum(each.on is not Tracks.SINGLE for each in self.meets)
            figures.append(
                KeyFigure("Meets at places to pass", f"{legal:,} of {len(self.meets):,}")
            )
        figures.append(KeyFigure("Fleet", counted(self.fleet, "unit")))
        if self.conflicts:
            worst = max(each.missing for each in self.conflicts)
            figures.append(KeyFigure("Most missing", duration(worst)))
        elif self.closest:
            figures.append(KeyFigure("Least slack", duration(max(self.closest.slack, 0))))
        return figures

    def summary(self) -> dict[str, Any]:
        def entries(found: list[Any]) -> list[dict[str, Any]]:
            line = self.scenario.line
            return [records.entry(line, each) | {"message": self.describe(each)} for each in found]

        return {
            "ok": self.ok,
            "trains": len(self.plan.trains),
            "overtakes": entries(self.overtakes),
            "passes": entries(self.passes),
            "conflicts": entries(self.conflicts),
            "unreachable": entries(self.unreachable),
            "least_slack_s": round(self.closest.slack, 3) if self.closest else None,
            "meets": entries(self.meets),
            "fleet": self.fleet,
            "if_daily": self.if_daily,
        } | ({"needs": records.needs_entry(self.needs)} if self.advises else {})

    def tables(self) -> list[Table]:
        scenario = self.scenario
        tables = [
            records.overtakes_table(scenario, [*self.overtakes, *self.passes]),
            records.conflicts_table(scenario, self.conflicts),
            records.unreachable_table(self.unreachable),
        ]
        if scenario.line.single_track:
            tables.append(records.meets_table(scenario, self.meets))
        if self.plan.published:
            tables.append(records.working_times_table(self.plan))
        if self.advises:
            tables += [records.needs_table(self.needs), records.units_table(self.plan)]
        return tables

    @cached_property
    def _meetings(self) -> Meetings:
        return all_meets(self.plan)

    @cached_property
    def _meet_of(self) -> dict[frozenset[str], Meet]:
        return {frozenset((each.forward, each.reverse)): each for each in self.meets}

    @property
    def _kinds(self) -> dict[Kind, int]:
        """How many conflicts there are of each kind that occurs; signal conflicts always count."""
        counts = Counter(each.kind for each in self.conflicts)
        return {kind: counts[kind] for kind in Kind if counts[kind] or kind is Kind.FOLLOWING}


def verify(scenario: Scenario, timetable: Timetable | None = None) -> Verification:
    """Check `timetable`, or the scenario's own, for overtakes, conflicts and impossible times."""
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    plan = make_plan(Railway(scenario))
    check_rosters(plan)
    return replace(verify_plan(plan), advises=True)


def verify_plan(plan: Plan) -> Verification:
    """`verify`, for a timetable that has been planned already."""
    timetable = Timetable(tuple(train.train for train in plan.trains))
    changes, conflicts = find_overtakes(plan), find_conflicts(plan)
    unreachable = find_unreachable(plan)
    conflicts += booked_meets(plan, {leg.train for leg in unreachable}, conflicts)
    return Verification(
        plan.railway.scenario.with_timetable(timetable),
        plan,
        [each for each in changes if not each.allowed],
        [each for each in changes if each.allowed],
        sorted(conflicts, key=lambda each: each.time),
        unreachable,
    )


def assumed_note(scenario: Scenario) -> str:
    """A sentence, with a leading space, on which parts of the railway are assumed; or nothing."""
    words = {"signals": "signals", "trains": "trains", "line": "line data", "dwell": "dwell times"}
    sections = {each.section for each in scenario.assumptions if each.key not in UNDER_CAUTION}
    assumed = [word for section, word in words.items() if section in sections]
    keys = {each.key for each in scenario.assumptions}
    assumed += [word for key, word in GUESSES.items() if key in keys]
    assumed += ["double track"] * _rests_on_double_track(scenario)
    grounds = [f"assumed {listed(assumed)}"] * bool(assumed)
    if step := rounding_step(scenario):
        grounds.insert(0, f"working times derived from those rounded to {step}")
    return f" This rests on {', and on '.join(grounds)}." if grounds else ""


def _rests_on_double_track(scenario: Scenario) -> bool:
    return any(each.key == DOUBLE_TRACK for each in track_assumptions(scenario))
