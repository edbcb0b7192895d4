"""A cell that gives a call or a pass: `6:05`, `6:04/6:05`, `x`, `6:05 (no pickup)`, `06/05`."""

import re

from railsim.formats import findings
from railsim.formats.tables.cells import is_blank, key
from railsim.formats.timetables.clocks import Clocks
from railsim.formats.wording import quoted
from railsim.model.errors import InputError

NO_CALL = "-"
PASS = "(pass)"
NO_PICKUP = "(no pickup)"
NO_DROP_OFF = "(no drop-off)"

_NO_CALL_MARKS = " |│¦↓↑→←.…·"
_PASS_WORD = r"(?:pass(?:es|ing)?|thru|through|non-?stop)\.?"
_PASS_ALONE = re.compile(rf"\(?{_PASS_WORD}\)?", re.IGNORECASE)
_PASSES = re.compile(
    rf"(?:\({_PASS_WORD}\)|{_PASS_WORD}|[|│]) ?(.+)|(.+?) ?(?:\({_PASS_WORD}\)|{_PASS_WORD}|[|│])",
    re.IGNORECASE,
)
_STROKE = re.compile(r"([0-9]{1,2}) ?/ ?([0-9]{2}[½¼¾H]?)")
_BRACKETS = re.compile(r"\((.+)\)|\[(.+)\]")
_REMARK = re.compile(r" ?\(([a-z -]+)\)$", re.IGNORECASE)
_HALF = re.compile(r" 1/2\b")
_LONGEST = 120

Written = tuple[float | None, float | None, bool, bool, bool]
"""The arrival and departure, pickup and drop-off, and whether the departure is a passing time."""


def is_no_call(cell: str) -> bool:
    return is_blank(cell.strip(_NO_CALL_MARKS)) or _PASS_ALONE.fullmatch(cell) is not None


class Calls:
    """Reads the cells of the file at `place`."""

    def __init__(self, place: str, lost_zeros: bool = True) -> None:
        self.clocks = Clocks(lost_zeros)
        self._place = place
        self._unusual: dict[str, Written | None] = {}
        self._bracketed = False

    def read(self, cell: str) -> Written | None:
        """What a cell says, or None for no call. A single time is the departure.

        The word `pass` alone gives a pass with no time, which another cell may have.
        """
        if cell in self._unusual:
            return self._unusual[cell]
        arrival, _, departure = cell.rpartition("/")
        try:
            if (time := self.clocks[departure]) is not None:
                return self.clocks[arrival], time, True, True, False
        except InputError:
            pass
        try:
            found = self._unusual[cell] = self._marked(cell)
        except InputError:
            raise InputError(
                f"{quoted(cell)} is not a time. Write it like 6:05 or 6:05 PM, 6:05 {PASS} for a "
                "passing time, x for a call with no time, or - for no call."
            ) from None
        return found

    def _marked(self, cell: str) -> Written | None:
        if is_no_call(cell):
            return (None, None, True, True, True) if _PASS_ALONE.fullmatch(cell) else None
        cell = _HALF.sub("½", cell)
        if len(cell) > _LONGEST:
            raise InputError(cell)
        remarks = set()
        while (remark := _REMARK.search(cell)) and key(remark[1]) in ("no pickup", "no drop off"):
            remarks.add(key(remark[1]))
            cell = cell[: remark.start()]
        if (time := self._passing_time(cell)) is not None:
            return None, time, True, True, True
        arrival, _, departure = (part.strip() for part in cell.rpartition("/"))
        times = self.clocks[arrival], self.clocks[departure]
        return *times, "no pickup" not in remarks, "no drop off" not in remarks, False

    def _passing_time(self, cell: str) -> float | None:
        if found := _STROKE.fullmatch(cell):
            return self.clocks[f"{found[1]}:{found[2]}"]
        if found := _PASSES.fullmatch(cell):
            return self.clocks[found[1] or found[2]]
        if not (found := _BRACKETS.fullmatch(cell)):
            return None
        time = self.clocks[found[1] or found[2]]
        if time is not None and not self._bracketed:
            self._bracketed = True
            findings.report(
                f"{self._place}: times in brackets, such as {quoted(cell)}, are taken as passing "
                "times. If the trains stop there, remove the brackets."
            )
        return time


def call_in(cell: str) -> Written | None:
    """What a cell says if it is a call or a pass, and None if it is anything else."""
    try:
        with findings.collecting(pass_on=False):
            return None if is_no_call(cell) else Calls("").read(cell)
    except InputError:
        return None
