"""A planner's constraints and the families' rules, as named linear inequalities.

One statement of each serves the search's penalties, the integer program, the naming of
contradictions, and the check of the result.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from railsim.analysis.score.objectives.patterns import Mask, first_calls, last_calls
from railsim.model.units import counted, duration
from railsim.physics.forces import Floats, Ints
from railsim.planning.optimize.task import Task

CALLS, STARTS, ENDS = range(3)
"""The tables of marks `[table, train, station]`: 1 at each call, first call and last call."""

Term = tuple[int, int, int, float]
"""A weight on one mark: table, train, station, weight."""


class Inequality(NamedTuple):
    low: float
    terms: Sequence[Term]
    high: float = math.inf


@dataclass(frozen=True)
class Constraint:
    """`label` says it in a planner's words. One that is `built_in` holds for any repaired genes."""

    label: str
    rows: Sequence[Inequality]
    built_in: bool = False

    def holds(self, marks: list[list[list[int]]]) -> bool:
        sums = (sum(marks[k][t][s] * w for k, t, s, w in row.terms) for row in self.rows)
        return all(r.low <= total <= r.high for r, total in zip(self.rows, sums, strict=True))


class Matrix(NamedTuple):
    """Inequalities as sparse rows: row `n` has the terms from `begin[n]` to `begin[n + 1]`."""

    begin: Ints
    places: Ints  # [term, (table, train, station)]
    weight: Floats
    low: Floats
    high: Floats


def matrix_of(rows: Sequence[Inequality]) -> Matrix:
    terms = np.array([term for row in rows for term in row.terms], dtype=float).reshape(-1, 4)
    return Matrix(
        np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int64),
        terms[:, :3].astype(np.int64, order="C"),
        terms[:, 3].copy(),
        np.array([row.low for row in rows], dtype=float),
        np.array([row.high for row in rows], dtype=float),
    )


def broken(constraints: Sequence[Constraint], pattern: Mask) -> list[str]:
    """The labels of those that `pattern[train, station]` does not meet."""
    marks = np.array([pattern, first_calls(pattern), last_calls(pattern)], dtype=int).tolist()
    return [each.label for each in constraints if not each.holds(marks)]


def constraints_of(task: Task) -> list[Constraint]:
    kinds = _stop_rules, _least_calls, _longest_gaps, _implications, _least_starts, _most_changes
    found = [constraint for kind in kinds for constraint in kind(task)]
    if task.family == "zonal":
        found.append(Constraint("the family zonal", list(_zones(task)), built_in=True))
    if task.family == "ab":
        rule = f"collision rule {task.search.collision_rule}"
        found.append(Constraint("the family ab", list(_turns(task)), built_in=True))
        found.append(Constraint(rule, list(_collisions(task)), built_in=True))
    return found


def running_past(task: Task, train: int, station: int, weight: float) -> list[Term]:
    """Terms that sum to `weight` if the train's run includes the station, and else to 0."""
    starts = np.flatnonzero(task.may_start[train, : station + 1]).tolist()
    ends = np.flatnonzero(task.may_end[train, :station]).tolist()
    return [
        *((STARTS, train, start, weight) for start in starts),
        *((ENDS, train, end, -weight) for end in ends),
    ]


def _column(task: Task, table: int, station: int) -> list[Term]:
    return [(table, train, station, 1.0) for train in range(len(task.trains))]


def _stop_rules(task: Task) -> Iterator[Constraint]:
    for station in np.flatnonzero(task.always).tolist():
        rows = [
            Inequality(0, [(CALLS, train, station, 1.0), *running_past(task, train, station, -1.0)])
            for train in range(len(task.trains))
        ]
        yield Constraint(f"always call at {task.names[station]}", rows, built_in=True)
    for station in np.flatnonzero(task.never).tolist():
        rows = [Inequality(0, _column(task, CALLS, station), 0)]
        yield Constraint(f"never call at {task.names[station]}", rows)


def _least_calls(task: Task) -> Iterator[Constraint]:
    given = (task.encode(task.counted) > 0).sum(axis=0) * (not task.block)
    for station, least in task.by_station(task.search.min_calls).items():
        row = Inequality(least - given[station], _column(task, CALLS, station))
        yield Constraint(f"at least {counted(least, 'call')} at {task.names[station]}", [row])


def gap_label(task: Task, station: int, longest: float) -> str:
    return f"at most {duration(longest)} between calls at {task.names[station]}"


def _longest_gaps(task: Task) -> Iterator[Constraint]:
    """Enough calls to cut the window up. A score with no times also needs them spread out."""
    first, last = task.window
    kept = task.encode(task.kept) > 0
    starts = np.array([train.start for train in task.kept])
    kept_slots = starts - task.offset[kept.argmax(axis=1)]
    for station, longest in task.by_station(task.search.max_gap).items():
        fixed = [slot for slot in kept_slots[kept[:, station]] if first <= slot <= last]
        if task.block:
            least = math.ceil(task.block / longest) * (not fixed)
        else:
            least = math.ceil((last - first) / longest) - 1 - len(fixed)
        rows = [Inequality(least, _column(task, CALLS, station))]
        if task.objective != "simulated":
            rows += _spread_calls(task, station, longest, fixed)
        yield Constraint(gap_label(task, station, longest), rows)


def _spread_calls(
    task: Task, station: int, longest: float, fixed: Sequence[float]
) -> Iterator[Inequality]:
    """After each train, and after the window opens, one of the next must call in good time."""
    first, last = task.window
    slots = np.concatenate([task.slots + n * task.block for n in range(task.repeats)])
    wanted = set()
    for after in (first, *slots, *fixed):
        if after + longest < last and not any(after < slot <= after + longest for slot in fixed):
            inside = np.flatnonzero((slots > after) & (slots <= after + longest))
            wanted.add(tuple(np.unique(inside % len(task.trains)).tolist()))
    for trains in sorted(filter(None, wanted)):
        yield Inequality(1, [(CALLS, train, station, 1.0) for train in trains])


def _implications(task: Task) -> Iterator[Constraint]:
    for here, there in task.search.implies:
        one, other = task.names.index(here), task.names.index(there)
        rows = [
            Inequality(0, [(CALLS, train, other, 1.0), (CALLS, train, one, -1.0)])
            for train in range(len(task.trains))
        ]
        yield Constraint(f"a call at {here} implies one at {there}", rows)


def _least_starts(task: Task) -> Iterator[Constraint]:
    """A station at which this direction ends is left to the other."""
    for name, least in task.search.min_starts:
        given = sum(train.stops[0] == name for train in task.counted) * (not task.block)
        if name != task.names[-1]:
            row = Inequality(least - given, _column(task, STARTS, task.names.index(name)))
            yield Constraint(f"at least {counted(least, 'train')} starting at {name}", [row])


def _most_changes(task: Task) -> Iterator[Constraint]:
    if (most := task.search.max_changes) is not None:
        places = np.argwhere(task.reach).tolist()
        terms = [(CALLS, t, s, -1.0 if task.today[t, s] else 1.0) for t, s in places]
        row = Inequality(-math.inf, terms, most - int(task.today.sum()))
        yield Constraint(f"at most {counted(most, 'stop')} changed", [row])


def _zones(task: Task) -> Iterator[Inequality]:
    """Past its zone, a train calls only at its last stop and at stations marked always."""
    for train in range(len(task.trains)):
        stations = np.flatnonzero(task.reach[train] & ~task.always & ~task.never).tolist()
        for place, (inside, skipped) in enumerate(pairwise(stations)):
            left = [(CALLS, train, inside, 1.0), (STARTS, train, inside, -1.0)]
            left.append((CALLS, train, skipped, -1.0))
            for later in stations[place + 2 :]:
                again = [(CALLS, train, later, 1.0), (ENDS, train, later, -1.0)]
                yield Inequality(-math.inf, [*left, *again], 1)


def exclusive_stations(task: Task) -> list[int]:
    """The stations that may be A or B. A station where some train may start or end is AB."""
    free = task.optional.any(axis=0) & ~(task.may_start | task.may_end).any(axis=0)
    return np.flatnonzero(free).tolist()


def _passing(task: Task, station: int, turn: int) -> list[int]:
    """The trains of one turn, A or B, that run past a station."""
    return [t for t in range(turn, len(task.trains), 2) if task.reach[t, station]]


def _turns(task: Task) -> Iterator[Inequality]:
    """Every second train calls alike, and each station has the A trains, the B trains or both."""
    exclusive = exclusive_stations(task)
    for station in np.flatnonzero(~task.never).tolist():
        turns = [_passing(task, station, turn) for turn in (0, 1)]
        if station not in exclusive:
            for train in (*turns[0], *turns[1]):
                terms = [(CALLS, train, station, 1.0), *running_past(task, train, station, -1.0)]
                yield Inequality(0, terms)
            continue
        if all(turns):
            yield Inequality(1, [(CALLS, trains[0], station, 1.0) for trains in turns])
        for model, *others in filter(None, turns):
            for train in others:
                terms = [(CALLS, train, station, 1.0), (CALLS, model, station, -1.0)]
                yield Inequality(0, terms, 0)


def _collisions(task: Task) -> Iterator[Inequality]:
    """Lee's collision index is the running sum of +1 at an A station and -1 at a B station."""
    most, widest = task.collision_limits
    steps: dict[int, list[Term]] = {}
    for station in exclusive_stations(task):
        a, b = (_passing(task, station, turn) for turn in (0, 1))
        if a and b:
            steps[station] = [(CALLS, a[0], station, 1.0), (CALLS, b[0], station, -1.0)]
    stations = list(steps)
    for begin, end in combinations(range(len(stations) + 1), 2):
        limit = widest if begin else most
        neighbours = end == begin + 2 and stations[begin + 1] == stations[begin] + 1
        if neighbours and task.search.collision_rule == "II":
            limit = min(limit, 1)
        elif begin and widest >= 2 * most:
            continue
        if end - begin > limit:
            yield Inequality(-limit, [t for s in stations[begin:end] for t in steps[s]], limit)
