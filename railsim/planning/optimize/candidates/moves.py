"""The small changes to a plan that mutation and annealing try."""

from typing import NamedTuple

import numpy as np

from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats
from railsim.planning.optimize.candidates.dice import Dice, below, on_grid, sign, uniform
from railsim.planning.optimize.candidates.genes import repair_train, swap
from railsim.planning.optimize.candidates.shape import (
    A_ONLY,
    B_ONLY,
    BOTH,
    END,
    START,
    TODAY,
    Shape,
)
from railsim.planning.optimize.task import Task
from railsim.search.genetic import Genes

FLIP, FLIP_EDGE, MOVE_STOP, SWAP_STOP, SWAP_STRETCH, SET_STRETCH, MOVE_END, UNDO = range(8)
RETYPE, RETYPE_TWO, SWAP_TYPES, SHIFT, SHIFT_MANY, SHIFT_TURN, SWAP_SLOTS = range(8, 15)

TRIES = 12
"""A move that changes nothing is drawn again, this many times at most."""

LONGEST_SHIFT = 400.0
"""Seconds. Shifts are spread evenly over the scales from one step of the grid to this."""


class Moves(NamedTuple):
    odds: Floats  # [move] cumulative, ending at 1
    stop_delay: float  # about what a call adds to a run; 0 if departures cannot move
    neighbours: int  # trains exchange stops with those up to this many places away
    dice: Dice
    before: Genes  # scratch


def moves_of(task: Task, genes: int, stop_delay: float, *, stops: bool, times: bool) -> Moves:
    """The moves that can change the `stops`, the `times` or both of a task's trains."""
    odds = np.zeros(SWAP_SLOTS + 1)
    if stops and task.family == "ab":
        odds[[RETYPE, RETYPE_TWO, SWAP_TYPES]] = 20, 20, 20
    elif stops:
        odds[[FLIP, MOVE_STOP, SWAP_STOP, SWAP_STRETCH, SET_STRETCH]] = 22, 15, 22, 8, 3
        odds[FLIP_EDGE] = 60 if task.family == "zonal" else 0
        odds[MOVE_END] = 6 * task.choice_of_ends.any()
        odds[UNDO] = 40 * (task.search.max_changes is not None)
    if times:
        odds[[SHIFT, SHIFT_MANY]] = 18, 8
        odds[SHIFT_TURN if task.family == "ab" else SWAP_SLOTS] = 2 if stops else 10
    odds[SHIFT] += not odds.any()
    neighbours = 3 if times or task.search.max_gap else len(task.trains)
    scratch = np.zeros(1, np.uint64), np.zeros(genes, np.int32)
    return Moves(odds.cumsum() / odds.sum(), stop_delay * times, neighbours, *scratch)


@compiled
def mutate(shape: Shape, moves: Moves, genes: Genes, seed: int) -> None:
    """Make one move in each row of `genes`."""
    moves.dice[0] = seed
    for row in range(len(genes)):
        own = genes[row]
        for gene in range(len(own)):
            moves.before[gene] = own[gene]
        for _ in range(TRIES):
            draw, move = uniform(moves.dice), 0
            while moves.odds[move] <= draw and move < SWAP_SLOTS:
                move += 1
            train = below(moves.dice, shape.trains)
            if move >= SHIFT:
                _move_times(shape, moves, own, move, train)
                break
            if move >= RETYPE:
                _move_types(shape, moves, own, move)
                break
            if _move_stops(shape, moves, own, move, train):
                break


@inlined
def _move_stops(shape: Shape, moves: Moves, genes: Genes, move: int, train: int) -> bool:
    """Whether the move changed anything, once the trains that it touched were repaired."""
    calls = genes[train * shape.stations :][: shape.stations]
    other, station = _near_train(shape, moves, train), below(moves.dice, shape.stations)
    if move == FLIP:
        calls[station] ^= 1
    elif move == FLIP_EDGE:
        station = _edge(moves, calls)
        calls[station] ^= 1
        if uniform(moves.dice) < 0.3:
            genes[other * shape.stations + station] = 1 - calls[station]
    elif move == MOVE_STOP:
        swap(calls, station, _near_station(shape, moves, station), 1)
    elif move in (SWAP_STOP, SWAP_STRETCH):
        count = 1 if move == SWAP_STOP else 2 + int(shape.stations * uniform(moves.dice) ** 2)
        count = min(count, shape.stations - station)
        swap(genes, train * shape.stations + station, other * shape.stations + station, count)
    elif move == SET_STRETCH:
        value = below(moves.dice, 2)
        for each in range(station, min(station + 2 + below(moves.dice, 6), shape.stations)):
            calls[each] = value
    elif move == MOVE_END:
        _move_end(shape, moves, calls, train)
    else:
        _undo(shape, moves, genes)
        calls[station] ^= 1
    changed = _settle(shape, moves, genes, train)
    return (other != train and _settle(shape, moves, genes, other)) or changed


@inlined
def _settle(shape: Shape, moves: Moves, genes: Genes, train: int) -> bool:
    """Repair a train. One with more or fewer calls may leave so as to arrive about as before."""
    begin = train * shape.stations
    calls, before = genes[begin:][: shape.stations], moves.before[begin:]
    if len(shape.implies) and uniform(moves.dice) < 0.5:
        _drop_implying(shape, calls)
    repair_train(shape, train, calls)
    added, changed = 0, False
    for station in range(shape.stations):
        added += calls[station] - before[station]
        changed |= calls[station] != before[station]
    if added and uniform(moves.dice) < 0.6:
        share = min(1.3 * uniform(moves.dice), 1.0)
        genes[shape.slots + train] -= on_grid(
            moves.dice, added * moves.stop_delay * share, shape.grid
        )
    return changed


@inlined
def _drop_implying(shape: Shape, calls: Genes) -> None:
    """Repair would put back a call that another implies. This drops the other instead."""
    for pair in range(len(shape.implies)):
        calls[shape.implies[pair, 0]] &= calls[shape.implies[pair, 1]]


@inlined
def _edge(moves: Moves, calls: Genes) -> int:
    """A station beside a change from calling to skipping, or next to an end of the line."""
    chosen, seen = below(moves.dice, len(calls)), 0
    for station in range(1, len(calls) - 1):
        beside = calls[station - 1] != calls[station] or calls[station + 1] != calls[station]
        if beside or station == 1 or station == len(calls) - 2:
            seen += 1
            if below(moves.dice, seen) == 0:
                chosen = station
    return chosen


@inlined
def _move_end(shape: Shape, moves: Moves, calls: Genes, train: int) -> None:
    """Start or end at another allowed station, calling all along any new stretch or nowhere."""
    table, chosen, seen = START + below(moves.dice, 2), 0, 0
    for station in range(shape.stations):
        if shape.rules[table, train, station]:
            seen += 1
            if below(moves.dice, seen) == 0:
                chosen = station
    step, fill, met = -1 if table == END else 1, below(moves.dice, 2), False
    for station in range(0 if step > 0 else shape.stations - 1, chosen, step):
        met |= calls[station] > 0
        calls[station] = 0
    station = chosen
    while not met and 0 <= station < shape.stations and not calls[station]:
        calls[station] = fill
        station += step
    calls[chosen] = 1


@inlined
def _undo(shape: Shape, moves: Moves, genes: Genes) -> None:
    """Put one changed call back as it is today."""
    begin = below(moves.dice, shape.slots)
    for step in range(shape.slots):
        gene = (begin + step) % shape.slots
        if genes[gene] != shape.rules[TODAY, gene // shape.stations, gene % shape.stations]:
            genes[gene] ^= 1
            return


@inlined
def _move_types(shape: Shape, moves: Moves, genes: Genes, move: int) -> None:
    station = below(moves.dice, shape.stations)
    other = _near_station(shape, moves, station)
    if move == SWAP_TYPES and genes[station] != genes[other]:
        swap(genes, station, other, 1)
    elif move == SWAP_TYPES:  # A and B trade names from here on
        for each in range(station, shape.stations):
            genes[each] = BOTH if genes[each] == BOTH else A_ONLY + B_ONLY - genes[each]
    else:
        genes[station] = (genes[station] + 1 + below(moves.dice, 2)) % 3
        if move == RETYPE_TWO:
            genes[other] = BOTH if genes[station] == BOTH else A_ONLY + B_ONLY - genes[station]


@inlined
def _move_times(shape: Shape, moves: Moves, genes: Genes, move: int, train: int) -> None:
    slots = genes[shape.slots :]
    shift = any_shift(moves.dice, shape.grid)
    if move == SHIFT:
        slots[train] += shift * (10 if uniform(moves.dice) < 0.03 else 1)
    elif move == SHIFT_MANY:
        other = below(moves.dice, shape.trains)
        for each in range(min(train, other), max(train, other) + 1):
            slots[each] += shift
    elif move == SHIFT_TURN:
        for each in range(train % 2, shape.trains, 2):
            slots[each] += shift
    else:
        swap(slots, train, _near_train(shape, moves, train), 1)


@inlined
def any_shift(dice: Dice, grid: int) -> int:
    """Seconds earlier or later, in whole steps of `grid`."""
    return int(max(LONGEST_SHIFT / grid, 4.0) ** uniform(dice)) * grid * sign(dice)


@inlined
def _near_train(shape: Shape, moves: Moves, train: int) -> int:
    away = 1 + int(moves.neighbours * uniform(moves.dice) ** 2)
    return (train + away * sign(moves.dice)) % shape.trains


@inlined
def _near_station(shape: Shape, moves: Moves, station: int) -> int:
    away = 1 + int(shape.stations * uniform(moves.dice) ** 3 / 2)
    return (station + away * sign(moves.dice)) % shape.stations
