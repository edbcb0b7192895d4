"""The files of an imported scenario, with comments on what is assumed and what to add next."""

import textwrap
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from railsim.formats.gtfs.scenario.meets import Quiet, toml, track_lines
from railsim.formats.scenario_writer import scenario_files
from railsim.model import Scenario
from railsim.model.units import HOUR, clock

PEAK = 2 * HOUR
HALF_HOUR = HOUR / 2
WIDTH = 96


class Hints(NamedTuple):
    """What the feed suggests of the track: where no trains meet, and where some leave the line."""

    quiet: Sequence[Quiet] = ()
    junctions: Sequence[str] = ()


def annotated_files(
    scenario: Scenario, origin: str, findings: list[str], hints: Hints
) -> dict[str, str]:
    """`origin` is a sentence on where the scenario came from."""
    paragraphs = [
        origin,
        "Stations and times are the feed's. A feed has no signals or trains, so every value listed "
        "under [assumed] is a guess: put in the real ones where you know them.",
        *findings,
    ]
    heading = "\n\n".join(textwrap.fill(text, WIDTH) for text in paragraphs)
    comments = {
        each.key: f"assumed: {each.reason}"
        for each in scenario.assumptions
        if each.reason != "default"
    }
    return scenario_files(
        scenario, heading=heading, comments=comments, after=_hints(scenario, hints)
    )


def _hints(scenario: Scenario, hints: Hints) -> dict[str, str]:
    """Lines that work as they are once their `# ` is removed, each under a line that explains."""
    line = scenario.line
    middle = (len(line.stations) - 1) // 2
    one, other = (toml(name) for name in line.names[middle : middle + 2])
    direction, start = _morning_peak(scenario)
    window = f'["{clock(start)[:-3]}", "{clock(start + PEAK)[:-3]}"]'
    return {
        "line": f"""\
A feed does not say where trains can pass; `railsim verify` says where they need to. For example:
passing_tracks = [
    {{ from = {one}, to = {other}, direction = "forward" }},
    {{ station = {one}, direction = "reverse" }},
]
"""
        + "\n".join(_track(scenario, hints)),
        "demand": f"""\
A feed has no passengers. Give trips (origin, destination, trips) or counts (station, on, off):
trips = "demand.csv"
window = {window}""",
        "search": f"""\
Which trains `railsim optimize` plans anew, once there is demand. This is the morning peak:
direction = "{direction}"
between = {window}""",
    }


def _track(scenario: Scenario, hints: Hints) -> Iterator[str]:
    if hints.quiet and not scenario.line.single_track:
        yield "Trains meet here only at the loops, if at all, so this may be single track:"
        yield from track_lines(hints.quiet)
    if hints.junctions and not scenario.line.junctions:
        rows = ", ".join(f"{{ station = {toml(name)} }}" for name in hints.junctions)
        yield "Trains leave or join the corridor here. If they cross the other track on the flat:"
        yield f"junctions = [{rows}]"


def _morning_peak(scenario: Scenario) -> tuple[str, float]:
    """The direction and start of the two hours, before noon if possible, when most trains leave."""
    starts: dict[str, list[float]] = {}
    for train in sorted(scenario.required_timetable().trains, key=lambda train: train.start):
        starts.setdefault(train.direction(scenario.line), []).append(train.start)

    def busyness(window: tuple[str, float]) -> tuple[bool, int]:
        way, start = window
        trains = bisect_right(starts[way], start + PEAK) - bisect_left(starts[way], start)
        return start + PEAK <= 12 * HOUR, trains

    windows = ((way, time - time % HALF_HOUR) for way, times in starts.items() for time in times)
    return max(windows, key=busyness)
