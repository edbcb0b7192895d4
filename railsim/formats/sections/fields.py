"""The types of a section's keys. Each reads a TOML value or a table's cell, and spells it back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from railsim.formats.numbers import decimal_marks, leading_number, parse_number
from railsim.formats.quantities import Kind, format_quantity, parse_quantity
from railsim.formats.sections.base import Section, placed
from railsim.formats.tables import Row, StationFinder
from railsim.formats.times import format_time, parse_time, parse_window, window_ends
from railsim.formats.wording import quoted
from railsim.model import Direction, InputError, Line, Units
from railsim.model.errors import did_you_mean, require

LARGEST = 1e12
SMALLEST = 1e-15
SLOWEST = 0.01
"""No real value comes near these in SI units, and one beyond them would overflow later."""


@dataclass(frozen=True)
class Frame:
    """What a value's meaning and spelling depend on: the stations, and the display units."""

    line: Line | None
    units: Units

    @cached_property
    def stations(self) -> StationFinder:
        if self.line is None:
            raise InputError("a station cannot be named here.")
        return StationFinder(self.line)


class Cell(NamedTuple):
    """A value that is still in a table file, which knows its units and its decimal mark."""

    row: Row
    column: str


def typed(
    parse: Callable[[Any, Frame], Any],
    spell: Callable[[Any, Frame], Any] = lambda value, _: value,
    read: Callable[[Row, str, Frame], Any] | None = None,
) -> tuple[Any, Any]:
    """Annotations for a type that is parsed from TOML, spelt back, and read from a cell.

    With no `read`, a cell's text goes to `parse`.
    """

    def validate(value: Any, info: Any) -> Any:
        if not isinstance(value, Cell):
            return parse(value, info.context)
        with placed():
            if read:
                return read(value.row, value.column, info.context)
            return value.row.read(value.column, lambda text: parse(text, info.context))

    def serialize(value: Any, info: Any) -> Any:
        return spell(value, info.context)

    return PlainValidator(validate), PlainSerializer(serialize)


def measured(kind: Kind, metric: str = "", imperial: str = "") -> tuple[Any, Any]:
    """Annotations for a quantity. It is written in the first of the listed units that suits it."""

    def spell(value: float, frame: Frame) -> str:
        lists = (imperial, metric) if frame.units.imperial else (metric, imperial)
        units = " ".join(lists).split() or kind.value[:: -1 if frame.units.imperial else 1]
        texts = [format_quantity(value, kind, unit) for unit in units]
        first = format_quantity(value, kind, *units)
        return first if len(first) <= min(map(len, texts)) + 4 else min(texts, key=len)

    return typed(
        lambda value, _: _bounded(parse_quantity(_single(value), kind), kind),
        spell,
        lambda row, column, _: _quantity_in(row, column, kind),
    )


def fraction(*, as_share: bool) -> tuple[Any, Any]:
    """Annotations for a part of one, given as `0.85` or `85 %`, and written `as_share` or bare."""

    def parse(value: Any, _: Frame) -> float:
        text = _text(value)
        if decimal_marks(text) and (not as_share or _number(text) <= 1):
            return _number(text)
        return _bounded(parse_quantity(text, Kind.SHARE))

    validator, bare = typed(parse, _plain)
    return validator, measured(Kind.SHARE)[1] if as_share else bare


def one_of(choices: type[StrEnum]) -> tuple[Any, Any]:
    """Annotations for one of a few words, in any letter case."""

    def parse(value: Any, _: Frame) -> StrEnum:
        word = _text(value).casefold()
        known = {choice.casefold(): choice for choice in choices}
        if word not in known:
            hint = did_you_mean(word, choices) or f" Use {' or '.join(choices)}."
            raise InputError(f"{quoted(word)} is not understood.{hint}")
        return known[word]

    return typed(parse, lambda choice, _: str(choice))


def _quantity_in(row: Row, column: str, kind: Kind) -> float:
    number = row.quantity(column, kind)
    return row.read(column, lambda _: _bounded(number, kind))


def _bounded(number: float, kind: Kind | None = None) -> float:
    least = SLOWEST if kind is Kind.SPEED else SMALLEST
    require(abs(number) <= LARGEST, "the value is too large. Check it and its unit.")
    require(not 0 < abs(number) < least, "the value is too small. Check it and its unit.")
    return number


def _single(value: Any) -> Any:
    require(not isinstance(value, list | dict), "give a single value, not a list or a table.")
    require(not isinstance(value, bool), f"{str(value).lower()} is not a value for this key.")
    return value


def printable(text: str) -> str:
    """With spaces for control characters, which a comment cannot hold and no name needs."""
    return "".join(" " if each < " " or each == "\x7f" else each for each in text)


def _text(value: Any, _: Frame | None = None) -> str:
    text = printable(str(_single(value))).strip()
    require(text, "the text is empty. Fill it in, or remove the key.")
    return text


def _number(value: Any, _: Frame | None = None) -> float:
    return _bounded(parse_number(_text(value)))


def _whole(number: float) -> int:
    require(number.is_integer(), f"{number:g} is not a whole number.")
    return int(number)


def _flag(value: Any, _: Frame) -> bool:
    words = {"true": True, "yes": True, "false": False, "no": False}
    require(str(value).casefold() in words, "it must be true or false.")
    return words[str(value).casefold()]


def _window(value: Any, _: Frame) -> tuple[float, float]:
    ends = window_ends(value) if isinstance(value, str) else value
    require(
        isinstance(ends, list) and len(ends) == 2, 'give a start and an end, as ["06:00", "09:00"].'
    )
    return parse_window(*(_text(end) for end in ends))


def _station(value: Any, frame: Frame) -> str:
    return frame.stations.line.names[frame.stations.index(_text(value))]


def _place(value: Any, frame: Frame) -> float:
    text = _text(value)
    named = isinstance(value, str) and frame.stations.find(text) is not None
    if named or not leading_number(text):
        return frame.stations.line.stations[frame.stations.index(text)].position
    return _bounded(parse_quantity(text, Kind.LENGTH))


def _place_in(row: Row, column: str, frame: Frame) -> float:
    """A number under a heading with a unit is a position, even if a station has that name."""
    text = row.cell(column)
    numeric = row.columns[column].unit and decimal_marks(text)
    if not numeric and (row.grid.stations.find(text) is not None or not leading_number(text)):
        return frame.stations.line.stations[row.station(column)].position
    return _quantity_in(row, column, Kind.LENGTH)


def _spell_place(position: float, frame: Frame) -> str:
    for station in frame.line.stations if frame.line else ():
        if station.position == position:
            return station.name
    return format_quantity(position, Kind.LENGTH, frame.units.distance_name, "km", "mi")


def _direction(value: Any, frame: Frame) -> Direction | None:
    text = _text(value)
    words = {"forward": Direction.FORWARD, "reverse": Direction.REVERSE, "both": None}
    if text.casefold() in words:
        return words[text.casefold()]
    line = frame.stations.line
    toward, _, end = text.partition(" ")
    if toward.casefold() in ("to", "toward", "towards"):
        row = frame.stations.index(end.strip())
        if row in (0, len(line.stations) - 1):
            return Direction.FORWARD if row else Direction.REVERSE
    raise InputError(
        f'{quoted(text)} is not a direction. Use "{line.heading(Direction.FORWARD)}" (forward), '
        f'"{line.heading(Direction.REVERSE)}" (reverse) or "both".'
    )


def _capacity(value: Any, _: Frame) -> float:
    return math.inf if _text(value).casefold() in ("unlimited", "inf") else _number(value)


def _plain(number: float, _: Frame | None = None) -> float | str:
    if number == math.inf:
        return "unlimited"
    return int(number) if float(number).is_integer() else float(number)


Text = Annotated[str, *typed(_text)]
Number = Annotated[float, *typed(_number, _plain, lambda row, column, _: row.number(column))]
Count = Annotated[int, *typed(lambda value, _: _whole(_number(value)))]
Capacity = Annotated[float, *typed(_capacity, _plain)]
Flag = Annotated[bool, *typed(_flag, read=lambda row, column, _: row.flag(column))]

Length = Annotated[float, *measured(Kind.LENGTH, "m", "ft")]
Position = Annotated[float, *measured(Kind.LENGTH, "km", "mi")]
Height = Annotated[float, *measured(Kind.LENGTH, "mm", "in")]
Area = Annotated[float, *measured(Kind.AREA, "m2", "ft2")]
Speed = Annotated[float, *measured(Kind.SPEED, "km/h", "mph")]
Acceleration = Annotated[float, *measured(Kind.ACCELERATION, "m/s2", "mph/s")]
Mass = Annotated[float, *measured(Kind.MASS, "t", "short_ton lb")]
Force = Annotated[float, *measured(Kind.FORCE, "kN", "lbf")]
Power = Annotated[float, *measured(Kind.POWER, "kW", "hp")]
Share = Annotated[float, *measured(Kind.SHARE)]
Gradient = Annotated[float, *measured(Kind.GRADIENT, "‰", "%")]


def _spell_duration(seconds: float, _: Frame) -> str:
    in_minutes = seconds >= 120 and seconds % 60 == 0
    return format_quantity(seconds, Kind.TIME, "min" if in_minutes else "s")


Duration = Annotated[float, measured(Kind.TIME)[0], typed(_text, _spell_duration)[1]]
Clock = Annotated[
    float, *typed(lambda value, _: parse_time(_text(value)), lambda time, _: format_time(time))
]
Window = Annotated[
    tuple[float, float], *typed(_window, lambda ends, _: [format_time(end) for end in ends])
]

StationName = Annotated[
    str, *typed(_station, read=lambda row, at, frame: frame.stations.line.names[row.station(at)])
]
"""A station's name or code, read as its name."""

Place = Annotated[float, *typed(_place, _spell_place, _place_in)]
"""A position, or a station standing for its position."""

Heading = Annotated[
    Direction | None,
    *typed(_direction, lambda way, frame: frame.line.heading(way) if frame.line else str(way)),
]
"""`forward`, `reverse`, `toward <end station>`, or `both`, which is read as None."""


def _texts(value: Any, _: Frame) -> list[str]:
    return [_text(each) for each in (value if isinstance(value, list) else [value])]


def _codes(value: Any, _: Frame) -> str | dict[str, str]:
    if isinstance(value, dict):
        return {code: _text(station) for code, station in value.items()}
    return _text(value)


class TableSettings(Section):
    """What a scenario can say about a table that its file leaves open."""

    sheet: Text | None = None
    columns: dict[str, Text] | None = None
    station_codes: Annotated[str | dict[str, str], *typed(_codes)] | None = None
    where: dict[str, Annotated[list[str], *typed(_texts)]] | None = None
    decimal: Text | None = None
    encoding: Text | None = None


class TableSource(TableSettings):
    """A table in a file: its name alone, or `{ file = ... }` with settings."""

    file: Text = Field()

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, data: Any) -> Any:
        require(isinstance(data, str | dict), 'give a file name, or { file = "name.csv" }.')
        return {"file": data} if isinstance(data, str) else data


Rows = Annotated[
    TableSource | list[Any],
    *typed(lambda value, _: value if isinstance(value, list) else TableSource.parse(value)),
]
"""A table in a file, or its rows in the scenario itself. `Reading.rows` reads either."""
