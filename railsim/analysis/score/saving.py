"""What one timetable saves over another like for like, and what else moves the score."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from railsim.analysis.score.changes import Changes
from railsim.analysis.score.evaluating import evaluate_plan
from railsim.analysis.score.objectives import Evaluation
from railsim.analysis.score.retiming import retimed
from railsim.analysis.verify.command import Verification
from railsim.analysis.wording import listed, rounded
from railsim.model import Scenario
from railsim.model.result import Cell, Table
from railsim.model.units import HOUR, MINUTE, counted

SHOWN = 0.05
"""Fewer hours would be shown as 0.0."""

NOTICEABLE = 0.001
"""A share of the passengers' time that is worth a remark."""

SOURCES = {
    "stops_and_departures": "Stops and departures",
    "slack": "Slack removed",
    "mended_conflicts": "Conflicts mended",
    "penalty": "Penalties for conflicts and unserved trips",
    "operator": "Operator's cost",
}

_IN_A_SENTENCE = {
    "stops_and_departures": "stops and departures",
    "slack": "slack",
    "mended_conflicts": "conflicts and the moves that avoid them",
    "penalty": "penalties",
    "operator": "the operator's cost",
}

USUAL_WAIT_WEIGHT = 2.0
"""What appraisal often takes a minute's wait to be worth, in minutes of riding."""


@dataclass(frozen=True, eq=False)
class Saving:
    """Three comparisons of the same two timetables, and the hours that are due to `slack`.

    `alike` has both timed by the same rules, and `written` each at its own times. In those two
    every train runs as planned. `scored` has each as it is scored, with its signal checks and
    penalties. A formula knows no times, so under one the three are the same.
    """

    alike: Changes
    written: Changes
    scored: Changes
    slack: float = 0.0

    @property
    def hours(self) -> float:
        """The passengers' time that the stops and departures save."""
        return self.alike.time_saved

    @property
    def share(self) -> float:
        spent = self.alike.time_before
        return self.hours / spent if spent else 0.0

    @property
    def minutes_a_trip(self) -> float:
        trips = float(self.alike.trips.sum())
        return self.hours * HOUR / MINUTE / trips if trips else 0.0

    @property
    def stranded(self) -> int:
        """How many more trips cannot be made. They have no part in the time saved."""
        return max(round(self.scored.after.unserved_trips - self.scored.before.unserved_trips), 0)

    @property
    def break_even(self) -> float | None:
        """The weight on waiting at which these two timetables cost their passengers the same."""
        before, after = self.alike.hours("wait")
        if abs(waiting := before - after) < SHOWN:
            return None
        weight = self.alike.after.weights["wait"] - self.hours / waiting
        return weight if weight > 0 else None

    @property
    def sources(self) -> dict[str, float]:
        """The hours by which each of `SOURCES` lowers the score. They add up to its fall."""
        before, after, carried = self.scored.before, self.scored.after, self.scored.time_saved
        operator = before.parts.get("operator", 0.0) - after.parts.get("operator", 0.0)
        penalty = before.total_hours - after.total_hours - carried - operator
        hours = self.hours, self.slack, carried - self.hours - self.slack, penalty, operator
        return dict(zip(SOURCES, hours, strict=True))

    @property
    def by_formula(self) -> bool:
        return self.alike is self.scored

    @property
    def plain(self) -> bool:
        """Whether stops and departures are all that moves the score."""
        least = max(SHOWN, NOTICEABLE * self.alike.time_before)
        return all(abs(hours) < least for hours in list(self.sources.values())[1:])

    def headline(self, baseline: str, opening: str = "") -> str:
        """What passengers gain against `baseline`, and what qualifies it."""
        gain = "save no time"
        if abs(self.hours) >= SHOWN:
            share, minutes = abs(self.share), abs(self.minutes_a_trip)
            gain = (
                f"{amount(self.hours)} ({share:.{1 if share >= 0.001 else 3}%}), or "
                f"{minutes:.{1 if minutes >= 1 else 2}f} min a trip,"
            )
        who = f"{opening} passengers" if opening else "Passengers"
        if lost := self.stranded:
            who = f"{opening} {counted(lost, 'more trip')} cannot be made. The other passengers"
        sentence = f"{who.strip()} {gain} against {baseline}."
        least = max(SHOWN, NOTICEABLE * self.alike.time_before, 0.1 * abs(self.hours))
        if self.written.time_saved < self.hours - least:
            sentence += f" By each timetable's own times they {amount(self.written.time_saved)}."
        return sentence

    def findings(self) -> Iterator[str]:
        if not self.plain:
            own, *others = self.sources.items()
            shown = [own, *(each for each in others if abs(each[1]) >= SHOWN)]
            parts = [f"{-hours:+z,.1f} h from {_IN_A_SENTENCE[source]}" for source, hours in shown]
            score, fall = (
                "score" if self.by_formula else "simulated score",
                sum(self.sources.values()),
            )
            yield f"The {score} changes by {-fall:+z,.1f} h: {listed(parts)}."
        if self.hours >= SHOWN and (weight := self.break_even) and weight < 100:
            yield self._on_break_even(weight)

    def _on_break_even(self, weight: float) -> str:
        own = self.alike.after.weights["wait"]
        sentence = (
            f"The gain vanishes if the weight on waiting is {weight:.3g} or "
            f"{'more' if weight > own else 'less'}; here it is {own:g}"
        )
        if (
            self.by_formula
            or own >= USUAL_WAIT_WEIGHT
            or not own < weight < 1.5 * USUAL_WAIT_WEIGHT
        ):
            return f"{sentence}."
        return f"{sentence}, and appraisal often uses {USUAL_WAIT_WEIGHT:g}."

    def summary(self) -> dict[str, Any]:
        return {
            "time_saved_hours": self.hours,
            "time_saved_share": self.share,
            "time_saved_min_per_trip": self.minutes_a_trip,
            "more_unserved": self.stranded,
            "break_even_wait_weight": self.break_even,
            "saving_parts": {f"{source}_hours": hours for source, hours in self.sources.items()},
        }

    def table(self) -> Table:
        sources = self.sources
        rows: list[list[Cell]] = [[SOURCES[each], rounded(sources[each])] for each in sources]
        rows.append(["Fall in the score", rounded(sum(sources.values()))])
        return Table("saving", "Where the saving comes from", ("source", "saved_hours"), rows)


NO_SAVING = dict.fromkeys(
    (
        *("time_saved_hours", "time_saved_share", "time_saved_min_per_trip"),
        *("more_unserved", "break_even_wait_weight", "saving_parts"),
    )
)
"""The keys of `Saving.summary` where there is no baseline."""


def compare(scenario: Scenario, before: Evaluation, after: Evaluation) -> Changes:
    return Changes(scenario.line, before, after, scenario.scoring.elasticity)


def saving_between(
    scored: Changes, old: Verification, new: Verification, baseline: Verification | None = None
) -> Saving:
    """What `new` saves over `old`, which compare as `scored` when they are run.

    `baseline` is `old` timed by the rules by which `new` was. With none, the trains that differ
    are retimed on both sides.
    """
    scenario = new.scenario
    written = compare(scenario, evaluate_plan(old.plan), evaluate_plan(new.plan))
    before = _rid_of_slack(old, _differing(old, baseline or new), written.before)
    if baseline:
        alike = compare(scenario, evaluate_plan(baseline.plan), written.after)
        return Saving(alike, written, scored, before.time_saved)
    after = _rid_of_slack(new, _differing(new, old), written.after)
    alike = compare(scenario, before.after, after.after)
    return Saving(alike, written, scored, written.time_saved - alike.time_saved)


def _differing(check: Verification, other: Verification) -> set[str]:
    ours, theirs = (set(each.scenario.required_timetable().trains) for each in (check, other))
    return {train.name for train in ours - theirs}


def _rid_of_slack(check: Verification, names: Collection[str], written: Evaluation) -> Changes:
    return compare(check.scenario, written, evaluate_plan(retimed(check, names)))


def amount(hours: float) -> str:
    """`save 3.0 h` or `lose 3.0 h`."""
    return f"{'save' if hours >= 0 else 'lose'} {abs(hours):,.1f} h"
