"""`[search]`: what a search for stopping patterns may change, and what it must respect."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import (
    Clock,
    Count,
    Duration,
    Flag,
    Heading,
    StationName,
    Text,
    Window,
)
from railsim.model import Scenario, Search
from railsim.model.search import EVERY_STATION

_AS_LIST = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
_AS_TABLE = BeforeValidator(
    lambda value: value if isinstance(value, dict) else {EVERY_STATION: value}
)

Stations = Annotated[list[StationName], _AS_LIST]

_LISTS = ("starts", "ends", "always", "never", "keep")
_BY_STATION = ("min_calls", "max_gap", "min_starts")
_WORDS = ("objective", "family", "method", "preset")


class SearchSection(Section):
    trains: Count | None = None
    first_departure: Clock | None = None
    last_departure: Clock | None = None
    buffer: Duration | None = None
    direction: Heading = None
    between: Window | None = None
    train_type: Text | None = None
    max_shift: Duration | None = None
    block: Duration | None = None
    starts: Stations | None = None
    ends: Stations | None = None
    turnaround: Duration | None = None
    objective: Text | None = None
    family: Text | None = None
    collision_rule: Text | None = None
    safety: Duration | None = None
    method: Text | None = None
    preset: Text | None = None
    populations: Count | None = None
    always: Stations | None = None
    never: Stations | None = None
    min_calls: Annotated[dict[str, Count], _AS_TABLE] | None = None
    max_gap: Annotated[dict[str, Duration], _AS_TABLE] | None = None
    implies: dict[str, Stations] | None = None
    min_starts: dict[str, Count] | None = None
    keep: Annotated[list[Text], _AS_LIST] | None = None
    max_changes: Count | None = None
    grid: Duration | None = None
    max_patterns: Count | None = None
    overtakes: Flag | None = None
    max_fleet: Count | None = None


def read(reading: Reading) -> Search:
    given = reading.section("search", SearchSection).given()

    def station(key: str, name: str) -> str:
        if name == EVERY_STATION and key in ("min_calls", "max_gap"):
            return name
        with placed(f"{reading.place('search')}: search.{key}"):
            return reading.line.names[reading.station(name)]

    for key, value in given.items():
        if key in _LISTS:
            given[key] = tuple(dict.fromkeys(value))
        elif key in _BY_STATION:
            given[key] = tuple({station(key, name): each for name, each in value.items()}.items())
        elif key == "implies":
            given[key] = tuple((station(key, a), b) for a, others in value.items() for b in others)
        elif key in _WORDS:
            given[key] = value.lower()
        elif key == "collision_rule":
            given[key] = {"1": "I", "2": "II", "3": "III", "4": "IV"}.get(value, value.upper())
    search = Search(**given)
    reading.scenario.train_type(search.train_type)
    reading.defaults("search", SearchSection, search, "buffer", "collision_rule", "safety")
    return search


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    search = scenario.search
    values = {key: value for key, value in vars(search).items() if value != getattr(Search, key)}
    for key, value in values.items():
        if key in _LISTS:
            values[key] = list(value)
        elif key in _BY_STATION:
            values[key] = dict(value)
        elif key == "implies":
            values[key] = {here: [b for a, b in value if a == here] for here, _ in value}
    return writing.spell(SearchSection, **values)
