"""How well a train keeps a timetable whose times were rounded.

One leg says little, since rounding can add or take most of a minute. So trains are run through
their published times, never leaving early, and judged by how late they become. That weighs every
run, over one station or many, at once. Two things are asked:

- flat out, every train stays within the rounding of its times;
- with `MARGIN` on its running times, the typical train stays within half of it.
"""

import math
from typing import NamedTuple

import numpy as np

from railsim.model import Scenario
from railsim.model.units import MINUTE
from railsim.physics.forces import Floats
from railsim.planning.fitting.spans import Mask, Spans

MARGIN = 1.05
MOST_MARGIN = 0.5
NOTICEABLE = 2.0  # seconds

# What a fit is charged, as a share of the time left unexplained, for:
UNRUNNABLE = 100.0  # the share of spans at which a train falls outside the rounding
HURRIED = 2.0  # the share of running time that typical trains lack for their margin


class Lateness(NamedTuple):
    """Seconds by span: its `shortfall` flat out, and the lateness at its end."""

    shortfall: Floats
    flat_out: Floats
    with_margin: Floats


class Judge:
    """Holds trials against the timetable of `scenario`."""

    def __init__(self, scenario: Scenario) -> None:
        self.spans, self.step = Spans(scenario), scenario.required_timetable().rounding
        self._latest = max(self.step - NOTICEABLE, self.step / 2)

    def excuse(self, best: Scenario) -> None:
        """Take the times that even `best` cannot keep for errors."""
        self.spans.excuse(self.run(best).shortfall > self.step)

    def run(self, trial: Scenario) -> Lateness:
        running, available = self.spans.times(trial)
        shortfall = running - available
        return Lateness(shortfall, _lateness(shortfall), _lateness(MARGIN * running - available))

    def misfit(self, trial: Scenario) -> float:
        """The price of the times that are not kept."""
        spans, late = self.spans, self.run(trial)
        lost = _rise(np.maximum(late.flat_out - self._latest, 0))
        failures = np.minimum(lost / NOTICEABLE, 1) + lost / (10 * MINUTE)
        lacking = _rise(np.maximum(late.with_margin - self.step / 2, 0))
        hurried = lacking * spans.usual(lacking > 0)
        return UNRUNNABLE * spans.share(failures, spans.given) + HURRIED * spans.share(
            hurried, spans.allowed
        )

    def harmed(self, before: Lateness, after: Lateness) -> Mask:
        """The spans at which trains that kept their times begin not to."""
        lost = after.flat_out > np.maximum(before.flat_out, self._latest) + 1e-6
        hurried = after.with_margin > np.maximum(before.with_margin + NOTICEABLE, self.step / 2)
        harmed = (lost & self.spans.given) | self.spans.usual(hurried)
        return _rise(harmed.astype(np.float64)) > 0

    def slack(self, trial: Scenario) -> float:
        """The time that trains have in hand, as a share of what they are given."""
        return -self.spans.share(self.run(trial).shortfall * self.spans.moving, self.spans.allowed)

    def margin(self, trial: Scenario) -> float:
        """The median train's slack as a share of its running time."""
        spans = self.spans
        running, available = (times * spans.moving for times in spans.times(trial))
        runs = spans.moving.any(axis=1)
        if not runs.any():
            return 0.0
        shares = available[runs].sum(axis=1) / running[runs].sum(axis=1)
        return float(np.median(np.repeat(shares, spans.trains[runs].astype(np.intp)))) - 1

    def running_margin(self, trial: Scenario) -> float:
        """The margin for new trains, in whole percent.

        It is no more than any span with untimed calls has, since their legs take it too.
        """
        untimed = self.spans.moving & self.spans.untimed
        running, available = (times[untimed] for times in self.spans.times(trial))
        most = (available / running - 1).min(initial=MOST_MARGIN)
        return max(math.floor(100 * min(self.margin(trial), most) + 1e-9), 0) / 100


def late_trains(scenario: Scenario) -> dict[str, float]:
    """The trains that cannot keep within the rounding of their times, and how late each becomes."""
    judge = Judge(scenario)
    worst = judge.run(scenario).flat_out.max(axis=1).tolist()
    rows = zip(judge.spans.names, worst, strict=True)
    return {name: late for names, late in rows if late >= judge.step for name in names}


def _lateness(shortfall: Floats) -> Floats:
    """How late each train is at the end of each span, given that it is never early."""
    total = np.cumsum(shortfall, axis=1)
    return total - np.minimum(np.minimum.accumulate(total, axis=1), 0)


def _rise(values: Floats) -> Floats:
    """How much each span adds to `values`."""
    return np.maximum(np.diff(values, axis=1, prepend=0.0), 0)
