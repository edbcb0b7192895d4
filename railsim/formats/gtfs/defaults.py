"""The signals and trains that a feed does not give. Every figure here is an assumption."""

import math
from dataclasses import dataclass, replace

from railsim.formats.gtfs.routes import Mode
from railsim.model import Assumption, Line, Scenario, Signals, Timetable, TrainType, Units
from railsim.model.units import FOOT, KMH, MILE, MPH, counted
from railsim.planning.fitting import Performance, fit

ASPECTS = 4
STOPPING_ROOM = 1.1  # blocks hold the braking distance this many times
CAUTION_SHARES = (0.4, 0.6)  # of the line speed, under Approach and Advance Approach


@dataclass(frozen=True)
class Practice:
    """What is usual for a mode, in SI units, and the `best` that its trains can plausibly do."""

    length: float
    capacity: int
    block_length: float
    sight_time: float
    usual: Performance
    best: Performance


PRACTICE = {
    Mode.COMMUTER: Practice(
        200, 1200, 1000, 8, Performance(130 * KMH, 0.5, 0.6, 30), Performance(320 * KMH, 1, 1, 15)
    ),
    Mode.METRO: Practice(
        150, 1000, 250, 5, Performance(80 * KMH, 0.9, 0.9, 25), Performance(130 * KMH, 1.3, 1.2, 10)
    ),
    Mode.LIGHT_RAIL: Practice(
        50, 300, 100, 3, Performance(60 * KMH, 1, 1, 20), Performance(105 * KMH, 1.3, 1.3, 5)
    ),
}


def equip(name: str, line: Line, timetable: Timetable, mode: Mode, units: Units) -> Scenario:
    """A scenario with a fitted train and speeds, and blocks in which that train can stop."""
    practice = PRACTICE[mode]
    usual = practice.usual
    kind = TrainType(
        mode.name.lower(),
        length=_rounded_up(practice.length, 50 * FOOT if units.imperial else 1),
        max_speed=usual.speed,
        braking=usual.braking,
        acceleration=usual.acceleration,
        capacity=practice.capacity,
    )
    scenario = fit(
        Scenario(name, line, (kind,), timetable=timetable, units=units), usual, practice.best
    )
    scenario = replace(scenario, signals=_signals(scenario.train_type(), practice, units))
    return replace(scenario, assumptions=_assumptions(scenario, mode))


def _rounded_up(value: float, step: float) -> float:
    return step * math.ceil(value / step - 1e-9)


def _signals(kind: TrainType, practice: Practice, units: Units) -> Signals:
    to_stop = STOPPING_ROOM * kind.max_speed**2 / (2 * kind.braking)
    block = max(practice.block_length, to_stop / (ASPECTS - 2))
    step = 5 * (MPH if units.imperial else KMH)
    return Signals(
        aspects=ASPECTS,
        block_length=_rounded_up(block, MILE / 100 if units.imperial else 50),
        sight_time=practice.sight_time,
        caution_speeds=tuple(_rounded_up(share * kind.max_speed, step) for share in CAUTION_SHARES),
    )


def _assumptions(scenario: Scenario, mode: Mode) -> tuple[Assumption, ...]:
    line, signals, kind, units = (
        scenario.line, scenario.signals, scenario.train_type(), scenario.units,
    )  # fmt: skip
    usual, fitted = f"assumed for {mode}", "fitted to the feed's times"
    train = f"trains.{kind.name}"
    length = f"{kind.length / FOOT:.0f} ft" if units.imperial else f"{kind.length:.0f} m"
    rows = [
        ("signals.block_length", units.distance(signals.block_length), f"{usual}; room to stop"),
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
    ]
    if line.limits:
        rows.append(("line.limits", counted(len(line.limits), "slower section"), fitted))
    return tuple(Assumption(*row) for row in rows)
