"""The conflicts, overtakes and meets that a diagram marks, and the look of each kind."""

import math
from collections.abc import Collection
from typing import NamedTuple

from railsim.analysis.verify.command import Verification
from railsim.model import Direction
from railsim.report import style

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
    "planned": ("Meets and overtakes that work", style.INK),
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
    """In order of time. Faults with no train that the verdict is `about` are set apart."""
    ways = {train.name: train.direction for train in check.plan.trains}

    def mark(kind: str, trains: tuple[str, str], time: float, at: float, sentence: str) -> Mark:
        ours = about is None or any(name in about for name in trains)
        group = ("faults" if ours else "apart") if KINDS[kind].fault else "planned"
        directions = tuple(sorted({ways[name] for name in trains}))
        return Mark(kind, group, trains, directions, time, at, sentence)

    found = [
        *(("overtake", each) for each in check.overtakes),
        *(("pass", each) for each in check.passes),
        *(("following", each) for each in check.conflicts),
    ]
    made = [
        mark(kind, (each.leader, each.follower), each.time, each.position, check.describe(each))
        for kind, each in found
    ]
    return sorted(made, key=lambda each: each.time)
