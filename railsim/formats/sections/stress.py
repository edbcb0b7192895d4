"""`[stress]`: what may go wrong in a stress test."""

from dataclasses import replace
from typing import Annotated, Any, get_args

from pydantic import PlainSerializer

from railsim.formats.quantities import Kind
from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import (
    Count,
    Duration,
    Heading,
    Number,
    Rows,
    Share,
    StationName,
    Text,
    Window,
    measured,
    one_of,
)
from railsim.formats.sections.line import LimitRow
from railsim.formats.times import format_time
from railsim.model import Line, Scenario, SpeedLimit
from railsim.model.errors import require
from railsim.model.stress import (
    Against,
    Hold,
    LocalDelay,
    Mishap,
    Passengers,
    Sources,
    Stage,
    Stress,
    TemporaryLimit,
)

SETTINGS = (
    *("disturbances", "passengers", "demand_change", "runs"),
    *("on_time_within", "target", "recovered_within"),
    *("day_spread", "margin_used", "delay_against", "learned_days"),
)
"""The keys that hold one value each."""


class MishapSection(Section):
    share: Share | None = None
    distribution: Text | None = None
    shape: list[Number] | Number | None = None


class DelaySection(MishapSection):
    mean: Duration | None = None
    most: Duration | None = None


class SlownessSection(MishapSection):
    mean: Share | None = None
    most: Share | None = None


MISHAPS = {
    "late_start": DelaySection,
    "dwell_overrun": DelaySection,
    "slow_running": SlownessSection,
    "incidents": DelaySection,
}

PLACES_FILE = "disturbances.csv"

_SPELT_AS_TEXT = PlainSerializer(lambda ends: "-".join(map(format_time, ends)))

Seconds = Annotated[float, *measured(Kind.TIME, "s", "s")]


class PlaceRow(Section):
    stage: Annotated[Stage, *one_of(Stage)]
    station: StationName
    to: StationName | None = None
    direction: Heading = None
    type: Text | None = None
    window: Annotated[tuple[float, float], get_args(Window)[1], _SPELT_AS_TEXT] | None = None
    always: Seconds | None = None
    share: Share | None = None
    mean: Seconds | None = None
    incidents: Share | None = None
    records: Count | None = None


class HoldRow(Section):
    train: Text
    station: StationName
    duration: Duration


class TemporaryLimitRow(LimitRow):
    window: Window | None = None

    def incident(self, line: Line) -> TemporaryLimit:
        limit = SpeedLimit(self.start, self.end, self.speed, self.direction)
        low, high = sorted(station.position for station in (line.stations[0], line.stations[-1]))
        require(
            limit.high > low and limit.low < high,
            "the speed limit is off the line. Give positions as the station table does.",
        )
        return TemporaryLimit(limit, self.window)


class StressSection(Section):
    disturbances: Annotated[Sources, *one_of(Sources)] | None = None
    late_start: DelaySection | None = None
    dwell_overrun: DelaySection | None = None
    slow_running: SlownessSection | None = None
    passengers: Annotated[Passengers, *one_of(Passengers)] | None = None
    holds: Rows | None = None
    speed_limits: Rows | None = None
    demand_change: Share | None = None
    runs: Count | None = None
    on_time_within: Duration | None = None
    target: Share | None = None
    recovered_within: Duration | None = None
    places: Rows | None = None
    incidents: DelaySection | None = None
    day_spread: Share | None = None
    margin_used: Share | None = None
    delay_against: Annotated[Against, *one_of(Against)] | None = None
    learned_days: Count | None = None


def read(reading: Reading) -> Stress:
    section = reading.section("stress", StressSection)
    holds, limits = [], []
    for place, hold in reading.rows("stress.holds", section.holds, HoldRow):
        with placed(place):
            holds.append(Hold(**hold.given()))
    for place, limit in reading.rows(
        "stress.speed_limits", section.speed_limits, TemporaryLimitRow
    ):
        with placed(place):
            limits.append(limit.incident(reading.line))
    places = []
    for place, row in reading.rows("stress.places", section.places, PlaceRow):
        with placed(place):
            reading.scenario.train_type(row.type)
            places.append(LocalDelay(**row.given()))
    mishaps: dict[str, Any] = {
        name: _mishap(reading, name, given) for name, given in section.given(*MISHAPS).items()
    }
    stress = Stress(
        **section.given(*SETTINGS),
        **mishaps,
        holds=tuple(holds),
        speed_limits=tuple(limits),
        places=tuple(places),
    )
    for name, mishap in stress.mishaps.items():
        if stress.random and mishap:
            reading.defaults(
                f"stress.{name}", MISHAPS[name], mishap, "share", "mean", "distribution"
            )
    spreads = (name for name in ("day_spread", "margin_used") if getattr(stress.extras, name))
    reading.defaults("stress", StressSection, stress.extras, *(spreads if stress.random else ()))
    reading.defaults("stress", StressSection, stress, "on_time_within", "target")
    return stress


def _mishap(reading: Reading, name: str, section: MishapSection) -> Mishap:
    """The keys that are given, over the defaults of the one called `name`."""
    values = section.given()
    if (shape := section.shape) is not None:
        values["shape"] = tuple(shape) if isinstance(shape, list) else (shape,)
    elif section.distribution:
        values["shape"] = ()
    with placed(f"{reading.place(f'stress.{name}')}: stress.{name}"):
        return replace(Stress().mishaps[name], **values)


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    stress = scenario.stress
    table = writing.changed(StressSection, stress, *SETTINGS)
    for name, mishap in stress.mishaps.items():
        if getattr(stress, name) != getattr(Stress, name):
            keys = "share", "mean", "distribution", "most"
            table[name] = writing.values(MISHAPS[name], mishap, *keys)
            table[name] |= {"shape": list(mishap.shape)} if mishap.shape else {}
    if stress.places:
        table["places"] = writing.rows(PLACES_FILE, PlaceRow, map(vars, stress.places))
    if stress.holds:
        table["holds"] = [writing.spell(HoldRow, **vars(hold)) for hold in stress.holds]
    if stress.speed_limits:
        table["speed_limits"] = [
            writing.spell(TemporaryLimitRow, **vars(each.limit), window=each.window)
            for each in stress.speed_limits
        ]
    return table
