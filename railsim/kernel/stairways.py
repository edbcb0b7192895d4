"""When each train of a candidate needs and clears each block, from precomputed legs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railsim.kernel.leg_tables import CLEAR, ENTER, LegTables
from railsim.model import Direction
from railsim.passengers.services import Services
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
ARRIVAL, DEPARTURE = range(2)


class Stairways(NamedTuple):
    """The rule book as tables, and where the last candidate's trains were."""

    legs: LegTables
    kind: Ints  # [train]
    fastest: Floats  # as in `Services`
    blocks: int
    sight: float
    warning: Indices  # [block] as in `Layout`
    stands: Indices  # [kind, last station, station, (CEILING, PAUSED, TAIL)]
    pace: Floats  # [block] when a middling train that starts at time 0 enters it
    times: Floats  # [train, event × blocks + block]
    first: Ints  # [train] its first block
    beyond: Ints  # [train] the block after its last
    band: Floats  # [(EARLIEST, LATEST), train] its needs and clearings, less the `pace`
    # [train, block, (halted, restart)] when it lets go of a block, or infinity. It is None, and no
    # code is compiled for it, on a line where no call changes which blocks a train needs.
    pauses: Floats | None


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
    nonstop = railway.course(direction).leg(0, stations - 1).times_at(layout.signals)
    all_stop = np.interp(layout.signals, layout.stations, railway.all_stop_times(direction))
    return Stairways(
        legs,
        services.kind,
        services.fastest,
        blocks,
        float(railway.scenario.signals.sight_time),
        layout.warning.astype(np.uint32),
        stands,
        (nonstop + 3 * all_stop) / 4,
        np.zeros((trains, 3 * blocks)),
        *np.zeros((2, trains), dtype=np.int64),
        np.zeros((2, trains)),
        None if plain else np.full((trains, blocks, 2), np.inf),
    )


@inlined
def trace(stairs: Stairways, train: int, calls: Floats) -> tuple[int, int]:
    """Fill in a train's times at each block from those of its `calls`, and return its ends."""
    arrivals, departures, first, last = calls[ARRIVAL], calls[DEPARTURE], 0, calls.shape[1] - 1
    while first < last and arrivals[first] == np.inf:
        first += 1
    while first < last and arrivals[last] == np.inf:
        last -= 1
    legs, kind, times = stairs.legs, stairs.kind[train], stairs.times[train]
    reached, places, clears = legs.reached[kind], legs.place[kind], times[CLEAR * stairs.blocks :]
    tail = stairs.stands[kind, last, first, TAIL]
    end = reached[ENTER, last] if first < last else tail
    stairs.first[train], stairs.beyond[train] = tail, end
    for block in range(tail, reached[ENTER, first]):
        times[block] = departures[first]
    for block in range(reached[CLEAR, last], end):
        clears[block] = arrivals[last]
    origin = first
    for stop in range(first + 1, last + 1):
        if arrivals[stop] < np.inf:
            departure, arrival = departures[origin], arrivals[stop]
            stretch = (arrival - departure) / stairs.fastest[kind, origin, stop]
            open_run, to_go = legs.open_run[kind, origin], legs.to_go[kind, stop]
            brakes = legs.brakes[kind, origin, stop]
            for step in range(legs.steps[kind, origin], brakes):
                times[places[step]] = departure + stretch * open_run[step]
            for step in range(brakes, legs.steps[kind, stop]):
                times[places[step]] = arrival - stretch * to_go[step]
            origin = stop
    needs, earliest, latest = times[NEED * stairs.blocks :], np.inf, -np.inf
    for block in range(tail, end):
        needs[block] = needed_time(times[max(stairs.warning[block], tail)], -np.inf, stairs.sight)
        earliest = min(earliest, needs[block] - stairs.pace[block])
        latest = max(latest, clears[block] - stairs.pace[block])
    stairs.band[EARLIEST, train], stairs.band[LATEST, train] = earliest, latest
    _stand(stairs, stairs.pauses, train, calls, first, last)
    return first, last


@inlined
def _stand(
    stairs: Stairways, pauses: Floats | None, train: int, calls: Floats, first: int, last: int
) -> None:
    """Allow for the train's booked stops. Of two pauses in one block, the longer counts."""
    if pauses is None:
        return
    kind, times = stairs.kind[train], stairs.times[train]
    reached, stands = stairs.legs.reached[kind], stairs.stands[kind, last]
    clears, needs = times[CLEAR * stairs.blocks :], times[NEED * stairs.blocks :]
    for block in range(stairs.first[train], stairs.beyond[train]):
        pauses[train, block, 0] = pauses[train, block, 1] = np.inf
    for stop in range(first + 1, last):
        arrival = calls[ARRIVAL, stop]
        if arrival == np.inf:
            continue
        restart = restart_time(arrival, calls[DEPARTURE, stop], stairs.sight)
        for block in range(reached[CLEAR, stop], stands[stop, TAIL]):
            clears[block] = min(clears[block], arrival)
        block = np.int64(stands[stop, CEILING])
        while block < stairs.beyond[train] and needs[block] < restart:
            needs[block] = restart
            block += 1
        for block in range(reached[ENTER, stop], stands[stop, PAUSED]):
            if not pauses[train, block, 1] - pauses[train, block, 0] > restart - arrival:
                pauses[train, block, 0], pauses[train, block, 1] = arrival, restart
