"""`[trains.NAME]`: one table for each train type. The first is the default."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from railsim.formats.quantities import Kind
from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import (
    Acceleration,
    Area,
    Capacity,
    Count,
    Flag,
    Force,
    Length,
    Mass,
    Number,
    Power,
    Rows,
    Speed,
    Text,
    fraction,
    measured,
)
from railsim.formats.synonyms import DEFAULT_TRAIN
from railsim.model import Diesel, Resistance, Scenario, TrainType
from railsim.model.errors import require
from railsim.model.units import FOOT, MPH, POUND_FORCE, SHORT_TON

DEFAULTS: dict[str, Any] = {"length": 200.0, "braking": 0.5}
DEFAULT_ACCELERATION = 0.5
LEADING_DRAG, TRAILING_DRAG = 0.0024, 0.00034
DEFAULT_AREA = 120 * FOOT**2

_FORCE_KEYS = ("power", "max_effort", "effort")
_FORCE_FACTORS = ("rotating_mass", "efficiency", "adhesion")


class ResistanceSection(Section):
    a: Annotated[float, *measured(Kind.FORCE, "N", "lbf")] | None = None
    b: Annotated[float, *measured(Kind.FORCE_PER_SPEED, "N/(km/h)", "lbf/mph")] | None = None
    c: Annotated[float, *measured(Kind.FORCE_PER_SPEED_SQUARED, "N/(km/h)2", "lbf/mph2")] | None = (
        None
    )


class DieselSection(Section):
    consumption: Annotated[float, *measured(Kind.VOLUME_PER_ENERGY, "L/kWh", "gal/hp/h")] | None = (
        None
    )
    idle: Annotated[float, *measured(Kind.VOLUME_PER_TIME, "L/h", "gal/h")] | None = None


def _diesel_table(value: Any) -> Any:
    require(isinstance(value, bool | dict), "give true, false or { consumption, idle }.")
    return value if isinstance(value, dict) else {} if value else None


class EffortRow(Section):
    other_headings: ClassVar = {"force": "effort|tractive effort"}
    speed: Speed
    force: Force


class VehicleRow(Section):
    name: Text | None = None
    count: Count = 1
    mass: Mass
    length: Length | None = None
    axles: Count = 4
    area: Area = DEFAULT_AREA
    drag: Number | None = None
    powered: Flag = False


class TrainSection(Section):
    railtoolkit: Text | None = None
    vehicles: Rows | None = None
    length: Length | None = None
    max_speed: Speed | None = None
    acceleration: Acceleration | None = None
    braking: Acceleration | None = None
    capacity: Capacity | None = None
    mass: Mass | None = None
    power: Power | None = None
    efficiency: Annotated[float, *fraction(as_share=True)] | None = None
    max_effort: Force | None = None
    effort: Rows | None = None
    rotating_mass: Number | None = None
    adhesion: Annotated[float, *fraction(as_share=False)] | None = None
    adhesive_mass: Mass | None = None
    resistance: ResistanceSection | None = None
    diesel: Annotated[DieselSection | None, BeforeValidator(_diesel_table)] = None


def read(reading: Reading) -> tuple[TrainType, ...]:
    types = reading.document.get("trains", {})
    require(isinstance(types, dict), "write each train type as [trains.NAME].")
    for name, table in types.items():
        example = next((key for key, value in types.items() if isinstance(value, dict)), "NAME")
        require(name.strip(), "a train type has no name. Write it as [trains.NAME].")
        require(
            isinstance(table, dict),
            f'"{name}" must belong to a train type, as in trains.{example}.{name}.',
        )
    return tuple(_train_type(reading, name) for name in types or [DEFAULT_TRAIN])


def _train_type(reading: Reading, name: str) -> TrainType:
    """Keys in the file come first, then what its vehicles give, then the defaults."""
    key = f"trains.{name}"
    section = reading.section(key, TrainSection)
    values = _from_stock(reading, key, section) | _own_values(reading, key, section)
    line = reading.line
    defaults = DEFAULTS.copy()
    defaults["max_speed"] = max([line.speed_limit, *(limit.speed for limit in line.limits)])
    if not any(values.get(force) is not None for force in _FORCE_KEYS):
        defaults["acceleration"] = DEFAULT_ACCELERATION
    require(
        values.get("acceleration") is None or "acceleration" in defaults,
        f"{key} is moved by either acceleration or forces, and has both. Remove acceleration, "
        f"or else {' and '.join(force for force in _FORCE_KEYS if values.get(force))}.",
    )
    kind = TrainType(name, **defaults | values)
    _check_plausible(kind)
    if line.measured:
        _record_defaults(reading, key, kind, values)
    return kind


def _from_stock(reading: Reading, key: str, section: TrainSection) -> dict[str, Any]:
    require(
        section.railtoolkit is None or section.vehicles is None,
        f"{key} has both railtoolkit and vehicles. Keep one.",
    )
    if section.railtoolkit is None:
        return _from_vehicles(reading.rows(f"{key}.vehicles", section.vehicles, VehicleRow))
    from railsim.formats.railtoolkit import read_train, split_id

    file, id = split_id(section.railtoolkit)
    kind, defaulted = read_train(reading.path(file), id=id)
    reading.defaults(key, TrainSection, kind, *defaulted, reason="railtoolkit's default")
    return {name: value for name, value in vars(kind).items() if name not in ("name", "capacity")}


def _from_vehicles(rows: Sequence[tuple[str, VehicleRow]]) -> dict[str, Any]:
    """Length, masses and resistance: `1.3W + 29n + 0.03WV + cAV²` lbf for each vehicle."""
    for place, row in rows:
        with placed(place):
            for name, value in row.given("count", "mass", "length", "axles", "area").items():
                require(value > 0, f"{name} must be above zero.")
            require(0 <= (row.drag or 0) < 0.1, "drag is Davis's c, such as 0.0024.")
            require(
                (row.length is None) == (rows[0][1].length is None),
                "give every vehicle a length, or none.",
            )
    if not rows:
        return {}
    vehicles, first = [row for _, row in rows], rows[0][1]
    mass = sum(each.count * each.mass for each in vehicles)
    air = sum(v.count * v.area * (TRAILING_DRAG if v.drag is None else v.drag) for v in vehicles)
    air += first.area * (LEADING_DRAG - TRAILING_DRAG) if first.drag is None else 0
    resistance = Resistance(
        (1.3 * mass / SHORT_TON + 29 * sum(v.count * v.axles for v in vehicles)) * POUND_FORCE,
        0.03 * mass / SHORT_TON * POUND_FORCE / MPH,
        air / FOOT**2 * POUND_FORCE / MPH**2,
    )
    totals = {
        "length": round(sum(each.count * (each.length or 0) for each in vehicles), 6),
        "adhesive_mass": sum(each.count * each.mass for each in vehicles if each.powered),
    }
    return {"mass": mass, "resistance": resistance} | {at: x for at, x in totals.items() if x}


def _own_values(reading: Reading, key: str, section: TrainSection) -> dict[str, Any]:
    values = section.given()
    for source in ("railtoolkit", "vehicles"):
        values.pop(source, None)
    if section.effort is not None:
        rows = reading.rows(f"{key}.effort", section.effort, EffortRow)
        values["effort"] = tuple((row.speed, row.force) for _, row in rows)
    if section.resistance is not None:
        values["resistance"] = Resistance(**section.resistance.given())
    if reading.has(f"{key}.diesel"):
        values["diesel"] = section.diesel and _diesel(reading, f"{key}.diesel", section.diesel)
    return values


def _diesel(reading: Reading, key: str, section: DieselSection) -> Diesel:
    require(min(section.given().values(), default=0) >= 0, f"{key} cannot be negative.")
    diesel = Diesel(**section.given("idle"))
    if section.consumption is not None:
        diesel = replace(diesel, per_joule=section.consumption)
    for name, value in _spell_diesel(diesel, Writing(reading.frame)).items():
        if not reading.has(f"{key}.{name}"):
            reading.assume(f"{key}.{name}", value)
    return diesel


def _check_plausible(kind: TrainType) -> None:
    train = f'Train type "{kind.name}"'
    require(kind.adhesion <= 1, f"{train}: adhesion is a coefficient of at most 1, such as 0.25.")
    require(
        (kind.adhesive_mass or 0) <= kind.moving_mass,
        f"{train}: adhesive_mass is more than the train's mass. Check their units.",
    )


def _record_defaults(reading: Reading, key: str, kind: TrainType, given: dict[str, Any]) -> None:
    names = ["length", "acceleration", "braking", *["capacity"] * reading.has("demand")]
    names += _factors_that_matter(kind)
    reading.defaults(key, TrainSection, kind, *(name for name in names if name not in given))
    if "max_speed" not in given:
        reading.defaults(key, TrainSection, kind, "max_speed", reason="the line's highest limit")
    if kind.acceleration is None and "resistance" not in given:
        reading.assume(f"{key}.resistance", "none")


def _factors_that_matter(kind: TrainType) -> list[str]:
    factors = ["rotating_mass", "adhesion"] if kind.acceleration is None else []
    return factors + ["efficiency"] * bool(kind.power or kind.diesel)


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    return {
        kind.name: _write_type(kind, writing, f"effort_{number}.csv")
        for number, kind in enumerate(scenario.train_types, start=1)
    }


def _write_type(kind: TrainType, writing: Writing, effort_file: str) -> dict[str, Any]:
    plain = ("length", "max_speed", "acceleration", "braking", "capacity", "mass", "power")
    names = (*plain, "max_effort", "adhesive_mass", *_factors_that_matter(kind))
    effort = [{"speed": speed, "force": force} for speed, force in kind.effort]
    resists = kind.resistance != Resistance()
    return {
        **writing.values(TrainSection, kind, *names),
        **writing.changed(TrainSection, kind, *_FORCE_FACTORS),
        "effort": writing.rows(effort_file, EffortRow, effort),
        "resistance": writing.values(ResistanceSection, kind.resistance) if resists else None,
        "diesel": kind.diesel and _spell_diesel(kind.diesel, writing),
    }


def _spell_diesel(diesel: Diesel, writing: Writing) -> dict[str, Any]:
    return writing.spell(DieselSection, consumption=diesel.per_joule, idle=diesel.idle)
