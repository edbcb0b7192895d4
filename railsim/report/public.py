"""The public timetable as a grid, to go beside the working one."""

import re
from dataclasses import replace

from railsim.formats.files import csv_text
from railsim.formats.timetables import printed_rows
from railsim.model import Line, Timetable
from railsim.model.public import public_timetable

PUBLIC_FILE = "timetable_public.csv"

_SECONDS = re.compile(r"(\d+:\d\d):00")


def public_text(working: Timetable, line: Line) -> str:
    """A row for each station and a column for each train, in hours and minutes."""
    trains = tuple(replace(train, vehicle=None) for train in public_timetable(working).trains)
    rows = printed_rows(Timetable(trains), line)
    top = len(rows) - len(line.stations)
    grid = ([name, *(_SECONDS.sub(r"\1", cell) for cell in cells)] for name, *cells in rows[top:])
    return csv_text([*rows[:top], *grid])
