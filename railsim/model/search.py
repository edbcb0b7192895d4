"""What a search for stopping patterns may change, and what it must respect."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.line import Direction
from railsim.model.scoring import OBJECTIVES
from railsim.model.units import HOUR, MINUTE, clock, duration

FAMILIES = ("free", "ab", "zonal")
METHODS = ("ga", "anneal", "descent", "exact")
PRESETS = ("railsim", "sogin", "lee")
COLLISION_RULES = ("I", "II", "III", "IV")

EVERY_STATION = "*"
"""In `min_calls` and `max_gap`, stands for each station that is not named."""

MAX_TRAINS = 1000
MAX_POPULATIONS = 1024


@dataclass(frozen=True)
class Search:
    """The `[search]` section of a scenario. Times are in seconds, and stations go by name.

    What is left out comes from the timetable. `direction` and `between` pick the trains to plan
    anew; the others, and those in `keep`, stay as they are. `trains` leave between
    `first_departure` and `last_departure`, each within `max_shift` of today's time, keeping
    `buffer` beyond the conflict rule. With a `block`, that many trains repeat at that interval.
    Trains may also start at `starts` and end at `ends`; `turnaround` is the least time between
    two that start at one such station. `safety` is the margin in the A/B `collision_rule`.

    `implies` pairs a station with one at which each of its trains must call too. `max_changes`
    counts the calls added to or taken from today's timetable.

    First departures and planned holds fall on the `grid`. The planned trains of a direction have at
    most `max_patterns` stopping patterns. With `overtakes`, one may wait for another to pass where
    there is track for it. The whole timetable may need at most `max_fleet` units.
    """

    trains: int | None = None
    first_departure: float | None = None
    last_departure: float | None = None
    buffer: float = 0.0
    direction: Direction | None = None
    between: tuple[float, float] | None = None
    train_type: str | None = None
    max_shift: float | None = None
    block: float | None = None
    starts: tuple[str, ...] = ()
    ends: tuple[str, ...] = ()
    turnaround: float = 0.0

    objective: str | None = None
    family: str | None = None
    collision_rule: str = "III"
    safety: float = MINUTE
    method: str = "ga"
    preset: str = "railsim"
    populations: int = 4

    always: tuple[str, ...] = ()
    never: tuple[str, ...] = ()
    min_calls: tuple[tuple[str, int], ...] = ()
    max_gap: tuple[tuple[str, float], ...] = ()
    implies: tuple[tuple[str, str], ...] = ()
    min_starts: tuple[tuple[str, int], ...] = ()
    keep: tuple[str, ...] = ()
    max_changes: int | None = None

    grid: float | None = None
    max_patterns: int | None = None
    overtakes: bool = False
    max_fleet: int | None = None

    def __post_init__(self) -> None:
        _check_choice(self.objective, "an objective", OBJECTIVES)
        _check_choice(self.family, "a family", FAMILIES)
        _check_choice(self.method, "a method", METHODS)
        _check_choice(self.preset, "a preset", PRESETS)
        _check_choice(self.collision_rule, "a collision rule", COLLISION_RULES)
        for name, most in (("trains", MAX_TRAINS), ("populations", MAX_POPULATIONS)):
            count = getattr(self, name)
            require(count is None or 1 <= count <= most, f"{name} must be from 1 to {most:,}.")
        for name in ("max_patterns", "max_fleet"):
            count = getattr(self, name)
            require(count is None or count >= 1, f"{name} must be 1 or more.")
        for name in ("buffer", "max_shift", "turnaround", "safety", "max_changes"):
            value = getattr(self, name)
            require(value is None or 0 <= value < math.inf, f"{name} must be zero or more.")
        for station, count in (*self.min_calls, *self.min_starts):
            require(count >= 0, f'The least number of trains at "{station}" is negative.')
        for station, gap in self.max_gap:
            require(0 < gap < math.inf, f'max_gap at "{station}" must be above zero.')
        require(
            self.block is None or (MINUTE <= self.block < math.inf and self.block % 1 == 0),
            "block must be a minute or more, in whole seconds.",
        )
        require(
            self.grid is None or (1 <= self.grid <= HOUR and self.grid % 1 == 0),
            "grid must be from a second to an hour, in whole seconds.",
        )
        if self.grid and self.block and self.block % self.grid:
            raise InputError(
                f"A block of {duration(self.block)} would leave the grid of {duration(self.grid)}. "
                "Make block a multiple of grid."
            )
        require(
            not self.between or self.between[0] <= self.between[1],
            "between must end after it starts. Write 01:00 the next morning as 25:00.",
        )
        first, last = self.first_departure, self.last_departure
        if first is not None and last is not None and last < first:
            raise InputError(
                f"last_departure ({clock(last)}) is before first_departure ({clock(first)}). "
                "Write 01:00 the next morning as 25:00."
            )

    def stations(self) -> Iterator[tuple[str, str]]:
        """Every station that is named, as (key, name)."""
        for key in ("starts", "ends", "always", "never"):
            yield from ((key, name) for name in getattr(self, key))
        for key in ("min_calls", "max_gap"):
            yield from ((key, name) for name, _ in getattr(self, key) if name != EVERY_STATION)
        yield from (("min_starts", name) for name, _ in self.min_starts)
        yield from (("implies", name) for pair in self.implies for name in pair)


def _check_choice(name: str | None, kind: str, known: Sequence[str]) -> None:
    if name is not None and name not in known:
        hint = did_you_mean(name, known) or f" Use one of: {', '.join(known)}."
        raise InputError(f'"{name}" is not {kind}.{hint}')
