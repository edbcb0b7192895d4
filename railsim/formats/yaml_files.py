"""YAML 1.2 as plain data, refused before it is built if it is too deep or too large."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from railsim.formats import limits
from railsim.formats.files import read_text
from railsim.model.errors import InputError, require


def read_yaml(path: Path) -> Any:
    """The one document in a YAML file. Tags that would build objects are refused."""
    text = read_text(path)
    limits.YAML_LENGTH.check(len(text), path)
    try:
        _check_size(text, path)
        return YAML(typ="safe", pure=True).load(text)
    except InputError:
        raise
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}.") from None
    except (YAMLError, ValueError, LookupError, TypeError, AssertionError, OverflowError) as error:
        # The library lets plain errors out for a bad date, tag, key or version directive.
        problem = str(error).partition("\n")[0]
        raise InputError(f"{path}: not valid YAML: {problem}.") from None


def _check_size(text: str, path: Path) -> None:
    """Count depth and values as the parser streams by; an alias counts as all it stands for."""
    values = 0
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, events.AliasEvent):
            inside = any(anchor == event.anchor for anchor, _ in opened)
            require(not inside, f"{path}: the alias *{event.anchor} is used inside itself.")
            values += sizes.get(event.anchor, 1)
        elif isinstance(event, events.CollectionStartEvent):
            opened.append((event.anchor, values))
            values += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        elif isinstance(event, events.ScalarEvent):
            values += 1
        limits.NESTING.check(len(opened), path)
        limits.YAML_VALUES.check(values, path)
