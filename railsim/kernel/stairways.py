"""When each train of a candidate needs and clears each block, from precomputed legs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railsim.kernel.leg_tables import CLEAR, ENTER, LegTables
from railsim.model import Direction
from railsim.passengers.services import Calls, Ledger, Services
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Indices, Ints
from railsim.track.blocking import needed_time, restart_time
from railsim.track.railway import Railway

NEED = 2
"""After `ENTER` and `CLEAR`, the third of a train's times at a block."""

CEILING, PAUSED, TAIL = range(3)
"""What a call means for a train's blocks: as in `Itinerary.ceilings`, the end of those in its
`pauses`, and the first under it."""

EARLIEST, LATEST = range(2)


class Stairways(NamedTuple):
    """The rule book as tables, and where the last candidate's trains were."""

    legs: LegTables
    blocks: int
    sight: float
    warning: Indices  # [block] as in `Layout`
    stands: Indices  # [kind, last station, station, (CEILING, PAUSED, TAIL)]
    plain: bool  # whether no call changes which blocks a train needs or clears
    pace: Floats  # [block] when a middling train that starts at time 0 enters it
    traced: Floats  # [train, station, (arrival, departure)] of its `times`, if those may recur
    times: Floats  # [train, event × blocks + block]
    first: Ints  # [train] its first block
    beyond: Ints  # [train] the block after its last
    band: Floats  # [(EARLIEST, LATEST), train] its needs and clearings, less the `pace`
    pauses: Floats  # [train, block, (halted, restart)] it lets go of a block; infinite if not


def new_stairways(
    railway: Railway,
    direction: Direction,
    services: Services,
    legs: LegTables,
    ends: Iterable[int],
) -> Stairways:
    """For trains that end at the stations `ends`. Any other is taken to need all that it sees."""
    layout, trains = railway.layout(direction), len(services.kind)
    blocks, stations = len(layout), len(layout.stations)
    stands = np.zeros((len(legs.reached), stations, stations, 3), dtype=np.uint32)
    stands[..., CEILING] = blocks
    stands[..., TAIL] = legs.reached[:, np.newaxis, CLEAR]
    plain = len(layout.places) == 1 and not (layout.passing or railway.sections.shared)
    if not plain or railway.scenario.line.junctions:
        plain, ends = False, list(ends)
        for kind in set(services.kind.tolist()):
            length = railway.scenario.train_types[kind].length
            stands[kind, ..., TAIL] = railway.standing(direction, length)[0]
            for last, stop in ((end, each) for end in ends for each in range(1, end)):
                itinerary = railway.itinerary(direction, length, (0, stop, last))
                paused = itinerary.pauses[0].max(initial=-1) + itinerary.blocks.start + 1
                stands[kind, last, stop, :TAIL] = itinerary.ceilings[1], paused
    crowded_dwell = services.per_boarding or services.per_alighting  # then few times ever recur
    nonstop = railway.course(direction).leg(0, stations - 1).times_at(layout.signals)
    all_stop = np.interp(layout.signals, layout.stations, railway.all_stop_times(direction))
    return Stairways(
        legs,
        blocks,
        float(railway.scenario.signals.sight_time),
        layout.warning.astype(np.uint32),
        stands,
        plain,
        (nonstop + 3 * all_stop) / 4,
        np.full((0 if crowded_dwell else trains, stations, 2), np.nan),
        np.zeros((trains, 3 * blocks)),
        *np.zeros((2, trains), dtype=np.int64),
        np.zeros((2, trains)),
        np.full((trains, 0 if plain else blocks, 2), np.inf),
    )


@inlined
def trace(
    stairs: Stairways,
    services: Services,
    ledger: Ledger,
    calls: Calls,
    train: int,
    first: int,
    last: int,
) -> None:
    """Fill in the times of `train` at each block from station `first` to `last`."""
    if len(stairs.traced) and _as_before(stairs.traced[train], ledger, calls[train], train):
        return
    if first == last:
        stairs.first[train] = stairs.beyond[train] = 0
        stairs.band[EARLIEST, train], stairs.band[LATEST, train] = np.inf, -np.inf
        return
    legs, kind = stairs.legs, services.kind[train]
    reached, times, places = legs.reached[kind], stairs.times[train], legs.place[kind]
    entries, clears = times, stairs.times[train, CLEAR * stairs.blocks :]
    tail, end = stairs.stands[kind, last, first, TAIL], reached[ENTER, last]
    stairs.first[train], stairs.beyond[train] = tail, end
    for block in range(tail, reached[ENTER, first]):
        entries[block] = ledger.departure[train, first]
    for block in range(reached[CLEAR, last], end):
        clears[block] = ledger.arrival[train, last]
    origin = first
    for stop in range(first + 1, last + 1):
        if calls[train, stop]:
            departure, arrival = ledger.departure[train, origin], ledger.arrival[train, stop]
            stretch = (arrival - departure) / services.fastest[kind, origin, stop]
            open_run, to_go = legs.open_run[kind, origin], legs.to_go[kind, stop]
            brakes = legs.brakes[kind, origin, stop]
            for step in range(legs.steps[kind, origin], brakes):
                times[places[step]] = departure + stretch * open_run[step]
            for step in range(brakes, legs.steps[kind, stop]):
                times[places[step]] = arrival - stretch * to_go[step]
            origin = stop
    needs, earliest, latest = stairs.times[train, NEED * stairs.blocks :], np.inf, -np.inf
    for block in range(tail, end):
        needs[block] = needed_time(entries[max(stairs.warning[block], tail)], -np.inf, stairs.sight)
        earliest = min(earliest, needs[block] - stairs.pace[block])
        latest = max(latest, clears[block] - stairs.pace[block])
    stairs.band[EARLIEST, train], stairs.band[LATEST, train] = earliest, latest
    if not stairs.plain:
        _stand(stairs, ledger, calls[train], kind, train, first, last)


@inlined
def _as_before(traced: Floats, ledger: Ledger, calls: Calls, train: int) -> bool:
    """Whether the train has the times in `traced`, which it then does."""
    same = True
    for station in range(len(calls)):
        arrival = ledger.arrival[train, station] if calls[station] else np.inf
        departure = ledger.departure[train, station] if calls[station] else np.inf
        same &= (arrival == traced[station, 0]) & (departure == traced[station, 1])
        traced[station, 0], traced[station, 1] = arrival, departure
    return same


@inlined
def _stand(
    stairs: Stairways, ledger: Ledger, calls: Calls, kind: int, train: int, first: int, last: int
) -> None:
    """Allow for the train's booked stops. Of two pauses in one block, the longer counts."""
    reached, stands, pauses = stairs.legs.reached[kind], stairs.stands[kind, last], stairs.pauses
    clears, needs = (
        stairs.times[train, CLEAR * stairs.blocks :],
        stairs.times[train, NEED * stairs.blocks :],
    )
    for block in range(stairs.first[train], stairs.beyond[train]):
        pauses[train, block, 0] = pauses[train, block, 1] = np.inf
    for stop in range(first + 1, last):
        if not calls[stop]:
            continue
        arrival = ledger.arrival[train, stop]
        restart = restart_time(arrival, ledger.departure[train, stop], stairs.sight)
        for block in range(reached[CLEAR, stop], stands[stop, TAIL]):
            clears[block] = min(clears[block], arrival)
        block = np.int64(stands[stop, CEILING])
        while block < stairs.beyond[train] and needs[block] < restart:
            needs[block] = restart
            block += 1
        for block in range(reached[ENTER, stop], stands[stop, PAUSED]):
            if not pauses[train, block, 1] - pauses[train, block, 0] > restart - arrival:
                pauses[train, block, 0], pauses[train, block, 1] = arrival, restart
