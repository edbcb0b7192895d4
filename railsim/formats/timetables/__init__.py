"""Timetable files, long (a row per call) or printed (a grid of stations and trains)."""

from railsim.formats.timetables.reading import read_timetable, read_trains
from railsim.formats.timetables.writing import (
    long_text,
    printed_rows,
    printed_text,
    write_timetable,
)

__all__ = [
    "long_text",
    "printed_rows",
    "printed_text",
    "read_timetable",
    "read_trains",
    "write_timetable",
]
