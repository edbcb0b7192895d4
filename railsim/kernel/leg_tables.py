"""Every stop-to-stop leg of a direction, from one run per station.

A leg follows the nonstop run from its origin until it meets the braking curve of its stop, and that
curve has a closed form. So the tables grow with stations × blocks, not with pairs × blocks.
"""

from typing import NamedTuple

import numpy as np

from railsim.model import Direction
from railsim.passengers.services import Services
from railsim.physics.course import Course
from railsim.physics.forces import Floats, Indices
from railsim.track.railway import Railway

ENTER, CLEAR = 0, 1
"""A block's two events: the head enters it, and the tail clears it."""


class LegTables(NamedTuple):
    """A train meets the events of all blocks in one order, in which each has a step."""

    reached: Indices  # [kind, event, station] how many such events a train standing there has had
    steps: Indices  # [kind, station] how many of both kinds
    place: Indices  # [kind, step] `event × blocks + block`
    open_run: Floats  # [kind, origin, step] seconds to the event, running nonstop
    to_go: Floats  # [kind, stop, step] seconds from the event to the stop, braking all the way
    brakes: Indices  # [kind, origin, stop] the first step at which a train is braking for the stop


def build_leg_tables(railway: Railway, direction: Direction, services: Services) -> LegTables:
    """Tables for the train types in `services`, whose `fastest` is filled in too."""
    layout, types = railway.layout(direction), railway.scenario.train_types
    stations = railway.course(direction).stations
    by_step = len(types), len(stations), 2 * len(layout)
    tables = LegTables(
        np.zeros((len(types), 2, len(stations)), dtype=np.uint32),
        np.zeros(by_step[:2], dtype=np.uint32),
        np.zeros(by_step[::2], dtype=np.uint32),
        np.zeros(by_step),
        np.zeros(by_step),
        np.zeros(services.fastest.shape, dtype=np.uint32),
    )
    for kind in set(services.kind.tolist()):
        course = railway.course(direction, types[kind].name)
        railway.check_braking(course, 0, len(stations) - 1)
        clearing = layout.clearing(course.kind.length)
        tables.reached[kind, ENTER] = layout.signals.searchsorted(stations)
        tables.reached[kind, CLEAR] = clearing.searchsorted(stations, side="right")
        tables.steps[kind] = tables.reached[kind].sum(axis=0)
        points = np.append(layout.signals, clearing)
        is_entry = np.arange(len(points)) < len(layout)
        tables.place[kind] = order = np.lexsort((is_entry, points))
        metres = np.maximum(stations[:, np.newaxis] - points[order], 0.0)
        tables.to_go[kind] = np.sqrt(2 * metres / course.kind.braking)
        for origin in range(len(stations) - 1):
            _add_origin(tables, services.fastest[kind], course, points[order], kind, origin)
    return tables


def _add_origin(
    tables: LegTables, fastest: Floats, course: Course, points: Floats, kind: int, origin: int
) -> None:
    run = course.run(course.stations[origin], course.stations[-1])
    tables.open_run[kind, origin] = run.times_at(points)
    braking, stops = course.kind.braking, course.stations[origin + 1 :]
    halts = np.maximum.accumulate(run.chainage + run.speed**2 / (2 * braking))
    brake_at = np.minimum(np.interp(stops, halts, run.chainage), stops)
    steps, brakes = tables.steps[kind], points.searchsorted(brake_at, side="right")
    tables.brakes[kind, origin, origin + 1 :] = brakes.clip(steps[origin], steps[origin + 1 :])
    fastest[origin, origin + 1 :] = run.times_at(brake_at) + np.sqrt(
        2 * (stops - brake_at) / braking
    )
