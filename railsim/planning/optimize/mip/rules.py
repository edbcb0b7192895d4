"""A planner's constraints in the linear form that the integer program takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railsim.analysis.score.objectives.patterns import Calls, Mask, first_calls, last_calls
from railsim.physics.forces import Floats

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Row:
    """`low` ≤ a weighted sum ≤ `high`, over all calls, first calls and last calls.

    Each table of weights is `[train, station]`.
    """

    low: float
    high: float
    calls: Floats | None = None
    starts: Floats | None = None
    ends: Floats | None = None

    def weights(self, shape: tuple[int, ...]) -> Floats:
        """The three tables as `[train, table, station]`."""
        tables = (self.calls, self.starts, self.ends)
        return np.stack([np.zeros(shape) if each is None else each for each in tables], axis=1)

    def admits(self, total: Floats) -> Mask:
        return (total >= self.low - TOLERANCE) & (total <= self.high + TOLERANCE)


@dataclass(frozen=True, eq=False)
class Rules:
    """Where each train must call, and may call, start and end, as `[train, station]`."""

    must_call: Mask
    may_call: Mask
    may_start: Mask
    may_end: Mask
    rows: Sequence[Row] = ()

    @classmethod
    def end_to_end(cls, trains: int, stations: int) -> "Rules":
        """Every train runs the whole line and may skip any station between."""
        first, last = np.zeros((2, trains, stations), dtype=bool)
        first[:, 0] = last[:, -1] = True
        return cls(first | last, np.ones_like(first), first, last)


def marks(calls: Calls) -> Floats:
    """Patterns' calls, first calls and last calls, as `[pattern, table, station]`."""
    called = calls > 0
    return np.stack([called, first_calls(called), last_calls(called)], axis=1).astype(np.float64)
