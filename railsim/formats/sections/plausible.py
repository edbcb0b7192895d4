"""Findings on values that can be used but that no railway has, as from a slip of unit."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from railsim.formats import findings
from railsim.formats.quantities import Kind
from railsim.formats.sections.context import Reading
from railsim.model import Scenario, TrainType, Units
from railsim.model.units import HOUR, KILOMETRE, KMH, MINUTE, TONNE, duration


class Usual(NamedTuple):
    """The range of a quantity, in SI units. It takes in trams and high-speed lines, with room."""

    kind: Kind
    least: float
    most: float


SPEED = Usual(Kind.SPEED, 3 * KMH, 450 * KMH)
TOP_SPEED = Usual(Kind.SPEED, 10 * KMH, 450 * KMH)
STATION_SPACING = Usual(Kind.LENGTH, 80, 300 * KILOMETRE)
GRADIENT = Usual(Kind.GRADIENT, 0, 0.07)
RADIUS = Usual(Kind.LENGTH, 15, 1000 * KILOMETRE)
CANT = Usual(Kind.LENGTH, 0, 0.32)
LOOP = Usual(Kind.LENGTH, 20, 50 * KILOMETRE)
BLOCK = Usual(Kind.LENGTH, 20, 100 * KILOMETRE)
OVERLAP = Usual(Kind.LENGTH, 0, 3 * KILOMETRE)
REACTION = Usual(Kind.TIME, 0, 3 * MINUTE)
DWELL = Usual(Kind.TIME, 0, 15 * MINUTE)
STATION_DWELL = Usual(Kind.TIME, 0, 2 * HOUR)
PER_PASSENGER = Usual(Kind.TIME, 0, 20)
TURNAROUND = Usual(Kind.TIME, 20, 4 * HOUR)
MARGIN = Usual(Kind.SHARE, 0, 1)
TRAIN_LENGTH = Usual(Kind.LENGTH, 8, 7.5 * KILOMETRE)
RATE = Usual(Kind.ACCELERATION, 0.02, 3)
MASS = Usual(Kind.MASS, 5 * TONNE, 50_000 * TONNE)
POWER = Usual(Kind.POWER, 30e3, 30e6)
FORCE = Usual(Kind.FORCE, 3e3, 5e6)

Value = tuple[str, float | None, Usual]
"""What it is, as the scenario calls it; its value, if it has one; and its usual range."""


def report(reading: Reading, scenario: Scenario) -> None:
    """Report the first value of each key that is out of its usual range."""
    odd: dict[str, list[tuple[str, float, Usual]]] = {}
    for name, value, usual in _values(scenario):
        if value and not usual.least <= abs(value) <= usual.most:
            odd.setdefault(name.partition(" at ")[0], []).append((name, value, usual))
    for (name, value, usual), *others in odd.values():
        side, bound = ("less", usual.least) if abs(value) < usual.least else ("more", usual.most)
        shown, limit = (_shown(each, usual.kind, scenario.units) for each in (value, bound))
        findings.report(
            f"{reading.place(name.partition(' ')[0])}: {name} is {shown}, and hardly any railway "
            f"has {side} than {limit}. Check the value and its unit."
            + f" There are {len(others):,} more like it."
            * bool(others)
        )


def _values(scenario: Scenario) -> Iterator[Value]:
    signals, dwell = scenario.signals, scenario.dwell
    yield from _line_values(scenario)
    yield "signals.block_length", signals.block_length, BLOCK
    yield "signals.overlap", signals.overlap, OVERLAP
    yield "signals.sight_time", signals.sight_time, REACTION
    yield "signals.release_time", signals.release_time, REACTION
    yield from (("signals.caution_speeds", each, SPEED) for each in signals.caution_speeds)
    yield "dwell.minimum", dwell.minimum, DWELL
    yield "dwell.per_boarding", dwell.per_boarding, PER_PASSENGER
    yield "dwell.per_alighting", dwell.per_alighting, PER_PASSENGER
    yield "service.running_margin", scenario.running_margin, MARGIN
    yield "service.turnaround", scenario.turnaround, TURNAROUND
    limits = {scenario.line.speed_limit, *(each.speed for each in scenario.line.limits)}
    for kind in scenario.train_types:
        yield from _train_values(kind, limits)


def _line_values(scenario: Scenario) -> Iterator[Value]:
    line, at = scenario.line, scenario.units.distance
    gaps = (abs(b.position - a.position) for a, b in pairwise(line.stations))
    yield "line.stations (their usual spacing)", median(gaps), STATION_SPACING
    for station in line.stations:
        yield f"line.stations min_dwell at {station.name}", station.min_dwell, STATION_DWELL
    yield "line.speed_limit", line.speed_limit, TOP_SPEED
    yield "line.unbalance", line.unbalance, CANT
    for limit in line.limits:
        yield f"line.speed_limits speed at {at(limit.start)}", limit.speed, SPEED
    for grade in line.grades:
        yield f"line.grades gradient at {at(grade.start)}", grade.gradient, GRADIENT
    for curve in line.curves:
        yield f"line.curves radius at {at(curve.start)}", curve.radius, RADIUS
        yield f"line.curves superelevation at {at(curve.start)}", curve.superelevation, CANT
    for loop in line.loops:
        yield f"line.loops length at {at(loop.start)}", loop.length, LOOP
        yield f"line.loops speed at {at(loop.start)}", loop.speed, SPEED
    for track in line.passing_tracks:
        yield f"line.passing_tracks speed at {at(track.start)}", track.speed, SPEED


def _train_values(kind: TrainType, limits: Iterable[float]) -> Iterator[Value]:
    key = f"trains.{kind.name}"
    yield f"{key}.length", kind.length, TRAIN_LENGTH
    if kind.max_speed not in limits:  # which is its default
        yield f"{key}.max_speed", kind.max_speed, TOP_SPEED
    yield f"{key}.acceleration", kind.acceleration, RATE
    yield f"{key}.braking", kind.braking, RATE
    yield f"{key}.mass", kind.mass, MASS
    yield f"{key}.power", kind.power, POWER
    yield f"{key}.max_effort", kind.max_effort, FORCE
    yield f"{key}.effort", max((force for _, force in kind.effort), default=None), FORCE


_SHOWN_IN = {
    Kind.GRADIENT: (0.01, "%"),
    Kind.SHARE: (0.01, "%"),
    Kind.ACCELERATION: (1, "m/s2"),
    Kind.MASS: (TONNE, "t"),
    Kind.POWER: (1e3, "kW"),
    Kind.FORCE: (1e3, "kN"),
}


def _shown(value: float, kind: Kind, units: Units) -> str:
    if kind is Kind.TIME:
        return duration(value)
    if kind is Kind.SPEED:
        size, unit = units.speed_size, units.speed_name
    elif kind is Kind.LENGTH:
        size, unit = (units.distance_size, units.distance_name) if value >= KILOMETRE else (1, "m")
    else:
        size, unit = _SHOWN_IN[kind]
    return f"{float(f'{value / size:.3g}'):,g} {unit}"
