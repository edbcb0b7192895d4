"""The signalling of a line."""

import math
from dataclasses import dataclass
from functools import cached_property

from railsim.model.errors import require
from railsim.model.line import Direction
from railsim.model.units import MILE, MINUTE, MPH


@dataclass(frozen=True)
class Signal:
    """A signal at a position, facing one direction or (by default) one for each."""

    position: float
    direction: Direction | None = None
    name: str | None = None


@dataclass(frozen=True)
class Signals:
    """Fixed blocks. A direction with no entry in `positions` gets one every `block_length`.

    `caution_speeds[n - 1]` is the speed under the aspect that shows `n` free blocks; a caution
    aspect with no entry sets no speed. `passing_wait` is how long a train stands for a late one
    that was planned to go first, where two tracks join or a train starts.
    """

    aspects: int = 4
    block_length: float = MILE
    positions: tuple[Signal, ...] = ()
    sight_time: float = 8.0
    release_time: float = 4.0
    overlap: float = 0.0
    caution_speeds: tuple[float, ...] = (30 * MPH, 45 * MPH)
    passing_wait: float = 10 * MINUTE

    def __post_init__(self) -> None:
        require(self.aspects >= 3, "Signals need 3 aspects or more.")
        require(0 < self.block_length < math.inf, "The block length must be above zero.")
        for name in ("sight_time", "release_time", "overlap", "passing_wait"):
            require(0 <= getattr(self, name) < math.inf, f"{name} must be zero or more.")
        require(all(v > 0 for v in self.caution_speeds), "Caution speeds must be above zero.")

    @cached_property
    def lookahead(self) -> int:
        """The free blocks that a Clear aspect needs."""
        return self.aspects - 1

    def speed(self, free_blocks: int) -> float:
        """The speed to which a driver slows on passing a signal with `free_blocks` beyond it."""
        if free_blocks >= self.lookahead or free_blocks > len(self.caution_speeds):
            return math.inf
        return self.caution_speeds[free_blocks - 1] if free_blocks else 0.0

    def aspect(self, free_blocks: int) -> str:
        """The name of the aspect that shows `free_blocks`."""
        if free_blocks >= self.lookahead:
            return "Clear"
        names = ("Stop", "Approach", "Advance Approach")
        return names[free_blocks] if free_blocks < len(names) else f"Caution ({free_blocks} blocks)"
