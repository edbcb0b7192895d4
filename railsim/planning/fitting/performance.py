"""The train and the speeds that explain a timetable best.

Each train, from the gentlest to the briskest, gets a line speed at which it keeps the timetable.
That speed is then lowered between stations as far as it can be, so that a search cannot gain time
by running faster than trains do today. The train that leaves the least time unexplained wins.
While the margin is still more than railways use, stations get their own dwells, and then each
direction its own speeds.
"""

import math
from dataclasses import dataclass, replace

from railsim.analysis.slack import USUAL_MARGIN
from railsim.model import Scenario, TrainType
from railsim.model.units import KMH, MPH
from railsim.planning.fitting.judging import Judge
from railsim.planning.fitting.spans import Spans
from railsim.planning.fitting.tightening import Tightening

STEPS = 4  # from the usual train to the briskest, and to the gentlest
SPEED_ROOM = 1.6  # the top speed is at most this many times the best mean speed of any leg

# What a fit is charged, as a share of the time left unexplained, for:
UNUSUAL_TRAIN = 0.02  # the briskest or the gentlest train
UNUSUAL_SPEED = 0.1  # each usual speed of line speed, and as much again above the usual
SLOW_STRETCHES = 0.2  # the mean share by which speeds are lowered


@dataclass(frozen=True)
class Performance:
    """What sets a running time, in SI units."""

    speed: float
    acceleration: float
    braking: float
    dwell: float


def fit(
    scenario: Scenario, usual: Performance, best: Performance, least: Performance | None = None
) -> Scenario:
    """`scenario` with its first train type, dwell, line speeds and margin fitted to its timetable.

    Values lie between `least`, by default `usual`, and `best`, except that the speed may be lower,
    and so may a dwell that the timetable itself shows. Speeds are multiples of 5 mph or 10 km/h.
    Times that even `best` cannot keep are taken for errors, and have no say.
    """
    judge = Judge(scenario)
    bare = replace(scenario, timetable=None)  # so that each trial does not check it again
    judge.excuse(_with(bare, best))
    speeds = _speeds(scenario, judge.spans, usual, best)
    fits: list[tuple[float, Tightening]] = []
    for vigour in (
        step / STEPS for step in sorted(range(-STEPS if least else 0, STEPS + 1), key=abs)
    ):
        train = _blend(usual, least if least and vigour < 0 else best, abs(vigour))
        train = replace(train, dwell=min(train.dwell, judge.spans.shortest_dwell))
        price, level = _with_line_speed(bare, train, judge, speeds)
        price += UNUSUAL_TRAIN * vigour**2
        if any(price >= other for other, _ in fits):
            continue
        trial = Tightening(level, judge, speeds)
        trial.lower_speeds()
        lowered = 1 - float(trial.limits.mean()) / level.line.speed_limit
        price += SLOW_STRETCHES * lowered + max(judge.slack(trial.scenario), 0)
        fits.append((price, trial))
    _, chosen = min(fits, key=lambda each: each[0])
    if judge.margin(chosen.scenario) > USUAL_MARGIN:
        chosen.lengthen_dwells()
    if judge.margin(chosen.scenario) > USUAL_MARGIN:
        chosen.lower_speeds(by_direction=True)
    margin = judge.running_margin(chosen.scenario)
    return replace(chosen.scenario, timetable=scenario.timetable, running_margin=margin)


def _speeds(scenario: Scenario, spans: Spans, usual: Performance, best: Performance) -> list[float]:
    step = 5 * MPH if scenario.units.imperial else 10 * KMH
    slowest = math.ceil(usual.speed / 5 / step)
    fastest = min(best.speed, SPEED_ROOM * spans.best_mean_speed(scenario.line) + step)
    return [step * n for n in range(slowest, max(slowest, math.floor(fastest / step + 1e-6)) + 1)]


def _blend(usual: Performance, other: Performance, share: float) -> Performance:
    """The train a `share` of the way from `usual` to `other`, in round figures."""

    def between(one: float, two: float, step: float) -> float:
        return round(step * round((one + (two - one) * share) / step), 2)

    return Performance(
        usual.speed,
        between(usual.acceleration, other.acceleration, 0.05),
        between(usual.braking, other.braking, 0.05),
        between(usual.dwell, other.dwell, 5.0),
    )


def _with(scenario: Scenario, values: Performance) -> Scenario:
    first, *others = scenario.train_types
    kind = TrainType(
        first.name, first.length, values.speed, values.braking, values.acceleration, first.capacity
    )
    return replace(
        scenario,
        line=replace(scenario.line, speed_limit=values.speed, limits=()),
        train_types=(kind, *others),
        dwell=replace(scenario.dwell, minimum=values.dwell),
    )


def _with_line_speed(
    scenario: Scenario, train: Performance, judge: Judge, speeds: list[float]
) -> tuple[float, Scenario]:
    """The price of the best of `speeds` for `train`, and the scenario with both."""
    priced = []
    for speed in reversed(speeds):
        trial = _with(scenario, replace(train, speed=speed))
        ratio, misfit = speed / train.speed, judge.misfit(trial)
        priced.append((UNUSUAL_SPEED * (ratio + max(ratio - 1, 0)) + misfit, trial))
        if misfit > min(price for price, _ in priced):
            break
    return min(priced, key=lambda each: each[0])
