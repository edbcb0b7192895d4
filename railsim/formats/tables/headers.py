"""Finding the header row, and the wanted columns in it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from railsim.formats import findings
from railsim.formats.quantities import find_unit
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import HEADER_ROWS, Grid, Record
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, did_you_mean

_UNIT_STARTS = re.compile(r"[\s_,(\[]+")
_LONGEST_HEADING = 100
_IMPLIED_UNITS = {"milepost": "mi"}
_ADDED_LATER = ("platforms", "vehicle", "pass", "speed", "train", "hour")
"""The first release ignored these optional columns, so a heading like one is not refused."""


class Column(NamedTuple):
    """Where a column is, its heading as written, and the unit that the heading gives."""

    position: int
    heading: str
    unit: str | None = None


@dataclass(frozen=True)
class Header:
    """A row of `grid` taken as a header. A column is asked for as `name` or `name|other name`."""

    grid: Grid
    record: Record

    def matches(self, wanted: str) -> list[Column]:
        """The columns under the first of the names in `wanted` that the row has."""
        names = wanted.split("|")
        for ours, theirs in self.grid.options.columns.items():
            for name, unit in _readings(ours):
                if name in map(_squeezed, names) and (found := self.headed(theirs)):
                    return [column._replace(unit=unit or column.unit) for column in found]
        taken = set(map(_squeezed, self.grid.options.columns.values()))
        free = (name for name in names if _squeezed(name) not in taken)
        return next(filter(None, map(self.headed, free)), [])

    @cached_property
    def _by_name(self) -> dict[bool, dict[str, list[Column]]]:
        """Headings by whether they start with a digit. Those that do are mostly a row's values."""
        return {}

    def headed(self, name: str) -> list[Column]:
        """The columns that the file itself calls `name`."""
        numeric = _squeezed(name)[:1].isdigit()
        if numeric not in self._by_name:
            columns = self._by_name[numeric] = {}
            for position, heading in enumerate(self.record.cells):
                for reading, _ in (
                    _readings(heading) if numeric or not heading[:1].isdigit() else ()
                ):
                    columns.setdefault(reading, []).append(
                        Column(position, heading, _unit_in(heading))
                    )
        return self._by_name[numeric].get(_squeezed(name), [])

    def columns(self, required: Sequence[str], optional: Sequence[str]) -> dict[str, Column]:
        """The wanted columns that are there, each under its first name."""
        self._check_mapping()
        columns = {}
        for wanted in (*required, *optional):
            name = wanted.partition("|")[0]
            found = self.matches(wanted)
            if len(found) > 1:
                raise InputError(
                    f"{self.grid.at(self.record)}: {quoted(found[0].heading)} and "
                    f'{quoted(found[1].heading)} are both the column "{name}". Remove one.'
                )
            if found:
                columns[name] = found[0]
            elif wanted in required:
                raise self._missing(name)
        self._check_spelling(columns, optional)
        return columns

    def unused(self, columns: dict[str, Column]) -> tuple[Column, ...]:
        """The row's columns other than `columns`."""
        used = {column.position for column in columns.values()}
        cells = enumerate(self.record.cells)
        return tuple(Column(at, text, _unit_in(text)) for at, text in cells if at not in used)

    def _missing(self, name: str) -> InputError:
        headings = [cell for cell in self.record.cells if cell]
        return InputError(
            f'{self.grid.place} has no column "{name}". Row {self.record.number} has '
            f"{', '.join(map(quoted, headings[:8]))}{', …' * (len(headings) > 8)}. "
            f'Add or rename one, or set columns = {{ {name} = "its heading" }}.'
        )

    def _check_mapping(self) -> None:
        for theirs in self.grid.options.columns.values():
            if not self.headed(theirs):
                hint = did_you_mean(theirs, self.record.cells) or " Correct the columns setting."
                raise InputError(f"{self.grid.place} has no column {quoted(theirs)}.{hint}")

    def _check_spelling(self, columns: dict[str, Column], optional: Sequence[str]) -> None:
        """Other columns are ignored, but not one that looks like a slip for an optional one."""
        names = (wanted.partition("|")[0] for wanted in optional)
        absent = {_squeezed(name): name for name in names if name not in columns}
        for _, heading, _ in self.unused(columns):
            for reading, _ in _readings(heading):
                near = get_close_matches(reading, absent, 1, 0.85)
                if not near or near[0][0] != reading[0]:
                    continue
                doubt = f"{self.grid.at(self.record)}: {quoted(heading)} is not a known column"
                if absent[near[0]] not in _ADDED_LATER:
                    raise InputError(
                        f'{doubt}. Did you mean "{absent[near[0]]}"? If not, rename or remove it.'
                    )
                findings.report(f'{doubt}, and is ignored. Did you mean "{absent[near[0]]}"?')


def _squeezed(name: str) -> str:
    return key(name).replace(" ", "")


def _readings(heading: str) -> Iterator[tuple[str, str | None]]:
    """The heading as a name alone, then as a name and a unit: `Position (km)`."""
    if not 0 < len(heading) <= _LONGEST_HEADING:
        return
    for gap in _UNIT_STARTS.finditer(heading):
        unit = heading[gap.end() :].removeprefix("in ")
        unit = unit[:-1] if unit.endswith("]") or unit.count(")") > unit.count("(") else unit
        if gap.start() and find_unit(unit):
            yield _squeezed(heading[: gap.start()]), unit
            if _squeezed(heading[: gap.start()]) == _squeezed(heading):  # as in `grade %`
                return
            break
    yield _squeezed(heading), None


def _unit_in(heading: str) -> str | None:
    units = (unit for _, unit in _readings(heading) if unit)
    return next(units, heading if find_unit(heading) else _IMPLIED_UNITS.get(_squeezed(heading)))


def find_header(grid: Grid, required: Sequence[str]) -> Header | None:
    """The first row that has all the `required` columns."""
    headers = (Header(grid, record) for record in grid.records[:HEADER_ROWS])
    return next((each for each in headers if all(map(each.matches, required))), None)


def likeliest_header(grid: Grid, required: Sequence[str]) -> Header:
    """The header, or else the row that comes nearest to being one, for a message about it."""

    def promise(header: Header) -> tuple[int, bool]:
        several = sum(map(bool, header.record.cells)) > 1
        return sum(bool(header.matches(wanted)) for wanted in required), several

    headers = (Header(grid, record) for record in grid.records[:HEADER_ROWS])
    return find_header(grid, required) or max(headers, key=promise)
