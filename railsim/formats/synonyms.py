"""Other names and places for a scenario's keys, whose meaning is plain."""

from collections.abc import Iterator
from typing import Any

from railsim.model.errors import require

DEFAULT_TRAIN = "default"

_SYNONYMS = {
    "line": {"limits": "speed_limits", "gradients": "grades"},
    "trains": {
        **dict.fromkeys(("deceleration", "braking_rate", "service_braking"), "braking"),
        "max_tractive_effort": "max_effort",
        "davis": "resistance",
    },
}
_MOVED = {("timetable",): ("service", "timetable"), ("line", "timetable"): ("service", "timetable")}
_TRAIN_TABLES = {"resistance", "davis", "diesel"}

Key = tuple[str, ...]


def usual_key(key: Key, value: Any) -> Key:
    """The parts of a dotted key as the manual gives it."""
    if len(key) != (3 if key[0] == "trains" else 2) or key in _MOVED:
        return _MOVED.get(key, key)
    name = _SYNONYMS.get(key[0], {}).get(key[-1], key[-1])
    if key[0] == "trains" and name == "tractive_effort":
        is_force = isinstance(value, str) and value[:1].isdigit() and ".csv" not in value
        name = "max_effort" if is_force else "effort"
    return (*key[:-1], name)


def respell(document: dict[str, Any]) -> None:
    """Put each value of a scenario file under its usual key.

    Keys straight under `[trains]` are those of its one train type.
    """
    trains = document.get("trains")
    if isinstance(trains, dict) and _is_one_type(trains):
        document["trains"] = {DEFAULT_TRAIN: trains}
    for key, table in list(_keys(document)):
        usual = usual_key(key, table[key[-1]])
        if usual == key:
            continue
        home = table if usual[:-1] == key[:-1] else document.setdefault(usual[0], {})
        require(isinstance(home, dict), f"{usual[0]} must be a table of keys.")
        require(usual[-1] not in home, f"{'.'.join(key)} repeats {'.'.join(usual)}. Keep one.")
        home[usual[-1]] = table.pop(key[-1])


def _is_one_type(trains: dict[str, Any]) -> bool:
    tables = {name for name, value in trains.items() if isinstance(value, dict)}
    return len(tables) < len(trains) and tables <= _TRAIN_TABLES


def _keys(table: dict[str, Any], within: Key = ()) -> Iterator[tuple[Key, dict[str, Any]]]:
    """Each key at any depth, with the table that holds it."""
    for name, value in table.items():
        yield (*within, name), table
        if isinstance(value, dict):
            yield from _keys(value, (*within, name))
