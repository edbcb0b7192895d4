"""Taking up a timetable's slack with slower stretches and longer dwells, where no train minds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from railsim.model import Direction, Line, Scenario, SpeedLimit
from railsim.physics.forces import Floats
from railsim.planning.fitting.judging import NOTICEABLE, Judge
from railsim.planning.fitting.spans import Mask

LONG_DWELLS = (40.0, 50.0, 60.0, 75.0, 90.0)


class Tightening:
    """`scenario`, which starts with one speed and one dwell, as it is made to fit more closely.

    `limits` holds its speed in each gap between stations, by direction.
    """

    def __init__(self, scenario: Scenario, judge: Judge, speeds: Sequence[float]) -> None:
        self.scenario, self._judge, self._loose = scenario, judge, judge.run(scenario)
        self._speeds = sorted(speeds, reverse=True)
        self.limits = np.full((2, judge.spans.gaps), scenario.line.speed_limit)

    def lower_speeds(self, *, by_direction: bool = False) -> None:
        def under(spans: Mask) -> Mask:
            gaps = self._judge.spans.gaps_under(spans)
            return gaps.ravel() if by_direction else np.asarray(gaps.any(axis=0))

        def both_ways(values: Floats) -> Floats:
            return np.resize(values, self.limits.shape)

        def build(values: Floats) -> Scenario:
            line = self.scenario.line
            limits = tuple(_speed_limits(line, both_ways(values)))
            return replace(self.scenario, line=replace(line, limits=limits))

        start = self.limits.ravel() if by_direction else self.limits[0]
        values = self._step_through(self._speeds, np.minimum, start, build, under)
        self.limits, self.scenario = both_ways(values), build(values)

    def lengthen_dwells(self) -> None:
        line, least = self.scenario.line, self.scenario.dwell.minimum

        def build(values: Floats) -> Scenario:
            stations = tuple(
                replace(station, min_dwell=dwell) if dwell > least else station
                for station, dwell in zip(line.stations, values.tolist(), strict=True)
            )
            return replace(self.scenario, line=replace(line, stations=stations))

        start, spans = np.full(len(line.stations), least), self._judge.spans
        self.scenario = build(
            self._step_through(LONG_DWELLS, np.maximum, start, build, spans.dwells_in)
        )

    def _step_through(
        self,
        levels: Sequence[float],
        slower: Callable[[Floats, float], Floats],
        start: Floats,
        build: Callable[[Floats], Scenario],
        under: Callable[[Mask], Mask],
    ) -> Floats:
        """Take all values together through `levels`, each until it would do harm.

        `under` gives the values on which some spans depend. One that slows no train is put back.
        """
        judge, values, free = self._judge, start, under(self._judge.spans.moving)
        for level in levels:
            while (moved := free & (slower(values, level) != values)).any():
                trial = np.where(moved, level, values)
                harmed = judge.harmed(self._loose, judge.run(build(trial)))
                if not harmed.any():
                    values = trial
                    break
                free = free & ~_nearest(moved, under(harmed))
        if values is start:
            return start
        before, after = (judge.run(build(each)).shortfall for each in (start, values))
        return np.where(under(after > before + NOTICEABLE), values, start)


def _nearest(among: Mask, to: Mask) -> Mask:
    """Those places `among` some that are nearest `to` others; all if there are no others."""
    while to.any() and not (among & to).any():
        to = np.convolve(to, np.ones(3))[1:-1] > 0
    return among & to if to.any() else among


def _speed_limits(line: Line, speeds: Floats) -> Iterator[SpeedLimit]:
    """`speeds` has a row for each direction, and a column for each gap between stations."""
    first = 0
    for (forward, reverse), gaps in groupby(speeds.T.tolist()):
        last = first + len(list(gaps))
        ends = line.stations[first].position, line.stations[last].position
        ways: dict[Direction | None, float] = (
            {None: forward}
            if forward == reverse
            else {Direction.FORWARD: forward, Direction.REVERSE: reverse}
        )
        yield from (SpeedLimit(*ends, v, way) for way, v in ways.items() if v < line.speed_limit)
        first = last
