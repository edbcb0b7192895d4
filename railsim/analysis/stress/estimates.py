"""Means over runs, with their confidence intervals.

`samples` are the numbers of days behind the model or beside it: those it was learned from, or those
it is compared with. Each adds the uncertainty of a mean over so many days.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railsim.physics.forces import Floats

CONFIDENCE = 0.95

FEWEST_TELLING = 10
"""An interval is doubtful if fewer runs than this make up its mean."""


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate(values: Floats, least: float = -math.inf, samples: Sequence[int] = ()) -> Estimate:
    """An interval for the mean of independent runs, cut off at `least`.

    Delays are skewed: a few bad runs make the mean, and a sample that lacks them shows both too
    low a mean and too little spread. So each end is the farther of Student's and of one that
    allows for such a run. One run has no spread to go by, and gives an interval of no width.
    """
    mean = float(values.mean())
    if len(values) < 2 or np.ptp(values) < 1e-9:
        return Estimate(mean, mean, mean)
    wider = math.sqrt(_inflation(len(values), samples))
    half = _quantile(len(values)) * float(values.std(ddof=1)) / math.sqrt(len(values))
    down, up = (max(half, _reach(sign * (values - mean))) * wider for sign in (-1, 1))
    return Estimate(mean, max(mean - down, least), mean + up)


def telling_runs(values: Floats) -> float:
    """How many equal runs the mean is worth, by Kish's effective sample size."""
    return float(values.sum() ** 2 / (values @ values)) if values.any() else 0.0


def _reach(offsets: Floats) -> float:
    """How far above 0 the mean of the population of these centred values may be.

    One more run is imagined, beyond the highest by as much as that tail is longer than the other.
    All are given random weights, as in Rubin's Bayesian bootstrap, and a gamma with the three
    moments of their weighted mean gives its quantile.
    """
    from scipy.special import gammaincinv

    ranked, few = np.sort(offsets), math.isqrt(len(offsets))
    upper, lower = ranked[-few:].mean() - ranked[-few - 1], ranked[few] - ranked[:few].mean()
    values = np.append(offsets, ranked[-1] + max(upper - lower, 0))
    count, centred = len(values), values - values.mean()
    variance = (centred**2).mean() / (count + 1)
    skew = max(2 * (centred**3).mean() / ((count + 1) * (count + 2)) / variance**1.5, 1e-3)
    shape = 4 / skew**2
    standard = (gammaincinv(shape, (1 + CONFIDENCE) / 2) - shape) / math.sqrt(shape)
    return float(values.mean() + standard * math.sqrt(variance))


def estimate_share(shares: Floats, trains: int, samples: Sequence[int] = ()) -> Estimate:
    """Wilson's interval for a share of trains, which stays honest near 0 and 1.

    Trains of one run are late together, so they count as the number of independent trials that
    would give the spread seen between runs: at least one for each run, at most one for each train.
    Where a few bad runs make the share, the lower end allows for a worse one.
    """
    mean, runs = float(shares.mean()), len(shares)
    if runs < 2:
        return Estimate(mean, mean, mean)
    spread = float(shares.var(ddof=1))
    trials = runs * (min(max(mean * (1 - mean) / spread, 1), trains) if spread > 1e-12 else 1)
    weight = _quantile(runs) ** 2 / trials * _inflation(runs, samples)
    centre = (mean + weight / 2) / (1 + weight)
    half = math.sqrt(weight * (mean * (1 - mean) + weight / 4)) / (1 + weight)
    low = min(centre - half, estimate(shares, samples=samples).low)
    return Estimate(mean, max(low, 0.0), max(min(centre + half, 1.0), mean))


def _inflation(runs: int, samples: Sequence[int]) -> float:
    return 1 + sum(runs / days for days in samples)


def _quantile(runs: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(runs - 1, (1 + CONFIDENCE) / 2))
