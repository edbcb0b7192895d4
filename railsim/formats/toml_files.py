"""TOML files, as people type and save them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from railsim.formats import limits
from railsim.formats.files import read_text
from railsim.model.errors import InputError

MOST_PARTS = 30


class _SetTwice(ValueError):
    pass


def read_toml(file: Path) -> dict[str, Any]:
    """A file's tables and values. An error says how such a mistake is usually put right."""
    text = read_text(file)
    limits.TOML_LENGTH.check(len(text), file)
    text = re.sub(r"\r+\n?", "\n", text)
    try:
        document = _in_parts(text)
    except RecursionError:
        document = {}
        limits.NESTING.check(float("inf"), file)
    except _SetTwice as error:
        raise InputError(f"{file}: {error}") from None
    except ValueError as error:
        raise InputError(f"{file} is not valid TOML: {error}.{_toml_hint(text, error)}") from None
    _check_nesting(document, file)
    return document


def _in_parts(text: str, parts: int = MOST_PARTS) -> dict[str, Any]:
    """TOML forbids a second `[section]`, but people add keys by pasting one at the end."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if not parts or not (
            again := re.match(r"Cannot declare .* twice .*line (\d+)", str(error))
        ):
            raise
    lines, at = text.split("\n"), int(again[1]) - 1
    document = tomllib.loads("\n".join(lines[:at]))
    _merge(document, _in_parts("\n" * at + "\n".join(lines[at:]), parts - 1), at + 1)
    return document


def _merge(first: dict[str, Any], second: dict[str, Any], line: int, within: str = "") -> None:
    for key, value in second.items():
        if isinstance(value, dict) and isinstance(first.get(key), dict):
            _merge(first[key], value, line, f"{within}{key}.")
        elif first.setdefault(key, value) != value:
            raise _SetTwice(f"{within}{key} is set both before and after line {line}. Keep one.")


def _toml_hint(text: str, error: ValueError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    written = text.split("\n")[int(found[1]) - 1 if found else -1]
    if re.search("[“”‘’„]", written):
        return ' Use straight "quotes".'
    if re.search(r"[^\S \t]", written):
        return " The line holds a non-breaking or other special space. Type an ordinary one."
    if "\\" in written:
        return " Write a path with / between its folders."
    if re.search(r"""=\s*[^\s"'\[{]""", written) and "overwrite" not in str(error):
        return ' Put text, times and values with a unit in quotes, as in "70 mph".'
    return ""


def _check_nesting(document: dict[str, Any], file: Path) -> None:
    level: list[Any] = [document]
    depth = 0
    while level:
        depth += 1
        limits.NESTING.check(depth, file)
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [value for values in inner for value in values if isinstance(value, dict | list)]
