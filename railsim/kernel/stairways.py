"""When each train of a candidate needs and clears each block, from precomputed legs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railsim.kernel.batch import ARRIVAL, DEPARTURE
from railsim.kernel.leg_tables import CLEAR, ENTER, LegTables
from railsim.model import Direction
from railsim.passengers.services import Services
from railsim.physics.compiled import inlined, pasted, signed, unsigned
from railsim.physics.forces import Floats, Indices, Ints
from railsim.physics.lanes import WIDTH, greater, greatest, load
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
    kind: Ints  # [train]
    fastest: Floats  # as in `Services`
    blocks: int
    sight: float
    warning: Indices  # [block] as in `Layout`
    stands: Indices  # [kind, last station, station, (CEILING, PAUSED, TAIL)]
    pace: Floats  # [0, block] when a middling train that starts at time 0 enters it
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
        (nonstop + 3 * all_stop)[np.newaxis] / 4,
        np.zeros((trains, 3 * blocks)),
        np.zeros(trains, dtype=np.int64),
        np.zeros(trains, dtype=np.int64),
        np.zeros((2, trains)),
        None if plain else np.full((trains, blocks, 2), np.inf),
    )


@inlined
def excess(
    table: Floats, row: int, column: int, other: Floats, its_row: int, its_column: int, count: int
) -> float:
    """The most by which any of `count` numbers along a row exceeds its like in the `other`."""
    if count < WIDTH:
        most = -np.inf
        for step in range(count):
            most = max(most, table[row, column + step] - other[its_row, its_column + step])
        return most
    step = count - WIDTH
    lanes = load(table, row, column + step) - load(other, its_row, its_column + step)
    while step > 0:
        step = max(step - WIDTH, 0)
        lanes = greater(
            load(table, row, column + step) - load(other, its_row, its_column + step), lanes
        )
    return greatest(lanes)


@pasted
def trace(stairs: Stairways, train: int, calls: Floats) -> tuple[int, int]:
    """Fill in a train's times at each block from those of its `calls`, and return its ends."""
    arrivals, departures, first, last = calls[ARRIVAL], calls[DEPARTURE], 0, calls.shape[1] - 1
    while first < last and arrivals[first] == np.inf:
        first += 1
    while first < last and arrivals[last] == np.inf:
        last -= 1
    legs, kind, times = stairs.legs, unsigned(stairs.kind[train]), stairs.times[train]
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
            for step in range(legs.steps[kind, origin], legs.steps[kind, stop]):
                running, braking = (
                    departure + stretch * open_run[step],
                    arrival - stretch * to_go[step],
                )
                times[places[step]] = running if step < brakes else braking
            origin = stop
    needs, count = NEED * stairs.blocks, signed(end) - signed(tail)
    for block in range(tail, end):
        warned = times[max(stairs.warning[block], tail)]
        times[unsigned(needs + block)] = needed_time(warned, -np.inf, stairs.sight)
    table, pace, cleared = stairs.times, stairs.pace, CLEAR * stairs.blocks + tail
    stairs.band[EARLIEST, train] = -excess(pace, 0, signed(tail), table, train, needs + tail, count)
    stairs.band[LATEST, train] = excess(table, train, cleared, pace, 0, signed(tail), count)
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
        block = signed(stands[stop, CEILING])
        while block < stairs.beyond[train] and needs[block] < restart:
            needs[block] = restart
            block += 1
        for block in range(reached[ENTER, stop], stands[stop, PAUSED]):
            if not pauses[train, block, 1] - pauses[train, block, 0] > restart - arrival:
                pauses[train, block, 0], pauses[train, block, 1] = arrival, restart
