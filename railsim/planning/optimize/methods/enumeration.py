"""Every set of stopping patterns of a small task, one after another."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, combinations_with_replacement, islice, product

import numpy as np

from railsim.planning.optimize.candidates.problem import StopProblem
from railsim.planning.optimize.task import Task
from railsim.search.genetic import Genes

BATCH = 4096

MOST_PATTERNS = 2**20
"""A train with more patterns than this is counted, but they are not listed."""


class Enumeration:
    """The plans of a task at its starting departure times. There are `count` of them.

    Where the score cannot tell two trains apart, plans that only exchange them come once.
    """

    def __init__(self, task: Task, problem: StopProblem) -> None:
        self.task, self.problem = task, problem
        self.count: float = math.inf
        self._groups: list[list[int]]
        self._options: list[Genes]
        if task.family == "ab":
            self._groups = [[gene] for gene in range(problem.shape.slots)]
            highs = problem.high[: problem.shape.slots]
            self._options = [np.arange(high + 1, dtype=np.int32)[:, None] for high in highs]
        else:
            alike = not problem.timed and not task.search.max_gap
            leaders = task.groups if alike else np.arange(len(task.trains))
            self._groups = [np.flatnonzero(leaders == each).tolist() for each in np.unique(leaders)]
            if task.family == "free" and 2.0 ** task.optional.sum(axis=1).max() > MOST_PATTERNS:
                return
            self._options = [self._patterns(group[0]) for group in self._groups]
        self.count = math.prod(
            math.comb(len(options) + len(group) - 1, len(group))
            for group, options in zip(self._groups, self._options, strict=True)
        )

    def batches(self) -> Iterator[Genes]:
        width = self._options[0].shape[1]
        places = [(member, n) for n, group in enumerate(self._groups) for member in group]
        choices = self._choices(0)
        while len(picks := np.array(list(islice(choices, BATCH)))):
            genes = np.tile(self.problem.start, (len(picks), 1))
            for (member, group), picked in zip(places, picks.T, strict=True):
                genes[:, member * width : (member + 1) * width] = self._options[group][picked]
            yield genes

    def _choices(self, group: int) -> Iterator[tuple[int, ...]]:
        """An option for each member of this group and of those after it, never all held at once."""
        if all(len(each) == 1 for each in self._groups[group:]):
            yield from product(*(range(len(options)) for options in self._options[group:]))
            return
        options, size = range(len(self._options[group])), len(self._groups[group])
        for ours in combinations_with_replacement(options, size):
            yield from (ours + rest for rest in self._choices(group + 1))

    def _patterns(self, train: int) -> Genes:
        task, found = self.task, []
        starts, ends = (np.flatnonzero(may[train]) for may in (task.may_start, task.may_end))
        for first, last in product(starts.tolist(), ends.tolist()):
            between = range(first + 1, last)
            fixed = [first, last, *(station for station in between if task.always[station])]
            optional = [s for s in between if not task.always[s] and not task.never[s]]
            for stops in self._subsets(optional) if first < last else ():
                found.append(np.bincount([*fixed, *stops], minlength=len(task.names)))
        return np.array(found, dtype=np.int32)

    def _subsets(self, stations: Sequence[int]) -> Iterator[Sequence[int]]:
        if self.task.family == "zonal":
            zones = combinations(range(len(stations) + 1), 2)
            return chain([()], (stations[begin:end] for begin, end in zones))
        return chain.from_iterable(combinations(stations, n) for n in range(len(stations) + 1))
