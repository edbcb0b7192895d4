"""Quickest running times and dwells, and the speeds and trains that give them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from railsim.model import Direction, Line, Records, Scenario, SpeedLimit, TrainType, Units
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.units import KMH, MPH
from railsim.physics.course import Course
from railsim.physics.forces import Floats, Ints

FEWEST = 5
"""A place with fewer records than this takes its values from the others."""

QUICK = 0.05
"""The share of records that are taken to be as quick as can be."""

SHORTEST_DWELL, LONGEST_DWELL = 10.0, 180.0
PERFORMANCE = ("acceleration", "braking", "max_speed")
ACCELERATIONS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.2)
USUAL_ACCELERATION = 0.6
UNUSUAL_TRAIN = 0.02
"""The error in running times that is worth an acceleration e times the usual one."""

TOO_SLOW = 4.0
"""A model that is too slow is this much worse than one too quick, which learned losses make up."""

SLOWEST = 15 * KMH
ROUNDS = 16


class Quickest(NamedTuple):
    """The `seconds` that a leg or a dwell takes when nothing goes wrong, from so many `records`."""

    seconds: float
    records: int


Legs = Mapping[tuple[int, int], Quickest]
"""By the rows of their two stations."""


def _quickest(seconds: Floats, step: float) -> Quickest:
    """Rounding spreads the times, so the low ones are too low by up to a step."""
    low, high = np.quantile(seconds, [QUICK, 0.75], method="lower").tolist()
    typical = float(seconds[seconds <= high + step].mean())
    if step:
        low = min(max(low + step / 2, min(0.8 * typical, low + step)), 0.95 * typical)
    return Quickest(low, len(seconds))


def _grouped(keys: Ints, values: Floats) -> Iterator[tuple[int, Floats]]:
    known = ~np.isnan(values)
    order = np.argsort(keys[known], kind="stable")
    distinct, starts = np.unique(keys[known][order], return_index=True)
    return zip(distinct.tolist(), np.split(values[known][order], starts[1:]), strict=False)


def quickest_dwells(records: Records) -> dict[int, Quickest]:
    """By station. A late train shows its least dwell, since it has no time to wait for."""
    stood = records.actual[:, DEPARTURE] - records.actual[:, ARRIVAL]
    stood[records.first] = stood[records.last] = np.nan
    stood[stood < 0] = np.nan
    found = {}
    for station, seconds in _grouped(records.station, stood):
        if len(seconds) >= FEWEST and seconds.any():
            least = _quickest(seconds, records.step).seconds
            least = min(least, max(float(seconds.mean()) / 2, 30)) if records.step else least
            least = round(min(max(least, SHORTEST_DWELL), LONGEST_DWELL))
            found[station] = Quickest(float(least), len(seconds))
    return found


def quickest_legs(records: Records, trips: np.ndarray, dwells: Floats) -> Legs:
    """Of the chosen `trips`. Where records have one time a call, the `dwells` give the other."""
    count, actual = len(records.stations), records.actual
    leg = records.station[:-1] * count + records.station[1:]
    ours = (np.diff(records.trip) == 0) & trips[records.trip[1:]]
    other = actual[:, ::-1] + dwells[records.station, np.newaxis] * [-1, 1]
    found: dict[tuple[int, int], Quickest] = {}
    for times in (np.where(np.isnan(actual), other, actual), actual):
        seconds = times[1:, ARRIVAL] - times[:-1, DEPARTURE]
        for number, each in _grouped(leg, np.where(ours & (seconds >= 0), seconds, np.nan)):
            ends = divmod(number, count)
            if ends not in found or len(each) >= max(FEWEST, found[ends].records / 4):
                found[ends] = _quickest(each, records.step)
    enough = min(FEWEST, math.ceil(len(records.dates) / 2))
    return {ends: q for ends, q in found.items() if q.records >= enough and q.seconds > 0}


def leg_times(scenario: Scenario, kind: TrainType, legs: Sequence[tuple[int, int]]) -> Floats:
    forward, reverse = (Course(scenario.line, way, kind, scenario.units) for way in Direction)
    back = reverse.stations[::-1]
    runs = (
        forward.totals(*forward.stations[[a, b]]) if a < b else reverse.totals(*back[[a, b]])
        for a, b in legs
    )
    return np.array([each.time for each in runs])


def with_running(
    scenario: Scenario, legs: Mapping[str, Legs], free: Mapping[str, set[str]], speeds: bool
) -> Scenario:
    """`scenario` with the trains, and the `speeds` by stretch, that give each type's `legs`.

    `free` has the keys of `PERFORMANCE` that may change, by type.
    """
    best: dict[tuple[int, int], list[tuple[Quickest, str]]] = defaultdict(list)
    for name, own in legs.items():
        for ends, quickest in own.items():
            best[ends].append((quickest, name))
    pooled = {ends: min(each)[0] for ends, each in best.items()}
    leaders = [min(each)[1] for each in best.values()]
    leader = scenario.train_type(max(sorted(set(leaders)), key=leaders.count))
    fit = _Speeds(scenario, pooled)
    fitted = fit.scenario
    if speeds:
        kinds = _variants(leader, free[leader.name], [fit.top])
        trials = [(replace(fitted, line=fit.line_for(kind)), kind) for kind in kinds]
        fitted, _ = min(trials, key=lambda trial: _misfit(trial[0], trial[1], pooled))
    top = fitted.line.speed_limit
    lower = {round_speed(each, scenario.units, 5) for each in np.arange(SLOWEST, top, 5 * KMH)}
    tops = [top, *sorted((each for each in lower if each < top), reverse=True)]
    types = (
        min(
            _variants(kind, free[kind.name], [top] if speeds and kind is leader else tops),
            key=partial(_misfit, fitted, legs=legs.get(kind.name) or pooled),
        )
        for kind in scenario.train_types
    )
    return replace(scenario, line=fitted.line, train_types=tuple(types))


def _variants(kind: TrainType, free: set[str], tops: Sequence[float]) -> list[TrainType]:
    """Brisker and slower ones, which differ only in the `free` keys."""
    found = []
    for acceleration, top in product(ACCELERATIONS, tops):
        braking = round(min(max(acceleration + 0.1, 0.5), 1.1), 2)
        values: dict[str, Any] = dict(zip(PERFORMANCE, (acceleration, braking, top), strict=True))
        found.append(replace(kind, **{key: values[key] for key in free}))
    return list(dict.fromkeys(found))


def _misfit(scenario: Scenario, kind: TrainType, legs: Legs) -> float:
    wanted, records = np.array(list(legs.values())).T
    errors = np.log(leg_times(scenario, kind, list(legs)) / wanted)
    error = np.average(np.abs(errors) * np.where(errors > 0, TOO_SLOW, 1), weights=records * wanted)
    unusual = abs(math.log((kind.acceleration or USUAL_ACCELERATION) / USUAL_ACCELERATION))
    return float(error) + UNUSUAL_TRAIN * unusual


def round_speed(speed: float, units: Units, step: int = 1) -> float:
    """Up to a multiple of `step` km/h or mph, exactly as a file would give it."""
    unit = MPH if units.imperial else KMH
    return math.ceil(speed / (step * unit) - 1e-6) * step * unit


class _Speeds:
    """Finds a speed for each gap between stations, each way, by scaling it to its legs' errors."""

    def __init__(self, scenario: Scenario, legs: Legs) -> None:
        self.scenario, self._legs = replace(scenario, timetable=None), list(legs)
        self._wanted, records = np.array(list(legs.values())).T
        gaps = np.abs(np.diff([station.position for station in scenario.line.stations]))
        metres = np.zeros((len(legs), 2, len(gaps)))
        for row, (a, b) in enumerate(legs):
            metres[row, int(b < a), min(a, b) : max(a, b)] = gaps[min(a, b) : max(a, b)]
        lengths = metres.sum(axis=(1, 2))
        self._say = metres / lengths[:, None, None] * np.sqrt(records)[:, None, None]
        pace, order = lengths / self._wanted, np.argsort(lengths / self._wanted)
        travelled = np.cumsum((records * lengths)[order])
        fast = pace[order[np.searchsorted(travelled, 0.95 * travelled[-1])]]
        self.top = self._rounded(max(fast + min(0.6 * fast, 30 * KMH), 2 * SLOWEST))

    def line_for(self, kind: TrainType) -> Line:
        speeds = np.full(self._say.shape[1:], min(self.top, kind.max_speed))
        for _ in range(ROUNDS):
            trial = replace(self.scenario, line=self._line(speeds))
            errors = np.log(leg_times(trial, kind, self._legs) / self._wanted)
            say = self._say * np.where(errors > 0, TOO_SLOW, 1)[:, None, None]
            change = np.tensordot(errors, say, 1) / np.maximum(say.sum(axis=0), 1e-9)
            speeds = (speeds * np.exp(1.3 * change)).clip(SLOWEST, min(self.top, kind.max_speed))
        run = self._say.any(axis=0)
        speeds = np.where(run, speeds, np.where(run[::-1], speeds[::-1], np.median(speeds[run])))
        return self._line(np.vectorize(self._rounded)(speeds))

    def _rounded(self, speed: float) -> float:
        return round_speed(speed, self.scenario.units)

    def _line(self, speeds: Floats) -> Line:
        line, top, limits = self.scenario.line, float(speeds.max()), []
        gaps = list(pairwise(station.position for station in line.stations))
        for way, own in zip(Direction, speeds.tolist(), strict=True):
            for speed, same in groupby(zip(own, gaps, strict=True), lambda each: each[0]):
                ends = [gap for _, gap in same]
                if speed < top:
                    limits.append(SpeedLimit(ends[0][0], ends[-1][1], speed, way))
        return replace(line, speed_limit=top, limits=tuple(limits))
