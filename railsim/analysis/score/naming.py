"""A timetable's stopping patterns, under names that a planner would use."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, groupby, product
from statistics import median
from string import ascii_uppercase
from typing import Any

from railsim.analysis.wording import listed, rounded
from railsim.model import Direction, Line, StopRule, Train
from railsim.model.result import Cell, Table
from railsim.model.units import MINUTE, clock

KINDS = LOCAL, LIMITED, EXPRESS, NONSTOP = "Local", "Limited", "Express", "Nonstop"

EXPRESS_SHARE = 0.5
"""An express calls at no more than this share of the stations on its way."""

MOST_LISTED = 7
"""The most departures of a pattern that its table spells out."""


@dataclass(frozen=True)
class Pattern:
    """The `trains` that make the same calls, in order of departure, and those calls in words."""

    name: str
    direction: Direction
    trains: tuple[Train, ...]
    description: str

    @property
    def stops(self) -> tuple[str, ...]:
        return self.trains[0].stops

    @property
    def run_time(self) -> float | None:
        """The median seconds from end to end, of the trains whose last call has a time."""
        times = [end - t.start for t in self.trains if (end := t.calls[-1].time) is not None]
        return median(times) if times else None

    def summary(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "direction": self.direction.value,
            "stops": list(self.stops),
            "trains": [train.name for train in self.trains],
        }


def named_patterns(line: Line, trains: Iterable[Train]) -> list[Pattern]:
    """By direction, the slowest kinds first. No two of one direction have the same name.

    A Local calls wherever any of the trains does, a Limited at more than half of those stations,
    and an Express at fewer. Ends other than the commonest are named, and letters part the rest.
    """
    trains = sorted(trains, key=lambda train: train.start)
    ways = ((way, [t for t in trains if t.direction(line) is way]) for way in Direction)
    return [each for way, ours in ways if ours for each in _one_way(line, way, ours)]


def most_in_a_direction(patterns: Iterable[Pattern]) -> int:
    return max(Counter(each.direction for each in patterns).values(), default=0)


def pattern_table(line: Line, patterns: Sequence[Pattern]) -> Table:
    rows: list[list[Cell]] = [
        [
            *(each.name, line.along(each.direction)[-1].name, len(each.trains), len(each.stops)),
            rounded(each.run_time and each.run_time / MINUTE, 1),
            _departures(each.trains),
            each.description,
        ]
        for each in patterns
    ]
    columns = ("pattern", "toward", "trains", "calls", "run_min", "leaves", "stops")
    return Table("patterns", "Stopping patterns", columns, rows)


def _departures(trains: Sequence[Train]) -> str:
    times = [clock(train.start).removesuffix(":00") for train in trains]
    return " ".join(times if len(times) <= MOST_LISTED else [*times[:3], "…", times[-1]])


def _one_way(line: Line, way: Direction, trains: Sequence[Train]) -> Iterator[Pattern]:
    alike = defaultdict(list)
    for train in trains:
        alike[train.stops].append(train)
    called = {name for stops in alike for name in stops}
    stations = [s.name for s in line.along(way) if s.stop is not StopRule.NEVER or s.name in called]
    # Where trains differ, a station that they all pass says nothing about any of them.
    served = [name for name in stations if name in called] if len(alike) > 1 else stations
    usual = [Counter(t.stops[end] for t in trains).most_common(1)[0][0] for end in (0, -1)]
    kinds = {stops: (_kind(stops, served), _ends(stops, *usual)) for stops in alike}
    clashing = {kind for (kind, _), number in Counter(kinds.values()).items() if number > 1}
    letters = {kind: _letters() for kind in clashing}
    for stops in sorted(alike, key=lambda stops: KINDS.index(kinds[stops][0])):
        kind, ends = kinds[stops]
        letter = next(letters[kind]) if kind in clashing else ""
        name = " ".join(filter(None, (kind, letter, ends)))
        yield Pattern(name, way, tuple(alike[stops]), _described(stops, stations))


def _between(stops: Sequence[str], stations: Sequence[str]) -> Sequence[str]:
    return stations[stations.index(stops[0]) : stations.index(stops[-1]) + 1]


def _kind(stops: Sequence[str], served: Sequence[str]) -> str:
    calls, possible = len(stops) - 2, len(_between(stops, served)) - 2
    if calls == possible:
        return LOCAL
    return LIMITED if calls > EXPRESS_SHARE * possible else EXPRESS if calls else NONSTOP


def _ends(stops: Sequence[str], first: str, last: str) -> str:
    words = f"from {stops[0]}" * (stops[0] != first), f"to {stops[-1]}" * (stops[-1] != last)
    return " ".join(filter(None, words))


def _letters() -> Iterator[str]:
    """A to Z, then AA, AB..."""
    return ("".join(each) for size in count(1) for each in product(ascii_uppercase, repeat=size))


def _described(stops: Collection[str], stations: Sequence[str]) -> str:
    """By the calls or by the stations passed, whichever is shorter to say."""
    route = _between(list(stops), stations)
    runs = [(calls, list(names)) for calls, names in groupby(route, stops.__contains__)]
    made, passed = (
        [words for calls, names in runs if calls is wanted for words in _run(names)]
        for wanted in (True, False)
    )
    if not passed:
        return "all stops"
    return min(f"skips {listed(passed)}", f"calls at {listed(made)}", key=len)


def _run(names: Sequence[str]) -> Sequence[str]:
    return [f"{names[0]} to {names[-1]}"] if len(names) > 2 else names
