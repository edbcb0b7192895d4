"""What a repair changed, or why there is none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from railsim.analysis.verify.command import Verification, assumed_note
from railsim.analysis.verify.conflicts import find_conflicts
from railsim.analysis.wording import listed
from railsim.model import Scenario, Timetable
from railsim.model.result import KeyFigure, Result, Table
from railsim.model.units import clock, counted, duration
from railsim.planning.repair.evenness import unevenness
from railsim.planning.repair.moves import Change, Limits
from railsim.planning.repair.obstacles import Obstacle
from railsim.planning.repair.order import Order
from railsim.simulation.plan import Plan

NAMED_TRAINS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Repair(Result):
    """`after` is the check of the repaired timetable, or None if there is no repair.

    `complete` is false if the time limit cut short the choice of the trains' order. With no repair,
    `enough_shift` is a `max_shift` with which there is one.
    """

    command: ClassVar[str] = "repair"
    scenario: Scenario
    limits: Limits
    before: Verification
    after: Verification | None
    changes: list[Change]
    complete: bool
    obstacles: Sequence[Obstacle] = ()
    enough_shift: float | None = None

    @property
    def ok(self) -> bool:
        return self.after is not None and self.after.ok

    @property
    def timetable(self) -> Timetable | None:
        """As it would be published, where working times are derived from rounded ones."""
        return self.after and (self.after.plan.published or self.after.scenario.timetable)

    @cached_property
    def swaps(self) -> list[tuple[str, str]]:
        """Each train that now goes ahead of one that it followed, with that one."""
        moved = {change.train for change in self.changes}
        return list(_swaps(self.before.plan, self.after.plan, moved)) if self.after else []

    @property
    def largest_move(self) -> int:
        """The most seconds by which any train runs earlier or later at any place."""
        moved: dict[str, list[int]] = {}
        for change in self.changes:
            moved.setdefault(change.train, []).append(change.seconds)
        return max((int(np.abs(np.cumsum(each)).max()) for each in moved.values()), default=0)

    @property
    def verdict(self) -> str:
        if not self.ok:
            return self._on_failure()
        if not self.changes:
            note = assumed_note(self.scenario)
            return f"The timetable has no conflicts, so nothing was changed.{note}"
        trains = counted(len({change.train for change in self.changes}), "train")
        return (
            f"Repaired by moving {trains}, none by more than {duration(self.largest_move)}. "
            f"Every train keeps its stops.{assumed_note(self.scenario)}"
        )

    def key_figures(self) -> list[KeyFigure]:
        checks = [self.after, self.before] if self.after and self.changes else [self.before]
        figures = [
            KeyFigure("Signal conflicts", *(f"{len(each.conflicts):,}" for each in checks)),
            KeyFigure("Overtakes", *(f"{len(each.overtakes):,}" for each in checks)),
            KeyFigure("Unevenness of gaps", *(f"{unevenness(each.plan):.1%}" for each in checks)),
        ]
        for kind, label in (("shift", "Departures shifted"), ("hold", "Holds added")):
            if seconds := [abs(each.seconds) for each in self.changes if each.kind == kind]:
                figures.append(
                    KeyFigure(label, f"{len(seconds):,} ({duration(sum(seconds))} in all)")
                )
        return figures

    def findings(self) -> list[str]:
        sentences = [self._describe(each) for each in self.obstacles[1:]]
        if not self.ok and not self.limits.reorder:
            sentences.append("Trains were kept in their order. --reorder may find a repair.")
        if not self.complete:
            sentences.append("The time limit ended the search: another order may need less change.")
        sentences += [f"{train} now runs ahead of {other}." for train, other in self.swaps]
        if self.after:
            was, now = (
                {(p.follower, p.leader) for p in c.passes} for c in (self.before, self.after)
            )
            sentences += [f"{fast} no longer overtakes {slow}." for fast, slow in sorted(was - now)]
            sentences += [
                f"{fast} now passes {slow} on a passing track." for fast, slow in sorted(now - was)
            ]
        sentences += [_sentence(change) for change in self.changes]
        if self.after and self.after.unreachable:
            legs = counted(len(self.after.unreachable), "leg")
            sentences.append(f"`verify` lists {legs} timed too fast. Repair keeps running times.")
        return sentences

    def summary(self) -> dict[str, Any]:
        def state(check: Verification) -> dict[str, Any]:
            counts = {"conflicts": len(check.conflicts), "overtakes": len(check.overtakes)}
            return counts | {"unevenness": round(unevenness(check.plan), 4)}

        return {
            "ok": self.ok,
            "changes": [
                dict(zip(CHANGE_COLUMNS, _row(each), strict=True), message=_sentence(each))
                for each in self.changes
            ],
            "reordered": [{"train": train, "ahead_of": other} for train, other in self.swaps],
            "total_change_s": sum(abs(change.seconds) for change in self.changes),
            "largest_move_s": self.largest_move,
            "max_shift_s": self.limits.max_shift,
            "buffer_s": self.limits.buffer,
            "search_complete": self.complete,
            "before": state(self.before),
            "after": state(self.after) if self.after else None,
            "impossible": [
                {"trains": list(each.trains), "message": self._describe(each)}
                for each in self.obstacles
            ],
            "enough_shift_s": self.enough_shift,
        }

    def tables(self) -> list[Table]:
        return [Table("changes", "Changes", CHANGE_COLUMNS, [_row(each) for each in self.changes])]

    def _on_failure(self) -> str:
        within = f"within {duration(self.limits.max_shift)}"
        if self.obstacles:
            opening = "exists" if any(each.proven for each in self.obstacles) else "was found"
            sentence = f"No repair {opening} {within}. {self._describe(self.obstacles[0])}"
        else:
            close = find_conflicts(self.before.plan, self.limits.buffer)
            names = dict.fromkeys(name for each in close for name in (each.leader, each.follower))
            sentence = f"No repair was found {within} for {listed(list(names), NAMED_TRAINS)}."
        if self.enough_shift is None:
            return sentence
        return f"{sentence} There is a repair with --max-shift {self.enough_shift:.0f}."

    def _describe(self, obstacle: Obstacle) -> str:
        order = "in any order" if self.limits.reorder and obstacle.proven else "in their order"
        return f"{listed(obstacle.trains, NAMED_TRAINS)} cannot be kept apart {order}."


CHANGE_COLUMNS = ("train", "kind", "station", "change_s", "old_departure", "new_departure")


def _swaps(before: Plan, after: Plan, moved: set[str]) -> Iterator[tuple[str, str]]:
    for part in before.directions:
        if rows := [train.row for train in part.trains if train.name in moved]:
            was, now = (Order(plan, part.direction) for plan in (before, after))
            for train, other in sorted(set(was.swaps(now, rows))):
                yield part.trains[train].name, part.trains[other].name


def _row(change: Change) -> tuple[str | int, ...]:
    return *change[:4], clock(change.before), clock(change.after)


def _sentence(change: Change) -> str:
    seconds, time = duration(abs(change.seconds)), clock(change.after)
    if change.kind == "hold":
        return f"{change.train} is held {seconds} at {change.station}, until {time}."
    if change.kind == "retime":
        return f"{change.train} is given {seconds} more to run to {change.station}, due {time}."
    way = "later" if change.seconds > 0 else "earlier"
    return f"{change.train} leaves {change.station} {seconds} {way}, at {time}."
