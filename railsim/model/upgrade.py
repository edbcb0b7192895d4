"""The track as an asset that can be upgraded. Money is in dollars.

The `Line` says how fast trains may run today. A `Corridor` says what is in the ground, and what
it would cost to run faster.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from railsim.model.errors import did_you_mean, require
from railsim.model.line import SAME_PLACE, Direction, Line, Stretch
from railsim.model.timetable import Call, Train
from railsim.model.units import GALLON, INCH, KILOMETRE, KILOWATT_HOUR, MILE, MPH


class Part(StrEnum):
    """What a work improves. The last two are done to curves, the rest to whole segments."""

    TRACK = "track"
    SIGNALS = "signals"
    CROSSINGS = "crossings"
    SUPERELEVATION = "superelevation"
    EASING = "easing"


class Per(StrEnum):
    """What a unit price buys."""

    MILE = "mi"
    KILOMETRE = "km"
    CROSSING = "crossing"
    CURVE = "curve"


@dataclass(frozen=True)
class Work:
    """An item of the catalogue, needed to run at the speed of each of `classes`.

    `capital` is paid once and `maintenance` every year, both for one `per`.
    """

    name: str
    part: Part
    per: Per
    capital: float
    maintenance: float = 0.0
    classes: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        work = f'Work "{self.name}"'
        require(self.name.strip(), "A work has no name. Give it one.")
        require(
            not set(self.name) & set(";,+"), f'{work} has ";", "," or "+" in its name. Rename it.'
        )
        _check_prices(work, self.capital, self.maintenance)
        wrong = Per.CROSSING if self.on_curves else Per.CURVE
        require(self.per is not wrong, f"{work} cannot be priced per {wrong}. Use mi or km.")
        require(self.classes or self.on_curves, f"{work} needs the classes that call for it.")

    @property
    def on_curves(self) -> bool:
        return self.part in (Part.SUPERELEVATION, Part.EASING)

    def quantity(self, length: float, crossings: int = 0) -> float:
        """The units of this work in a segment or a curve `length` metres long."""
        sizes = {Per.MILE: length / MILE, Per.KILOMETRE: length / KILOMETRE}
        return (sizes | {Per.CROSSING: crossings, Per.CURVE: 1})[self.per]


@dataclass(frozen=True)
class TrackClass:
    """`maintenance` is the yearly cost of keeping a metre of route in the class."""

    number: int
    speed: float
    maintenance: float = 0.0

    def __post_init__(self) -> None:
        require(0 < self.speed < math.inf, f"The speed of class {self.number} must be above zero.")
        _check_prices(f"Class {self.number}", 0, self.maintenance)


@dataclass(frozen=True)
class Segment(Stretch):
    """A stretch that is upgraded as one.

    `signalling` and `in_place` name the works that are already there. With no `track_class`, it is
    in the highest class whose speed it allows today; with no `signalling`, it has that speed's.
    `min_speed` and `max_speed` bound the limit that it may be given.
    """

    name: str
    track_class: int | None = None
    signalling: tuple[str, ...] | None = None
    crossings: int = 0
    in_place: tuple[str, ...] = ()
    min_speed: float | None = None
    max_speed: float | None = None

    def __post_init__(self) -> None:
        segment = f'Segment "{self.name}"'
        require(self.high - self.low >= 1, f"{segment} starts where it ends. Give it a length.")
        require(self.crossings >= 0, f"{segment} cannot have fewer than 0 crossings.")
        require(
            (self.min_speed or 0) <= (self.max_speed or math.inf),
            f"{segment} has a min_speed above its max_speed. Change one.",
        )


@dataclass(frozen=True)
class Project(Stretch):
    """A planner's own project: its price makes the stretch good for `speed`, curves included."""

    name: str
    speed: float
    capital: float
    maintenance: float = 0.0

    def __post_init__(self) -> None:
        project = f'Project "{self.name}"'
        require(self.name.strip(), "A project has no name. Give it one.")
        require(self.high - self.low >= 1, f"{project} starts where it ends. Give it a length.")
        require(0 < self.speed < math.inf, f"{project} needs a speed above zero.")
        _check_prices(project, self.capital, self.maintenance)


@dataclass(frozen=True)
class Service:
    """Trains of one type that call at `stops`, in that order.

    `share` is their part of the day's trains, relative to the other services'. `weight`
    multiplies it in the running time that is minimised, but not in the fuel.
    """

    name: str
    stops: tuple[str, ...]
    type: str | None = None
    share: float = 1.0
    weight: float = 1.0

    def __post_init__(self) -> None:
        service = f'Service "{self.name}"'
        require(len(self.stops) >= 2, f"{service} needs at least two stops.")
        require(0 < self.share < math.inf, f"{service}: share must be above zero.")
        require(0 <= self.weight < math.inf, f"{service}: weight must be zero or more.")

    def direction(self, line: Line) -> Direction:
        """The way it runs. Its stops must be stations of `line`, in one order."""
        first, *rest = self.stops
        return Train(self.name, (Call(first, departure=0.0), *map(Call, rest))).direction(line)


def _check_prices(owner: str, capital: float, maintenance: float) -> None:
    require(0 <= capital < math.inf, f"{owner}: the capital cost must be zero or more.")
    require(0 <= maintenance < math.inf, f"{owner}: the maintenance cost must be zero or more.")


CLASSES = tuple(
    TrackClass(number, mph * MPH, dollars / MILE)
    for number, (mph, dollars) in enumerate(
        ((15, 8e3), (30, 12e3), (60, 18e3), (80, 24e3), (90, 30e3), (110, 40e3)), start=1
    )
)
"""The passenger speeds of 49 CFR 213. The yearly costs of a mile are illustrative."""

CATALOGUE = (
    Work("a third of the ties", Part.TRACK, Per.MILE, 220_000, 0, (3, 4, 5)),
    Work("two thirds of the ties", Part.TRACK, Per.MILE, 400_000, 0, (6,)),
    Work("welded rail", Part.TRACK, Per.MILE, 400_000, 0, (3, 4, 5, 6)),
    Work("surfacing", Part.TRACK, Per.MILE, 70_000, 0, (3, 4, 5, 6)),
    Work("CTC", Part.SIGNALS, Per.MILE, 275_000, 4_000, (4, 5, 6)),
    Work("ATC", Part.SIGNALS, Per.MILE, 180_000, 3_000, (5, 6)),
    Work("four-quadrant gates", Part.CROSSINGS, Per.CROSSING, 300_000, 4_000, (5, 6)),
    Work("intrusion detection", Part.CROSSINGS, Per.CROSSING, 120_000, 2_000, (6,)),
    Work("fencing", Part.CROSSINGS, Per.MILE, 90_000, 1_000, (6,)),
    Work("superelevation", Part.SUPERELEVATION, Per.MILE, 150_000, 2_000),
    Work("curve easing", Part.EASING, Per.MILE, 1_400_000),
)
"""The works that each class needs follow Tang et al. (2016). The prices are illustrative."""


@dataclass(frozen=True)
class Corridor:
    """The `[upgrade]` section of a scenario.

    With no `services`, the timetable's stopping patterns are used, and with no `trains_per_day`,
    its number of trains. `max_easing` is the share of a curve's degree that easing removes.
    `force` and `forbid` name projects, segments and curves; `forbid` may also name works.
    """

    segments: tuple[Segment, ...]
    works: tuple[Work, ...] = CATALOGUE
    classes: tuple[TrackClass, ...] = CLASSES
    projects: tuple[Project, ...] = ()
    services: tuple[Service, ...] = ()
    force: tuple[str, ...] = ()
    forbid: tuple[str, ...] = ()
    budget: float | None = None
    trains_per_day: float | None = None
    days_per_year: float = 365
    years: int = 10
    discount_rate: float = 0.05
    diesel_price: float = 3.10 * (1 / GALLON)
    electricity_price: float = 0.12 / KILOWATT_HOUR
    max_superelevation: float = 6 * INCH
    max_easing: float = 0.25

    def __post_init__(self) -> None:
        require(self.segments, "The corridor has no segments. Add at least one.")
        for name in ("budget", "trains_per_day", "diesel_price", "electricity_price"):
            require(0 <= (getattr(self, name) or 0) < math.inf, f"{name} must be zero or more.")
        require(0 < self.days_per_year <= 366, "days_per_year must be from 1 to 366.")
        require(1 <= self.years <= 200, "years must be from 1 to 200.")
        require(0 <= self.discount_rate < 1, "discount_rate must be from 0 % to under 100 %.")
        require(0 <= self.max_easing < 1, "max_easing must be from 0 % to under 100 %.")
        require(
            0 <= self.max_superelevation <= 8 * INCH, "max_superelevation must be from 0 to 8 in."
        )
        require(
            not self.services or any(service.weight for service in self.services),
            "Every service has a weight of 0. Give one a weight above zero.",
        )
        _check_names("works", (work.name for work in self.works))
        _check_names("services", (service.name for service in self.services))
        sites = [*(each.name for each in self.segments), *(each.name for each in self.projects)]
        _check_names("segments or projects", sites)
        self._check_classes()
        self._check_segments()

    @property
    def annuity(self) -> float:
        """The present value of a dollar paid at the end of every year."""
        rate = self.discount_rate
        return (1 - (1 + rate) ** -self.years) / rate if rate else float(self.years)

    def _check_classes(self) -> None:
        require(self.classes, "The table of classes is empty. Add at least one.")
        for lower, higher in pairwise(self.classes):
            require(
                lower.number < higher.number
                and lower.speed < higher.speed
                and lower.maintenance <= higher.maintenance,
                f"Class {higher.number} must have a higher number and speed than class "
                f"{lower.number} before it, and no less maintenance.",
            )
        known = [each.number for each in self.classes]
        named = [(f'Work "{w.name}"', number) for w in self.works for number in w.classes]
        named += [
            (f'Segment "{s.name}"', s.track_class)
            for s in self.segments
            if s.track_class is not None
        ]
        for owner, number in named:
            require(
                number in known,
                f"{owner} names class {number}. The classes are {', '.join(map(str, known))}.",
            )

    def _check_segments(self) -> None:
        for before, after in pairwise(sorted(self.segments, key=lambda segment: segment.low)):
            require(
                after.low >= before.high - SAME_PLACE,
                f'Segments "{before.name}" and "{after.name}" overlap. '
                "End one where the next starts.",
            )
        works = [work.name for work in self.works]
        for segment in self.segments:
            for name in (*(segment.signalling or ()), *segment.in_place):
                require(
                    name in works,
                    f'Segment "{segment.name}" has "{name}" in place, which is not a work of the '
                    f"catalogue.{did_you_mean(name, works)}",
                )


def _check_names(things: str, names: Iterable[str]) -> None:
    for name, count in Counter(name.casefold() for name in names).items():
        require(count == 1, f'Two {things} are called "{name}". Rename one.')
