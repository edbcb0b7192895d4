"""The moves that make a train wait for another: to be overtaken, or to meet it."""

from typing import NamedTuple

import numpy as np

from railsim.passengers.services import Services
from railsim.physics.compiled import compiled, inlined, pasted
from railsim.physics.forces import Floats, Ints
from railsim.planning.optimize.candidates.dice import Dice, below, on_grid, uniform
from railsim.planning.optimize.candidates.moves import any_shift
from railsim.planning.optimize.candidates.shape import MAY, Shape
from railsim.planning.optimize.task import Task
from railsim.search.genetic import Genes

SHARE = 0.25
"""The share of all moves that are these."""

LONGEST_WAIT = 1500.0
"""Seconds. A new wait for a meet is drawn evenly over the scales from half a minute to this."""

CLOSEST, FURTHEST = 40.0, 300.0
"""A train that passes is tried so many seconds after the other arrives, and before it goes."""


class Holding(NamedTuple):
    """Enough to say roughly when a train is where."""

    legs: Floats  # [kind, origin, stop] with the running margin
    dwell: Floats  # [station] with a usual crowd
    kind: Ints  # [train]
    kept: Floats  # [train, place] when each kept train is there, or NaN
    overtakes: bool
    meets: bool
    adds_calls: bool


def holding_of(task: Task, services: Services, kept: Floats, *, stops: bool) -> Holding:
    """`stops` says whether a train may be given a call so that it can wait."""
    trains = len(task.trains) * task.repeats + len(task.counted)
    crowd = services.per_boarding * task.trips.sum(1) + services.per_alighting * task.trips.sum(0)
    return Holding(
        services.fastest * (1 + services.margin),
        services.min_dwell + crowd / max(trains, len(task.kept)),
        services.kind,
        kept,
        task.search.overtakes,
        bool(task.scenario.line.single_track),
        stops,
    )


@compiled
def mutate_holds(shape: Shape, holding: Holding, before: Genes, genes: Genes, dice: Dice) -> None:
    """Give some rows a move of a hold in place of the one that they have had since `before`.

    In the others, a train that has been shifted may still leave its holds when it did.
    """
    for row in range(len(genes)):
        old, own, draw = before[row], genes[row], uniform(dice)
        if draw < SHARE:
            for gene in range(len(own)):
                own[gene] = old[gene]
            for _ in range(8):
                if _move(shape, holding, own, dice):
                    break
        elif draw < (1 + SHARE) / 2:
            for gene in range(shape.holds, len(own)):
                slot = shape.slots + (gene - shape.holds) // len(shape.places)
                own[gene] -= (own[slot] - old[slot]) * (own[gene] > 0)
        _drop_past(shape, holding, own)


@pasted
def _drop_past(shape: Shape, holding: Holding, genes: Genes) -> None:
    """End the holds that are over before their trains come, or where those do not call."""
    for gene in range(shape.holds, len(genes)):
        if genes[gene] > 0:
            train, place = divmod(gene - shape.holds, len(shape.places))
            station = shape.places[place]
            waits = genes[gene] + shape.grid > _reaches(shape, holding, genes, train, station)
            genes[gene] *= waits and genes[train * shape.stations + station] > 0


@inlined
def _move(shape: Shape, holding: Holding, genes: Genes, dice: Dice) -> bool:
    """Change or end a hold, or make a new one. Returns whether the move drawn was possible."""
    draw, held, seen = uniform(dice), -1, 0
    for gene in range(shape.holds, len(genes)):
        if genes[gene] > 0:
            seen += 1
            held = gene if below(dice, seen) == 0 else held
    if draw < 0.5 and held >= 0:
        genes[held] = genes[held] + any_shift(dice, shape.grid) if draw < 0.35 else 0
        return True
    train, place = below(dice, shape.trains), below(dice, len(shape.places))
    station = shape.places[place]
    call, hold = train * shape.stations + station, shape.holds + train * len(shape.places) + place
    arrival = _reaches(shape, holding, genes, train, station)
    may_call = holding.adds_calls and shape.rules[MAY, train, station]
    if np.isnan(arrival) or not (genes[call] or may_call):
        return False
    if holding.overtakes and not (holding.meets and uniform(dice) < 0.6):
        wait = _let_pass(shape, holding, genes, dice, train, place, arrival)
    else:
        wait = holding.dwell[station] + 30 * (LONGEST_WAIT / 30) ** uniform(dice)
    if np.isnan(wait):
        return False
    genes[call], genes[hold] = 1, int(arrival + wait) - shape.grid // 2
    return True


@inlined
def _let_pass(
    shape: Shape, holding: Holding, genes: Genes, dice: Dice, train: int, place: int, after: float
) -> float:
    """Bring `train`, due at a place `after` its slot, just ahead of another. Returns its wait."""
    arrival, passer, lag = genes[shape.slots + train] + after, -1, np.inf
    aim = arrival - (FURTHEST if uniform(dice) < 0.3 else 0.0)
    for other in range(shape.trains + len(holding.kept)):
        if other >= shape.trains:
            passes = holding.kept[other - shape.trains, place]
        else:
            passes = _reaches(shape, holding, genes, other, shape.places[place])
            passes += genes[shape.slots + other]
            if shape.block:
                passes = aim + (passes - aim) % shape.block
        if other != train and aim < passes < arrival + lag:
            passer, lag = other, passes - arrival
    if passer < 0:
        return np.nan
    closer = on_grid(dice, lag - CLOSEST - (FURTHEST - CLOSEST) * uniform(dice), shape.grid)
    share = 0.0 if passer >= shape.trains else min(max(2 * uniform(dice) - 0.5, 0.0), 1.0)
    theirs = on_grid(dice, share * closer, shape.grid)
    genes[shape.slots + train] += closer - theirs
    if theirs:
        genes[shape.slots + passer] -= theirs
    return lag - closer + CLOSEST + (FURTHEST - CLOSEST) * uniform(dice) ** 2


@inlined
def _reaches(shape: Shape, holding: Holding, genes: Genes, train: int, station: int) -> float:
    """About how long after its slot a train comes to a station; NaN unless it runs on beyond."""
    calls, legs = genes[train * shape.stations :], holding.legs[holding.kind[train]]
    holds = genes[shape.holds + train * len(shape.places) :]
    time, origin, place = np.nan, -1, 0
    for stop in range(shape.stations):
        if calls[stop] and stop > station:
            return time + legs[origin, station] if 0 <= origin < station else np.nan
        if calls[stop] and stop < station:
            if origin < 0:
                time = float(shape.offset[stop])
            else:
                time += legs[origin, stop] + holding.dwell[stop]
            while shape.places[place] < stop:
                place += 1
            if shape.places[place] == stop and origin >= 0:
                time = max(time, holds[place])
            origin = stop
    return np.nan
