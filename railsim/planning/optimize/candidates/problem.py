"""A task as a problem for the genetic algorithm. Costs are in passenger-seconds."""

import copy
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from railsim.analysis.score.objectives import OperatorCost, build_objective
from railsim.analysis.score.objectives.legs import legs_of
from railsim.model.units import HOUR
from railsim.passengers.services import Calls
from railsim.physics.forces import Ints
from railsim.physics.pinned import pinned
from railsim.planning.optimize.candidates import patterns
from railsim.planning.optimize.candidates.genes import Plans, decode
from railsim.planning.optimize.candidates.holds import holding_of, mutate_holds
from railsim.planning.optimize.candidates.markets import count_unserved, markets_of
from railsim.planning.optimize.candidates.moves import moves_of, mutate
from railsim.planning.optimize.candidates.penalties import Measures, Prices, penalise
from railsim.planning.optimize.candidates.shape import AB, bounds_of, encode, parts_of, shape_of
from railsim.planning.optimize.candidates.trial_runs import TrialRuns
from railsim.planning.optimize.constraints import Constraint, broken, constraints_of, matrix_of
from railsim.planning.optimize.task import Draft, Task
from railsim.search.genetic import Genes, Problem, Scores

WIDE_CHANGE = 4
"""A change to a zone, or to a station's type, is about as large as this many calls."""

SHIFTS = (1, 3, 8, 20, 60, 180)
"""The seconds by which a descent tries each departure earlier and later."""


class PlanProblem(Problem):
    """The plans for one or two `tasks`, each of which is one of the `sides`.

    A search sets out from `start`. `todays_cost` is that of today's plan, repaired: each side's
    `opening`, before any patterns are joined. If a problem is `rugged`, its good plans lie far
    apart. If it is `moving`, its times can change.
    """

    tasks: Sequence[Task]
    sides: Sequence["StopProblem"]
    start: Genes
    timed: bool
    todays_cost: float
    rugged: bool
    moving: bool
    prices: Prices

    def score(self, genes: Genes, stage: float) -> Scores:
        measures, fault = self.measure(genes), np.empty(len(genes))
        penalise(self.prices, float(stage), measures, fault)
        return Scores(measures.cost, fault)

    @abstractmethod
    def measure(self, genes: Genes) -> Measures:
        """Repair each row of `genes`, and measure its plan."""

    @abstractmethod
    def drafts(self, genes: Genes) -> list[Draft]:
        """One individual's plan for each task."""

    @abstractmethod
    def eased(self, drafts: Sequence[Draft], spare: float) -> "PlanProblem":
        """The problem with `spare` seconds more between trains, setting out from `drafts`."""

    @abstractmethod
    def steps(self) -> Genes:
        """The least changes, as rows of (gene, amount to add, modulus or 0)."""

    @abstractmethod
    def follow(self, before: Genes, genes: Genes, rng: np.random.Generator) -> None:
        """Change what must go along with the change from each row of `before` to `genes`."""


class StopProblem(PlanProblem):
    """The patterns of a task's trains, their departures and holds, or both.

    Plans are scored by `objective`. If `timed`, they are also replayed, so that conflicts are
    faults and departures can move; the `simulated` objective always is. With `fixed` genes, only
    their times and order can change.

    Unless the scenario prices an unserved trip, it is a fault to strand anyone, and a worse one to
    strand more than today's trains do, once they meet the constraints.
    """

    def __init__(
        self, task: Task, objective: str, *, timed: bool = False, fixed: Genes | None = None
    ) -> None:
        scenario = task.scenario
        self.task, self.tasks, self.objective = task, (task,), objective
        self.sides, self.fixed = (self,), fixed is not None
        self.shape, self.timed = pinned(shape_of(task)), timed or objective == "simulated"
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
        self.rows = pinned(matrix_of(rows))
        self.low, self.high = bounds_of(task, self.timed)
        self._parts = parts_of(task)
        others = self.runs.others if self.runs else task.kept
        self._kept = task.encode(task.kept)
        self._others = task.encode(others), np.array([train.start for train in others])
        self._plans: dict[int, Plans] = {}

        riders, delay = _riders(task, self.timed), _stop_delay(task)
        self.scale = riders * delay * (1 if task.family == "free" else WIDE_CHANGE)
        self.moving = self.timed and bool((self.high > self.low)[self.shape.slots :].any())
        moves = moves_of(task, len(self.low), delay, stops=fixed is None, times=self.moving)
        self.moves = pinned(moves)
        self.patterns = self.holding = None
        if self.runs and len(places := task.hold_places):
            passing = self.runs.excerpt.times[:, places].copy()
            holding = holding_of(task, self.runs.replay.services, passing, stops=fixed is None)
            self.holding = pinned(holding)
        self.start = self._first_plan(constraints) if fixed is None else fixed.copy()
        today = self.measure(self.start[None].copy())
        self.todays_cost, stranded = float(today.cost[0]), today.unserved[0]
        self.opening = self.draft(self.start)
        self.prices = Prices(float(riders), float(self.scale), shuns_stranding, float(stranded))
        if task.few_patterns and fixed is None:
            most = task.search.max_patterns or 0
            self.patterns = pinned(patterns.new_patterns(self.shape, most, self.moves.stop_delay))
        self.rugged = bool(self.patterns or self.holding)

    def _first_plan(self, constraints: Sequence[Constraint]) -> Genes:
        """The task's opening, changed as little as the constraints allow."""
        task = self.task
        start = encode(task, task.opening)
        if not broken(constraints, self.draft(start).pattern):
            return start
        from railsim.planning.optimize.contradictions import nearest_pattern

        pattern = nearest_pattern(task, constraints)
        return start if pattern is None else encode(task, task.opening._replace(pattern=pattern))

    @property
    def parts(self) -> Ints:
        return self._parts

    def first(self, count: int, rng: np.random.Generator) -> Genes:
        """The starting plan, and mutants of it.

        A/B trains are spread over the whole window first: no station can be left to one of the
        two until both have a run after its last riders come.
        """
        genes, slots = np.tile(self.start, (count, 1)), slice(self.shape.slots, self.shape.holds)
        if self.shape.family == AB and not self.shape.block:
            room = (self.high - self.start)[slots][-1]
            genes[:, slots] += np.linspace(0, room, self.shape.trains).astype(np.int32)
        self.decode(genes)
        for row in range(1, min(count, 4)):
            self.mutate(genes[row:], rng)
        return genes

    def mutate(self, genes: Genes, rng: np.random.Generator) -> None:
        before = genes.copy() if self.rugged else genes
        mutate(self.shape, self.moves, genes, rng.bit_generator.random_raw() >> 1)
        if self.holding:
            mutate_holds(self.shape, self.holding, before, genes, self.moves.dice)
        if self.patterns and self.shape.family != AB:
            dice = self.moves.dice
            patterns.keep_together(
                self.shape, self.patterns, before, genes, dice, patterns.REASSIGN
            )

    def steps(self) -> Genes:
        shape, steps = self.shape, []
        shifts = sorted({max(round(shift / shape.grid), 1) * shape.grid for shift in SHIFTS})
        for gene in np.flatnonzero(self.high > self.low).tolist():
            if gene >= shape.slots:
                steps += [(gene, sign * shift, 0) for shift in shifts for sign in (-1, 1)]
                steps += [(gene, 0, 1)] * (gene >= shape.holds)
            elif not self.fixed:
                values = self.high[gene] + 1
                steps += [(gene, amount, values) for amount in range(1, values)]
        return np.array(steps, dtype=np.int32).reshape(-1, 3)

    def follow(self, before: Genes, genes: Genes, rng: np.random.Generator) -> None:
        if self.patterns and self.shape.family != AB:
            dice = rng.bit_generator.random_raw(1)
            patterns.keep_together(self.shape, self.patterns, before, genes, dice, 0.0)

    def measure(self, genes: Genes) -> Measures:
        plans = self.decode(genes)
        if self.runs:
            measures = self.runs(plans)
        else:
            cost, unserved, short = np.zeros((3, len(genes)))
            measures = Measures(cost, unserved, short, plans.broken, plans.changes)
        if self.formula:
            measures.cost[:] = HOUR * self.formula(self._whole_day(plans) & np.uint8(1))
        if self.markets is not None:
            count_unserved(self.markets, self._whole_day(plans), measures.unserved)
        if self.operator:
            # Units are counted from their times, with the ties between the directions.
            effort = self.operator.effort(plans.calls[:, : plans.holds.shape[1]], known_fleet=0)
            measures.cost[:] += HOUR * effort.cost / self.operator.prices.value_of_time
        return measures

    def _whole_day(self, plans: Plans) -> Calls:
        """The calls of the planned trains and of all that are kept, as a formula needs them."""
        if not self.runs:
            return plans.calls
        kept = np.broadcast_to(self._kept, (len(plans.calls), *self._kept.shape))
        return np.concatenate([plans.calls[:, : plans.holds.shape[1]], kept], axis=1)

    def decode(self, genes: Genes) -> Plans:
        """Repair each row of `genes`, and give its plan. The arrays are reused by later calls."""
        plans = self._plans.get(len(genes)) or self._new_plans(len(genes))
        decode(self.shape, self.rows, self.high, genes, plans)
        while self.patterns and patterns.merge(self.shape, self.patterns, genes, plans):
            decode(self.shape, self.rows, self.high, genes, plans)
        return plans

    def draft(self, genes: Genes) -> Draft:
        """One individual's plan."""
        shape, repaired = self.shape, genes[None].copy()
        pattern = self.decode(repaired).calls[0, : shape.trains] > 0
        draft = Draft.unheld(pattern, repaired[0, shape.slots : shape.holds].astype(np.int64))
        draft.holds[:, shape.places] = repaired[0, shape.holds :].reshape(shape.trains, -1).clip(0)
        return draft

    def drafts(self, genes: Genes) -> list[Draft]:
        return [self.draft(genes)]

    def eased(self, drafts: Sequence[Draft], spare: float) -> "StopProblem":
        problem = copy.copy(self)
        problem.sides, problem.start = (problem,), encode(self.task, drafts[0])
        problem.runs = TrialRuns(self.task, spare)
        return problem

    def _new_plans(self, count: int) -> Plans:
        planned = self.shape.trains * self.shape.repeats
        rows = planned + len(self._others[0])
        calls = np.zeros((count, rows, self.shape.stations), dtype=np.uint8)
        starts, holds = np.zeros((count, rows)), np.zeros((count, planned, len(self.shape.places)))
        calls[:, planned:], starts[:, planned:] = self._others
        if len(self._plans) > 40:
            self._plans.clear()
        self._plans[count] = pinned(Plans(calls, starts, holds, np.zeros(count), np.zeros(count)))
        return self._plans[count]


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
