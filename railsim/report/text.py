"""Text for people to read: users' own made safe, and tables' headings and numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from railsim.model import Assumption
    from railsim.model.result import Table

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

LONG_NAME = 10
MOST_DECIMALS = 4
_UNITS = {
    **{unit: unit for unit in ("s", "min", "h", "m", "km", "mi", "ft", "mph", "gal")},
    **{"hours": "h", "kmh": "km/h", "kwh": "kWh", "l": "L", "usd": "USD", "percent": "%"},
}


def plain(text: str) -> str:
    """`text` on one line, with each control character spelt out, as in `\\x1b`."""

    def spelt(match: re.Match[str]) -> str:
        return " " if match[0] in "\t\n\r" else match[0].encode("unicode_escape").decode()

    return _CONTROLS.sub(spelt, text)


def width(text: str) -> int:
    """The columns that `text` takes in a terminal."""
    return sum(
        2 if unicodedata.east_asian_width(letter) in "WF" else 1
        for letter in text
        if unicodedata.category(letter) not in ("Mn", "Me", "Cf")
    )


def slug(text: str) -> str:
    """`text` as part of a file name: lower-case ASCII words joined by underscores."""
    return "_".join(re.findall("[a-z0-9]+", text.lower()))


def short_names(names: Sequence[str]) -> dict[str, str]:
    """Long names without the start and end that they all share: `UP_N301_V1` as `301`.

    No word or number is cut in two, and each name stays distinct.
    """
    if len(names) < 2 or max(map(len, names)) <= LONG_NAME:
        return {name: name for name in names}
    parts = [re.findall(r"\d+|[^\W\d_]+|.", name, re.DOTALL) for name in names]
    for end in (0, -1):
        while min(map(len, parts)) > 1 and len({each[end] for each in parts}) == 1:
            for each in parts:
                del each[end]
    return dict(zip(names, map("".join, parts), strict=True))


def by_reason(assumptions: Iterable["Assumption"]) -> dict[str, list["Assumption"]]:
    """The assumptions under their reasons, which start with capitals. Defaults come last."""
    groups = defaultdict(list)
    for each in sorted(assumptions, key=lambda each: each.reason == "default"):
        groups[each.reason[:1].upper() + each.reason[1:]].append(each)
    return groups


class TableText(NamedTuple):
    columns: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]


def table_text(table: "Table", most_rows: int) -> TableText:
    """The first rows of a table that has some, as people read them."""
    columns = list(zip(*table.rows[:most_rows], strict=True))
    return TableText(
        [column_heading(name) for name in table.columns],
        [any(isinstance(cell, int | float) for cell in column) for column in columns],
        list(zip(*map(number_texts, columns), strict=True)),
    )


def column_heading(name: str) -> str:
    """`mean_wait_min` as `Mean wait (min)`. A name that is not in that form stays as it is."""
    if not re.fullmatch("[a-z0-9_]+", name):
        return name
    words, _, unit = name.rpartition("_")
    heading = f"{words} ({_UNITS[unit]})" if words and unit in _UNITS else name
    return heading[0].upper() + heading[1:].replace("_", " ")


def number_texts(column: Sequence[object]) -> list[str]:
    """A column's cells as text, its numbers all with as many decimals as any of them needs."""
    floats = [cell for cell in column if isinstance(cell, float)]
    enough = (n for n in range(MOST_DECIMALS) if all(round(x, n) == x for x in floats))
    decimals = next(enough, MOST_DECIMALS)

    def text(cell: object) -> str:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return f"{cell:z,.{decimals}f}" if cell == cell else ""
        return "" if cell is None else str(cell)

    return [text(cell) for cell in column]
