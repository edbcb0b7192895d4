"""A column of dates, in whichever order the file writes day and month."""

import datetime as dt
import re
from collections.abc import Sequence

from railsim.formats.wording import quoted
from railsim.model.errors import require

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_FIRST = re.compile(r"((?:19|20)\d\d)(?:[-/.](\d\d?)[-/.](\d\d?)\b|(\d\d)(\d\d))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)\b", re.ASCII)
_DAY_AND_NAME = re.compile(
    r"(\d\d?)\w{0,2}?[-/. ]*([a-z]{3})[a-z]*[-/., ]*(\d{4}|\d\d)\b", re.ASCII
)
_NAME_AND_DAY = re.compile(r"([a-z]{3})[a-z]*[. ]+(\d\d?)\w{0,2}[, ]+(\d{4})\b", re.ASCII)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_SHEET_DAY = re.compile(r"[2-6]\d{4}(\.0*)?", re.ASCII)
_SHEET_EPOCH = dt.date(1899, 12, 30).toordinal()


def read_dates(texts: Sequence[str], place: str) -> list[int]:
    """The ordinal of each text's date, or 0 if it has none.

    `03/04/2025` is read in the order that makes more of the texts dates. Failing that, it is the
    order that puts them within a month, since records are of days that follow one another.
    """
    readings = [[_ordinal(text, day_first) for text in texts] for day_first in (True, False)]
    known = [[each for each in reading if each] for reading in readings]
    if readings[0] == readings[1] or len(known[0]) != len(known[1]):
        return readings[len(known[1]) > len(known[0])]
    close = [len(set(each)) > 1 and max(each) - min(each) < 28 for each in known]
    unclear = next(text for text, *both in zip(texts, *readings, strict=True) if len(set(both)) > 1)
    require(
        close[0] != close[1],
        f"{place}: in {quoted(unclear)}, either number could be the month. "
        "Write the dates as 2025-03-04.",
    )
    return readings[close[1]]


def leading_date(text: str) -> int:
    """The ordinal of the date with which a text such as `202503047654321` starts, or 0."""
    found = _YEAR_FIRST.match(text)
    return _valid(*(int(part) for part in found.groups() if part)) if found else 0


def _ordinal(text: str, day_first: bool) -> int:
    text = _WEEKDAY.sub("", text.casefold())
    if _SHEET_DAY.fullmatch(text):
        return _SHEET_EPOCH + int(float(text))
    if found := _YEAR_LAST.match(text):
        one, other, year = map(int, found.groups())
        return (
            _valid(year, other, one) if day_first or "." in found[0] else _valid(year, one, other)
        )
    if (found := _DAY_AND_NAME.match(text)) and found[2] in _MONTHS:
        return _valid(int(found[3]), _MONTHS.index(found[2]) + 1, int(found[1]))
    if (found := _NAME_AND_DAY.match(text)) and found[1] in _MONTHS:
        return _valid(int(found[3]), _MONTHS.index(found[1]) + 1, int(found[2]))
    return leading_date(text)


def _valid(year: int, month: int, day: int) -> int:
    year += 2000 * (year < 100)
    try:
        return dt.date(year, month, day).toordinal() if 1900 < year < 2200 else 0
    except ValueError:
        return 0
