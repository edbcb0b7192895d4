"""The model for a line of any length: each train is a path of nonstop legs.

Each pair of stations picks a train and pays its ride. The model is exact and small, but its linear
relaxation is weak: on a long line the bound comes from `relaxed`.
"""

import numpy as np

from railsim.analysis.score.objectives import FastestTrain
from railsim.analysis.score.objectives.legs import longest_run, quickest_rides
from railsim.analysis.score.objectives.patterns import Calls
from railsim.model.units import HOUR, MINUTE
from railsim.physics.forces import Floats
from railsim.planning.optimize.mip.rules import Rules
from railsim.search.program import Indices, Program


class LegModel:
    """A binary variable for each train and leg. Times are in minutes, to keep factors small."""

    def __init__(self, objective: FastestTrain, rules: Rules) -> None:
        self.program = Program()
        self._objective = objective
        self._from, self._to = np.triu_indices(len(objective.trips), 1)
        self._dwell = objective.legs.dwell / MINUTE
        self._minutes = objective.legs.seconds[self._from, self._to] / MINUTE
        self._minutes += self._dwell[self._to]
        self._lay_paths(rules)
        self._origin, self._end = np.nonzero(objective.trips)
        self._ride = self.program.variables(len(self._origin), np.inf)
        self._served = self.program.variables(len(self._origin))
        self._charge_rides()
        self._pick_trains()

    def _lay_paths(self, rules: Rules) -> None:
        program, shape = self.program, rules.must_call.shape
        self._runs = program.variables((shape[0], len(self._from)), whole=True)
        may = np.stack([rules.may_call, rules.may_start, rules.may_end], axis=1)
        self._marks = program.variables(may.shape, may, whole=True)
        calls, starts, ends = self._marks.swapaxes(0, 1)
        for terminal, station in ((starts, self._to), (ends, self._from)):
            rows = program.rows(shape, equal=True)
            program.add(rows, calls, -1.0)
            program.add(rows, terminal)
            program.add(rows[:, station], self._runs)
        rows = program.rows(shape)
        program.add(rows, calls)
        program.add(rows, program.one, -1.0 * rules.must_call)
        for train in range(shape[0]):
            program.between(1, 1, starts[train], 1.0)
            program.between(2, np.inf, calls[train], 1.0)
        for row in rules.rows:
            program.between(row.low, row.high, self._marks, row.weights(shape))

    def _charge_rides(self) -> None:
        program, objective = self.program, self._objective
        trips = objective.trips[self._origin, self._end]
        stranded = trips * objective.unserved_penalty / HOUR
        program.charge(self._ride, trips * MINUTE / HOUR)
        program.charge(program.one, stranded.sum())
        program.charge(self._served, -stranded)
        rows = program.rows(len(trips))
        program.add(rows, self._ride)
        quickest = quickest_rides(objective.legs)[self._origin, self._end]
        program.add(rows, self._served, -quickest / MINUTE)

    def _pick_trains(self) -> None:
        program, calls = self.program, self._marks[:, 0]
        leaves = program.variables(calls.shape, np.inf)
        rows = program.rows(calls.shape, equal=True)
        program.add(rows, leaves, -1.0)
        program.add(rows[:, 1:], leaves[:, :-1])
        program.add(rows[:, self._to], self._runs, self._minutes)
        picks = program.variables((len(calls), len(self._origin)), whole=True)
        rows = program.rows(len(self._origin), equal=True)
        program.add(rows, picks)
        program.add(rows, self._served, -1.0)
        for station in (self._origin, self._end):
            rows = program.rows(picks.shape)
            program.add(rows, calls[:, station])
            program.add(rows, picks, -1.0)
        longest = longest_run(self._objective.legs) / MINUTE
        rows = program.rows(picks.shape)
        program.add(rows, self._ride)
        program.add(rows, leaves[:, self._end], -1.0)
        program.add(rows, leaves[:, self._origin])
        program.add(rows, picks, self._dwell[self._end] - longest)
        program.add(rows, program.one, longest)

    def total(self, per_leg: Floats, at_end: Floats) -> tuple[Indices, Floats]:
        """All trains' sum of a quantity over their legs and last calls: variables and factors."""
        variables = np.hstack([self._runs, self._marks[:, 2]])
        factors = np.append(per_leg[self._from, self._to], at_end)
        return variables, np.broadcast_to(factors, variables.shape)

    def calls(self, values: Floats) -> Calls:
        return values[self._marks[:, 0]].round().astype(np.uint8)
