"""What a section can ask of the scenario file that it is read from or written to."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from railsim.formats import findings
from railsim.formats.encodings import ANY_PAGE
from railsim.formats.files import csv_text
from railsim.formats.overrides import split_key
from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.fields import Cell, Frame, TableSettings, TableSource
from railsim.formats.sections.shorthand import full_row
from railsim.formats.tables import Table, TableOptions, read_station_codes, read_table
from railsim.model import Assumption, InputError, Line, Scenario, Units
from railsim.model.units import counted

S = TypeVar("S", bound=Section)

NO_CANT = "line.curves.superelevation"
REMARKS = (
    NO_CANT,
    "demand.left_out",
    "line.unused_columns",
    "service.next_day",
    "service.small_hours",
)
"""Assumptions that tell how a file was read, and are about no key of the scenario."""


LATER_KEYS = (
    *("line.single_track", "line.loops", "line.junctions"),
    *("service.turnaround", "service.link_trains", "service.rounding"),
)
"""A scenario with any of these was not written for the first release."""

INLINE_ROWS = 12
"""A table of more rows than this is written to a file of its own."""

_TEXT_COLUMNS = ("station", "name", "code")
_QUANTITY = re.compile(r"(-?[0-9][0-9.e+-]*) (\S+)")


@dataclass
class Reading:
    """One scenario file being read. `document` is its TOML, with `settings` (`--set`) applied.

    `scenario` holds what has been read so far: the line, signals, trains, dwell and service come
    before every other section. `other_timetable` is a file to use in place of the scenario's own.
    """

    file: Path
    document: dict[str, Any]
    other_timetable: Path | None = None
    settings: dict[str, str] = field(default_factory=dict)
    frame: Frame = field(default_factory=lambda: Frame(None, Units()))
    scenario: Scenario = field(init=False)
    assumptions: list[Assumption] = field(default_factory=list)
    opened: list[Path] = field(default_factory=list)

    @property
    def line(self) -> Line:
        return self.frame.stations.line

    @property
    def units(self) -> Units:
        return self.frame.units

    def place(self, key: str = "") -> str:
        """The file for a message, with any `--set` that changed the section that `key` is in."""
        section = split_key(key)[0]
        changes = [text for at, text in self.settings.items() if section in ("", split_key(at)[0])]
        return f"{self.file} with --set {', '.join(changes)}" if changes else str(self.file)

    def has(self, key: str) -> bool:
        """Whether the file sets a section or a dotted key."""
        return look_up(self.document, key) is not None

    @property
    def may_be_early(self) -> bool:
        """Whether the scenario may date from before its tables' `added_later` columns."""
        return not any(map(self.has, LATER_KEYS))

    def overrides(self, key: str) -> bool:
        """Whether `--set` replaced the value at `key`, or a table that holds it."""
        dotted = ".".join(split_key(key))
        return any(f"{dotted}.".startswith(f"{changed}.") for changed in self.settings)

    def section(self, key: str, kind: type[S]) -> S:
        """The validated table at a dotted `key`; one that is left out is empty."""
        data = look_up(self.document, key)
        with placed(self.place(key)):
            return kind.parse({} if data is None else data, key, self.frame)

    def station(self, name: str) -> int:
        """The row of the station with this name or code."""
        return self.frame.stations.index(name)

    def path(self, name: str) -> Path:
        """A file beside the scenario. One named by `--set` may also be in the working folder."""
        path = self.file.parent / name
        others = [self.file.parent / name.replace("\\", "/")]
        if any(name in setting for setting in self.settings.values()):
            others.append(Path(name))
        self.opened.append(next((each for each in (path, *others) if exists(each)), path))
        return self.opened[-1]

    def options(self, settings: TableSettings) -> TableOptions:
        """How to read a table. The keys that it does not share with `TableSettings` are ignored."""
        given = settings.given(*TableSettings.model_fields)
        codes = given.pop("station_codes", {})
        if isinstance(codes, str):
            codes = read_station_codes(self.path(codes), self.line)
        return TableOptions(stations=codes, encoding_setting=self._encoding(settings), **given)

    def _encoding(self, settings: TableSettings) -> str:
        """What to write in the scenario to give a table's code page."""
        setting = f'encoding = "{ANY_PAGE}"'
        if not isinstance(settings, TableSource):
            return f"{setting} in the table's section of the scenario"
        file = json.dumps(settings.file, ensure_ascii=False)
        for path, value in _entries(self.document):
            if value == settings.file and path[-1] != "file":
                return f"{path[-1]} = {{ file = {file}, {setting} }} in [{'.'.join(path[:-1])}]"
        return f"{setting} beside file = {file}"

    def table(
        self,
        source: TableSource,
        required: Sequence[str],
        optional: Sequence[str] = (),
        **more: Any,
    ) -> Table:
        options = self.options(source)
        path = self.path(source.file)
        return read_table(path, required, optional, line=self.frame.line, options=options, **more)

    def table_of(self, source: TableSource, kind: type[Section], **more: Any) -> Table:
        """A table whose rows are of this `kind`, less any column that only shares a new name."""
        table = self.table(source, *headings(kind), **more)
        for column in kind.added_later if self.may_be_early else ():
            try:
                for row in table:
                    if row.has(column):
                        kind.parse_value(column, Cell(row, column), self.frame)
            except InputError as error:
                findings.report(f"{error} Until then, the whole column is ignored.")
                columns = {name: at for name, at in table.columns.items() if name != column}
                table = replace(table, columns=columns)
        return table

    def rows(
        self, key: str, source: TableSource | list[Any] | None, kind: type[S]
    ) -> list[tuple[str, S]]:
        """The rows of a `Rows` key, from its file or from the scenario, each with its place."""
        if isinstance(source, TableSource):
            return self.rows_of(self.table_of(source, kind), kind)
        keys = [f"{key}[{number + 1}]" for number in range(len(source or ()))]
        with placed(self.place(key)):
            return [
                (f"{self.place(key)}: {at}", kind.parse(full_row(row, kind), at, self.frame))
                for at, row in zip(keys, source or (), strict=True)
            ]

    def rows_of(self, table: Table, kind: type[S]) -> list[tuple[str, S]]:
        """The rows of a table that was read with the `headings` of `kind`."""
        required = {heading.partition("|")[0] for heading in headings(kind)[0]}
        rows = []
        for row in table:
            cells = {at: Cell(row, at) for at in table.columns if at in required or row.has(at)}
            with placed(row.place):
                rows.append((row.place, kind.parse(cells, "", self.frame)))
        return rows

    def assume(self, key: str, value: Any, reason: str = "default") -> None:
        """Record, once, that the results rest on a `value`, as the file would give it."""
        if (assumption := Assumption(key, describe(value), reason)) not in self.assumptions:
            self.assumptions.append(assumption)

    def defaults(
        self, key: str, kind: type[Section], model: object, *names: str, reason: str = "default"
    ) -> None:
        """Record those of the `model`'s named values that the table at `key` leaves out."""
        unset = {name: getattr(model, name) for name in names if not self.has(f"{key}.{name}")}
        for name, value in kind.spell(unset, self.frame).items():
            self.assume(f"{key}.{name}", value, reason)


@dataclass
class Writing:
    """One scenario being written: its stations and units, and the tables that go beside it."""

    frame: Frame
    files: dict[str, str] = field(default_factory=dict)

    @property
    def units(self) -> Units:
        return self.frame.units

    def spell(self, kind: type[Section], **values: Any) -> dict[str, Any]:
        """SI values as the keys of `kind` give them. `None` is left out."""
        return kind.spell(values, self.frame)

    def values(self, kind: type[Section], model: object, *names: str) -> dict[str, Any]:
        """The `model`'s values of the named keys, or of all that it shares with `kind`."""
        shared = names or [name for name in kind.model_fields if hasattr(model, name)]
        return kind.spell({name: getattr(model, name) for name in shared}, self.frame)

    def changed(self, kind: type[Section], model: Any, *names: str) -> dict[str, Any]:
        """Like `values`, but only those that differ from the defaults of the `model`'s class."""
        differing = [name for name in names if getattr(model, name) != getattr(type(model), name)]
        return self.values(kind, model, *differing) if differing else {}

    def file(self, name: str, text: str) -> str:
        """Add a file to the scenario's folder, and return its name."""
        if name in self.files:
            raise InputError(f"Two tables of the scenario would both be saved as {name}.")
        self.files[name] = text
        return name

    def rows(
        self, name: str, kind: type[Section], rows: Iterable[dict[str, Any]], *, inline: bool = True
    ) -> str | list[dict[str, Any]] | None:
        """The value of a `Rows` key: a few rows as they are, or the `name` of a file of them."""
        rows = list(rows)
        if inline and len(rows) <= INLINE_ROWS:
            return [kind.spell(row, self.frame) for row in rows] or None
        spelt = [kind.spell(row, Frame(None, self.units)) for row in rows]
        keys = [key for key in kind.keys() if any(key in row for row in spelt)]  # noqa: SIM118
        columns = [_column(key, [row.get(key) for row in spelt]) for key in keys]
        return self.file(name, csv_text(zip(*columns, strict=True)))


def _column(key: str, cells: list[Any]) -> list[Any]:
    """A heading and its cells. A unit that all the cells share moves to the heading."""
    found = {cell: _QUANTITY.fullmatch(str(cell)) for cell in cells if cell is not None}
    parts = {cell: match.groups() for cell, match in found.items() if match}
    units = {unit for _, unit in parts.values()}
    if key in _TEXT_COLUMNS or len(parts) < len(found) or len(units) != 1:
        return [key, *cells]
    return [f"{key}_{units.pop()}", *(cell and parts[cell][0] for cell in cells)]


def headings(kind: type[Section]) -> tuple[list[str], list[str]]:
    """The required and the optional columns of a table whose rows are of this `kind`."""
    required: list[str] = []
    optional: list[str] = []
    for key, about in zip(kind.keys(), kind.model_fields.values(), strict=True):
        heading = f"{key}|{kind.other_headings[key]}" if key in kind.other_headings else key
        (required if about.is_required() else optional).append(heading)
    return required, optional


def exists(path: Path) -> bool:
    """Whether a file is there, less any `#sheet` or `#id` after its name."""
    return os.path.exists(path) or (
        "#" in path.name and os.path.isfile(str(path).rpartition("#")[0])
    )


def _entries(
    table: dict[str, Any], within: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _entries(value, (*within, name))
        elif within:
            yield (*within, name), value


def look_up(table: Any, key: str) -> Any:
    """The value at a dotted key, or None. A name in the key may itself hold dots."""
    if isinstance(table, list):
        table = {str(number): row for number, row in enumerate(table, start=1)}
    if not isinstance(table, dict):
        return None
    if key in table:
        return table[key]
    key = ".".join(split_key(key)) if not any(key.startswith(f"{n}.") for n in table) else key
    for name, inner in table.items():
        found = look_up(inner, key[len(name) + 1 :]) if key.startswith(f"{name}.") else None
        if found is not None:
            return found
    return table.get(key)


def describe(value: Any) -> str:
    """A TOML value in a few words."""
    if isinstance(value, dict):
        if len(value) > 3 or any(isinstance(item, dict | list) for item in value.values()):
            return str(value.get("file", "every value"))
        return str(value.get("file", ", ".join(f"{k} {describe(v)}" for k, v in value.items())))
    if isinstance(value, list):
        if any(isinstance(item, dict | list) for item in value):
            return counted(len(value), "row")
        return ", ".join(describe(item) for item in value) or "none"
    return str(value).lower() if isinstance(value, bool) else str(value)
