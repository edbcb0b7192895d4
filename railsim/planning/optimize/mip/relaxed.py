"""A lower bound for long lines: the same trains, with riders who change between them for free.

Then it matters only how many trains run each nonstop leg, not which ones, and the program is far
smaller than the exact one. Rules are dropped, but for those that bar a leg to every train.
"""

import numpy as np

from railsim.analysis.score.objectives import FastestTrain
from railsim.analysis.score.objectives.legs import quickest_rides
from railsim.analysis.score.objectives.patterns import Mask
from railsim.model.units import HOUR
from railsim.physics.forces import Floats
from railsim.planning.optimize.mip.rules import Rules
from railsim.search.program import Indices, Program


class RelaxedModel:
    """A program whose least cost is at most that of any plan within the rules.

    Up to `flows` variables go on the ways of the busiest pairs. The other pairs, of which a
    `complete` model has none, get the quickest ride there is.
    """

    def __init__(self, objective: FastestTrain, rules: Rules, flows: int) -> None:
        self.program = program = Program()
        self._legs = legs = np.argwhere(_possible_legs(rules))
        self._running, self._ending = _count_trains(program, rules, legs)
        origin, end = np.nonzero(objective.trips)
        busiest = np.argsort(-objective.trips[origin, end], kind="stable")
        quickest = np.minimum(quickest_rides(objective.legs), objective.unserved_penalty)
        for pair in zip(origin[busiest], end[busiest], strict=True):
            within = (legs[:, 0] >= pair[0]) & (legs[:, 1] <= pair[1])
            flows -= int(within.sum())
            if flows >= 0:
                _find_way(program, objective, pair, legs[within], self._running[within])
            else:
                program.charge(program.one, objective.trips[pair] * quickest[pair] / HOUR)
        self.complete = flows >= 0

    def total(self, per_leg: Floats, at_end: Floats) -> tuple[Indices, Floats]:
        """All trains' sum of a quantity over their legs and last calls: variables and factors."""
        factors = np.append(per_leg[self._legs[:, 0], self._legs[:, 1]], at_end)
        return np.append(self._running, self._ending), factors


def _possible_legs(rules: Rules) -> Mask:
    """`[i, j]`: whether some train may run nonstop from i to j."""
    due = rules.must_call.cumsum(axis=1)
    none_between = (due - rules.must_call)[:, None, :] == due[:, :, None]
    ends = rules.may_call[:, :, None] & rules.may_call[:, None, :]
    return np.triu((none_between & ends).any(axis=0), 1)


def _count_trains(program: Program, rules: Rules, legs: Indices) -> tuple[Indices, Indices]:
    """Variables for the number of trains that run each leg, and that end at each station."""
    trains, stations = rules.must_call.shape
    running = program.variables(len(legs), trains, whole=True)
    starting = program.variables(stations, rules.may_start.sum(axis=0))
    ending = program.variables(stations, rules.may_end.sum(axis=0))
    program.between(trains, trains, starting, 1.0)
    rows = program.rows(stations, equal=True)
    program.add(rows, starting)
    program.add(rows[legs[:, 1]], running)
    program.add(rows, ending, -1.0)
    program.add(rows[legs[:, 0]], running, -1.0)
    return running, ending


def _find_way(
    program: Program, objective: FastestTrain, pair: tuple[int, int], legs: Indices, trains: Indices
) -> None:
    """Send the pair's riders over `legs` that have `trains`, or leave them unserved."""
    origin, end = pair
    flow, unserved = program.variables(len(legs)), program.variables(1)
    rows = program.rows(len(legs))
    program.add(rows, trains)
    program.add(rows, flow, -1.0)
    rows = program.rows(end - origin + 1, equal=True)
    program.add(rows[legs[:, 0] - origin], flow, -1.0)
    program.add(rows[legs[:, 1] - origin], flow)
    program.add(rows[[0, -1]], program.one, [1.0, -1.0])
    program.add(rows[[0, -1]], unserved, [-1.0, 1.0])
    dwell = np.where(legs[:, 1] < end, objective.legs.dwell[legs[:, 1]], 0.0)
    price = objective.trips[pair] / HOUR
    program.charge(flow, price * (objective.legs.seconds[legs[:, 0], legs[:, 1]] + dwell))
    program.charge(unserved, price * objective.unserved_penalty)
