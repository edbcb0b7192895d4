"""Which trains a passenger will take.

Passengers choose by the timetable, not by how the day goes. One with no direct train still to come
takes any train that has a connection, and changes at its last call that offers one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.passengers.rules import arrival_time, drops_off, not_before, picks_up
from railsim.passengers.services import Calls, Services
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Ints


class Routes(NamedTuple):
    """The last three are used only with transfers."""

    direct: NDArray[np.bool_]  # [train, station] whether the train sets down there
    nominal: Floats  # [train, station] its departure if nobody gets on or off
    last_direct: Floats  # [origin, destination] the last nominal departure of a direct train
    via: Ints  # [train, destination] where to change for a station it does not serve, or -1


def new_routes(trains: int, stations: int) -> Routes:
    by_call = trains, stations
    return Routes(
        np.zeros(by_call, dtype=np.bool_),
        np.zeros(by_call),
        np.zeros((stations, stations)),
        np.full(by_call, -1, dtype=np.int64),
    )


@inlined
def find_routes(services: Services, calls: Calls, starts: Floats, routes: Routes) -> None:
    trains, stations = calls.shape
    for train in range(trains):
        for station in range(stations):
            routes.direct[train, station] = drops_off(calls[train, station])
    if not services.transfers:
        return
    for origin in range(stations):
        for destination in range(stations):
            routes.last_direct[origin, destination] = -np.inf
    for train in range(trains):
        _offer(services, calls, train, starts[train], routes)
    for train in range(trains):
        for destination in range(stations):
            routes.via[train, destination] = _last_connection(routes, train, destination)


@inlined
def changes_from(routes: Routes, train: int, origin: int, destination: int) -> bool:
    """Whether someone at `origin` takes `train`, to change later for `destination`."""
    return (
        routes.via[train, destination] > origin
        and routes.last_direct[origin, destination] < routes.nominal[train, origin]
    )


@inlined
def _offer(services: Services, calls: Calls, train: int, start: float, routes: Routes) -> None:
    """Time `train` with no passengers, and note the trips that it serves."""
    time, previous = start, -1
    for station in range(calls.shape[1]):
        if not calls[train, station]:
            continue
        if previous >= 0:
            fastest = services.fastest[services.kind[train], previous, station]
            time = arrival_time(
                time, fastest, services.margin, services.due_arrival[train, station]
            )
            time += services.min_dwell[station]
            time = not_before(time, services.due_departure[train, station])
        routes.nominal[train, station], previous = time, station
        if picks_up(calls[train, station]):
            latest, direct = routes.last_direct[station], routes.direct[train]
            for destination in range(len(latest)):  # those behind the station are never read
                offered = time if direct[destination] else -np.inf
                latest[destination] = max(latest[destination], offered)


@inlined
def _last_connection(routes: Routes, train: int, destination: int) -> int:
    if not routes.direct[train, destination]:
        for station in range(destination - 1, 0, -1):
            if (
                routes.direct[train, station]
                and routes.last_direct[station, destination] > routes.nominal[train, station]
            ):
                return station
    return -1
