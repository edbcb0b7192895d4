"""Every plan of a small problem, one after another."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, combinations_with_replacement, islice, product
from typing import NamedTuple

import numpy as np

from railsim.physics.forces import Ints
from railsim.planning.optimize.candidates.problem import PlanProblem, StopProblem
from railsim.planning.optimize.task import Task
from railsim.search.genetic import Genes

BATCH = 4096

MOST_PATTERNS = 2**20
"""A train with more patterns than this is counted, but they are not listed."""


class Choice(NamedTuple):
    """Each row of `genes` takes one of the `options`. The order among the rows does not matter."""

    genes: Ints  # [member, n]
    options: Genes  # [option, n]

    @property
    def ways(self) -> int:
        return math.comb(len(self.options) + len(self.genes) - 1, len(self.genes))


class Enumeration:
    """Every set of stops, at every departure on the grid if that makes at `most` so many plans.

    There are `count`. They are `complete` unless some time that could change is left as it starts.
    Where the score cannot tell two trains apart, plans that only exchange them come once.
    """

    def __init__(self, problem: PlanProblem, most: float) -> None:
        self.problem, self.count, self.complete = problem, math.inf, not problem.moving
        self._choices: list[Choice] = []
        times, begin = [], 0
        for side in problem.sides:
            task = side.task
            if task.family == "free" and 2.0 ** task.optional.sum(axis=1).max() > MOST_PATTERNS:
                return
            self._choices += [c._replace(genes=c.genes + begin) for c in _stops(side)]
            times += [c._replace(genes=c.genes + begin) for c in _departures(side)]
            begin += len(side.low)
        self.count = math.prod(choice.ways for choice in self._choices)
        on_grid = all(
            task.search.grid and not len(task.hold_places) and not task.choice_of_ends.any()
            for task in problem.tasks
        )
        if on_grid and (count := self.count * math.prod(c.ways for c in times)) <= most:
            self._choices, self.count, self.complete = [*self._choices, *times], count, True

    def batches(self) -> Iterator[Genes]:
        members = [(genes, choice.options) for choice in self._choices for genes in choice.genes]
        plans = _picks(self._choices)
        while len(picks := np.array(list(islice(plans, BATCH)))):
            batch = np.tile(self.problem.start, (len(picks), 1))
            for (genes, options), picked in zip(members, picks.T, strict=True):
                batch[:, genes] = options[picked]
            yield batch


def _picks(choices: Sequence[Choice]) -> Iterator[tuple[int, ...]]:
    """An option for each member of each choice, never all held at once."""
    if all(len(choice.genes) == 1 for choice in choices):
        yield from product(*(range(len(choice.options)) for choice in choices))
        return
    genes, options = choices[0]
    for ours in combinations_with_replacement(range(len(options)), len(genes)):
        yield from (ours + rest for rest in _picks(choices[1:]))


def _stops(side: StopProblem) -> Iterator[Choice]:
    task = side.task
    if task.family == "ab":
        for gene, high in enumerate(side.high[: side.shape.slots]):
            yield Choice(np.array([[gene]]), np.arange(high + 1, dtype=np.int32)[:, None])
        return
    alike = not side.timed and not task.search.max_gap
    leaders = task.groups if alike else np.arange(len(task.trains))
    genes = np.arange(side.shape.slots).reshape(task.today.shape)
    for leader in np.unique(leaders).tolist():
        yield Choice(genes[leaders == leader], _patterns(task, leader))


def _departures(side: StopProblem) -> Iterator[Choice]:
    """Trains that could trade places take their slots in one order: any may have any stops."""
    task = side.task
    for leader in np.unique(task.groups).tolist():
        gene, usual = side.shape.slots + leader, int(task.slots[leader])
        first = usual - (usual - side.low[gene]) // task.grid * task.grid
        slots = np.arange(first, side.high[gene] + 1, task.grid, dtype=np.int32)
        yield Choice(side.shape.slots + np.argwhere(task.groups == leader), slots[:, None])


def _patterns(task: Task, train: int) -> Genes:
    found = []
    starts, ends = (np.flatnonzero(may[train]) for may in (task.may_start, task.may_end))
    for first, last in product(starts.tolist(), ends.tolist()):
        between = range(first + 1, last)
        fixed = [first, last, *(station for station in between if task.always[station])]
        optional = [s for s in between if not task.always[s] and not task.never[s]]
        for stops in _subsets(task, optional) if first < last else ():
            found.append(np.bincount([*fixed, *stops], minlength=len(task.names)))
    return np.array(found, dtype=np.int32)


def _subsets(task: Task, stations: Sequence[int]) -> Iterator[Sequence[int]]:
    if task.family == "zonal":
        zones = combinations(range(len(stations) + 1), 2)
        return chain([()], (stations[begin:end] for begin, end in zones))
    return chain.from_iterable(combinations(stations, n) for n in range(len(stations) + 1))
