"""`[assumed]`: `"section.key" = "reason"` marks one of the file's own values as a guess."""

from collections.abc import Iterable, Iterator
from typing import Any

from railsim.formats.overrides import split_key
from railsim.formats.sections.context import Reading, describe, look_up
from railsim.model import Assumption, InputError
from railsim.model.errors import did_you_mean, require


def read(reading: Reading, original: dict[str, Any]) -> list[Assumption]:
    """The marks, less those on values that were overridden. `original` is the file as saved."""
    marks = reading.document.get("assumed", {})
    require(isinstance(marks, dict), "it must be a table of keys.")
    found = []
    for key, reason in _flattened(marks):
        require(
            isinstance(reason, str) and reason.strip(),
            f'give the reason why "{key}" is assumed, as text in "quotes".',
        )
        if reading.overrides(key):
            continue
        value = look_up(reading.document, key)
        if value is not None:
            dotted = ".".join(split_key(key))
            found.append(
                Assumption(dotted, _exceptions(reading, dotted) or describe(value), reason)
            )
        elif look_up(original, key) is None:
            hint = did_you_mean(key, (known for known, _ in _flattened(original)))
            raise InputError(f'"{key}" is not set in the file. Set it, or remove the mark.{hint}')
    return found


def write(assumptions: Iterable[Assumption], document: dict[str, Any]) -> dict[str, str]:
    """A mark for each assumption, on the nearest key that `document` holds."""
    marks: dict[str, str] = {}
    for assumption in assumptions:
        key = assumption.key
        while key and not _is_written(look_up(document, key)):
            key = key.rpartition(".")[0]
        if key:
            marks.setdefault(key, assumption.reason)
    return marks


def _is_written(value: Any) -> bool:
    """A section with no value in it is left out of the file."""
    return any(map(_is_written, value.values())) if isinstance(value, dict) else value is not None


def _exceptions(reading: Reading, table: str) -> str:
    """The keys within an assumed table that were overridden."""
    inside = [key[len(table) + 1 :] for key in reading.settings if key.startswith(f"{table}.")]
    return f"every value except {', '.join(inside)}" if inside else ""


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
