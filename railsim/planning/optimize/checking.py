"""Judge a finished timetable by the verifier and SimPy, trusting nothing that the search said."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from railsim.analysis.score.command import Score
from railsim.analysis.verify.conflicts import find_conflicts
from railsim.model import Timetable, Train
from railsim.model.units import duration
from railsim.planning.optimize.constraints import broken, constraints_of, gap_label
from railsim.planning.optimize.task import Task


@dataclass(frozen=True, eq=False)
class Checked:
    """A scored timetable, as far as the trains of one task go.

    `unmet` names the constraints that they break. `clashes` counts their overtakes and conflicts,
    the buffer included.
    """

    score: Score
    unmet: list[str]
    clashes: int

    @property
    def clean(self) -> bool:
        return not self.unmet and not self.clashes


def check(task: Task, score: Score, trains: Sequence[Train]) -> Checked:
    """`trains` are the task's in the timetable of `score`, in the order of `Task.build`."""
    pattern = task.encode(trains[: len(task.trains)]) > 0
    unmet = broken(constraints_of(task), pattern)
    if score.replayed is None:
        return Checked(score, unmet, 0)
    verification, names = score.replayed.verification, {train.name for train in trains}
    plan, buffer = verification.plan, task.search.buffer
    conflicts = find_conflicts(plan, buffer) if buffer else verification.conflicts
    pairs = [(each.leader, each.follower) for each in verification.overtakes]
    pairs += [(each.leader, each.follower) for each in conflicts]
    late = [*_overlong_gaps(task, plan.timetable(), names), *_short_turnarounds(task, trains)]
    clashes = sum(not names.isdisjoint(pair) for pair in pairs)
    return Checked(score, list(dict.fromkeys([*unmet, *late])), clashes)


def _overlong_gaps(task: Task, timetable: Timetable, planned: set[str]) -> Iterator[str]:
    ours = [timetable.train(name) for name in (*planned, *(train.name for train in task.kept))]
    for station, longest in task.by_station(task.search.max_gap).items():
        opens, closes = (float(task.offset[station] + edge) for edge in task.window)
        times = [
            call.time
            for train in ours
            for call in train.calls
            if call.station == task.names[station]
            and call.time is not None
            and (train.name in planned or opens < call.time < closes)
        ]
        if np.diff(sorted([opens, closes, *times])).max() > longest:
            yield gap_label(task, station, longest)


def _short_turnarounds(task: Task, trains: Sequence[Train]) -> Iterator[str]:
    least = task.search.turnaround
    for name in task.names[1:]:
        here = sorted(
            (t for t in (*trains, *task.kept) if t.stops[0] == name), key=lambda t: t.start
        )
        for one, other in pairwise(here):
            if other.start - one.start < least and not (one in task.kept and other in task.kept):
                yield f"at least {duration(least)} between trains starting at {name}"
