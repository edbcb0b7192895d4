"""A timetable's times, as plain seconds. A day has a great many, so each text is read once."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from railsim.formats.tables.cells import is_blank
from railsim.formats.tables.grids import clock_in
from railsim.formats.times import ClockTime, read_clock, unwrapped
from railsim.model.errors import InputError
from railsim.model.units import DAY

UNTIMED = "x"

_UNTIMED_MARKS = (UNTIMED, "X", "×", "✓", "✔")
_SECONDS = {f":{second:02d}": second for second in range(60)}
_LOST_ZERO = re.compile(r"[0-9]{3}[½¼¾H]?|[0-9]{5}")
_BARE = re.compile(r"[0-9]{3,6}(?![.,])")
_DOTTED = re.compile(r"[0-9]{1,2}[.h][0-9]{2}")
_MINUTE = re.compile(r"[0-9]{1,2}:[0-9]{2}")
_LEAST, _MOST = (np.frombuffer(time, np.uint8) for time in (b"00:00:00", b"49:59:59"))
_WORTH = np.array([36000.0, 3600, 0, 600, 60, 0, 10, 1])


class Stated(float):
    """A time that says which day it is on, though its seconds do not: `0:10+0`, or with a date."""

    date: int | None = None


class Clocks(dict[str, float | None]):
    """`clocks[cell]` is the time in a cell, or None for `x`, a dash or nothing.

    With `lost_zeros`, 605 is what a spreadsheet has left of 0605. `untimed` are the cells met so
    far that hold no time.
    """

    def __init__(self, lost_zeros: bool = True) -> None:
        self.untimed: set[str] = set()
        self._lost_zeros = lost_zeros
        self._minutes: dict[str, float] = {}

    def __missing__(self, cell: str) -> float | None:
        minute, second = self._minutes.get(cell[:-3]), _SECONDS.get(cell[-3:])
        time = self[cell] = (
            self._read(cell) if minute is None or second is None else minute + second
        )
        return time

    def reads(self, cell: str) -> bool:
        try:
            self[cell]
        except InputError:
            return False
        return True

    def _read(self, cell: str) -> float | None:
        if cell in _UNTIMED_MARKS or is_blank(cell):
            self.untimed.add(cell)
            return None
        if cell[-3:] in _SECONDS and _MINUTE.fullmatch(cell[:-3]) and cell[-5] < "6":
            self._minutes[cell[:-3]] = read_clock(cell[:-3]).seconds
            return self._minutes[cell[:-3]] + _SECONDS[cell[-3:]]
        short = self._lost_zeros and _LOST_ZERO.fullmatch(cell) and cell[1] < "6"
        time = clock_in(f"0{cell}" if short else cell)
        if time.date is None and not (time.fixed and 0 <= time.seconds < DAY):
            return time.seconds
        stated = Stated(time.seconds)
        stated.date = time.date
        return stated


def plain_times(cells: Sequence[str]) -> list[float | None] | None:
    """A column's times all at once, if each cell is empty or is like `06:05:00`."""
    lengths, text = np.fromiter(map(len, cells), np.int64, len(cells)), "".join(cells)
    if not text.isascii() or ((lengths != 0) & (lengths != len(_LEAST))).any():
        return None
    marks = np.frombuffer(text.encode(), np.uint8).reshape(-1, len(_LEAST))
    if ((marks < _LEAST) | (marks > _MOST)).any():
        return None
    times = np.full(len(cells), None)
    times[lengths > 0] = ((marks - _LEAST) * _WORTH).sum(axis=1)
    return times.tolist()


def has_lost_zeros(cells: Iterable[str]) -> bool:
    """Whether a table writes times as 0605, so that 605 is one and not a slip or a count."""
    bare = dotted = 0
    for cell in cells:
        if ":" in cell:
            return False
        bare += _BARE.match(cell) is not None
        dotted += _DOTTED.match(cell) is not None
    return bare > dotted / 2


def is_fixed(time: float) -> bool:
    """Whether a time says which day it is on."""
    return isinstance(time, Stated) or not 0 <= time < DAY


def carried(times: Iterable[float], first_date: int) -> list[float]:
    """One train's times, counted from `first_date` and carried over midnight."""
    return unwrapped(_dated(time, first_date) for time in times)


def _dated(time: float, first_date: int) -> ClockTime:
    date = time.date if isinstance(time, Stated) else None
    days = 0 if date is None else date - first_date
    return ClockTime(time + days * DAY, is_fixed(time))
