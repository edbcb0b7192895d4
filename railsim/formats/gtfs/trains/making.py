"""A timetable from the parts of trips on the corridor."""

from collections.abc import Sequence
from typing import NamedTuple

from railsim.formats.gtfs.corridor.parts import Part
from railsim.formats.gtfs.day.reading import Day
from railsim.formats.gtfs.trains.journeys import Joined, journeys, names, train
from railsim.formats.gtfs.trains.portions import couple
from railsim.formats.gtfs.trains.through import join_through
from railsim.formats.gtfs.trains.vehicles import find_vehicles
from railsim.model import Line, Timetable


class Made(NamedTuple):
    timetable: Timetable
    joined: list[Joined]
    split_blocks: list[str]


def make_timetable(day: Day, parts: Sequence[Part], line: Line) -> Made:
    """The trains, in order of departure."""
    found, through = join_through(journeys(parts), day)
    found, coupled = couple(found, day, {str(s.code): s.position for s in line.stations})
    named, vehicles = names(found), find_vehicles(found, day)
    trains = [train(each, named[each], vehicles.of.get(each), day.stations) for each in found]
    trains.sort(key=lambda each: (each.start, each.name))
    return Made(Timetable(tuple(trains)), [*through, *coupled], vehicles.split)
