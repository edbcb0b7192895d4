"""A task as a problem for the genetic algorithm. Costs are in passenger-seconds."""

from collections.abc import Sequence

import numpy as np

from railsim.analysis.score.objectives import OperatorCost, build_objective
from railsim.analysis.score.objectives.legs import legs_of
from railsim.analysis.score.objectives.patterns import Mask
from railsim.model.units import HOUR
from railsim.physics.forces import Ints
from railsim.planning.optimize.candidates.genes import AB, B_ONLY, Plans, decode, encode, shape_of
from railsim.planning.optimize.candidates.markets import count_unserved, markets_of
from railsim.planning.optimize.candidates.moves import moves_of, mutate
from railsim.planning.optimize.candidates.penalties import Measures, Prices, penalise
from railsim.planning.optimize.candidates.trial_runs import TrialRuns
from railsim.planning.optimize.constraints import (
    Constraint,
    broken,
    constraints_of,
    exclusive_stations,
    matrix_of,
)
from railsim.planning.optimize.task import Task
from railsim.search.genetic import Genes, Problem, Scores

WIDE_CHANGE = 4
"""A change to a zone, or to a station's type, is about as large as this many calls."""


class StopProblem(Problem):
    """The patterns of a task's trains, their departures, or both.

    Plans are scored by `objective`. If `timed`, they are also replayed, so that conflicts are
    faults and departures can move; the `simulated` objective always is. With `fixed` genes, only
    their departures and order can change.

    Unless the scenario prices an unserved trip, it is a fault to strand anyone, and a worse one to
    strand more than the `start` does.
    """

    def __init__(
        self, task: Task, objective: str, *, timed: bool = False, fixed: Genes | None = None
    ) -> None:
        scenario = task.scenario
        self.shape, self.timed = shape_of(task), timed or objective == "simulated"
        self.runs = TrialRuns(task) if self.timed else None
        self.formula = self.operator = None
        if objective != "simulated":
            self.formula = build_objective(scenario, objective, task.direction)
        elif scenario.scoring.operator.priced:
            self.operator = OperatorCost(scenario, task.direction)
        given = scenario.demand.unserved_penalty, self.formula and scenario.scoring.gamma
        shuns_stranding = given == (None, None) and objective != "ab"
        self.markets = markets_of(task) if self.formula and shuns_stranding else None
        constraints = constraints_of(task)
        rows = [row for each in constraints if not each.built_in for row in each.rows]
        self.rows = matrix_of(rows)
        self.low, self.high = _bounds(task, self.timed)
        self.fixed = fixed is not None
        self._parts = _parts(task)
        self._kept = task.encode(task.kept), np.array([train.start for train in task.kept])
        self._plans = self._new_plans(1)

        riders, delay = _riders(task, self.timed), _stop_delay(task)
        self.scale = riders * delay * (1 if task.family == "free" else WIDE_CHANGE)
        moving = self.timed and bool((task.latest > task.earliest).any())
        self.moves = moves_of(task, len(self.low), delay, stops=fixed is None, times=moving)
        self.start = self._first_plan(task, constraints) if fixed is None else fixed.copy()
        stranded = self._measure(self.decode(self.start[None].copy())).unserved[0]
        self.prices = Prices(float(riders), float(self.scale), shuns_stranding, float(stranded))

    def _first_plan(self, task: Task, constraints: Sequence[Constraint]) -> Genes:
        """Today's trains, changed as little as the constraints allow."""
        start = encode(task, task.today, task.slots)
        if not broken(constraints, self.plan(start)[0]):
            return start
        from railsim.planning.optimize.contradictions import nearest_pattern

        pattern = nearest_pattern(task, constraints)
        return start if pattern is None else encode(task, pattern, task.slots)

    @property
    def parts(self) -> Ints:
        return self._parts

    def first(self, count: int, rng: np.random.Generator) -> Genes:
        """The starting plan, and mutants of it.

        A/B trains are spread over the whole window first: no station can be left to one of the
        two until both have a run after its last riders come.
        """
        genes, slots = np.tile(self.start, (count, 1)), slice(self.shape.slots, None)
        if self.shape.family == AB and not self.shape.block:
            room = np.linspace(0, self.high[-1] - self.start[-1], self.shape.trains)
            genes[:, slots] += room.astype(np.int32)
        for row in range(1, min(count, 4)):
            self.mutate(genes[row:], rng)
        return genes

    def mutate(self, genes: Genes, rng: np.random.Generator) -> None:
        mutate(self.shape, self.moves, genes, rng.bit_generator.random_raw() >> 1)

    def score(self, genes: Genes, stage: float) -> Scores:
        plans = self.decode(genes)
        measures, fault = self._measure(plans), np.empty(len(genes))
        penalise(self.prices, float(stage), plans, measures, fault)
        return Scores(measures.cost, fault)

    def _measure(self, plans: Plans) -> Measures:
        if self.runs:
            cost, unserved, short = self.runs(plans.calls, plans.starts)
        else:
            cost, unserved, short = np.zeros((3, len(plans.calls)))
        if self.formula:
            cost[:] = HOUR * self.formula(plans.calls & np.uint8(1))
        if self.markets is not None:
            count_unserved(self.markets, plans.calls, unserved)
        if self.operator:
            cost += HOUR * self.operator(plans.calls)
        return Measures(cost, unserved, short)

    def decode(self, genes: Genes) -> Plans:
        """Repair each row of `genes`, and give its plan. The arrays are reused by the next call."""
        if len(genes) != len(self._plans.calls):
            self._plans = self._new_plans(len(genes))
        decode(self.shape, self.rows, self.high, genes, self._plans)
        return self._plans

    def plan(self, genes: Genes) -> tuple[Mask, Ints]:
        """Where each train of one individual calls, and its slot."""
        repaired = genes[None].copy()
        calls = self.decode(repaired).calls[0, : self.shape.trains]
        return calls > 0, repaired[0, self.shape.slots :].astype(np.int64)

    def _new_plans(self, count: int) -> Plans:
        planned = self.shape.trains * self.shape.repeats
        rows = planned + len(self._kept[0])
        calls = np.zeros((count, rows, self.shape.stations), dtype=np.uint8)
        starts = np.zeros((count, rows))
        calls[:, planned:], starts[:, planned:] = self._kept
        return Plans(calls, starts, np.zeros(count), np.zeros(count))


def _bounds(task: Task, timed: bool) -> tuple[Genes, Genes]:
    earliest, latest = (task.earliest, task.latest) if timed else (task.slots, task.slots)
    low, high = _pattern_bounds(task)
    return np.append(low, earliest).astype(np.int32), np.append(high, latest).astype(np.int32)


def _pattern_bounds(task: Task) -> tuple[np.ndarray, np.ndarray]:
    if task.family == "ab":
        exclusive = np.isin(np.arange(len(task.names)), exclusive_stations(task))
        return np.zeros(len(exclusive)), B_ONLY * exclusive
    choice_of_ends = task.may_start.sum(axis=1) + task.may_end.sum(axis=1) > 2
    may = task.reach & ~task.never
    return may & ~task.optional & ~choice_of_ends[:, None], may


def _parts(task: Task) -> Ints:
    """A train's calls and slot are one part. In the family `ab`, each gene is its own."""
    trains, stations = task.today.shape
    if task.family == "ab":
        return np.arange(stations + trains)
    return np.append(np.repeat(np.arange(trains), stations), np.arange(trains))


def _riders(task: Task, timed: bool) -> float:
    """About what a second lost by one train costs: its riders, and the operator's time."""
    scenario = task.scenario
    if task.family == "ab" and not timed:
        return max(scenario.demand.total, 1.0) / 32
    prices = scenario.scoring.operator
    riders = max(float(task.trips.sum()), 1.0) / (len(task.trains) + len(task.counted))
    return riders + task.repeats * prices.per_train_hour / prices.value_of_time


def _stop_delay(task: Task) -> float:
    """The mean seconds that a call adds to a run."""
    seconds, dwell = legs_of(task.scenario, task.direction)
    legs = seconds.diagonal(1)
    added = legs[:-1] + legs[1:] + dwell[1:-1] - seconds.diagonal(2)
    return max(float(added.mean()) if len(added) else 0.0, 10.0)
