"""Vehicles from blocks, as far as the corridor shows where they are."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from railsim.formats.gtfs.day.links import Evidence
from railsim.formats.gtfs.day.reading import Day
from railsim.formats.gtfs.trains.journeys import Journey, Succession, chains, successions, unused


class Vehicles(NamedTuple):
    """The vehicle `of` each journey that has one, and the blocks that had to be `split`."""

    of: dict[Journey, str]
    split: list[str]


def find_vehicles(found: Sequence[Journey], day: Day) -> Vehicles:
    """A vehicle works journeys that each start where the last one ended, and no sooner.

    Anywhere else its block is split. A journey that is left alone gets no vehicle, so that it can
    still be linked by turnaround. Nor does any if no block holds two, as where every trip has a
    block_id of its own.
    """
    pairs = [p for p in successions(found, day.links) if p.evidence is not Evidence.NUMBER]
    units = list(chains(found, [*pairs, *_overnight(found)]))
    blocks = [{_block(journey) for journey in unit} - {""} for unit in units]
    pieces = Counter(block for each in blocks for block in each)
    vehicles = Vehicles({}, sorted(block for block in pieces if pieces[block] > 1))
    if len(units) < len(found):
        taken: set[str] = set()
        for unit, own in zip(units, blocks, strict=True):
            if len(unit) > 1 or any(pieces[block] == 1 for block in own):
                name = unused(_block(_of_the_day(unit)) or unit[0].label, taken)
                vehicles.of.update(dict.fromkeys(unit, name))
    return vehicles


def _overnight(found: Sequence[Journey]) -> Iterator[Succession]:
    """A block's last journey of the day before leads to its first of this day, if that can be."""
    last = {j.trips[0].block: j for j in found if _block(j) and j.trips[0].days_before}
    for journey in found:
        trip = journey.trips[0]
        before = last.pop(trip.block, None) if _block(journey) and not trip.days_before else None
        if before and (wait := before.wait_for(journey)) is not None:
            yield Succession(before, journey, wait, None)


def _of_the_day(unit: Sequence[Journey]) -> Journey:
    return min(unit, key=lambda journey: journey.trips[0].days_before)


def _block(journey: Journey) -> str:
    trip = journey.trips[0]
    return trip.block + trip.day_tag if trip.block and not trip.starts else ""
