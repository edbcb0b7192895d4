"""A plan as genes: its stopping patterns, then a slot for each train.

In the families `free` and `zonal` the patterns are a bit for each train and station. In `ab` they
are a type for each station.
"""

from typing import NamedTuple

import numpy as np

from railsim.analysis.score.objectives.patterns import Mask, first_calls, last_calls
from railsim.passengers.services import Calls
from railsim.physics.compiled import compiled, inlined, pasted
from railsim.physics.forces import Floats, Ints
from railsim.planning.optimize.constraints import CALLS, STARTS, Matrix
from railsim.planning.optimize.task import Task
from railsim.search.genetic import Genes

FREE, AB, ZONAL = range(3)

BOTH, A_ONLY, B_ONLY = range(3)
"""A station's type."""

MUST, MAY, START, END, TODAY, FLAGS = range(6)
"""The tables of `Shape.rules`."""

FIRST, LAST, EARLIEST, LATEST, GROUP = range(5)
"""The rows of `Shape.by_train`. A train falls back on its `FIRST` and `LAST` stations."""


class Shape(NamedTuple):
    """What the genes of a task mean, and which are allowed."""

    family: int
    trains: int
    stations: int
    slots: int  # the first slot's place among the genes
    rules: Calls  # [table, train, station]
    by_train: Ints
    implies: Ints  # [pair, (here, there)]
    offset: Ints  # [station]
    repeats: int
    block: int
    index_limit: int
    index_range: int
    no_twins: bool  # neighbouring stations may not both be A, or both B


class Plans(NamedTuple):
    """Decoded genes, by candidate. The rows are block after block, and then the kept trains."""

    calls: Calls  # [candidate, row, station]
    starts: Floats  # [candidate, row]
    broken: Floats  # by how many calls the constraints are missed
    changes: Floats  # calls that differ from today's


def shape_of(task: Task) -> Shape:
    trains, stations = task.today.shape
    ab = task.family == "ab"
    may_end = _or_own(task.may_end & ~task.never, last_calls(task.today))
    last = last_calls(may_end).argmax(axis=1)
    before_end = np.arange(stations) < last[:, None]
    may_start = _or_own(task.may_start & ~task.never & before_end, first_calls(task.today))
    ones = np.ones_like(task.today)
    tables = task.always & ones, ~task.never & ones, may_start, may_end, task.today, task.flags
    ends = may_start.argmax(axis=1), np.maximum(last, last_calls(task.today).argmax(axis=1))
    pairs = [[task.names.index(name) for name in pair] for pair in task.search.implies]
    return Shape(
        ("free", "ab", "zonal").index(task.family),
        trains,
        stations,
        stations if ab else trains * stations,
        np.array(tables, dtype=np.uint8),
        np.array([*ends, task.earliest, task.latest, task.groups], dtype=np.int64),
        np.array(pairs, dtype=np.int64).reshape(-1, 2),
        task.offset,
        task.repeats,
        task.block,
        *(task.collision_limits if ab else (0, 0)),
        task.search.collision_rule == "II",
    )


def _or_own(allowed: Mask, own: Mask) -> Mask:
    return np.where(allowed.any(axis=1, keepdims=True), allowed, own)


def encode(task: Task, pattern: Mask, slots: Ints) -> Genes:
    """The genes of a plan, or of the nearest in its family once they are repaired."""
    if task.family != "ab":
        return np.append(pattern, slots).astype(np.int32)
    a, b = (pattern[turn::2].any(axis=0) for turn in (0, 1))
    types = np.select([a & ~b, b & ~a], [A_ONLY, B_ONLY], BOTH)
    return np.append(types, slots).astype(np.int32)


@compiled
def decode(shape: Shape, rows: Matrix, high: Genes, genes: Genes, plans: Plans) -> None:
    """Repair each row of `genes`, and fill in its plan."""
    for candidate in range(len(genes)):
        own, calls = genes[candidate], plans.calls[candidate]
        repair(shape, high, own)
        changes = 0
        for train in range(shape.trains):
            changes += _lay_out(shape, own, train, calls[train])
            first = 0
            while not calls[train, first]:
                first += 1
            for repeat in range(shape.repeats):
                row = repeat * shape.trains + train
                start = own[shape.slots + train] + shape.offset[first] + repeat * shape.block
                plans.starts[candidate, row] = start
                if repeat:
                    for station in range(shape.stations):
                        calls[row, station] = calls[train, station]
        plans.changes[candidate], plans.broken[candidate] = changes, _shortfall(rows, calls)


@pasted
def repair(shape: Shape, high: Genes, genes: Genes) -> None:
    """Make `genes` a plan of the family, with trains that could trade places in order of time."""
    if shape.family == AB:
        _repair_types(shape, high, genes)
    for train in range(shape.trains):
        if shape.family != AB:
            repair_train(shape, train, genes[train * shape.stations :][: shape.stations])
        place = shape.slots + train
        genes[place] = min(max(genes[place], shape.by_train[EARLIEST, train]), high[place])
    for train in range(1, shape.trains):
        later, group = train, shape.by_train[GROUP, train]
        for earlier in range(train - 1, group - 1, -1):
            if shape.by_train[GROUP, earlier] == group:
                if genes[shape.slots + earlier] <= genes[shape.slots + later]:
                    break
                swap(genes, shape.slots + earlier, shape.slots + later, 1)
                if shape.family != AB:
                    swap(genes, earlier * shape.stations, later * shape.stations, shape.stations)
                later = earlier


@inlined
def swap(genes: Genes, one: int, other: int, count: int) -> None:
    for step in range(count):
        genes[one + step], genes[other + step] = genes[other + step], genes[one + step]


@inlined
def repair_train(shape: Shape, train: int, calls: Genes) -> None:
    """A train runs from its first call at which it may start to its last at which it may end."""
    must, may = shape.rules[MUST, train], shape.rules[MAY, train]
    first, last = shape.by_train[FIRST, train], shape.by_train[LAST, train]
    for station in range(first, last):
        if calls[station] and shape.rules[START, train, station]:
            first = station
            break
    for station in range(last, first, -1):
        if calls[station] and shape.rules[END, train, station]:
            last = station
            break
    for station in range(len(calls)):
        inside = (first < station) & (station < last)
        calls[station] = (calls[station] | must[station]) & may[station] & inside
    calls[first] = calls[last] = 1
    added = len(shape.implies) > 0
    while added:
        added = False
        for pair in range(len(shape.implies)):
            here, there = shape.implies[pair, 0], shape.implies[pair, 1]
            if calls[here] and not calls[there] and may[there] and first < there < last:
                calls[there], added = 1, True
    if shape.family == ZONAL:
        begin, end = last, first
        for station in range(first + 1, last):
            if calls[station] and not must[station]:
                begin, end = min(begin, station), station
        for station in range(begin, end):
            calls[station] = may[station]


@inlined
def _repair_types(shape: Shape, high: Genes, genes: Genes) -> None:
    """A station that would break the collision rule becomes AB."""
    index = lowest = highest = 0
    for station in range(shape.stations):
        kind = genes[station] if high[station] else BOTH
        then = index + (1 if kind == A_ONLY else -1 if kind == B_ONLY else 0)
        twin = shape.no_twins and station > 0 and genes[station - 1] == kind
        wide = max(highest, then) - min(lowest, then) > shape.index_range
        if twin or wide or abs(then) > shape.index_limit:
            kind, then = BOTH, index
        genes[station], index = kind, then
        lowest, highest = min(lowest, index), max(highest, index)


@inlined
def _lay_out(shape: Shape, genes: Genes, train: int, calls: Calls) -> int:
    """Fill in one train's calls, and return how many differ from today's."""
    flags, today, changes = shape.rules[FLAGS, train], shape.rules[TODAY, train], 0
    if shape.family == AB:
        skipped = B_ONLY if train % 2 == 0 else A_ONLY
        for station in range(shape.stations):
            runs = shape.by_train[FIRST, train] <= station <= shape.by_train[LAST, train]
            stops = shape.rules[MAY, train, station] and genes[station] != skipped
            calls[station] = flags[station] if runs and stops else 0
    else:
        own = genes[train * shape.stations :]
        for station in range(shape.stations):
            calls[station] = flags[station] * own[station]
    for station in range(shape.stations):
        changes += (calls[station] & 1) != today[station]
    return changes


@inlined
def _shortfall(rows: Matrix, calls: Calls) -> float:
    short = 0.0
    for row in range(len(rows.low)):
        total = 0.0
        for term in range(rows.begin[row], rows.begin[row + 1]):
            table, train, station = rows.places[term, 0], rows.places[term, 1], rows.places[term, 2]
            if calls[train, station] and (table == CALLS or _is_end(calls[train], station, table)):
                total += rows.weight[term]
        short += max(rows.low[row] - total, total - rows.high[row], 0.0)
    return short


@inlined
def _is_end(calls: Calls, station: int, table: int) -> bool:
    for other in range(len(calls)):
        if calls[other] and (other < station if table == STARTS else other > station):
            return False
    return True
