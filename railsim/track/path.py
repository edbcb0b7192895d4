"""A train's path: the blocks it uses, and when."""

from collections.abc import Sequence
from dataclasses import dataclass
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
        restart = restart_time(
            np.concatenate(((-np.inf,), arrival[1:])), departure, signals.sight_time
        )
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
        for pause in (pauses.step == step).nonzero()[0].tolist():
            spans.append((start, float(pauses.halted[pause])))
            start = float(pauses.restart[pause])
        return [*spans, (start, float(self.freed[step]))]


def common(one: range, other: range) -> range:
    """The blocks in both."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


class Pacing:
    """The legs of an itinerary end to end, for any number of trains that run them."""

    def __init__(self, itinerary: Itinerary, legs: Sequence[Leg]) -> None:
        self.itinerary, numbers = itinerary, np.arange(len(legs))
        self._durations = np.array([leg.duration for leg in legs])
        self._entries = np.array([time for leg in legs for time in leg.entries])
        self._clears = np.array([time for leg in legs for time in leg.clears])
        self._entry_legs = numbers.repeat(np.diff(itinerary.beyond))
        self._clear_legs = numbers.repeat(np.diff(itinerary.tails))

    def path(self, arrival: Floats, departure: Floats) -> Path:
        """A train holds the blocks under it from its start, and frees the last ones on arrival."""
        stretch = (arrival[1:] - departure[:-1]) / self._durations
        enter, clear = np.empty((2, len(self.itinerary.blocks)))
        under, cleared = len(enter) - len(self._entries), len(self._clears)
        enter[:under], clear[cleared:] = departure[0], arrival[-1]
        enter[under:] = departure[self._entry_legs] + stretch[self._entry_legs] * self._entries
        clear[:cleared] = departure[self._clear_legs] + stretch[self._clear_legs] * self._clears
        return Path.of(self.itinerary, enter, clear, arrival, departure)


def trace_path(
    itinerary: Itinerary, legs: Sequence[Leg], arrival: Floats, departure: Floats
) -> Path:
    """The path of one train that runs `legs` between these times."""
    return Pacing(itinerary, legs).path(arrival, departure)
