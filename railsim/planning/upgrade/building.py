"""The scenario as it would be with a plan built."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from railsim.model import Curve, Direction, Line, Scenario, SpeedLimit
from railsim.model.upgrade import Corridor, Segment
from railsim.physics.forces import Floats
from railsim.planning.upgrade.options import Option, superelevated
from railsim.planning.upgrade.sites import Kind, Site
from railsim.planning.upgrade.survey import Survey

Chosen = Sequence[tuple[Site, Option]]
"""The sites at which something is done, each with what is done there."""


def build(survey: Survey, chosen: Chosen) -> Scenario:
    """The line has the new limits and curves, and the corridor has the works in place."""
    scenario = survey.scenario
    if not chosen:
        return scenario
    lifted = np.zeros(len(survey.middles))
    for site, option in chosen:
        if site.kind is Kind.PROJECT:
            cells = survey.cells(site.stretch)
            lifted[cells] = np.maximum(lifted[cells], option.speed)
    posted = {way: np.maximum(_raised(survey, chosen, way), lifted) for way in Direction}
    line = _line(survey, chosen, posted, lifted)
    corridor = _corridor(survey, chosen, lifted)
    gone = () if corridor.projects else ("upgrade.projects",)
    return replace(
        scenario,
        name=f"{scenario.name}, upgraded",
        line=line,
        corridor=corridor,
        assumptions=tuple(each for each in scenario.assumptions if each.key not in gone),
    )


def fitted(survey: Survey, chosen: Chosen) -> Chosen:
    """With no more superelevation than the new limits need. The price and the runs are the same."""
    allowed = np.maximum(*(_raised(survey, chosen, way) for way in Direction))

    def fit(site: Site, option: Option) -> Option:
        built, today = option.built, site.stretch
        if not (isinstance(built, Curve) and isinstance(today, Curve)):
            return option
        speed = min(option.speed, float(allowed[survey.cells(today)].max()))
        flat = replace(built, superelevation=today.superelevation)
        enough = superelevated(survey.corridor, flat, survey.line.unbalance, speed)
        built = min(built, enough, key=lambda curve: curve.superelevation)
        return replace(option, speed=speed, built=built) if speed > site.as_is.speed else option

    return [(site, fit(site, option)) for site, option in chosen]


def _raised(survey: Survey, chosen: Chosen, direction: Direction) -> Floats:
    posted = survey.posted[direction].copy()
    for site, option in chosen:
        if site.kind is Kind.SEGMENT:
            cells = survey.cells(site.stretch)
            posted[cells] = np.minimum(survey.standing[direction][cells], option.speed)
    return posted


def _line(survey: Survey, chosen: Chosen, posted: dict[Direction, Floats], lifted: Floats) -> Line:
    line = survey.line
    rebuilt = {site.name: option.built for site, option in chosen if site.kind is Kind.CURVE}
    curves: list[Curve] = []
    for number, curve in enumerate(line.curves, start=1):
        shape = rebuilt.get(str(number))
        curves += _realigned(survey, shape if isinstance(shape, Curve) else curve, lifted)
    return replace(line, limits=tuple(_limits(survey, posted)), curves=tuple(curves))


def _runs(survey: Survey, values: list[Any], first: int = 0) -> Iterator[tuple[float, float, Any]]:
    """The start, end and value of each run of equal `values`, which begin at cell `first`."""
    for value, run in groupby(values):
        last = first + len(list(run))
        yield float(survey.edges[first]), float(survey.edges[last]), value
        first = last


def _limits(survey: Survey, posted: dict[Direction, Floats]) -> Iterator[SpeedLimit]:
    pairs = list(zip(*(posted[way].tolist() for way in Direction), strict=True))
    for start, end, speeds in _runs(survey, pairs):
        ways = zip(Direction, speeds, strict=True) if len(set(speeds)) > 1 else [(None, speeds[0])]
        for way, speed in ways:
            if speed != survey.line.speed_limit:
                yield SpeedLimit(start, end, speed, way)


def _realigned(survey: Survey, curve: Curve, lifted: Floats) -> Iterator[Curve]:
    """The parts of `curve`, each superelevated and then eased as far as a project on it needs."""
    unbalance, cells = survey.line.unbalance, survey.cells(curve)
    speeds = np.where(lifted[cells] > curve.max_speed(unbalance), lifted[cells], 0.0)
    if not speeds.any():
        yield curve
        return
    for start, end, speed in _runs(survey, speeds.tolist(), cells.start):
        part = superelevated(
            survey.corridor, replace(curve, start=start, end=end), unbalance, speed
        )
        yield replace(part, radius=part.radius * max(1, (speed / part.max_speed(unbalance)) ** 2))


def _corridor(survey: Survey, chosen: Chosen, lifted: Floats) -> Corridor:
    corridor = survey.corridor
    done = {site.stretch: option for site, option in chosen}

    def afterwards(segment: Segment) -> Segment:
        option = done.get(segment, Option(survey.speed[segment], segment))
        assert isinstance(option.built, Segment)
        outclassed = lifted[survey.cells(segment)].max() > option.speed
        return replace(option.built, track_class=None) if outclassed else option.built

    return replace(
        corridor,
        segments=tuple(map(afterwards, corridor.segments)),
        projects=tuple(project for project in corridor.projects if project not in done),
        force=(),
    )
