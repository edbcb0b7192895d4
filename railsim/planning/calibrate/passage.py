"""Many days of the trains at one place, and the loss there that makes them as late as is wanted."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from railsim.physics.forces import Floats
from railsim.planning.calibrate.steps import INCIDENT

LARGEST_AVERAGE = 4 * INCIDENT


class Passage(NamedTuple):
    """Arrays are by event and day. A loss is an average and a size, as in `Loss.of`."""

    delay: Floats  # at the event before
    step: Floats  # the everyday part of that event's step
    lateness: Floats  # against the plan, less this place's slack, with any incident here
    luck: Floats  # standard exponential numbers
    behind: Floats  # [event, 1] how far the plan is behind the due time
    days: Floats  # [day] the factor on sizes

    def part(self, events: np.ndarray) -> "Passage":
        if events.all():
            return self
        return Passage._make([*(each[events] for each in self[:-1]), self.days])

    def late(self, average: float, size: float) -> Floats:
        """Against the plan, after the loss."""
        if average <= 0:
            return np.maximum(self.lateness, 0)
        beyond = np.maximum(self.luck + math.log(min(average / size, 1)), 0)
        return np.maximum(self.lateness + max(average - size, 0) + beyond * (size * self.days), 0)

    def steps(self, late: Floats) -> Floats:
        return np.maximum(late + self.behind, 0) - self.delay

    def growth(self, average: float, size: float) -> Floats:
        """This and the next two are the statistics of `Events`, by event."""
        return np.minimum(self.steps(self.late(average, size)), INCIDENT).mean(axis=1)

    def spread(self, average: float, size: float) -> Floats:
        usual = self.steps(self.late(average, size)).clip(-INCIDENT, INCIDENT)
        return (usual * (usual + 2 * self.step)).mean(axis=1)

    def excess(self, average: float, size: float) -> Floats:
        return (self.steps(self.late(average, size)) - INCIDENT).clip(0).mean(axis=1)

    def solve(self, growth: Floats, size: float, weights: Floats, near: float) -> float:
        """The average loss that gives the weighted mean of `growth`, or comes nearest to it."""

        @cache
        def surplus(average: float) -> float:
            return float((self.growth(average, size) - growth) @ weights)

        sign, reach = (1 if surplus(near) < 0 else -1), near / 8 + 1
        while sign * surplus(far := min(max(near + sign * reach, 0.0), LARGEST_AVERAGE)) < 0:
            if far in (0, LARGEST_AVERAGE):
                return far
            near, reach = far, 4 * reach
        return float(brentq(surplus, near, far, xtol=0.05))
