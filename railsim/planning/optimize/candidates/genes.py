"""Repair genes, and decode them into the calls and times that are scored."""

import math
from typing import NamedTuple

from railsim.passengers.services import Calls
from railsim.physics.compiled import compiled, inlined, pasted
from railsim.physics.forces import Floats
from railsim.planning.optimize.candidates.shape import (
    A_ONLY,
    AB,
    B_ONLY,
    BOTH,
    EARLIEST,
    END,
    FIRST,
    FLAGS,
    GROUP,
    LAST,
    MAY,
    MUST,
    START,
    TODAY,
    ZONAL,
    Shape,
)
from railsim.planning.optimize.constraints import CALLS, STARTS, Matrix
from railsim.planning.optimize.task import nearest_slot
from railsim.search.genetic import Genes


class Plans(NamedTuple):
    """Decoded genes, by candidate. The rows are block after block, and then the kept trains."""

    calls: Calls  # [candidate, row, station]
    starts: Floats  # [candidate, row]
    holds: Floats  # [candidate, row, place] the time until which it is held there, or NaN
    broken: Floats  # by how many calls the constraints are missed
    changes: Floats  # calls that differ from today's


@compiled
def decode(shape: Shape, rows: Matrix, high: Genes, genes: Genes, plans: Plans) -> None:
    """Repair each row of `genes`, and fill in its plan."""
    for candidate in range(len(genes)):
        own, calls = genes[candidate], plans.calls[candidate]
        repair(shape, high, own)
        changes = off_grid = 0
        for train in range(shape.trains):
            changes += _lay_out(shape, own, train, calls[train])
            start = own[shape.slots + train] + shape.offset[_first_stop(shape, own, train)]
            off_grid += shape.grid > 1 and start % shape.grid > 0
            for repeat in range(shape.repeats):
                row = repeat * shape.trains + train
                plans.starts[candidate, row] = start + repeat * shape.block
                for place in range(len(shape.places)):
                    wait = own[shape.holds + train * len(shape.places) + place]
                    end = hold_end(own[shape.slots + train], wait, shape.grid)
                    plans.holds[candidate, row, place] = end + repeat * shape.block
                if repeat:
                    for station in range(shape.stations):
                        calls[row, station] = calls[train, station]
        plans.changes[candidate] = changes
        plans.broken[candidate] = _shortfall(rows, calls) + off_grid


@inlined
def hold_end(slot: int, wait: int, grid: int) -> float:
    """The time on the grid until which a train is held, or NaN if it is not."""
    return float(-(-(slot + wait) // grid) * grid) if wait > 0 else math.nan


@pasted
def repair(shape: Shape, high: Genes, genes: Genes) -> None:
    """Make `genes` a plan of the family, with trains that could trade places in order of time."""
    if shape.family == AB:
        _repair_types(shape, high, genes)
    for train in range(shape.trains):
        if shape.family != AB:
            repair_train(shape, train, genes[train * shape.stations :][: shape.stations])
        place, earliest = shape.slots + train, shape.by_train[EARLIEST, train]
        genes[place] = min(max(genes[place], earliest), high[place])
        if shape.grid > 1:
            lead = shape.offset[_first_stop(shape, genes, train)]
            genes[place] = nearest_slot(genes[place], lead, shape.grid, earliest, high[place])
    for train in range(1, shape.trains):
        later, group = train, shape.by_train[GROUP, train]
        for earlier in range(train - 1, group - 1, -1):
            if shape.by_train[GROUP, earlier] == group:
                if genes[shape.slots + earlier] <= genes[shape.slots + later]:
                    break
                swap(genes, shape.slots + earlier, shape.slots + later, 1)
                places = len(shape.places)
                swap(genes, shape.holds + earlier * places, shape.holds + later * places, places)
                if shape.family != AB:
                    swap(genes, earlier * shape.stations, later * shape.stations, shape.stations)
                later = earlier


@inlined
def _first_stop(shape: Shape, genes: Genes, train: int) -> int:
    station = shape.by_train[FIRST, train]
    while shape.family != AB and not genes[train * shape.stations + station]:
        station += 1
    return station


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
