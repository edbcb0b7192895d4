"""A train's path: the blocks it uses, and when."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from railsim.physics.forces import Floats, Ints
from railsim.track.blocking import needed_time, restart_time
from railsim.track.itinerary import Itinerary
from railsim.track.railway import Leg


class Pauses(NamedTuple):
    """A train that stands short of entry `step` of its path lets go of it between two times."""

    step: Ints
    halted: Floats
    restart: Floats


@dataclass(frozen=True, eq=False)
class Path:
    """Entry `n` of each array is about block `first + n`.

    A block is occupied from `enter` to `clear`. Its blocking time, the step of the stairway, runs
    from `needed` to `freed`, less any `pauses`. `track` is 1 where the train takes a passing track,
    else 0.
    """

    first: int
    enter: Floats
    clear: Floats
    needed: Floats
    freed: Floats
    track: Ints
    pauses: Pauses = Pauses(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))  # noqa: RUF009

    @classmethod
    def of(
        cls, itinerary: Itinerary, enter: Floats, clear: Floats, arrival: Floats, departure: Floats
    ) -> "Path":
        """A block is needed on sighting the first signal whose Clear covers it.

        Beyond a booked stop in a loop, or before shared track, it is not needed until the train is
        about to leave that stop.
        """
        signals = itinerary.layout.scenario.signals
        restart = restart_time(np.append(-np.inf, arrival[1:]), departure, signals.sight_time)
        needed = needed_time(
            enter[itinerary.warnings], restart[itinerary.gates], signals.sight_time
        )
        steps, calls = itinerary.pauses
        stands = arrival[calls] < restart[calls]
        pauses = Pauses(steps[stands], arrival[calls[stands]], restart[calls[stands]])
        track = np.zeros(len(enter), dtype=np.int64)
        freed = clear + signals.release_time
        return cls(itinerary.blocks.start, enter, clear, needed, freed, track, pauses)

    @property
    def blocks(self) -> range:
        return range(self.first, self.first + len(self.enter))

    def part(self, blocks: range) -> slice:
        """The entries for `blocks`, which must all be on the path."""
        return slice(blocks.start - self.first, blocks.stop - self.first)

    def track_at(self, block: int) -> int:
        """The track taken in `block`, or -1 if it is not on the path."""
        return int(self.track[block - self.first]) if block in self.blocks else -1

    def spans(self, block: int) -> list[tuple[float, float]]:
        """The times between which the train holds `block`."""
        step, pauses = block - self.first, self.pauses
        spans, start = [], float(self.needed[step])
        for pause in np.flatnonzero(pauses.step == step).tolist():
            spans.append((start, float(pauses.halted[pause])))
            start = float(pauses.restart[pause])
        return [*spans, (start, float(self.freed[step]))]


def common(one: range, other: range) -> range:
    """The blocks in both."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def trace_path(
    itinerary: Itinerary, legs: Sequence[Leg], arrival: Floats, departure: Floats
) -> Path:
    """A train holds the blocks under it from its start, and frees the last ones on arrival."""
    stretch = (arrival[1:] - departure[:-1]) / [leg.duration for leg in legs]

    def times(offsets: list[list[float]], reached: list[int]) -> Floats:
        leg = np.repeat(np.arange(len(legs)), np.diff(reached))
        return departure[leg] + stretch[leg] * np.fromiter(chain(*offsets), float, len(leg))

    under = np.full(itinerary.beyond[0] - itinerary.tails[0], departure[0])
    enter = np.append(under, times([leg.entries for leg in legs], itinerary.beyond))
    under = np.full(itinerary.beyond[-1] - itinerary.tails[-1], arrival[-1])
    clear = np.append(times([leg.clears for leg in legs], itinerary.tails), under)
    return Path.of(itinerary, enter, clear, arrival, departure)
