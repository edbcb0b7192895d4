"""Trips that one vehicle works one after the other in one direction are one train.

Otherwise it would vanish while it stands between them, and others could run through it.
"""

from collections.abc import Sequence
from itertools import pairwise

from railsim.formats.gtfs.day.links import Evidence
from railsim.formats.gtfs.day.reading import Day
from railsim.formats.gtfs.trains.journeys import Joined, Journey, chains, successions
from railsim.model.units import HOUR

THROUGH = "through trips"
LONGEST_STAND = HOUR  # after which a vehicle is taken to have gone to a siding


def join_through(found: Sequence[Journey], day: Day) -> tuple[list[Journey], list[Joined]]:
    pairs = [
        pair
        for pair in successions(found, day.links)
        if pair.one.forward == pair.other.forward
        and (pair.wait <= LONGEST_STAND or pair.evidence is Evidence.TRANSFER)
    ]
    evidence = {(pair.one, pair.other): pair.evidence for pair in pairs}
    joined, notes = [], []
    for chain in chains(found, pairs):
        joined.append(_as_one(chain) if len(chain) > 1 else chain[0])
        for one, other in pairwise(chain):
            where = f"at {day.stations[other.visits[0].stop].name}"
            reason = f"one vehicle by {evidence[one, other]}"
            notes.append(Joined(THROUGH, (one.label, other.label), where, reason))
    return joined, notes


def _as_one(chain: Sequence[Journey]) -> Journey:
    visits = list(chain[0].visits)
    for journey in chain[1:]:
        first, *rest = journey.visits
        visits[-1] = first._replace(arrival=visits[-1].arrival, drop_off=visits[-1].drop_off)
        visits += rest
    trips = tuple(trip for journey in chain for trip in journey.trips)
    return Journey(trips, tuple(visits), chain[0].forward, chain[0].head, chain[-1].tail)
