"""Plans with few stopping patterns: trains that call alike change together, or change pattern.

The genes are as in any plan, and a *pattern* is a set of trains whose calls are the same. These
kernels run after the usual ones, so a search with no limit on patterns never compiles them.
"""

from typing import NamedTuple

import numpy as np

from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Ints
from railsim.planning.optimize.candidates.dice import Dice, below, on_grid, uniform
from railsim.planning.optimize.candidates.genes import Plans
from railsim.planning.optimize.candidates.shape import AB, END, START, Shape
from railsim.search.genetic import Genes

REASSIGN = 0.2
"""The share of the moves that give a train another pattern, or exchange those of two trains."""

SPLIT = 0.5
"""While there are fewer patterns than allowed, the chance that a train changes without the rest."""

DROPPED = 3
"""When patterns are merged, a call that is dropped counts as so many that are added."""


class Patterns(NamedTuple):
    most: int
    stop_delay: float  # as in `Moves`
    model: Ints  # scratch: [train] the first train that calls as it does


def new_patterns(shape: Shape, most: int, stop_delay: float) -> Patterns:
    return Patterns(most, stop_delay, np.zeros(shape.trains, dtype=np.int64))


@compiled
def merge(shape: Shape, patterns: Patterns, genes: Genes, plans: Plans) -> bool:
    """Join the nearest patterns of each decoded plan that has too many.

    Returns whether any genes changed. A pattern too many that cannot be joined counts as broken.
    """
    changed = False
    for row in range(len(genes)):
        if shape.family == AB:
            count = _find_models(shape, patterns.model, plans.calls[row].reshape(-1))
        else:
            count = _find_models(shape, patterns.model, genes[row])
            while count > patterns.most and _join_nearest(shape, patterns.model, genes[row]):
                count, changed = count - 1, True
        plans.broken[row] += max(count - patterns.most, 0)
    return changed


@compiled
def keep_together(
    shape: Shape, patterns: Patterns, before: Genes, genes: Genes, dice: Dice, reassign: float
) -> None:
    """Turn each change from a row of `before` into a change of patterns or of their trains."""
    for row in range(len(genes)):
        old, own = before[row], genes[row]
        count = _find_models(shape, patterns.model, old)
        if count > 1 and uniform(dice) < reassign:
            for gene in range(len(own)):
                own[gene] = old[gene]
            _reassign(shape, patterns, own, dice)
        elif count >= patterns.most or uniform(dice) >= SPLIT:
            _follow(shape, patterns.model, old, own)


@inlined
def _find_models(shape: Shape, model: Ints, calls: Genes) -> int:
    """Fill in `model`, and return the number of patterns."""
    count = 0
    for train in range(shape.trains):
        other = 0
        while other < train and not (
            model[other] == other and _alike(shape, calls, other, calls, train)
        ):
            other += 1
        model[train] = other
        count += other == train
    return count


@inlined
def _alike(shape: Shape, calls: Genes, train: int, others: Genes, other: int) -> bool:
    ours, theirs, differ = calls[train * shape.stations :], others[other * shape.stations :], 0
    for station in range(shape.stations):
        differ |= ours[station] ^ theirs[station]
    return not differ & 1


@inlined
def _suits(shape: Shape, genes: Genes, train: int, source: int) -> bool:
    """Whether `train` may start and end where `source` does."""
    calls, first, last = genes[source * shape.stations :], 0, shape.stations - 1
    while first < last and not calls[first]:
        first += 1
    while first < last and not calls[last]:
        last -= 1
    return shape.rules[START, train, first] > 0 and shape.rules[END, train, last] > 0


@inlined
def _copy(shape: Shape, genes: Genes, train: int, source: int) -> int:
    """Give `train` the calls of `source`, and return how many more it then has."""
    ours, theirs, added = genes[train * shape.stations :], genes[source * shape.stations :], 0
    for station in range(shape.stations):
        added += theirs[station] - ours[station]
        ours[station] = theirs[station]
    return added


@inlined
def _join_nearest(shape: Shape, model: Ints, genes: Genes) -> bool:
    """Give the trains of one pattern another, so that the fewest calls change."""
    least, leaving, staying = np.inf, -1, -1
    for one in range(shape.trains):
        for other in range(shape.trains if model[one] == one else 0):
            if model[other] == other and other != one:
                distance = _distance(shape, model, genes, one, other)
                if distance < least:
                    least, leaving, staying = distance, one, other
    for train in range(shape.trains):
        if model[train] == leaving:
            _copy(shape, genes, train, staying)
            model[train] = staying
    return leaving >= 0


@inlined
def _distance(shape: Shape, model: Ints, genes: Genes, one: int, other: int) -> float:
    ours, theirs = genes[one * shape.stations :], genes[other * shape.stations :]
    each = trains = 0.0
    for station in range(shape.stations):
        each += DROPPED * (ours[station] > theirs[station]) + (ours[station] < theirs[station])
    for train in range(shape.trains):
        if model[train] == one:
            trains += 1 if _suits(shape, genes, train, other) else np.inf
    return trains * each


@inlined
def _follow(shape: Shape, model: Ints, old: Genes, own: Genes) -> None:
    """Where a train's calls have changed, those of its pattern change and move as it did."""
    for train in range(shape.trains):
        pattern = model[train]
        if pattern >= 0 and not _alike(shape, old, train, own, train):
            moved = own[shape.slots + train] - old[shape.slots + train]
            for other in range(shape.trains):
                if model[other] == pattern:
                    model[other] = -1
                    if other != train and _suits(shape, own, other, train):
                        _copy(shape, own, other, train)
                        own[shape.slots + other] += moved


@inlined
def _reassign(shape: Shape, patterns: Patterns, own: Genes, dice: Dice) -> None:
    """A train takes the pattern of another, which may take its pattern in return."""
    model = patterns.model
    for _ in range(12):
        train, source = below(dice, shape.trains), below(dice, shape.trains)
        exchange = uniform(dice) < 0.3
        if exchange:
            source = (train + 1 + int(3 * uniform(dice) ** 2)) % shape.trains
        if model[train] == model[source] or not _suits(shape, own, train, source):
            continue
        exchange = exchange and _suits(shape, own, source, train)
        ours, theirs, added = own[train * shape.stations :], own[source * shape.stations :], 0
        for station in range(shape.stations):
            had = ours[station]
            added += theirs[station] - had
            ours[station], theirs[station] = theirs[station], had if exchange else theirs[station]
        lead = on_grid(dice, added * patterns.stop_delay * uniform(dice), shape.grid)
        own[shape.slots + train] -= lead
        own[shape.slots + source] += lead * exchange
        return
