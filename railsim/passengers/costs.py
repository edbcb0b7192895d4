"""The score of a run: passengers' time, plus penalties."""

from typing import NamedTuple

from railsim.model import Direction
from railsim.physics.compiled import inlined
from railsim.track.railway import Railway


class Totals(NamedTuple):
    """What a run adds up to. Times are in seconds, summed over passengers or trains."""

    ride: float
    wait: float
    transfers: float
    unserved: float
    missing: float
    conflicts: float
    train_time: float
    shift: float = 0.0  # between when informed riders wish to leave and when their trains are due


class Weights(NamedTuple):
    """Seconds of riding that one of each is worth."""

    wait: float
    transfer: float
    unserved: float
    missing: float
    shift: float = 0.0


@inlined
def cost(totals: Totals, weights: Weights) -> float:
    """The score in passenger-seconds."""
    return (
        totals.ride
        + weights.wait * totals.wait
        + weights.shift * totals.shift
        + weights.transfer * totals.transfers
        + weights.unserved * totals.unserved
        + weights.missing * totals.missing
    )


def default_weights(railway: Railway) -> Weights:
    """A missing second costs as much as a second lost by every passenger."""
    demand = railway.scenario.demand
    unserved = demand.unserved_penalty
    if unserved is None:
        dearest = max(demand.wait_weight, demand.shift_weight if demand.informed else 0, 1)
        unserved = dearest * _longest_trip(railway) + demand.transfer_penalty
    return Weights(
        float(demand.wait_weight),
        float(demand.transfer_penalty),
        float(unserved),
        max(demand.total, 1.0),
        float(demand.shift_weight),
    )


def _longest_trip(railway: Railway) -> float:
    """From the first passenger or train to the last, and twice the slowest end-to-end run more."""
    scenario = railway.scenario
    times = [time for period in scenario.demand.periods for time in (period.start, period.end)]
    times += [t for t in (scenario.search.first_departure, scenario.search.last_departure) if t]
    trains = scenario.timetable.trains if scenario.timetable else ()
    times += [train.start for train in trains]
    runs = [max(time for _, time in train.times()) - train.start for train in trains]
    slowest = 2 * float(railway.all_stop_times(Direction.FORWARD)[-1])
    dwell = scenario.dwell
    seats = min(max(kind.capacity for kind in scenario.train_types), scenario.demand.total)
    crowd = seats * (dwell.per_boarding + dwell.per_alighting)
    return max(times, default=0) - min(times, default=0) + max([slowest + crowd, *runs])
