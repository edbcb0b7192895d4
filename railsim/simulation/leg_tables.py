"""Every stop-to-stop leg of a direction, from one run per station.

A leg follows the nonstop run from its origin until it meets the braking curve of its stop, and that
curve has a closed form. So the tables grow with stations × blocks, not with pairs × blocks.
"""

from typing import NamedTuple

import numpy as np

from railsim.model import Direction
from railsim.physics.course import Course
from railsim.physics.forces import Floats
from railsim.simulation.railway import Railway
from railsim.simulation.services import Indices, Services

ENTER, CLEAR = 0, 1
"""A block's two events: the head enters it, and the tail clears it."""


class LegTables(NamedTuple):
    stations: Floats  # [station] chainage
    braking: Floats  # [kind]
    points: Floats  # [kind, event, block] the head's chainage at the event
    reached: (
        Indices  # [kind, event, station] how many such events are behind a train standing there
    )
    open_run: Floats  # [kind, origin, event, block] seconds to the event, running nonstop
    brake_at: Floats  # [kind, origin, stop] the chainage at which braking for the stop begins


def build_leg_tables(railway: Railway, direction: Direction, services: Services) -> LegTables:
    """Tables for the train types in `services`, whose `fastest` is filled in too."""
    layout, types = railway.layout(direction), railway.scenario.train_types
    stations = railway.course(direction).stations
    tables = LegTables(
        stations,
        np.array([kind.braking for kind in types], dtype=np.float64),
        np.zeros((len(types), 2, len(layout))),
        np.zeros((len(types), 2, len(stations)), dtype=np.uint32),
        np.zeros((len(types), len(stations), 2, len(layout))),
        np.zeros(services.fastest.shape),
    )
    for kind in set(services.kind.tolist()):
        course = railway.course(direction, types[kind].name)
        railway.check_braking(course, 0, len(stations) - 1)
        points = tables.points[kind]
        points[ENTER], points[CLEAR] = layout.signals, layout.clearing(course.kind.length)
        tables.reached[kind, ENTER] = points[ENTER].searchsorted(stations)
        tables.reached[kind, CLEAR] = points[CLEAR].searchsorted(stations, side="right")
        for origin in range(len(stations) - 1):
            _add_origin(tables, services.fastest[kind], course, kind, origin)
    return tables


def _add_origin(tables: LegTables, fastest: Floats, course: Course, kind: int, origin: int) -> None:
    run = course.run(course.stations[origin], course.stations[-1])
    for event in (ENTER, CLEAR):
        tables.open_run[kind, origin, event] = run.times_at(tables.points[kind, event])
    braking, stops = course.kind.braking, course.stations[origin + 1 :]
    halts = np.maximum.accumulate(run.chainage + run.speed**2 / (2 * braking))
    brake_at = np.minimum(np.interp(stops, halts, run.chainage), stops)
    tables.brake_at[kind, origin, origin + 1 :] = brake_at
    fastest[origin, origin + 1 :] = run.times_at(brake_at) + np.sqrt(
        2 * (stops - brake_at) / braking
    )
