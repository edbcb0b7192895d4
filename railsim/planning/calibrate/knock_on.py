"""Primary delay apart from knock-on.

Records hold both, and a simulation adds the knock-on itself. So the losses are fitted, days are
simulated with them, and what those days show beyond their trains' lone runs is taken off the
records before the losses are fitted again. A few such rounds settle it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from railsim.analysis.stress.delays import NOISE, times_of
from railsim.analysis.stress.draws import odds_of
from railsim.analysis.stress.schedule import Schedule
from railsim.analysis.stress.study import Study
from railsim.model import Scenario, Sources
from railsim.model.collector import no_collection
from railsim.physics.forces import Floats, Ints
from railsim.planning.calibrate.losses import KnockOn, Losses
from railsim.planning.calibrate.steps import Events, badness, punctuality, relative_variance
from railsim.search.workers import Kept, Workers

WORK_PER_ROUND = 800_000
"""About so many blocks are run through in a full round, as `RUNS` allows. A call counts as 15."""
RUNS = 4, 80

LONE_TRIPS, LONE_DAYS, GRADES = 30_000, 400, 8
"""Lone trains cost little. So many trips are drawn, or at most so many days, and the days are put
in so many grades for each run."""

ROUNDS = (0.3, 0.5, 1.0, 1.0)
"""The length of each, as a share of a full one. Later ones count for more as well."""


class Days(NamedTuple):
    """Simulated delays by day and event: as they were, and had each train been alone."""

    together: Floats
    alone: Floats


class Check(NamedTuple):
    """What the learned losses give, at the last stop, over so many fresh `runs`.

    `doubt` is the standard error of the first two.
    """

    on_time: float
    delay_s: float
    knock_on_s: float
    runs: int
    doubt: tuple[float, float]


def full_round(schedule: Schedule) -> int:
    work = sum(len(train.path.blocks) for train in schedule.plan.trains) + 15 * len(schedule)
    return int(np.clip(WORK_PER_ROUND / work, *RUNS))


def _study(scenario: Scenario, seed: int) -> Kept[Study]:
    """Of the scenario's timetable, with its random disturbances only."""
    scenario = replace(scenario, stress=replace(scenario.stress, disturbances=Sources.RANDOM))
    return Kept(
        Study, scenario, [scenario.required_timetable()], (), odds_of(scenario.stress), seed
    )


def simulate_days(scenario: Scenario, count: int, seed: int, workers: int | None) -> Days:
    """At most `count` simulated days, each repeated as often as days like it come."""
    study = _study(scenario, seed)
    return _days(study, _typical(_lone_days(study(), count).severity, count), workers)


class _LoneDays(NamedTuple):
    """With no train in another's way. Knock-on would grow with the square of a delay."""

    ends: Floats  # [day, train] delay at the last stop
    severity: Floats  # [day] the mean square of all delays


def _lone_days(study: Study, count: int) -> _LoneDays:
    """Enough of them to choose `count` from."""
    events, ends = Events.of(study.schedules[0]), 2 * study.schedules[0].last
    total = count * GRADES * math.ceil(min(LONE_TRIPS / len(ends), LONE_DAYS) / (count * GRADES))
    days = (events.alone(study.draw(run, 0)) for run in range(total))
    return _LoneDays(*map(np.array, zip(*((d[ends], (d * d).mean()) for d in days), strict=True)))


def _typical(severity: Floats, count: int) -> Ints:
    """For each of many equal grades of days, from good to bad, the day that stands for it.

    Bad days cause most of the knock-on, so the worse the grades, the fewer share one day.
    """
    grades = np.argsort(severity, kind="stable").reshape(count * GRADES, -1)
    say = severity[grades].mean(axis=1) + severity.mean() + 1e-9
    group = ((np.cumsum(say) - say / 2) / say.sum() * count).astype(int)
    chosen = np.empty(len(grades), np.int64)
    for number in np.unique(group):
        alike = grades[group == number].ravel()
        chosen[group == number] = alike[np.abs(severity[alike] - severity[alike].mean()).argmin()]
    return chosen


def _days(study: Kept[Study], runs: Ints, workers: int | None) -> Days:
    distinct, which = np.unique(runs, return_inverse=True)
    with Workers(workers, warm_up=study) as pool:
        days = np.stack(list(pool.map(partial(_day, study), distinct.tolist())), axis=1)
    return Days(*days[:, which])


@no_collection()
def _day(study: Kept[Study], run: int) -> Floats:
    schedule, drawn = study().schedules[0], study().draw(run, 0)
    together = (
        (times_of(study().simulate(run, 0, drawn)[0], schedule) - schedule.due).clip(0).ravel()
    )
    together[2 * schedule.first] = 0.0
    return np.array([together, Events.of(schedule).alone(drawn)])


def settle(
    losses: Losses,
    scenario: Scenario,
    recorded: Floats,
    seed: int,
    workers: int | None,
) -> Iterator[float]:
    """Fit `losses` to the records less knock-on. Yields the share of the work that is done.

    Simulated days are worse or better than the recorded ones, at first through the losses and then
    by chance, so their knock-on is scaled to the recorded delay.
    """
    events, weights = losses.events, losses.weights
    level = float(np.nanmean(np.where(events.real, recorded, np.nan)))
    full = full_round(losses.schedule)
    steps, shares, variances, total = np.zeros(1), np.zeros(1), np.zeros(2), 0.0
    for number, length in enumerate(ROUNDS, 1):
        runs = max(round(length * full), 2)
        trial = replace(scenario, stress=losses.stress(scenario.stress))
        days = simulate_days(trial, runs, seed * len(ROUNDS) + number, workers)
        together, alone = (np.nan_to_num(events.statistics(each)).mean(axis=1) for each in days)
        simulated = np.average(days.together.mean(axis=0), weights=weights)
        say = runs * number**2
        scale = say * min(level * losses.level / max(simulated, 1e-9), 1.5)
        steps = steps + scale * (together - alone)
        together, alone = (punctuality(losses.schedule, each, weights) for each in days)
        shares = shares + scale * (together - alone)
        variances += [say * relative_variance(badness(each, weights)) for each in days]
        total += say
        bunching = max(variances[0] / max(variances[1], 1e-9), 1.0)
        losses.fit(KnockOn(steps / total, shares / total, bunching), sweeps=1 + number % 2)
        yield sum(ROUNDS[:number]) / sum(ROUNDS)


def check(scenario: Scenario, seed: int, workers: int | None) -> Check:
    """The figures of many days of lone trains, and what a few simulated ones add to theirs."""
    study = _study(scenario, seed)
    schedule, limit = study().schedules[0], scenario.stress.on_time_within + NOISE
    runs = max(2 * full_round(schedule) // 3, RUNS[0])
    ends, severity = _lone_days(study(), runs)

    def figures(delays: Floats) -> Floats:
        return np.array([(delays <= limit).mean(axis=1), delays.mean(axis=1)])

    days = _days(study, _typical(severity, runs), workers)
    together, alone = (figures(each[:, 2 * schedule.last]) for each in days)
    lone, added = figures(ends), together - alone
    on_time, delay = (lone.mean(axis=1) + added.mean(axis=1)).clip(0).tolist()
    share, seconds = np.sqrt(lone.var(axis=1) / len(ends) + added.var(axis=1) / runs).tolist()
    return Check(min(on_time, 1.0), delay, max(float(added[1].mean()), 0.0), runs, (share, seconds))
