"""One direction's part of a timetable, or of a table by origin and destination."""

import numpy as np

from railsim.model import Direction, Line, Timetable, Train
from railsim.physics.forces import Floats


def opposite(direction: Direction) -> Direction:
    return Direction.REVERSE if direction is Direction.FORWARD else Direction.FORWARD


def step_of(direction: Direction) -> int:
    """1 if `direction` runs down the station table, else -1."""
    return 1 if direction is Direction.FORWARD else -1


def trains_of(timetable: Timetable | None, line: Line, direction: Direction) -> list[Train]:
    """The trains of one direction, in order of departure."""
    trains = timetable.trains if timetable else ()
    return sorted((t for t in trains if t.direction(line) is direction), key=lambda t: t.start)


def one_way(trips: Floats, direction: Direction) -> Floats:
    """The trips that go in `direction`, still by station row."""
    return np.triu(trips) if direction is Direction.FORWARD else np.tril(trips)


def turned(table: Floats, direction: Direction) -> Floats:
    """A table by station row as one in `direction`'s order of travel, or the other way round."""
    step = step_of(direction)
    return np.array(table[..., ::step, ::step], order="C")
