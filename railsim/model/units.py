"""Unit sizes in SI, and the units in which a scenario's results are shown."""

import math
from dataclasses import dataclass

MINUTE = 60.0
HOUR = 3600.0
TIME_TOLERANCE = 1e-6
"""Two times less than this many seconds apart are the same instant."""
DAY = 86400.0
INCH = 0.0254
FOOT = 0.3048
KILOMETRE = 1000.0
MILE = 1609.344
MPH = MILE / HOUR
KMH = KILOMETRE / HOUR
TONNE = 1000.0
SHORT_TON = 907.18474
POUND_FORCE = 4.4482216152605
HORSEPOWER = 745.69987158227
KILOWATT_HOUR = 3.6e6
LITRE = 1e-3
GALLON = 3.785411784e-3
GRAVITY = 9.80665

_SIXTY = [f"{number:02d}" for number in range(60)]


@dataclass(frozen=True)
class Units:
    """How to show distances and speeds: miles and mph, or kilometres and km/h."""

    imperial: bool = False

    @property
    def distance_name(self) -> str:
        return "mi" if self.imperial else "km"

    @property
    def speed_name(self) -> str:
        return "mph" if self.imperial else "km/h"

    @property
    def distance_size(self) -> float:
        """Metres in one unit of distance."""
        return MILE if self.imperial else KILOMETRE

    @property
    def speed_size(self) -> float:
        """Metres a second in one unit of speed."""
        return MPH if self.imperial else KMH

    def distance(self, metres: float) -> str:
        return f"{metres / self.distance_size:.2f} {self.distance_name}"

    def speed(self, metres_per_second: float) -> str:
        return f"{metres_per_second / self.speed_size:.0f} {self.speed_name}"


def clock(seconds: float) -> str:
    """`HH:MM:SS` from the service day's midnight, to the nearest second. Hours never wrap."""
    whole = math.floor(abs(seconds) + 0.5)
    sign = "-" if seconds < 0 and whole else ""
    return f"{sign}{whole // 3600:02d}:{_SIXTY[whole // 60 % 60]}:{_SIXTY[whole % 60]}"


def duration(seconds: float) -> str:
    """A span of time for a sentence: `0.4 s`, `42 s` or `7 min 16 s`."""
    if abs(seconds) < 9.95:
        return f"{seconds:.1f} s".replace(".0 s", " s")
    minutes, rest = divmod(round(abs(seconds)), 60)
    sign = "-" if seconds < 0 else ""
    if minutes < 2:
        return f"{seconds:.0f} s"
    return f"{sign}{minutes} min {rest} s" if rest else f"{sign}{minutes} min"


def counted(number: float, noun: str) -> str:
    """`1 train`, `3 trains`."""
    return f"{number:,.0f} {noun}" + ("" if round(number) == 1 else "s")
