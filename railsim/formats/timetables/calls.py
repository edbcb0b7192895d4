"""A cell of a printed timetable: `6:05`, `6:04/6:05`, `x`, `6:05 (no pickup)` or a dash."""

import re

from railsim.formats.tables.cells import is_blank, key
from railsim.formats.tables.grids import clock_in
from railsim.formats.times import ClockTime
from railsim.formats.timetables.runs import Entry
from railsim.formats.wording import quoted
from railsim.model.errors import InputError

UNTIMED = "x"
NO_CALL = "-"
PASS = "(pass)"
NO_PICKUP = "(no pickup)"
NO_DROP_OFF = "(no drop-off)"

_UNTIMED_MARKS = ("x", "X", "×", "✓", "✔")
_PASSING_MARKS = " |│¦↓↑→←.…·"
_REMARK = re.compile(r" ?\(([a-z -]+)\)$", re.IGNORECASE)


def is_no_call(cell: str) -> bool:
    return is_blank(cell.strip(_PASSING_MARKS))


def time_in(cell: str) -> ClockTime | None:
    """The time in a cell, or None for `x`, a dash or nothing."""
    return None if cell in _UNTIMED_MARKS or is_blank(cell) else clock_in(cell)


def read_call(cell: str, station: int, place: str) -> Entry:
    """The call in a cell. A single time is the departure."""
    remarks = set()
    while (remark := _REMARK.search(cell)) and key(remark[1]) in (
        "no pickup",
        "no drop off",
        "pass",
    ):
        remarks.add(key(remark[1]))
        cell = cell[: remark.start()]
    arrival, slash, departure = (part.strip() for part in cell.rpartition("/"))
    try:
        times = time_in(arrival), time_in(departure if slash else cell)
    except InputError:
        raise InputError(
            f"{place}: {quoted(cell)} is not a time. Write it like 6:05 or 6:05 PM, x for a call "
            "with no time, or - for no call."
        ) from None
    pickup, drop_off = "no pickup" not in remarks, "no drop off" not in remarks
    return Entry(station, place, *times, pickup, drop_off, "pass" in remarks)


def is_call(cell: str) -> bool:
    if is_no_call(cell):
        return False
    try:
        read_call(cell, 0, "")
    except InputError:
        return False
    return True
