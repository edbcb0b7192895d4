"""TOML files, as people type and save them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from railsim.formats import limits
from railsim.formats.files import read_text
from railsim.model.errors import InputError


def read_toml(file: Path) -> dict[str, Any]:
    """A file's tables and values. An error says how such a mistake is usually put right."""
    text = read_text(file)
    limits.TOML_LENGTH.check(len(text), file)
    text = re.sub(r"\r+\n?", "\n", text)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        document = {}
        limits.NESTING.check(float("inf"), file)
    except ValueError as error:
        raise InputError(f"{file} is not valid TOML: {error}.{_toml_hint(text, error)}") from None
    _check_nesting(document, file)
    return document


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
