"""Clock times, as seconds from the service day's midnight."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from railsim.formats.wording import quoted
from railsim.model.errors import InputError
from railsim.model.units import DAY, HOUR, clock

_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)[ t]|(?P<days>\d{1,2}) days?,? )?(?P<minus>-)?(?P<hours>\d{1,4})"
    r"(?: ?(?P<mark>[:.h]) ?(?P<minutes>[0-5]\d)(?:[:.](?P<seconds>[0-5]\d(?:[.,]\d{1,30})?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?)? ?(?:\(?\+(?P<day>\d)\)?)?",
    re.ASCII,
)
_PART_OF_DAY = re.compile(r"[01][.,][0-9]{4,30}")
_WORKING = re.compile(r"([0-3]\d|4[0-7]|\d(?= )) ?([0-5]\d)(?: ?([0-5]\d))?", re.ASCII)
_PART_OF_MINUTE = re.compile(r"(.*[0-9][: .]?[0-5][0-9]) ?([¼½¾]|(?<=[0-9])H)( ?[AaPp].*|\+.)?")
_QUARTERS = {"¼": 15, "½": 30, "H": 30, "¾": 45}
_SPREADSHEET_DAYS = {
    **dict.fromkeys(("1899-12-30", "1899-12-31", "1900-01-00", "1904-01-01"), 0),
    **dict.fromkeys(("1900-01-01", "1904-01-02"), 1),
}


class ClockTime(NamedTuple):
    """A time as written. It is `fixed` if it says which day it is on, as `25:10` does.

    `date` is the ordinal of a calendar date written before it.
    """

    seconds: float
    fixed: bool = False
    date: int | None = None


@lru_cache(maxsize=1 << 17)
def read_clock(text: str) -> ClockTime:
    """Read `6:05`, `06:05:00`, `6:05 PM`, `6.05`, `6h05`, `25:10`, `1:10+1` or a day's fraction.

    Working timetables also have `0605`, `06 05`, and `06:05½` or `0605H` for half a minute.
    """
    part = _PART_OF_MINUTE.fullmatch(text.strip()) if len(text) < 60 else None
    time = _read_clock(part[1] + (part[3] or "") if part else text)
    if time is None or (part and time.seconds % 60):
        raise InputError(f"{quoted(text)} is not a time. Write it like 6:05, 18:05:30 or 6:05 PM.")
    return time._replace(seconds=time.seconds + _QUARTERS[part[2]]) if part else time


def _read_clock(text: str) -> ClockTime | None:
    written = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    if working := _WORKING.fullmatch(written):
        written = ":".join(filter(None, working.groups()))
    if _PART_OF_DAY.fullmatch(written):
        seconds = float(round(float(written.replace(",", ".")) * DAY))
        return ClockTime(seconds, seconds >= DAY)
    found = _CLOCK.fullmatch(written)
    if found is None or not _is_clear(found):
        return None
    hours = int(found["hours"])
    if found["half"]:
        hours = hours % 12 + (12 if found["half"] == "p" else 0)
    hours += 24 * int(found["day"] or found["days"] or _SPREADSHEET_DAYS.get(found["date"], 0))
    within_minute = Decimal((found["seconds"] or "0").replace(",", "."))
    seconds = float(hours * 3600 + int(found["minutes"] or 0) * 60 + within_minute)
    date = _ordinal(found["date"])
    fixed = bool(hours >= 24 or found["day"] or found["minus"] or date)
    return ClockTime(-seconds if found["minus"] else seconds, fixed, date)


def _is_clear(found: re.Match[str]) -> bool:
    """False for `6`, for `18:05 AM`, and for `0.25`, which may be a quarter of a day."""
    if found["half"]:
        return int(found["hours"]) <= 12 and not found["minus"]
    if found["mark"] == "." and not found["seconds"]:
        return found["hours"] not in ("0", "1") and int(found["hours"]) < 30 and not found["minus"]
    return found["minutes"] is not None


def _ordinal(date: str | None) -> int | None:
    if date is None or date in _SPREADSHEET_DAYS:
        return None
    try:
        return dt.date.fromisoformat(date).toordinal()
    except ValueError:
        raise InputError(f'"{date}" is not a date. Give the time alone.') from None


def parse_time(value: object) -> float:
    """Seconds from midnight, for a `datetime.time` or any text that `read_clock` takes."""
    return read_clock(str(value)).seconds


def parse_window(start: object, end: object) -> tuple[float, float]:
    """A span of time. One from 23:00 to 01:00 ends on the next day."""
    return window_between(parse_time(start), read_clock(str(end)))


def window_ends(text: str) -> list[str]:
    """The parts of `07:00-09:00` or `7:00 to 9:00`; a window has two."""
    return re.split(r"\s*(?:[-–—]|\.\.|\bto\b)\s*", text.strip())


def window_between(first: float, last: ClockTime) -> tuple[float, float]:
    """The end is on the next day only if it cannot be an afternoon time without its PM."""
    latest = 12 * HOUR if first >= 13 * HOUR else min(HOUR, first - HOUR)
    crosses = not last.fixed and last.seconds < latest
    until = last.seconds + (DAY if crosses else 0)
    if until <= first:
        raise InputError(
            f"The window ends at {clock(until)}, not after its start at {clock(first)}. "
            "Correct one of the two; write 1 AM on the next day as 25:00."
        )
    return first, until


def unwrapped(times: Iterable[ClockTime]) -> list[float]:
    """One train's times in running order, carried over midnight: 23:55, 00:05 is ten minutes.

    Only a step back of more than 12 hours is taken for midnight; a smaller one is left as it is.
    """
    seconds: list[float] = []
    for time in times:
        days = 0.0
        if seconds and not time.fixed and seconds[-1] - time.seconds > DAY / 2:
            days = -((time.seconds - seconds[-1] + DAY / 2) // DAY)
        seconds.append(time.seconds + days * DAY)
    return seconds


def format_time(seconds: float) -> str:
    """`HH:MM:SS`, with the decimals that it takes to read back as exactly `seconds`."""
    whole, _, decimals = f"{Decimal(repr(abs(float(seconds)))):f}".partition(".")
    fraction = f".{decimals}" if decimals.strip("0") else ""
    return f"{'-' if seconds < 0 else ''}{clock(int(whole))}{fraction}"
