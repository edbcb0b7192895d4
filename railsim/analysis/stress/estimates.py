"""Means over runs, with their confidence intervals."""

import math
from typing import NamedTuple

from railsim.physics.forces import Floats

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate(values: Floats, least: float = -math.inf) -> Estimate:
    """Student's interval for the mean of independent runs, cut off at `least`.

    One run has no spread to go by, and gives an interval of no width.
    """
    mean = float(values.mean())
    if len(values) < 2:
        return Estimate(mean, mean, mean)
    half = _quantile(len(values)) * float(values.std(ddof=1)) / math.sqrt(len(values))
    return Estimate(mean, max(mean - half, least), mean + half)


def estimate_share(shares: Floats, trains: int) -> Estimate:
    """Wilson's interval for a share of trains, which stays honest near 0 and 1.

    Trains of one run are late together, so they count as the number of independent trials that
    would give the spread seen between runs: at least one for each run, at most one for each train.
    """
    mean, runs = float(shares.mean()), len(shares)
    if runs < 2:
        return Estimate(mean, mean, mean)
    spread = float(shares.var(ddof=1))
    trials = runs * (min(max(mean * (1 - mean) / spread, 1), trains) if spread > 1e-12 else 1)
    weight = _quantile(runs) ** 2 / trials
    centre = (mean + weight / 2) / (1 + weight)
    half = math.sqrt(weight * (mean * (1 - mean) + weight / 4)) / (1 + weight)
    return Estimate(mean, min(max(centre - half, 0.0), mean), max(min(centre + half, 1.0), mean))


def _quantile(runs: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(runs - 1, (1 + CONFIDENCE) / 2))
