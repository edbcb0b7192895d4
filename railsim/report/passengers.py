"""Charts of the passengers: load along the line, and waits by station."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from railsim.analysis.replay import Replayed
from railsim.analysis.verify.command import Verification
from railsim.model import Direction, Scenario
from railsim.model.units import MINUTE
from railsim.physics.forces import Floats
from railsim.report import style
from railsim.report.contents import Chart
from railsim.simulation.plan import TrainPlan
from railsim.simulation.records import TrainRun

MOST_VECTOR_LINES = 100
"""More trains' loads than this are drawn as pixels, to keep SVG and PDF files small."""

Loaded = tuple[TrainPlan, TrainPlan | TrainRun]


def load_charts(source: Verification | Replayed) -> list[Chart]:
    """A panel for each direction that carries anyone; no chart if neither does."""
    trains: list[Loaded] = (
        [(run.plan, run) for run in source.run.trains]
        if isinstance(source, Replayed)
        else [(plan, plan) for plan in source.plan.trains]
    )
    groups = [[each for each in trains if each[0].direction is way] for way in Direction]
    groups = [group for group in groups if any(run.load.any() for _, run in group)]
    if not groups:
        return []
    draw = partial(_loads, source.scenario, groups)
    size = style.station_chart_size(source.scenario.line, 1 + 2.6 * len(groups))
    return [Chart("loads", "Load along the line", draw, size=size, panels=len(groups))]


def _loads(scenario: Scenario, groups: Sequence[Sequence[Loaded]], *panels: Axes) -> None:
    line, units = scenario.line, scenario.units
    places = {each.name: each.position / units.distance_size for each in line.stations}
    for group, axes in zip(groups, panels, strict=True):
        way = group[0][0].direction
        colour, faint = style.DIRECTION_COLOURS[way], max(min(0.45, 6 / len(group)), 0.12)
        fullest, its_run = max(group, key=lambda each: each[1].load.max())
        steps = [_steps(places, *each) for each in group]
        others = LineCollection(steps, colors=colour, linewidths=0.9, alpha=faint)
        others.set_rasterized(len(group) > MOST_VECTOR_LINES)
        axes.add_collection(others)
        axes.plot(*_steps(places, fullest, its_run).T, color=colour, lw=2)
        peak, capacity = its_run.load.max(), fullest.course.kind.capacity
        title = f"Trains {line.heading(way)}. The fullest, in bold, is {fullest.name}: {peak:,.0f}"
        if math.isfinite(capacity):
            title += f", {peak / capacity:.0%} of capacity"
        if capacity <= 2 * peak:
            axes.axhline(capacity, color=style.PROBLEM, lw=1, ls="--", label="Capacity")
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), borderpad=0)
        axes.set(title=title, ylabel="Passengers on board", ylim=(0, None))
        style.count_axis(axes.yaxis)
    style.station_axis(panels[-1], line, units)


def _steps(places: dict[str, float], plan: TrainPlan, run: TrainPlan | TrainRun) -> Floats:
    """Rows of (place, load) that rise and fall at each call."""
    stops = np.repeat([places[name] for name in plan.train.stops], 2)
    return np.column_stack([stops, np.append(0, run.load.repeat(2)[:-1])])


def wait_charts(runs: Sequence[tuple[str, Replayed]]) -> list[Chart]:
    """The last of the labelled `runs`, with the mean waits of the others beside its own."""
    if not runs or not runs[-1][1].by_station["boarded"].any():
        return []
    line = runs[-1][1].scenario.line
    size = style.station_chart_size(line, 5.0)
    return [Chart("waits", "Waits by station", partial(_waits, runs), size=size, panels=2)]


def _waits(runs: Sequence[tuple[str, Replayed]], waits: Axes, counts: Axes) -> None:
    answer = runs[-1][1]
    names = answer.scenario.line.names
    columns, room = np.arange(len(names)), 0.76 / len(runs)
    for number, (label, run) in enumerate(runs):
        boarded, wait = run.by_station["boarded"], run.by_station["wait"] / MINUTE
        mean = np.divide(wait, boarded, out=np.zeros(len(names)), where=boarded > 0)
        colour = style.RESULT if number == len(runs) - 1 else style.BASELINE
        offset = (number - (len(runs) - 1) / 2) * room
        waits.bar(columns + offset, mean, room, color=colour, label=label or None)
    counts.bar(columns, answer.by_station["boarded"], 0.76, color=style.SKY, label="Boarded")
    if (left := answer.by_station["left_behind"]).max() >= 0.5:
        counts.bar(columns, left, 0.36, color=style.PROBLEM, label="Left behind by a full train")
    waits.set(ylabel="Mean wait (min)")
    counts.set(ylabel="Passengers", xlim=(-0.7, len(names) - 0.3))
    style.count_axis(counts.yaxis)
    style.name_axis(counts, columns.tolist(), names)
    for axes in (waits, counts):
        axes.grid(axis="x", visible=False)
    compared = waits.get_legend_handles_labels()[0] if len(runs) > 1 else []
    keys = [*compared, *counts.get_legend_handles_labels()[0]]
    if len(keys) > 1:
        style.legend(counts, keys)
    else:
        counts.set(ylabel="Passengers boarding")
