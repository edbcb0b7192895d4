"""What a repair changed, or why there is none."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, groupby
from typing import Any, ClassVar

from railsim.analysis.slack import large_margin
from railsim.analysis.verify.command import Verification, assumed_note
from railsim.analysis.verify.conflicts import find_conflicts
from railsim.analysis.verify.meets import Meet
from railsim.analysis.wording import listed
from railsim.model import Direction, Scenario, Timetable
from railsim.model.result import KeyFigure, Result, Table
from railsim.model.units import clock, counted, duration
from railsim.planning.repair.evenness import unevenness
from railsim.planning.repair.moves import Change, Limits
from railsim.planning.repair.obstacles import Obstacle
from railsim.planning.repair.order import Order
from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.zones import Tracks

NAMED_TRAINS = 12

KINDS = {
    "shift": "Departures shifted",
    "hold": "Holds added",
    "stop": "Stops added in loops",
    "retime": "Legs retimed",
}


@dataclass(frozen=True, eq=False, repr=False)
class Repair(Result):
    """`after` is the check of the repaired timetable, or None if there is no repair.

    `complete` is false if another order of the trains may need less change. With no repair,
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
        if self.after is None:
            return None
        return self.after.plan.published or self.after.scenario.timetable

    @cached_property
    def swaps(self) -> list[tuple[str, str]]:
        """Each train that now goes ahead of one that it followed, with that one."""
        moved = {change.train for change in self.changes}
        return list(_swaps(self.before.plan, self.after.plan, moved)) if self.after else []

    @cached_property
    def largest_move(self) -> int:
        """The most seconds by which any train runs, or is shown, earlier or later at any place."""
        moves = [0.0]
        for name, changes in groupby(self.changes, lambda each: each.train):
            moved = [each.seconds for each in changes if each.kind in ("shift", "hold")]
            was, now = (_given_times(each.plan.train(name)) for each in self._checks)
            moves += [*accumulate(moved), *(now[key] - was[key] for key in was.keys() & now.keys())]
        return round(max(map(abs, moves)))

    @property
    def verdict(self) -> str:
        if not self.ok:
            return self._on_failure()
        note = assumed_note(self.scenario)
        if self.after and self.after.unreachable:
            legs = counted(len(self.after.unreachable), "leg")
            note = f" That leaves {legs} timed too fast to run.{note}"
        if not self.changes:
            return f"The timetable has no conflicts, so nothing was changed.{note}"
        trains = counted(len({change.train for change in self.changes}), "train")
        made = Counter(each.kind for each in self.changes)
        gains = [f"{counted(made['stop'], 'stop')} in a loop"] * bool(made["stop"])
        gains += [f"running time on {counted(made['retime'], 'leg')}"] * bool(made["retime"])
        added = f" It adds {listed(gains)}." if gains else ""
        return (
            f"Repaired by moving {trains}, none by more than {duration(self.largest_move)}. "
            f"Every train keeps its stops.{added}{note}"
        )

    def key_figures(self) -> list[KeyFigure]:
        checks = self._checks[::-1]
        figures = [
            KeyFigure("Conflicts", *(f"{len(each.conflicts):,}" for each in checks)),
            KeyFigure("Overtakes", *(f"{len(each.overtakes):,}" for each in checks)),
            KeyFigure("Legs timed too fast", *(f"{len(e.unreachable):,}" for e in checks)),
            KeyFigure("Fleet", *(counted(each.fleet, "unit") for each in checks)),
            KeyFigure("Unevenness of gaps", *(f"{unevenness(each.plan):.1%}" for each in checks)),
        ]
        for kind, label in KINDS.items():
            if seconds := [abs(each.seconds) for each in self.changes if each.kind == kind]:
                figures.append(
                    KeyFigure(label, f"{len(seconds):,} ({duration(sum(seconds))} in all)")
                )
        return figures

    def findings(self) -> list[str]:
        sentences = [self._describe(each) for each in self.obstacles[1:]]
        if not self.ok and not self.limits.retime and self.before.unreachable:
            sentences.append("Legs timed too fast were left. Drop --no-retime to lengthen them.")
        if not self.ok and not self.limits.reorder:
            sentences.append("Trains were kept in their order. --reorder may find a repair.")
        if self.after and self.changes:
            sentences += self._cautions(self.after)
            sentences += [f"{train} now runs ahead of {other}." for train, other in self.swaps]
            sentences += _moved_passes(self.before, self.after)
            sentences += _moved_meets(self.before, self.after)
        elif not self.complete:
            sentences.append("Not every order of trains was tried.")
        return sentences + [_sentence(change) for change in self.changes]

    def summary(self) -> dict[str, Any]:
        def state(check: Verification) -> dict[str, Any]:
            counts = {"conflicts": len(check.conflicts), "overtakes": len(check.overtakes)}
            counts |= {"unreachable": len(check.unreachable), "fleet": check.fleet}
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
            "grid_s": self.limits.step,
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

    @property
    def _checks(self) -> list[Verification]:
        return [self.before, self.after] if self.after and self.changes else [self.before]

    def _cautions(self, after: Verification) -> Iterator[str]:
        if after.fleet > self.before.fleet:
            was, now = self.before.fleet, counted(after.fleet, "unit")
            linked = self.scenario.link_trains or all(t.train.vehicle for t in after.plan.trains)
            advice = " Set service.link_trains to keep the turnarounds." * (not linked)
            yield f"The repaired timetable needs {now}, where it needed {was}.{advice}"
        if self.largest_move > self.limits.max_shift:
            yield "Retimed legs, or the grid, put some times beyond --max-shift."
        if not self.complete:
            yield "Not every order of trains was tried: another may need less change."
        if any(each.kind != "retime" for each in self.changes):
            yield from large_margin(after.plan)

    def _on_failure(self) -> str:
        within = f"within {duration(self.limits.max_shift)}"
        if self.obstacles:
            opening = "exists" if any(each.proven for each in self.obstacles) else "was found"
            sentence = f"No repair {opening} {within}. {self._describe(self.obstacles[0])}"
        else:
            close = find_conflicts(self.before.plan, self.limits.buffer)
            pairs = [(each.leader, each.follower) for each in close]
            pairs += [(each.leader, each.follower) for each in self.before.overtakes]
            names = dict.fromkeys([*chain(*pairs), *(e.train for e in self.before.unreachable)])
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


def _moved_passes(before: Verification, after: Verification) -> list[str]:
    was, now = ({(p.follower, p.leader) for p in each.passes} for each in (before, after))
    return [
        *(f"{fast} no longer overtakes {slow}." for fast, slow in sorted(was - now)),
        *(f"{fast} now passes {slow} on a passing track." for fast, slow in sorted(now - was)),
    ]


def _moved_meets(before: Verification, after: Verification) -> Iterator[str]:
    """Each meet that is new, or has left single track or another loop."""
    was = {each[:2]: each for each in before.meets}
    layout = after.plan.railway.layout(Direction.FORWARD)

    def place(meet: Meet) -> tuple[Tracks, int]:
        chainage = after.scenario.line.chainage(meet.position, Direction.FORWARD)
        edges = [each.zone.end for each in layout.places if each.zone.kind is Tracks.SINGLE]
        return meet.on, bisect_left(edges, chainage + 1)

    for meet in after.meets:
        if meet[:2] not in was or place(was[meet[:2]]) != place(meet):
            yield f"Now {after.describe(meet)}"


def _given_times(plan: TrainPlan) -> dict[tuple[str, bool], float]:
    calls = plan.given.calls
    times = {(c.station, True): c.arrival for c in calls}
    times |= {(c.station, False): c.departure for c in calls}
    return {key: time for key, time in times.items() if time is not None}


def _row(change: Change) -> tuple[str | int, ...]:
    return *change[:4], clock(change.before), clock(change.after)


def _sentence(change: Change) -> str:
    seconds, time = duration(abs(change.seconds)), clock(change.after)
    if change.kind == "hold":
        return f"{change.train} is held {seconds} at {change.station}, until {time}."
    if change.kind == "stop":
        return f"{change.train} stops in the loop at {change.station}, which takes {seconds}."
    if change.kind == "retime":
        return f"{change.train} is given {seconds} more to run to {change.station}, due {time}."
    way = "later" if change.seconds > 0 else "earlier"
    return f"{change.train} leaves {change.station} {seconds} {way}, at {time}."
