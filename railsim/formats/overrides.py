"""`--set section.key=value`: changes to a scenario file's contents, made before it is read."""

import re
import tomllib
from typing import Any

from railsim.formats.synonyms import Key, usual_key
from railsim.model.errors import InputError, did_you_mean, require


def apply_override(document: dict[str, Any], setting: str) -> str:
    """Make one change to `document` and return its key.

    The value is TOML, but text needs no quotes. An empty value removes the key. The rows of a
    list count from 1, as in `demand.periods[2].scale`.
    """
    key, equals, text = setting.partition("=")
    *parents, last = parts = usual_key(tuple(split_key(key)), _value(text.strip() or '""'))
    require(equals and all(parts), "write it as section.key=value, such as signals.aspects=3.")
    _check_train_type(document, parts)
    table: Any = document
    for part in parents:
        table = table[_row(table, part)] if isinstance(table, list) else _table(table, part)
        require(
            isinstance(table, dict | list),
            f'"{part}" is a single value, with no keys of its own. Set it as a whole.',
        )
    place: Any = _row(table, last) if isinstance(table, list) else last
    if text.strip():
        table[place] = _value(text.strip())
    elif isinstance(table, list) or last in table:
        del table[place]
    else:
        raise InputError(f'there is no "{last}" to remove.{did_you_mean(last, table)}')
    return ".".join(parts)


def split_key(key: str) -> list[str]:
    """The parts of `a.b[2]."c.d"`."""
    dotted = re.sub(r"\[(\d+)\]", r".\1", key.strip())
    return [part.strip().strip('"') for part in re.split(r'\.(?=(?:[^"]*"[^"]*")*[^"]*$)', dotted)]


def _check_train_type(document: dict[str, Any], parts: Key) -> None:
    """A misspelt name would add a train type that nothing uses, and change nothing."""
    types = document.get("trains")
    if parts[0] == "trains" and len(parts) > 2 and types and isinstance(types, dict):
        require(
            parts[1] in types,
            f'"{parts[1]}" is not a train type of the scenario.'
            + (did_you_mean(parts[1], types) or f" It has: {', '.join(types)}."),
        )


def _table(parent: dict[str, Any], key: str) -> Any:
    if parent.get(key, True) is True:
        parent[key] = {}
    return parent[key]


def _row(rows: list[Any], number: str) -> int:
    numbers = [str(row + 1) for row in range(len(rows))]
    require(number in numbers, f'"{number}" is not a row of the list, which has {len(rows)}.')
    return int(number) - 1


def _value(text: str) -> Any:
    try:
        # A "#" would start a comment and silently cut the value short.
        if "#" not in text or text[0] in "\"'[{":
            return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    if text[0] == "[" and text[-1] == "]" and "[" not in text[1:]:
        return [_value(item.strip()) for item in text[1:-1].split(",") if item.strip()]
    return {"true": True, "false": False}.get(text.casefold(), text)
