"""The track that each train needs, and when, as boxes to shade in a diagram."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from railsim.physics.forces import Floats
from railsim.simulation.plan import Plan
from railsim.track.holds import Hold
from railsim.track.path import Path
from railsim.track.sections import Use

SHORTEST_PAUSE = 60.0
"""A block that is let go for fewer seconds is drawn as held throughout."""

Box = tuple[float, float, float, float]
"""From one time to another, between two positions."""


class Stairway(NamedTuple):
    """Block `n` lies between `edges[n]` and `edges[n + 1]`, and is blocked between two times.

    A train lets go of the blocks ahead while it stands: `earlier` are the times for which it held
    them before. `single` is the single track that it holds against opposing trains.
    """

    edges: Floats
    needed: Floats
    freed: Floats
    earlier: list[Box]
    single: list[Box]

    def outline(self) -> Floats:
        """Rows of (time, position): down the early side of the steps and back up the late one."""
        sides = self.edges.repeat(2)[1:-1]
        times = np.append(self.needed.repeat(2), self.freed.repeat(2)[::-1])
        return np.column_stack([times, np.append(sides, sides[::-1])])


def stairways(plan: Plan, paths: Mapping[str, Path], holds: Iterable[Hold]) -> dict[str, Stairway]:
    """By train, from its path and the `holds` of all: those of the plan, or of a run."""
    railway, line = plan.railway, plan.railway.scenario.line
    single: dict[int, list[Box]] = defaultdict(list)
    for hold in holds:
        if hold.claim.use is Use.SINGLE:
            piece = railway.sections.shared[hold.claim.section]
            single[hold.train].append((hold.start, hold.end, piece.start, piece.end))
    edges = {
        way: line.position(0, way)
        + line.sign(way) * np.append(railway.layout(way).signals, line.length)
        for way in {train.direction for train in plan.trains}
    }
    found = {}
    for number, train in enumerate(plan.trains):
        path = paths[train.name]
        own, needed = edges[train.direction][path.first : path.blocks.stop + 1], path.needed.copy()
        earlier: list[Box] = []
        for step, halted, restart in zip(*(each.tolist() for each in path.pauses), strict=True):
            if restart - halted >= SHORTEST_PAUSE:
                earlier.append((needed[step], halted, own[step], own[step + 1]))
                needed[step] = restart
        found[train.name] = Stairway(own, needed, path.freed, earlier, single[number])
    return found
