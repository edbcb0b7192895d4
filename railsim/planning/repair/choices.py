"""What keeps trains apart, as conditions on their moves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.model.units import TIME_TOLERANCE
from railsim.physics.forces import Floats, Ints
from railsim.planning.repair.moves import Instants


class Separations(NamedTuple):
    """The move of each `later` leg must exceed that of its `earlier` one by at least `seconds`."""

    earlier: Ints
    later: Ints
    seconds: Floats

    @classmethod
    def between(cls, first: Instants, second: Instants) -> "Separations":
        """Each of the `first` times comes no later than its `second`."""
        parts = first.leg, second.leg, first.time - second.time
        return cls._make(map(np.atleast_1d, parts))

    @classmethod
    def of(cls, parts: Iterable["Separations"]) -> "Separations":
        """The strictest of `parts` for each two legs."""
        none = np.empty(0, dtype=np.int64)
        earlier, later, seconds = map(np.concatenate, zip((none, none, none), *parts, strict=True))
        keys = earlier << 32 | later
        order = np.lexsort((-seconds, keys))
        kept = order[np.diff(keys[order], prepend=-1) > 0]
        return cls(earlier[kept], later[kept], seconds[kept].astype(np.float64))

    def missing(self, moves: Floats) -> Floats:
        return self.seconds - (moves[self.later] - moves[self.earlier])


@dataclass(frozen=True, eq=False)
class Choice:
    """Some `trains`, at about `time`, keep all the separations of at least one of the `options`."""

    trains: tuple[int, ...]
    time: float
    options: Sequence[Separations]

    def missing(self, moves: Floats) -> Floats:
        """By option, the most seconds that `moves` fall short."""
        rows, starts = self._rows
        return np.maximum.reduceat(rows.missing(moves), starts)

    def shortfall(self, moves: Floats) -> float:
        return float(self.missing(moves).min())

    def is_broken(self, moves: Floats) -> bool:
        return self.shortfall(moves) > TIME_TOLERANCE

    def pinned(self, moves: Floats) -> "Choice":
        """With only the option that `moves` come closest to."""
        if len(self.options) == 1:
            return self
        return Choice(self.trains, self.time, [self.options[int(self.missing(moves).argmin())]])

    def widened(self, seconds: float) -> "Choice":
        options = [each._replace(seconds=each.seconds + seconds) for each in self.options]
        return Choice(self.trains, self.time, options)

    @cached_property
    def _rows(self) -> tuple[Separations, Ints]:
        rows = Separations(*map(np.concatenate, zip(*self.options, strict=True)))
        return rows, np.cumsum([0, *(len(each.seconds) for each in self.options[:-1])])


class Span(NamedTuple):
    """A train holds some track from `start` to `end`, which includes any buffer."""

    start: Instants
    end: Instants

    def before(self, other: "Span") -> Separations:
        return Separations.between(self.end, other.start)
