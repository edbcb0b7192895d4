"""One or both directions as one problem, where track, platforms or units tie them together."""

from collections.abc import Iterator, Sequence

import numpy as np

from railsim.model.units import HOUR
from railsim.physics.forces import Floats, Ints
from railsim.planning.optimize.candidates.moves import LONGEST_SHIFT
from railsim.planning.optimize.candidates.penalties import Measures, Prices
from railsim.planning.optimize.candidates.problem import PlanProblem, StopProblem
from railsim.planning.optimize.candidates.ties import Ties, are_tied
from railsim.planning.optimize.candidates.trial_runs import slack_of
from railsim.planning.optimize.task import Draft, Task
from railsim.search.genetic import Genes

TOGETHER = 0.15
"""With both directions, the share of the moves that shift trains of both alike."""


def searched_together(tasks: Sequence[Task]) -> list[list[Task]]:
    """The tasks of each search. A formula knows no times, so it takes one direction at a time."""
    if tasks[0].objective == "simulated" and are_tied(tasks[0].scenario):
        return [list(tasks)]
    return [[task] for task in tasks]


def problem_of(tasks: Sequence[Task], objective: str, *, timed: bool = False) -> PlanProblem:
    return joined([StopProblem(task, objective, timed=timed) for task in tasks])


def joined(sides: Sequence[StopProblem]) -> PlanProblem:
    """The problem of one search's `sides`."""
    return TiedProblem(sides) if sides[0].timed and are_tied(sides[0].task.scenario) else sides[0]


class TiedProblem(PlanProblem):
    """The genes of each side in turn. Each is replayed alone, and then tested against the rest."""

    def __init__(self, sides: Sequence[StopProblem], spare: float = 0.0) -> None:
        self.sides, self.tasks = sides, [side.task for side in sides]
        self.timed = self.rugged = True
        self.moving = any(side.moving for side in sides)
        self.ties = Ties(self.tasks, slack_of(self.tasks[0]) + spare)
        for side in sides:
            assert side.runs
            planned = side.shape.trains * side.shape.repeats
            side.runs.replay.watch(planned, self.ties.book.watched(side.task.direction))
        self.low, self.high, self.start = (
            np.concatenate([getattr(side, name) for side in sides])
            for name in ("low", "high", "start")
        )
        ends = np.cumsum([0, *(len(side.low) for side in sides)]).tolist()
        self.spans = [slice(*ends[n : n + 2]) for n in range(len(sides))]
        self._parts = np.concatenate([side.parts + ends[n] for n, side in enumerate(sides)])
        self._parts = np.unique(self._parts, return_inverse=True)[1]
        self._slots = np.concatenate(
            [span.start + np.arange(s.shape.slots, s.shape.holds) for s, span in self._sides()]
        )
        self.scale = float(np.mean([side.scale for side in sides]))
        self.prices = Prices(
            max(side.prices.riders for side in sides),
            self.scale,
            sides[0].prices.shuns_stranding,
            sum(side.prices.stranded for side in sides),
        )
        prices = self.tasks[0].scenario.scoring.operator
        self._per_unit = HOUR * prices.per_train_set / prices.value_of_time
        self._per_unit *= sides[0].operator is not None
        self.todays_cost = sum(side.todays_cost for side in sides)
        if self._per_unit:
            self.todays_cost = float(self.measure(self.start[None].copy()).cost[0])
        choices = np.array([side.choices + 1 for side in sides])
        self._odds = choices.cumsum() / choices.sum()

    def _sides(self) -> Iterator[tuple[StopProblem, slice]]:
        return zip(self.sides, self.spans, strict=True)

    @property
    def parts(self) -> Ints:
        return self._parts

    def first(self, count: int, rng: np.random.Generator) -> Genes:
        return np.hstack([side.first(count, rng) for side in self.sides])

    def mutate(self, genes: Genes, rng: np.random.Generator) -> None:
        if len(self.sides) == 1:
            return self.sides[0].mutate(genes, rng)
        draws = rng.random(len(genes)) * (1 + TOGETHER * self.moving)
        chosen = self._odds.searchsorted(draws)
        for number, (side, span) in enumerate(self._sides()):
            own = genes[rows := chosen == number, span]
            side.mutate(own, rng)
            genes[rows, span] = own
        rows = np.flatnonzero(chosen == len(self.sides))[:, None]
        genes[rows, self._slots] += self._shifts(genes[rows, self._slots], rng)

    def _shifts(self, slots: Genes, rng: np.random.Generator) -> Genes:
        """The same shift for a train and all that leave near it, or for it and one of those."""
        count, trains = slots.shape
        draws, grid = rng.random((count, 5)), self.tasks[0].grid
        one = (draws[:, :1] * trains).astype(np.int64)
        apart = np.abs(slots - np.take_along_axis(slots, one, axis=1))
        rank = apart.argsort(axis=1, kind="stable").argsort(axis=1)
        furthest = (trains ** draws[:, 1:2]).astype(np.int64)
        moved = np.where(draws[:, 2:3] < 0.5, rank <= furthest, (rank == furthest) | (rank == 0))
        steps = (max(LONGEST_SHIFT / grid, 4.0) ** draws[:, 3:4]).astype(np.int32)
        return moved * np.where(draws[:, 4:] < 0.5, steps, -steps) * np.int32(grid)

    def steps(self) -> Genes:
        return np.vstack(
            [side.steps() + np.array([span.start, 0, 0], np.int32) for side, span in self._sides()]
        )

    def follow(self, before: Genes, genes: Genes, rng: np.random.Generator) -> None:
        for side, span in self._sides():
            own = genes[:, span].copy()
            side.follow(before[:, span].copy(), own, rng)
            genes[:, span] = own

    def measure(self, genes: Genes) -> Measures:
        if len(self.sides) == 1:
            assert self.sides[0].runs
            measures, marks = self.sides[0].measure(genes), self.sides[0].runs.marks
        else:
            measures, marks = self._measure_sides(genes)
        short, fleet = self.ties(marks)
        measures.short[:] += short
        measures.cost[:] += self._per_unit * fleet
        return measures

    def _measure_sides(self, genes: Genes) -> tuple[Measures, Floats]:
        """Their sums and their marks. A side that is as in the first row is measured once."""
        total, marks = np.zeros((len(Measures._fields), len(genes))), []
        for side, span in self._sides():
            assert side.runs
            differs = (genes[:, span] != genes[0, span]).any(axis=1)
            source = differs.cumsum() * differs
            differs[0] = True
            own = genes[differs, span]
            total += np.array(side.measure(own))[:, source]
            genes[:, span] = own[source]
            marks.append(side.runs.marks[source])
        return Measures(*total), np.concatenate(marks, axis=1)

    def drafts(self, genes: Genes) -> list[Draft]:
        return [side.draft(genes[span]) for side, span in self._sides()]

    def eased(self, drafts: Sequence[Draft], spare: float) -> "TiedProblem":
        pairs = zip(self.sides, drafts, strict=True)
        return TiedProblem([side.eased([draft], spare) for side, draft in pairs], spare)
