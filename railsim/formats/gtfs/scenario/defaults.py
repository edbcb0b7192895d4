"""The signals and trains that a feed does not give. Every figure here is an assumption."""

import math
from dataclasses import dataclass, replace

from railsim.formats.gtfs.day.routes import Mode
from railsim.formats.quantities import Kind, parse_quantity
from railsim.model import (
    Assumption,
    Demand,
    Line,
    Scenario,
    Signals,
    Timetable,
    Train,
    TrainType,
    Units,
)
from railsim.model.demand import suggested_informed
from railsim.model.units import FOOT, KMH, MINUTE, counted, duration
from railsim.planning.fitting import Performance, fit

ASPECTS = 4
STOPPING_ROOM = 1.1  # blocks hold the braking distance this many times
CAUTION_SHARES = (0.4, 0.6)  # of the line speed, under Approach and Advance Approach


@dataclass(frozen=True)
class Practice:
    """What is usual for a mode, in SI units, and the `best` and `least` of its trains."""

    length: float
    capacity: int
    block_length: float
    sight_time: float
    turnaround: float
    usual: Performance
    best: Performance
    least: Performance


PRACTICE = {
    Mode.COMMUTER: Practice(
        *(200, 1200, 1000, 8, 10 * MINUTE),
        usual=Performance(130 * KMH, 0.5, 0.6, 30),
        best=Performance(320 * KMH, 1, 1, 15),
        least=Performance(130 * KMH, 0.3, 0.4, 25),
    ),
    Mode.METRO: Practice(
        *(150, 1000, 250, 5, 4 * MINUTE),
        usual=Performance(80 * KMH, 0.9, 0.9, 25),
        best=Performance(130 * KMH, 1.3, 1.2, 10),
        least=Performance(80 * KMH, 0.6, 0.7, 25),
    ),
    Mode.LIGHT_RAIL: Practice(
        *(50, 300, 100, 3, 3 * MINUTE),
        usual=Performance(60 * KMH, 1, 1, 20),
        best=Performance(105 * KMH, 1.3, 1.3, 5),
        least=Performance(60 * KMH, 0.7, 0.8, 20),
    ),
}


def equip(
    name: str, line: Line, timetable: Timetable, mode: Mode, units: Units, whole: bool
) -> Scenario:
    """A scenario with a fitted train and speeds, and blocks in which that train can stop.

    Trains are linked only if the timetable is the `whole` of their trips. One that was cut runs
    on beyond the corridor, and does not form the next departure from where it ends.
    """
    practice = PRACTICE[mode]
    usual = practice.usual
    kind = TrainType(
        mode.name.lower(),
        length=_rounded_up(practice.length, 50, "ft") if units.imperial else practice.length,
        max_speed=usual.speed,
        braking=usual.braking,
        acceleration=usual.acceleration,
        capacity=practice.capacity,
    )
    scenario = Scenario(
        name,
        line,
        (kind,),
        demand=Demand(informed=suggested_informed(timetable, line)),
        timetable=timetable,
        units=units,
        turnaround=_turnaround(timetable, line, practice.turnaround),
        link_trains=whole and any(train.vehicle is None for train in timetable.trains),
        rounding=MINUTE if timetable.rounding == MINUTE else None,
    )
    scenario = fit(scenario, usual, practice.best, practice.least)
    top = _speed(scenario.line.speed_limit, units)
    limits = tuple(replace(each, speed=_speed(each.speed, units)) for each in scenario.line.limits)
    kind = replace(scenario.train_type(), max_speed=top)
    scenario = replace(
        scenario,
        line=replace(scenario.line, speed_limit=top, limits=limits),
        train_types=(kind,),
        signals=_signals(kind, practice, units),
    )
    return replace(scenario, assumptions=_assumptions(scenario, mode))


def _turnaround(timetable: Timetable, line: Line, usual: float) -> float:
    """The `usual` one, unless a vehicle turns in less, once its times' rounding is taken off."""
    latest: dict[str | None, Train] = {}
    shortest = math.inf
    for train in timetable.trains:
        before, latest[train.vehicle] = latest.get(train.vehicle), train
        if train.vehicle and before and before.direction(line) is not train.direction(line):
            shortest = min(shortest, train.start - (before.calls[-1].arrival or 0))
    return max(min(usual, shortest - timetable.rounding), 0.0)


def _rounded_up(value: float, step: float, unit: str, kind: Kind = Kind.LENGTH) -> float:
    """`value` raised to a multiple of `step` `unit`s, exactly as a scenario file would give it."""
    steps = math.ceil(value / parse_quantity(f"{step} {unit}", kind) - 1e-9)
    return parse_quantity(f"{steps * step:.2f} {unit}", kind)


def _speed(value: float, units: Units) -> float:
    return _rounded_up(value, 5, units.speed_name, Kind.SPEED)


def _signals(kind: TrainType, practice: Practice, units: Units) -> Signals:
    to_stop = STOPPING_ROOM * kind.max_speed**2 / (2 * kind.braking)
    block = max(practice.block_length, to_stop / (ASPECTS - 2))
    step, unit = (0.01, "mi") if units.imperial else (50, "m")
    return Signals(
        aspects=ASPECTS,
        block_length=_rounded_up(block, step, unit),
        sight_time=practice.sight_time,
        caution_speeds=tuple(_speed(share * kind.max_speed, units) for share in CAUTION_SHARES),
    )


def _assumptions(scenario: Scenario, mode: Mode) -> tuple[Assumption, ...]:
    line, signals, units = scenario.line, scenario.signals, scenario.units
    kind = scenario.train_type()
    usual, fitted = f"chosen for a {mode} line", "fitted to the feed's times"
    train = f"trains.{kind.name}"
    length = f"{kind.length / FOOT:.0f} ft" if units.imperial else f"{kind.length:.0f} m"
    rows = [
        (
            "signals.block_length",
            units.distance(signals.block_length),
            f"{usual}, with room to stop",
        ),
        ("signals.aspects", str(signals.aspects), usual),
        ("line.speed_limit", units.speed(line.speed_limit), fitted),
        (f"{train}.acceleration", f"{kind.acceleration:g} m/s2", fitted),
        (f"{train}.braking", f"{kind.braking:g} m/s2", fitted),
        ("dwell.minimum", f"{scenario.dwell.minimum:g} s", fitted),
        (f"{train}.max_speed", units.speed(kind.max_speed), fitted),
        (f"{train}.length", length, usual),
        (f"{train}.capacity", f"{kind.capacity:.0f}", usual),
        ("signals.sight_time", f"{signals.sight_time:g} s", usual),
        ("signals.release_time", f"{signals.release_time:g} s", usual),
        ("signals.caution_speeds", ", ".join(map(units.speed, signals.caution_speeds)), usual),
        ("service.running_margin", f"{scenario.running_margin * 100:.0f} %", fitted),
    ]
    if line.limits:
        rows.append(("line.speed_limits", counted(len(line.limits), "slower section"), fitted))
    if own := sum(station.min_dwell is not None for station in line.stations):
        rows.append(
            ("line.stations", f"min_dwell at {counted(own, 'station')}", f"dwells {fitted}")
        )
    turn = scenario.turnaround or 0.0
    why = usual if turn == PRACTICE[mode].turnaround else "within the shortest turn in the feed"
    rows.append(("service.turnaround", duration(turn), why))
    if scenario.link_trains:
        rows.append(("service.link_trains", "true", "the feed does not give every train's vehicle"))
    if scenario.rounding:
        rows.append(("service.rounding", "1 min", "the feed's times are whole minutes"))
    informed = f"{scenario.demand.informed * 100:.0f} %"
    rows.append(("demand.informed", informed, "suits the feed's headways"))
    return tuple(Assumption(*row) for row in rows)
