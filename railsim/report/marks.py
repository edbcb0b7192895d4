"""The conflicts, overtakes and meets that a diagram marks, and the look of each kind."""

import math
from collections.abc import Collection
from typing import NamedTuple

from railsim.analysis.verify.command import Verification
from railsim.analysis.verify.conflict import Conflict
from railsim.analysis.verify.meets import Meet
from railsim.analysis.verify.overtakes import Overtake
from railsim.model import Direction
from railsim.report import style
from railsim.track.zones import Tracks

Outline = list[tuple[float, float]]


def _polygon(corners: int, radius: float, turn: float = 0.0) -> Outline:
    """With a corner at the top, unless it is turned by a share of a side."""
    angles = (2 * math.pi * (n + turn) / corners for n in range(corners))
    return [(round(radius * math.sin(a), 3), round(radius * math.cos(a), 3)) for a in angles]


def _cross() -> Outline:
    """An upright one, which stands out where two trains' lines make an X."""
    arm = [(-0.45, 1.3), (0.45, 1.3), (0.45, 0.45)]
    return [
        *arm,
        *((y, -x) for x, y in arm),
        *((-x, -y) for x, y in arm),
        *((-y, x) for x, y in arm),
    ]


class Kind(NamedTuple):
    """`outline` goes round the mark, in radii. A kind that is no `fault` is part of the plan."""

    label: str
    outline: Outline
    fault: bool = True


KINDS = {
    "following": Kind("Following conflict", _polygon(20, 1.0)),
    "opposing": Kind("Opposing conflict", _cross()),
    "platform": Kind("Platform conflict", _polygon(4, 1.25, 0.5)),
    "junction": Kind("Junction conflict", _polygon(3, 1.35)),
    "turnaround": Kind("Turnaround conflict", _polygon(3, 1.35, 0.5)),
    "overtake": Kind("Overtake", _polygon(4, 1.25)),
    "pass": Kind("Overtake on a passing track", _polygon(4, 0.95), fault=False),
    "meet": Kind("Meet", _polygon(20, 0.65), fault=False),
}

GROUPS = {
    "faults": ("Conflicts", style.PROBLEM),
    "apart": ("Among other trains", style.SOFT),
    "planned": ("Meets and passes", style.INK),
}
"""The heading and colour of each group of marks."""


class Mark(NamedTuple):
    """Something that happens between `trains`, with the sentence that explains it."""

    kind: str
    group: str
    trains: tuple[str, str]
    directions: tuple[Direction, ...]
    time: float
    position: float
    sentence: str


def marks(check: Verification, about: Collection[str] | None = None) -> list[Mark]:
    """In order of time. Faults with no train that the verdict is `about` are set apart.

    Trains that meet head-on are marked where they do.
    """
    ways = {train.name: train.direction for train in check.plan.trains}

    def mark(kind: str, trains: tuple[str, str], at: Meet | Overtake | Conflict, text: str) -> Mark:
        ours = about is None or any(name in about for name in trains)
        group = ("faults" if ours else "apart") if KINDS[kind].fault else "planned"
        directions = tuple(sorted({ways[name] for name in trains}))
        return Mark(kind, group, trains, directions, at.time, at.position, text)

    head_on = {frozenset(each[:2]): each for each in check.meets if each.on is Tracks.SINGLE}
    found = [
        mark("meet", (each.forward, each.reverse), each, check.describe(each))
        for each in check.meets
        if each.on is not Tracks.SINGLE
    ]
    for change in (*check.overtakes, *check.passes):
        kind, pair = "pass" if change.allowed else "overtake", (change.leader, change.follower)
        found.append(mark(kind, pair, change, check.describe(change)))
    for conflict in check.conflicts:
        pair, ends = (conflict.leader, conflict.follower), sorted((conflict.start, conflict.end))
        meet = head_on.get(frozenset(pair))
        place = meet if meet and ends[0] <= meet.position <= ends[1] else conflict
        found.append(mark(conflict.kind.value, pair, place, check.describe(conflict)))
    return sorted(found, key=lambda each: each.time)
