"""Small scenarios for tests, built without files."""

import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from railsim.model import (
    Call,
    Demand,
    Dwell,
    Grade,
    Line,
    Period,
    Resistance,
    Scenario,
    Signals,
    SpeedLimit,
    Station,
    Timetable,
    Train,
    TrainType,
)

SHARED = Path(__file__).resolve().parents[2] / "shared"
SIX = 6 * 3600.0

UNIT = TrainType("unit", length=100, max_speed=20, braking=0.5, acceleration=0.5, capacity=1000)
"""On `line()`, it takes 40 s and 400 m to reach top speed, and the same to stop."""

DIESEL = TrainType(
    "diesel",
    length=180,
    max_speed=33,
    braking=0.6,
    mass=450e3,
    power=2.4e6,
    adhesive_mass=125e3,
    resistance=Resistance(6000, 60, 8),
    capacity=900,
)


DEPTH = int(os.environ.get("DEPTH", "1"))
"""`make test DEPTH=3` tries three times the seeds, and expects three times as many of each case."""


def seeds(count, first=0):
    """Those of a property test."""
    return range(first, first + count * DEPTH)


def line(*positions, speed_limit=20.0, **parts):
    """Stations A, B, C... at `positions`, in metres."""
    stations = tuple(Station(chr(ord("A") + n), float(at)) for n, at in enumerate(positions))
    return Line(stations, speed_limit, **parts)


def train(name, stops, start, type=None):
    """A train timed only at its first stop. `stops` is a sequence of names, such as "ACD"."""
    first, *rest = stops
    return Train(name, (Call(first, departure=float(start)), *map(Call, rest)), type)


def timed(name, *calls):
    """Each call is a station, then its arrival and departure in seconds after six."""
    return Train(
        name,
        tuple(
            Call(station, *(None if time is None else SIX + time for time in times))
            for station, *times in calls
        ),
    )


def scenario(track, *trains, **parts):
    """`UNIT` trains on 1 km blocks, with 10 s of sight, 5 s of release and 30 s dwells."""
    defaults = {
        "train_types": (UNIT,),
        "signals": Signals(block_length=1000, sight_time=10, release_time=5),
        "dwell": Dwell(30),
        "timetable": Timetable(trains) if trains else None,
    }
    return Scenario("test", track, **(defaults | parts))


def demand(track, start, end, trips, **settings):
    """`trips` maps pairs of one-letter stations, such as "AC", to a number of passengers."""
    table = np.zeros((len(track.stations),) * 2)
    for (origin, destination), number in trips.items():
        table[track.index(origin), track.index(destination)] = number
    return Demand((Period(start, end, table),), **settings)


def random_railway(rng, stations=None):
    """A scenario with no timetable: random line, signals, two train types and dwell rule."""
    count = stations or rng.integers(4, 9)
    block = float(rng.choice([1100, 1400, 2000]))
    positions = np.cumsum(rng.uniform(700, 4000, count))
    if rng.random() < 0.3:  # stations exactly at signals
        positions = np.cumsum(rng.integers(1, 4, count)) * block
    positions = positions if rng.random() < 0.5 else positions[::-1]
    cuts = np.sort(rng.uniform(positions.min(), positions.max(), 6))
    track = line(
        *positions,
        speed_limit=rng.uniform(18, 32),
        limits=(SpeedLimit(cuts[1], cuts[2], rng.uniform(8, 18)),),
        grades=tuple(Grade(a, b, rng.uniform(-0.012, 0.012)) for a, b in pairwise(cuts)),
    )
    unit = replace(
        UNIT,
        length=rng.choice([60.0, 250.0, 1.2 * block], p=[0.45, 0.45, 0.1]),
        max_speed=rng.uniform(20, 30),
        acceleration=rng.uniform(0.4, 1.1),
        braking=rng.uniform(0.5, 0.9),
        capacity=float(rng.choice([60, 150, 2000])),
    )
    signals = Signals(
        aspects=int(rng.choice([3, 4, 4, 5])),
        block_length=block,
        sight_time=float(rng.choice([0, 6, 12])),
        release_time=float(rng.choice([0, 3])),
        overlap=float(rng.choice([0, 0, 150])),
    )
    return scenario(
        track,
        train_types=(unit, DIESEL),
        signals=signals,
        dwell=Dwell(rng.uniform(15, 45), rng.uniform(0, 0.2), rng.uniform(0, 0.2)),
        running_margin=float(rng.choice([0, 0.07])),
    )


def random_demand(rng, track):
    """One or two periods of random trips in both directions."""
    count = len(track.stations)
    periods = []
    for start in (SIX - 600, SIX + 900)[: rng.integers(1, 3)]:
        trips = rng.uniform(0, 60, (count, count)) * (rng.random((count, count)) < 0.7)
        np.fill_diagonal(trips, 0)
        periods.append(Period(start, start + rng.uniform(1200, 3600), trips))
    return Demand(
        tuple(periods),
        window_follows_trains=bool(rng.random() < 0.5),
        transfers=bool(rng.random() < 0.6),
    )


def random_timetable(rng, railway, gap, *, both_ways=True, midway=True):
    """Three to seven skip-stop trains, about `gap` seconds apart."""
    trains, start = [], SIX
    for number in range(rng.integers(3, 8)):
        names = railway.line.names
        names = names[::-1] if both_ways and rng.random() < 0.25 else names
        if midway and rng.random() < 0.35:
            first = rng.integers(0, len(names) - 1)
            names = names[first : rng.integers(first + 2, len(names) + 1)]
        stops = [names[0], *(name for name in names[1:-1] if rng.random() < 0.6), names[-1]]
        kind = railway.train_types[int(rng.random() < 0.3)].name
        trains.append(train(f"T{number}", stops, round(start), kind))
        start += gap * rng.uniform(0.3, 1.7)
    return Timetable(tuple(trains))
