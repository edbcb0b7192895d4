"""The day on which each train runs, where its times leave that open."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from railsim.formats.timetables.clocks import is_fixed
from railsim.formats.timetables.runs import Run, follows_at_noon
from railsim.model.line import Direction, Line
from railsim.model.timetable import Train
from railsim.model.units import DAY, HOUR

LONGEST_NIGHT_GAP = 4 * HOUR
"""A train listed after a late one is on the next day if that puts it at most this long after."""


class Dated(NamedTuple):
    """The `trains`, and those of them whose time of day is a guess.

    The `moved` were put on the next day. The `early` were left in the small hours, though they
    are listed as if they ran after noon.
    """

    trains: Sequence[Train]
    moved: Sequence[Train] = ()
    early: Sequence[Train] = ()


def dated_trains(runs: Sequence[Run], line: Line) -> Dated:
    fixed = any(run.stated or any(map(is_fixed, run.bounds)) for run in runs)
    dates = (time.date for run in runs for time in run.stated if time.date is not None)
    first_date = min(dates, default=0)
    trains = [run.train(line, first_date) for run in runs]
    if fixed:
        return Dated(trains)
    late = {train.name: train.shifted(DAY) for train in _after_midnight(trains, line)}
    twelve_hours = all(run.bounds[0] >= HOUR and run.bounds[1] < 13 * HOUR for run in runs)
    early = list(_after_noon(trains, line)) if twelve_hours else []
    return Dated([late.get(train.name, train) for train in trains], list(late.values()), early)


def _after_midnight(trains: Sequence[Train], line: Line) -> Iterator[Train]:
    """The trains that a list in running order puts on the next day: 23:10, 23:40, 00:10.

    Each direction is a list of its own, which never laps its first train.
    """
    first: dict[Direction, float] = {}
    latest: dict[Direction, float] = {}
    for train in trains:
        start, way = train.start, train.direction(line)
        lap = first.setdefault(way, start)
        if start < lap and abs(start + DAY - latest.get(way, start)) <= LONGEST_NIGHT_GAP:
            yield train
            start += DAY
        latest[way] = start


def _after_noon(trains: Sequence[Train], line: Line) -> Iterator[Train]:
    """The trains at which a direction's list seems to pass noon: 12:10, 12:40, 1:10."""
    latest: dict[Direction, float] = {}
    for train in trains:
        way = train.direction(line)
        if follows_at_noon(latest.get(way, train.start), train.start):
            yield train
        latest[way] = train.start
