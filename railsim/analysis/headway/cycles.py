"""The shortest even interval at which trains can repeat, with the crowd that it brings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from railsim.analysis.headway.crowds import bare, crowded_rotation, peak_rate
from railsim.analysis.headway.rotation import Rotation
from railsim.analysis.headway.search import Effort, Fit, Search
from railsim.analysis.headway.service import Service, turnaround_of
from railsim.track.railway import Railway

FREE_ROUNDS = 15
"""Rounds in which the headway may fall as well as rise. After them it only rises, so it ends."""

MOST_ROUNDS = 200
RUNAWAY = 100
"""A crowd that multiplies the headway by this much has no headway at all."""


@dataclass(frozen=True, eq=False)
class Cycle:
    """A `service` with the dwells that the crowd gives at the headway of its `fit`.

    If `settled` is false, every longer headway brings a crowd that needs a longer one still, and
    the service is that of the empty trains.
    """

    empty: Service
    service: Service
    fit: Fit
    empty_headway: float
    settled: bool = True

    @property
    def headway(self) -> float:
        return self.fit.spacing.headway

    @property
    def crowded(self) -> bool:
        """Whether passengers play a part in it."""
        return not self.settled or self.service is not self.empty


def shortest_cycle(
    railway: Railway,
    rotations: Sequence[Rotation],
    sections: frozenset[int],
    *,
    lowest: tuple[float, float] = (0.0, 0.0),
    verifies: bool = True,
) -> Cycle:
    """The least interval with no conflict in `sections`, or in the blocks of empty `rotations`.

    It is known to be no less than `lowest`, with empty trains and with the crowd. Where dwell
    depends on that, passengers come steadily at the demand's peak rate.
    """
    scenario, effort = railway.scenario, Effort()
    empty = Service(bare(railway), rotations, sections, turnaround_of(scenario))
    rates = [peak_rate(scenario, each.plans[0].direction) for each in rotations]
    crowded = any(rate is not None for rate in rates)
    choices = any(each.stairways.doubled.any() for each in rotations) or any(empty.used)
    fit = Search(empty, effort, verifies=verifies and (choices or not crowded)).least(lowest[0])
    cycle = Cycle(empty, empty, fit, fit.spacing.headway)
    headway, least, last = max(cycle.headway, lowest[1]), lowest[1], False
    for number in range(MOST_ROUNDS * crowded):
        full = [
            each if rate is None else crowded_rotation(railway, each, rate, headway)
            for each, rate in zip(rotations, rates, strict=True)
        ]
        service = replace(empty, rotations=full)
        if full == list(rotations) and headway == cycle.headway and (fit.check or not verifies):
            return replace(cycle, service=service)
        least = headway if last or number >= FREE_ROUNDS else least
        found = Search(service, effort, verifies=verifies and last).least(least)
        if found.spacing.headway == headway and verifies and not last:
            found, last = Search(service, effort, verifies=True).least(least), True
        if found.spacing.headway == headway:
            return replace(cycle, service=service, fit=found)
        if (headway := found.spacing.headway) > RUNAWAY * cycle.empty_headway:
            break
    return replace(cycle, settled=not crowded)
