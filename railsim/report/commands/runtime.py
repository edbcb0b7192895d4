"""The report of `runtime`: speed over distance, under the limits."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from railsim.analysis.runtime import PatternRun, RunningTimes
from railsim.model import Direction, Line, Scenario, Units
from railsim.model.units import FOOT, duration
from railsim.physics.track import posted_limits
from railsim.report import style
from railsim.report.contents import Chart, Contents

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_RUNS = 4
"""The runs drawn in one direction. The tables have them all."""


def contents(result: RunningTimes) -> Contents:
    line = result.scenario.line
    charts: list[Chart] = []
    for way in dict.fromkeys(run.course.direction for run in result.runs):
        runs = _worth_drawing([run for run in result.runs if run.course.direction is way])
        panels = len(runs) + bool(line.grades)
        charts.append(
            Chart(
                "speed" + ("_reverse" if charts else ""),
                f"Speed {line.heading(way)}",
                partial(_draw, result.scenario, runs),
                "A lower limit binds when the head of the train reaches it, and a higher one "
                "applies when the tail has cleared.",
                style.station_chart_size(line, 1.6 + 1.7 * panels),
                panels,
            )
        )
    return Contents(charts=charts, printed=["running_times"])


def _worth_drawing(runs: Sequence[PatternRun]) -> list[PatternRun]:
    """The first run, then those of each train type with the most and the fewest stops."""
    chosen = [runs[0]]
    for kind in dict.fromkeys(run.course.kind for run in runs):
        alike = [run for run in runs if run.course.kind == kind]
        chosen += [pick(alike, key=lambda run: len(run.stops)) for pick in (max, min)]
    return list(dict.fromkeys(chosen))[:MOST_RUNS]


def _draw(scenario: Scenario, runs: Sequence[PatternRun], *panels: "Axes") -> None:
    line, units, way = scenario.line, scenario.units, runs[0].course.direction
    edges, limits = posted_limits(line, way)
    places = (line.position(0, way) + line.sign(way) * edges) / units.distance_size
    limits = limits / units.speed_size
    for run, axes in zip(runs, panels, strict=False):
        motion = run.trajectory.smoothed(0.5)
        position, speed = motion.position / units.distance_size, motion.speed / units.speed_size
        axes.stairs(limits, places, baseline=None, color=style.PROBLEM, lw=1.2, label="Speed limit")
        axes.fill_between(position, speed, color=style.RESULT, alpha=0.1, lw=0)
        axes.plot(position, speed, color=style.RESULT, lw=1.3, label="Speed")
        axes.set(
            title=f"{run.name} ({run.course.kind.name}): {duration(run.running_time)}",
            ylabel=f"Speed ({units.speed_name})",
            ylim=(0, min(limits.max(), 2 * speed.max()) * 1.1),
        )
    if line.grades:
        _heights(panels[-1], line, way, units)
    style.station_axis(panels[-1], line, units)
    if way is Direction.REVERSE:
        panels[-1].invert_xaxis()
    distances = panels[0].secondary_xaxis("top")
    distances.xaxis.set_major_formatter(lambda place, _: f"{place:g} {units.distance_name}")
    distances.tick_params(labelcolor=style.GREY)
    style.legend(panels[0])


def _heights(axes: "Axes", line: Line, way: Direction, units: Units) -> None:
    """The profile of the track, from the level of the first station."""
    ends = [line.stations[0].position, line.stations[-1].position]
    places = np.unique([*ends, *(end for grade in line.grades for end in (grade.low, grade.high))])
    heights = np.zeros(len(places))
    for grade in line.grades:
        rise = grade.gradient * (1 if grade.end > grade.start else -1)
        heights += rise * (places.clip(grade.low, grade.high) - grade.low)
    heights -= np.interp(line.position(0, way), places, heights)
    name, unit = ("ft", FOOT) if units.imperial else ("m", 1.0)
    size = units.distance_size
    axes.fill_between(places / size, heights / unit, heights.min() / unit, color=style.FAINT, lw=0)
    axes.plot(places / size, heights / unit, color=style.GREY, lw=1.2)
    axes.set(ylabel=f"Height ({name})")
