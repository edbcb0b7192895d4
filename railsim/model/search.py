"""What a search for stopping patterns may change."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Search:
    """`trains` leave between two times, keeping `buffer` seconds beyond the conflict rule."""

    trains: int | None = None
    first_departure: float | None = None
    last_departure: float | None = None
    buffer: float = 0.0
