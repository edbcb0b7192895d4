"""The short ways to write a row in the scenario file itself."""

from typing import Any

from railsim.formats.quantities import find_unit
from railsim.formats.sections.base import Section


def full_row(row: Any, kind: type[Section]) -> Any:
    """A row under the keys of `kind`, given as a table file's would be, or by its values alone.

    `{ name = "Zion", position_km = 4 }` and `["Zion", "4 km"]` are one row. So are
    `{ station = "Zion" }` and `"Zion"`.
    """
    keys = kind.keys()
    if isinstance(row, str):
        return {keys[0]: row}
    if isinstance(row, list) and len(row) <= len(keys):
        return dict(zip(keys, row, strict=False))
    if not isinstance(row, dict):
        return row
    full = dict(_entry(name, value, kind) for name, value in row.items())
    return full if len(full) == len(row) else row


def _entry(name: str, value: Any, kind: type[Section]) -> tuple[str, Any]:
    keys = kind.keys()
    for key in keys if name not in keys else ():
        others = kind.other_headings.get(key, key).replace(" ", "_").split("|")
        for heading in (key, *others):
            if name == heading:
                return key, value
            unit = name.removeprefix(f"{heading}_")
            if unit != name and type(value) in (int, float) and find_unit(unit):
                return key, f"{value} {unit}"
    return name, value
