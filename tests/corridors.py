"""Small corridors for the tests of `upgrade`."""

from dataclasses import replace
from itertools import pairwise

import builders
import numpy as np

from railsim.model import Curve, Diesel, Direction, Grade, SpeedLimit
from railsim.model.units import INCH, MILE, MPH
from railsim.model.upgrade import Corridor, Project, Segment, Service

QUICK = replace(builders.UNIT, max_speed=110 * MPH, length=200)
"""It gains and loses 0.5 m/s every second."""

INTERCITY = replace(builders.DIESEL, max_speed=110 * MPH, power=3e6, diesel=Diesel())


def plain(miles, *, mph=60, kinds=(QUICK,), line=None, stations=(), segment=None, **settings):
    """Class 3 segments between the mileposts `miles`, run nonstop from A, with no fuel to pay."""
    ends = [mile * MILE for mile in miles]
    track = builders.line(ends[0], *stations, ends[-1], speed_limit=mph * MPH, **(line or {}))
    segments = tuple(
        Segment(start, end, str(number), **({"track_class": 3} | (segment or {})))
        for number, (start, end) in enumerate(pairwise(ends), start=1)
    )
    usual = {"services": (Service("nonstop", ("A", track.names[-1])),), "trains_per_day": 0}
    corridor = Corridor(segments, **(usual | settings))
    signals = replace(builders.scenario(track).signals, block_length=2000)
    return builders.scenario(track, train_types=kinds, signals=signals, corridor=corridor)


def random_corridor(rng, count):
    """`count` segments, with curves, grades, a slow bridge and its project, and two services."""
    ends = np.cumsum(rng.uniform(0.4, 3.0, count + 1)) * MILE
    limits, segments = [], []
    for number, (start, end) in enumerate(pairwise(ends.tolist()), start=1):
        track_class, mph = [(2, 30), (3, 60), (3, 60), (4, 60), (4, 79), (5, 90)][rng.integers(6)]
        signalling = None if mph > 60 else [(), ("CTC",)][rng.integers(2)]
        rail = [(), ("welded rail",)][rng.integers(2)]
        crossings = int(rng.integers(4))
        segments.append(Segment(start, end, str(number), track_class, signalling, crossings, rail))
        limits.append(SpeedLimit(start, end, mph * MPH))
    *bends, bridge, halt = rng.uniform(ends[0] + 50, ends[-1] - 450, 4).tolist()
    curves = [Curve(at, at + 400, rng.uniform(500, 2000), 2 * INCH) for at in bends]
    limits.append(SpeedLimit(bridge, bridge + 200, 25 * MPH, rng.choice([None, *Direction])))
    track = builders.line(
        *[ends[0], halt, ends[-1]][:: rng.choice([1, -1])],
        limits=tuple(limits),
        curves=tuple(curves[: rng.integers(3)]),
        grades=(Grade(ends[0], halt, rng.uniform(-0.01, 0.01)),),
    )
    corridor = Corridor(
        tuple(segments),
        projects=(Project(bridge - 20, bridge + 300, "Bridge", 80 * MPH, 2e6, 1e4),),
        services=(
            Service("fast", ("A", "C"), "diesel", weight=2),
            Service("slow", ("C", "B", "A"), "unit", share=0.5),
        ),
        trains_per_day=float(rng.choice([10, 40, 100])),
    )
    return builders.scenario(track, train_types=(INTERCITY, QUICK), corridor=corridor)


def random_goal(rng, today, dearest):
    """Keywords of `upgrade` between the `Totals` of doing nothing and of doing everything."""
    share = rng.uniform(0.05, 0.7)
    operating = today.operating + rng.uniform(0.1, 0.8) * abs(dearest.operating - today.operating)
    return [
        {"budget": today.total + share * abs(dearest.total - today.total)},
        {"budget": today.total + share * abs(dearest.total - today.total)},
        {"capital_budget": share * dearest.capital, "operating_budget": operating},
        {"target": today.time - (1 - share) * (today.time - dearest.time)},
    ][rng.integers(4)]
