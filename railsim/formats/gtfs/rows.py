"""A row of a GTFS file, whose fields are checked as they are read."""

import datetime
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from railsim.formats.files import blame, guarded
from railsim.formats.gtfs.geometry import Point
from railsim.formats.numbers import parse_number
from railsim.formats.tables.cells import tidy
from railsim.formats.times import read_clock
from railsim.formats.wording import quoted
from railsim.model.errors import InputError

_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)|(\d{4})[-/](\d\d?)[-/](\d\d?)", re.ASCII)
_WHOLE = re.compile(r"(\d{1,18})(?:[.,]0)?", re.ASCII)


class Header(NamedTuple):
    file: str
    columns: Mapping[str, int]
    width: int


class Row:
    """`row[column]` is the field without padding, and empty if the row or file lacks it."""

    __slots__ = ("_fields", "_header", "_line")

    def __init__(self, header: Header, line: int, fields: Sequence[str]) -> None:
        self._header, self._line, self._fields = header, line, fields

    def __getitem__(self, column: str) -> str:
        try:
            return self._fields[self._header.columns[column]].strip()
        except LookupError:
            return ""

    @property
    def place(self) -> str:
        return f"{self._header.file}, line {self._line}"

    def name(self, column: str) -> str:
        """The field on one line and in one Unicode form, as it would read back from a scenario."""
        return tidy(guarded(self[column]))

    def text(self, column: str) -> str:
        if text := self[column]:
            return text
        raise InputError(f"{self.place}: {column} is empty. Fill it in.")

    def integer(self, column: str) -> int:
        if found := _WHOLE.fullmatch(self.text(column)):
            return int(found[1])
        raise self._wrong(column, "a whole number, zero or more")

    def choice(self, column: str, allowed: Collection[int]) -> int | None:
        """One of the `allowed` numbers, or None if the field is empty."""
        if not self[column]:
            return None
        found = _WHOLE.fullmatch(self[column])
        if found and int(found[1]) in allowed:
            return int(found[1])
        raise self._wrong(column, " or ".join(map(str, allowed)))

    def time(self, column: str) -> int:
        """Seconds from the start of the service day."""
        try:
            time = read_clock(self[column])
        except InputError:
            time = None
        if time is None or time.seconds < 0 or time.date is not None:
            raise self._wrong(column, "a time such as 06:05:00")
        return round(time.seconds)

    def date(self, column: str) -> datetime.date:
        if date := read_date(self[column]):
            return date
        raise self._wrong(column, "a date written YYYYMMDD")

    def point(self, latitude: str, longitude: str) -> Point:
        # A stray comma shifts the fields, and degrees are the one type that would not show it.
        extra = self._fields[self._header.width :]
        if "".join(extra).strip() or (extra and self[latitude].lstrip("-").isdigit()):
            raise InputError(
                f"{self.place}: the row has more fields than the header. "
                'Put "quotes" round any that holds a comma.'
            )
        return Point(self._degrees(latitude, 90), self._degrees(longitude, 180))

    def _degrees(self, column: str, most: int) -> float:
        text = self.text(column)
        try:
            degrees = float(text)
        except ValueError:
            with blame(f"{self.place}: {column}"):
                degrees = parse_number(text, ",") if "," in text else parse_number(text)
        if not abs(degrees) <= most:
            raise self._wrong(column, f"in degrees, from -{most} to {most}")
        return degrees

    def _wrong(self, column: str, wanted: str) -> InputError:
        return InputError(f"{self.place}: {column} is {quoted(self[column])}. It must be {wanted}.")


def read_date(text: str) -> datetime.date | None:
    """A date written year first, with or without dashes."""
    if found := _DATE.fullmatch(text.strip()):
        with suppress(ValueError):
            return datetime.date(*(int(part) for part in found.groups() if part))
    return None


def given_date(value: datetime.date | str, option: str) -> datetime.date:
    """The date that a planner gave for `option`."""
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    if date := read_date(value):
        return date
    raise InputError(f"{option}: {quoted(value)} is not a date. Write it as YYYY-MM-DD.")
