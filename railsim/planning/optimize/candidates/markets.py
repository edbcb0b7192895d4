"""Count the trips that no one train serves, for the objectives in which nobody changes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.passengers.services import Calls
from railsim.physics.compiled import compiled
from railsim.physics.forces import Floats
from railsim.planning.optimize.task import Task

WORD = 64


class Markets(NamedTuple):
    """The pairs of stations that have trips and that some train could serve."""

    origin: NDArray[np.uint32]
    destination: NDArray[np.uint32]
    trips: Floats
    callers: NDArray[np.uint64]  # scratch: [word, station] a bit for each train that calls


def markets_of(task: Task) -> Markets:
    stations, trips = len(task.names), task.trips
    may = np.vstack([task.reach & ~task.never, task.encode(task.kept) > 0])
    pairs = np.nonzero(trips * (may.T @ may))
    words = (len(task.trains) * task.repeats + len(task.kept)) // WORD + 1
    origin, destination = (each.astype(np.uint32) for each in pairs)
    return Markets(origin, destination, trips[pairs], np.zeros((words, stations), np.uint64))


@compiled
def count_unserved(markets: Markets, calls: Calls, unserved: Floats) -> None:
    callers = markets.callers
    for candidate in range(len(calls)):
        for word in range(len(callers)):
            for station in range(callers.shape[1]):
                callers[word, station] = 0
        for train in range(calls.shape[1]):
            bits, row = callers[train // WORD], calls[candidate, train]
            for station in range(len(bits)):
                bits[station] |= np.uint64(row[station] & 1) << np.uint64(train % WORD)
        total = 0.0
        for pair in range(len(markets.trips)):
            origin, destination, word = markets.origin[pair], markets.destination[pair], 0
            while word < len(callers) and not callers[word, origin] & callers[word, destination]:
                word += 1
            if word == len(callers):
                total += markets.trips[pair]
        unserved[candidate] = total
