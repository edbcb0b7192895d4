"""`[upgrade]`: the corridor's segments, the catalogue of works, own projects and services."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import Field

from railsim.formats import limits
from railsim.formats.quantities import Kind, format_quantity, parse_quantity
from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import (
    Count,
    Height,
    Number,
    Place,
    Rows,
    Share,
    Speed,
    StationName,
    Text,
    measured,
    one_of,
    typed,
)
from railsim.formats.wording import quoted
from railsim.model import InputError, Scenario
from railsim.model.errors import did_you_mean
from railsim.model.upgrade import (
    CATALOGUE,
    CLASSES,
    Corridor,
    Part,
    Per,
    Project,
    Segment,
    Service,
    TrackClass,
    Work,
)

NO_EQUIPMENT = ("none", "dark", "twc", "abs")
"""Kinds of signalling that spare none of the usual works."""

SAME_WORK = {"ats": "atc"}

_COST_HEADINGS = {
    "capital": "cost|capital cost",
    "maintenance": "yearly maintenance|annual maintenance|maintenance usd per year",
}


def parse_dollars(text: object) -> float:
    """`60000000`, `60e6`, `60M` or `$60,000,000`."""
    return parse_quantity(text, Kind.MONEY, unit="USD", decimal=".")


def _words(value: Any, _: object = None) -> tuple[str, ...]:
    """A list, or text whose items are parted by `;`, `,` or `+`."""
    words = map(str, value) if isinstance(value, list) else re.split(r"[;,+]", str(value))
    return tuple(word.strip() for word in words if word.strip())


def _classes(value: Any, _: object) -> tuple[int, ...]:
    """`6`, `3-5` or `3; 4; 5`."""
    numbers: list[int] = []
    for word in _words(value):
        ends = re.fullmatch(r"([0-9]{1,2})(?:\s*(?:[-–]|to)\s*([0-9]{1,2}))?", word)
        if not ends or int(ends[2] or ends[1]) < int(ends[1]):
            raise InputError(f'{quoted(word)} is not a class. Write "6", "3 to 5" or "3; 4; 5".')
        numbers += range(int(ends[1]), int(ends[2] or ends[1]) + 1)
    return tuple(numbers)


def _names(value: Any, _: object) -> tuple[str, ...]:
    return tuple(str(name).strip() for name in (value if isinstance(value, list) else [value]))


def _joined(items: Iterable[object], _: object) -> str:
    return "; ".join(map(str, items))


Dollars = Annotated[
    float,
    *typed(
        lambda value, _: parse_dollars(value),
        lambda dollars, _: format_quantity(dollars, Kind.MONEY),
        lambda row, column, _: row.quantity(column, Kind.MONEY, unit="USD"),
    ),
]
Words = Annotated[tuple[str, ...], *typed(_words, _joined)]
Names = Annotated[tuple[str, ...], *typed(_names, lambda names, _: list(names))]


class ServiceRow(Section):
    name: Text | None = None
    type: Text | None = None
    stops: list[StationName] | None = None
    share: Number | None = None
    weight: Number | None = None


class UpgradeSection(Section):
    segments: Rows
    works: Rows | None = None
    classes: Rows | None = None
    projects: Rows | None = None
    services: list[ServiceRow] | None = None
    force: Names | None = None
    forbid: Names | None = None
    budget: Dollars | None = None
    trains_per_day: Number | None = None
    days_per_year: Number | None = None
    years: Count | None = None
    discount_rate: Share | None = None
    diesel_price: Annotated[float, *measured(Kind.MONEY_PER_VOLUME, "USD/L", "USD/gal")] | None = (
        None
    )
    electricity_price: Annotated[float, *measured(Kind.MONEY_PER_ENERGY, "USD/kWh")] | None = None
    max_superelevation: Height | None = None
    max_easing: Share | None = None


class SegmentRow(Section):
    other_headings: ClassVar = {
        "name": "segment",
        "from": "start",
        "to": "end",
        "track_class": "class|fra class",
        "signalling": "signaling|signals",
        "crossings": "grade crossings|level crossings",
    }
    name: Text | None = None
    start: Place = Field(alias="from")
    end: Place = Field(alias="to")
    track_class: Count | None = None
    signalling: Words | None = None
    crossings: Count | None = None
    in_place: Words | None = None
    min_speed: Speed | None = None
    max_speed: Speed | None = None


class WorkRow(Section):
    other_headings: ClassVar = {"name": "work", "classes": "class", "per": "unit"} | _COST_HEADINGS
    name: Text
    part: Annotated[Part, *one_of(Part)]
    classes: Annotated[tuple[int, ...], *typed(_classes, _joined)] | None = None
    per: Annotated[Per, *one_of(Per)]
    capital: Dollars
    maintenance: Dollars | None = None


class ClassRow(Section):
    other_headings: ClassVar = {"class": "track class"} | _COST_HEADINGS
    number: Count = Field(alias="class")
    speed: Speed
    maintenance: Annotated[float, *measured(Kind.MONEY_PER_LENGTH, "USD/km", "USD/mi")] | None = (
        None
    )


class ProjectRow(Section):
    other_headings: ClassVar = {"name": "project", "from": "start", "to": "end"} | _COST_HEADINGS
    name: Text
    start: Place = Field(alias="from")
    end: Place = Field(alias="to")
    speed: Speed
    capital: Dollars
    maintenance: Dollars | None = None


_TABLES = ("segments", "works", "classes", "projects", "services")
_ECONOMICS = ("years", "discount_rate", "days_per_year")


def read(reading: Reading) -> Corridor | None:
    if not reading.has("upgrade"):
        return None
    section = reading.section("upgrade", UpgradeSection)

    def table(key: str, kind: type[Section], make: Callable[..., Any]) -> tuple[Any, ...]:
        made, rows = [], reading.rows(f"upgrade.{key}", getattr(section, key), kind)
        for place, row in rows:
            with placed(place):
                made.append(make(**row.given()))
        if rows and not any(row.given("maintenance") for _, row in rows):
            reading.assume(f"upgrade.{key}.maintenance", 0, "the table has no such column")
        return tuple(made)

    works = CATALOGUE if section.works is None else table("works", WorkRow, Work)
    values: dict[str, Any] = section.given() | {
        "segments": _segments(reading, section, works),
        "works": works,
        "classes": CLASSES if section.classes is None else table("classes", ClassRow, TrackClass),
        "projects": table("projects", ProjectRow, Project),
        "services": tuple(_services(reading.scenario, section.services or ())),
    }
    corridor = Corridor(**values)
    for key in ("works", "classes"):
        if not reading.has(f"upgrade.{key}"):
            reading.assume(f"upgrade.{key}", "the built-in table", "default; illustrative prices")
    reading.defaults("upgrade", UpgradeSection, corridor, *_keys_that_matter(reading.scenario))
    return corridor


def _segments(
    reading: Reading, section: UpgradeSection, works: Sequence[Work]
) -> tuple[Segment, ...]:
    rows = reading.rows("upgrade.segments", section.segments, SegmentRow)
    limits.SEGMENTS.check(len(rows), "segments")
    segments = []
    for number, (place, row) in enumerate(rows, start=1):
        with placed(place):
            lists = row.given("signalling", "in_place")
            there = {key: _in_catalogue(names, works) for key, names in lists.items()}
            name = re.sub(r"^([0-9]+)\.0$", r"\1", row.name or str(number))
            values: dict[str, Any] = {**row.given(), "name": name, **there}
            segments.append(Segment(**values))
    if rows and all(row.crossings is None for _, row in rows):
        reading.assume("upgrade.segments.crossings", 0, "the table has no such column")
    return tuple(segments)


def _in_catalogue(names: Iterable[str], works: Sequence[Work]) -> tuple[str, ...]:
    """The works that `names` mean, as the catalogue spells them."""
    known = {work.name.casefold(): work.name for work in works}
    found = []
    for name in names:
        word = name.casefold()
        work = known.get(word) or known.get(SAME_WORK.get(word, ""))
        if work is None and word not in NO_EQUIPMENT:
            hint = did_you_mean(name, known.values()) or f" It has: {', '.join(known.values())}."
            raise InputError(f"{quoted(name)} is not a work of the catalogue.{hint}")
        found += [work] if work else []
    return tuple(found)


def _services(scenario: Scenario, rows: Sequence[ServiceRow]) -> Iterable[Service]:
    names = scenario.line.names
    for number, row in enumerate(rows, start=1):
        stops = (names[0], names[-1]) if row.stops is None else tuple(row.stops)
        name = row.name or f"service {number}"
        service = Service(name, stops, **row.given("type", "share", "weight"))
        scenario.train_type(service.type)
        service.direction(scenario.line)
        yield service


def _keys_that_matter(scenario: Scenario) -> list[str]:
    prices = ("diesel_price" if t.diesel else "electricity_price" for t in scenario.train_types)
    curves = ("max_superelevation", "max_easing") if scenario.line.curves else ()
    return [*_ECONOMICS, *dict.fromkeys(prices), *curves]


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    corridor = scenario.corridor
    if corridor is None:
        return {}
    keys = [key for key in UpgradeSection.model_fields if key not in _TABLES]
    services = [vars(each) | {"stops": list(each.stops)} for each in corridor.services]
    segments = map(_segment_values, corridor.segments)
    return {
        "segments": writing.rows("segments.csv", SegmentRow, segments, inline=False),
        "works": writing.rows("works.csv", WorkRow, map(_filled, corridor.works), inline=False),
        "classes": writing.rows("classes.csv", ClassRow, map(vars, corridor.classes), inline=False),
        "projects": writing.rows("projects.csv", ProjectRow, map(vars, corridor.projects)),
        **writing.values(UpgradeSection, corridor, *_keys_that_matter(scenario)),
        **writing.changed(UpgradeSection, corridor, *keys),
        "services": [writing.spell(ServiceRow, **service) for service in services] or None,
    }


def _filled(row: object) -> dict[str, Any]:
    return {key: value for key, value in vars(row).items() if value != ()}


def _segment_values(segment: Segment) -> dict[str, Any]:
    return _filled(segment) | ({"signalling": ("none",)} if segment.signalling == () else {})
