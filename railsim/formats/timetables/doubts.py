"""Findings on a timetable that can be read, but may not say what was meant."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import sub

from railsim.formats import findings
from railsim.formats.tables.cells import is_error, key
from railsim.formats.timetables.runs import Run
from railsim.formats.wording import quoted
from railsim.model import Direction, Line, Train, TrainType
from railsim.model.units import DAY, HOUR, KMH, clock

LONGEST_WAIT = 3 * HOUR
SLOWEST = 20 * KMH
"""A leg is doubted if it takes `LONGEST_WAIT` more than it would at this speed."""

_NEIGHBOURS = 3 * HOUR
_FEWEST_CLASHES = 3


def report_doubts(runs: Sequence[Run], trains: Sequence[Train], line: Line) -> None:
    """Report the first train with each kind of doubt, and count the rest."""
    both = list(zip(runs, trains, strict=True))
    for doubts in (
        (doubt for run, train in both for doubt in _long_waits(run, train, line)),
        _out_of_turn(both, line),
        _near_twins(runs, "name", "trains"),
        _near_twins(runs, "vehicle", "vehicles"),
        (doubt for run in runs for doubt in _passing_ends(run, line)),
        (
            f"{run.place}: the train's name is a failed formula."
            for run in runs
            if is_error(run.name)
        ),
    ):
        if first := next(doubts, None):
            more = sum(1 for _ in doubts)
            findings.report(first + f" The file has {more:,} more like it." * bool(more))


def _long_waits(run: Run, train: Train, line: Line) -> Iterator[str]:
    times = run.seconds()
    if not run.stated and times == sorted(times):
        some = [*times[::16], times[-1]]  # if no step between these is long, none is
        if max(map(sub, some[1:], some)) < LONGEST_WAIT:
            return
    for (behind, left), (ahead, reached) in pairwise(train.times()):
        ends = (line.stations[line.index(name)].position for name in (behind, ahead))
        distance = abs(next(ends) - next(ends))
        if reached - left > LONGEST_WAIT + distance / SLOWEST:
            spot = next(each.spot for each in run.entries if each.station == line.index(ahead))
            where = f"at {ahead}" if ahead == behind else f"from {behind} to {ahead}"
            yield (
                f"{run.locate(spot)}: train {quoted(train.name)} takes "
                f"{(reached - left) / HOUR:.1f} hours {where}, {clock(left)} to {clock(reached)}. "
                "Check AM and PM."
            )
            return


def _out_of_turn(both: Sequence[tuple[Run, Train]], line: Line) -> Iterator[str]:
    """The trains that would run between those listed beside them, if 12 hours later or earlier."""
    ways: dict[Direction, list[tuple[Run, Train]]] = defaultdict(list)
    for run, train in both:
        ways[train.direction(line)].append((run, train))
    for listed in ways.values():
        for (_, before), (run, train), (_, after) in zip(
            listed, listed[1:], listed[2:], strict=False
        ):
            gap = after.start - before.start
            if 0 <= gap <= _NEIGHBOURS and (train.start + DAY / 2 - before.start) % DAY <= gap:
                yield (
                    f"{run.place}: train {quoted(train.name)} leaves at {clock(train.start)}, but "
                    f"is listed between trains at {clock(before.start)} and {clock(after.start)}. "
                    "Check AM and PM."
                )


def _near_twins(runs: Sequence[Run], attribute: str, things: str) -> Iterator[str]:
    spelt: dict[str, str] = {}
    for run in runs:
        name = getattr(run, attribute) or ""
        if (first := spelt.setdefault(name.casefold(), name)) != name:
            yield (
                f"{run.place}: {quoted(name)} and {quoted(first)} are taken as two {things}. "
                "If they are one, spell them alike."
            )


def _passing_ends(run: Run, line: Line) -> Iterator[str]:
    for entry in run.passing_ends():
        yield (
            f"{run.locate(entry.spot)}: train {quoted(run.name)} only passes "
            f"{line.stations[entry.station].name}, but its times end there. Trains start and end "
            "at a stand, so it is taken to stop, and may seem too fast on that leg. "
            "Add a call beyond it."
        )


def without_classes(
    trains: Sequence[Train], types: Sequence[TrainType], place: str
) -> Sequence[Train]:
    """`trains` with no vehicles if those are kinds of stock, as in a table saved for other ends."""
    units: dict[str, list[Train]] = defaultdict(list)
    for train in sorted(trains, key=lambda train: train.start):
        if train.vehicle:
            units[train.vehicle].append(train)
    links = [pair for unit in units.values() for pair in pairwise(unit)]
    clashes = sum(after.start < (before.calls[-1].time or before.start) for before, after in links)
    if links and set(map(key, units)) <= {key(kind.name) for kind in types}:
        sign = "are those of train types"
    elif clashes >= max(_FEWEST_CLASHES, len(links) / 2):
        sign = "are shared by trains that run at the same time"
    else:
        return trains
    findings.report(
        f'{place}: "vehicle" is ignored, since its names {sign}. If they do name single units, '
        "set service.turnaround."
    )
    return [replace(train, vehicle=None) for train in trains]
