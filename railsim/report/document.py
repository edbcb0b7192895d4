"""The JSON object of a command, as printed by `--json` and kept in result.json."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from railsim.version import __version__

if TYPE_CHECKING:
    from railsim.model import Assumption

FORMAT = 1


def document(
    summary: Mapping[str, Any], assumptions: Iterable["Assumption"], files: Iterable[PurePath]
) -> dict[str, Any]:
    """A command's own keys, with those that every command has."""
    return {
        "format": FORMAT,
        "version": __version__,
        **summary,
        "assumptions": [
            {"key": each.key, "value": each.value, "reason": each.reason} for each in assumptions
        ],
        "files": [file.as_posix() for file in files],
    }


def as_json(value: Any) -> str:
    """Strict JSON in ASCII, which any locale can print. A number that is not finite is null."""
    return json.dumps(_finite(value), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if type(value) in (str, int, bool):
        return value
    if isinstance(value, Mapping):
        return {str(key): _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    if hasattr(value, "tolist"):
        return _finite(value.tolist())
    if isinstance(value, PurePath):
        return value.as_posix()
    return None if isinstance(value, float) and not math.isfinite(value) else value
