"""`[signals]`: aspects, blocks and the times that the conflict rule allows for."""

from typing import Any, ClassVar

from railsim.formats import limits
from railsim.formats.sections.base import PlacedError, Section
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import (
    Count,
    Duration,
    Heading,
    Length,
    Place,
    Position,
    Rows,
    Speed,
    Text,
)
from railsim.model import Direction, Line, Scenario, Signal, Signals
from railsim.model.errors import require
from railsim.model.line import SAME_PLACE


class SignalsSection(Section):
    aspects: Count | None = None
    block_length: Position | None = None
    positions: Rows | None = None
    sight_time: Duration | None = None
    release_time: Duration | None = None
    overlap: Length | None = None
    caution_speeds: list[Speed] | None = None
    passing_wait: Duration | None = None


class SignalRow(Section):
    other_headings: ClassVar = {"position": "milepost|mileage|chainage|km|mi", "name": "signal"}
    position: Place
    direction: Heading = None
    name: Text | None = None


def read(reading: Reading) -> Signals:
    section, line = reading.section("signals", SignalsSection), reading.line
    values = section.given()
    values["positions"] = _positions(reading, section)
    if section.caution_speeds is not None:
        values["caution_speeds"] = tuple(section.caution_speeds)
        require(
            sorted(section.caution_speeds) == section.caution_speeds,
            "list caution_speeds from the slowest, which is the speed under Approach.",
        )
    signals = Signals(**values)
    limits.ASPECTS.check(signals.aspects, "aspects")
    if line.measured:
        names = _keys_that_matter(signals, line)
        if "block_length" in names:
            limits.BLOCKS.check(line.length / signals.block_length, "block_length")
        reading.defaults("signals", SignalsSection, signals, *names)
    return signals


def _positions(reading: Reading, section: SignalsSection) -> tuple[Signal, ...]:
    rows, line = reading.rows("signals.positions", section.positions, SignalRow), reading.line
    limits.BLOCKS.check(len(rows) / 2, "positions")
    seen = set()
    for place, row in rows:
        for direction in [row.direction] if row.direction else Direction:
            if (row.position, direction) in seen:
                raise PlacedError(f"{place}: there is already a signal here. Remove one.")
            seen.add((row.position, direction))
    chainages = [line.chainage(row.position, Direction.FORWARD) for _, row in rows]
    require(
        not rows or any(-SAME_PLACE <= at <= line.length + SAME_PLACE for at in chainages),
        "every signal in positions is off the line. Give positions as the station table does.",
    )
    return tuple(Signal(**row.given()) for _, row in rows)


def _keys_that_matter(signals: Signals, line: Line) -> list[str]:
    faced = {signal.direction for signal in signals.positions}
    spaced = None not in faced and len(faced) < len(Direction)
    return [
        "aspects",
        *["block_length"] * spaced,
        *("sight_time", "release_time", "caution_speeds"),
        *["passing_wait"] * bool(line.passing_tracks or line.single_track),
    ]


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    signals = scenario.signals
    names = _keys_that_matter(signals, scenario.line)
    return {
        **writing.values(SignalsSection, signals, *names),
        **writing.changed(SignalsSection, signals, "block_length", "overlap", "passing_wait"),
        "positions": writing.rows("signals.csv", SignalRow, map(vars, signals.positions)),
    }
