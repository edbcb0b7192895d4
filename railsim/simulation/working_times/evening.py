"""The times at which one train runs all its legs most evenly."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from railsim.physics.forces import Floats, Ints
from railsim.simulation.working_times.knots import ARRIVES, Knots

FAR = 1e6

QUICKER = 0.1
"""The share of like trains that are published quicker than their usual pace."""


def usual_paces(trains: Sequence[Knots]) -> dict[Knots, float]:
    """For each train, the pace of the quicker ones of its type with its calls.

    Trains that run alike are often published a step apart, and should not stay so.
    """
    alike = defaultdict(list)
    for knots in trains:
        alike[knots.train.type, knots.train.stops].append(knots)
    paces: dict[Knots, float] = {}
    for group in alike.values():
        paces |= dict.fromkeys(group, float(np.quantile([_pace(each) for each in group], QUICKER)))
    return paces


def _pace(knots: Knots) -> float:
    """The published time spent moving, over the quickest."""
    quickest, standing, gates = _gates(knots)
    moving = (knots.published - np.append(0.0, np.cumsum(standing)))[gates]
    return float((moving[-1] - moving[0]) / quickest[gates[-1]]) if len(gates) > 1 else 0.0


def _gates(knots: Knots) -> tuple[Floats, Floats, Ints]:
    """The quickest running time to each knot, the time stood after it, and those that bind."""
    runs, published = knots.runs, knots.published
    quickest = np.append(0.0, np.cumsum(knots.least * runs))
    standing = np.where(runs, 0.0, np.fmax(knots.least, np.diff(published)))
    followed = np.append(~np.isnan(published[1:]) & ~runs, False)
    return quickest, standing, np.flatnonzero(~np.isnan(published) & ~followed)


def even_times(knots: Knots, margin: float, overtaken: Ints, usual_pace: float) -> Floats:
    """Legs beyond the last published time are given the running `margin`. On the way to each call
    at which it has been `overtaken`, the train takes no more than that, then stands and waits.

    Plot the time spent moving against the quickest running time. The published steps are then
    gates, and a string drawn tight through them has the most even slopes that any times can.
    Its ends are pulled at the `usual_pace`.
    """
    published, (quickest, standing, gates) = knots.published, _gates(knots)

    def tight(standing: Floats, slope: float) -> Floats:
        stood = np.append(0.0, np.cumsum(standing))
        low = (published - stood)[gates]
        moving = _taut(quickest[gates], low, knots.high[gates] - stood[gates], slope)
        beyond = (quickest - quickest[gates[-1]]).clip(0) * (1 + margin)
        return np.interp(quickest, quickest[gates], moving) + beyond + stood

    times = tight(standing, usual_pace)
    if len(overtaken) and len(gates) > 2:
        lengths = np.diff(quickest[gates])
        stood = np.append(0.0, np.cumsum(standing))
        slopes = np.diff((times - stood)[gates]) / lengths
        usual = max(_weighted_median(slopes, lengths), 1.0)
        pace = min(usual, 1 + margin)
        spare = np.diff((published - stood)[gates]) - pace * lengths
        dwells = gates[1:] - 1
        waits = np.isin(dwells, np.flatnonzero(knots.event == ARRIVES)[overtaken - 1])
        waits &= np.isnan(published[dwells])
        arrives = dwells[waits]
        standing[arrives] += spare[waits].clip(0)
        times = tight(standing, usual)
        times[arrives] = np.minimum(
            times[arrives], times[arrives - 1] + pace * knots.least[arrives - 1]
        )
    return knots.attainable(times)


def _taut(x: Floats, low: Floats, high: Floats, slope: float) -> Floats:
    """The string's height at each gate. Beyond the ends it has `slope`."""
    level = np.append(low[0], low[-1]) + np.array([-FAR, FAR]) * slope
    xs = [x[0] - FAR, *x.tolist(), x[-1] + FAR]
    lows, highs = ([level[0], *each.tolist(), level[1]] for each in (low, high))
    y, spans = list(lows), [(0, len(xs) - 1)]
    while spans:
        first, last = spans.pop()
        rise, worst, pin = (y[last] - y[first]) / (xs[last] - xs[first]), 1e-9, 0
        for n in range(first + 1, last):
            y[n] = y[first] + rise * (xs[n] - xs[first])
            if (out := max(lows[n] - y[n], y[n] - highs[n])) > worst:
                worst, pin = out, n
        if pin:
            y[pin] = min(max(y[pin], lows[pin]), highs[pin])
            spans += [(first, pin), (pin, last)]
    return np.array(y[1:-1])


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order[np.cumsum(weights[order]).searchsorted(weights.sum() / 2)]])
