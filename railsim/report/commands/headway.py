"""The report of `headway`: what each block needs, and the stairways pushed together."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from railsim.analysis.headway.command import Headways
from railsim.analysis.headway.gaps import patterns_of
from railsim.analysis.headway.lines import Capacity
from railsim.analysis.headway.sentences import NAMES, where
from railsim.analysis.verify.command import Verification, verify_plan
from railsim.model import Direction, Timetable
from railsim.model.units import MINUTE, duration
from railsim.physics.forces import Floats
from railsim.report import style
from railsim.report.contents import Chart, Contents, Diagram
from railsim.simulation.plan import make_plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PRINTED_ROWS = 16
"""The terminal shows the limits, and the gaps between patterns, if there are no more than this."""

BEHIND_TEXT = {"facecolor": "white", "edgecolor": "none", "pad": 1}
NAMED_TRAINS = 30
DRAWN_TRAINS = 60
DRAWN_LIMITS = 20
MARGIN = 2 * MINUTE


def contents(result: Headways) -> Contents:
    line, charts = result.scenario.line, []
    for each in result.directions:
        suffix = f"_{each.direction.value}" if len(result.directions) > 1 else ""
        heading = line.heading(each.direction)
        charts.append(
            Chart(
                f"block_headways{suffix}",
                f"The headway that each block needs, {heading}",
                partial(_block_headways, each),
                "The even interval that each block would allow on its own. The tallest binds.",
                style.station_chart_size(line, 4.0),
            )
        )
        charts.append(
            Chart(
                f"compressed_stairways{suffix}",
                f"Blocking-time stairways pushed together, {heading}",
                partial(_compressed, each),
                "Each train is moved as early as the one before allows, then the first is "
                "repeated. The time between its two runs, over the window, is the occupancy.",
                (11.0, float(np.clip(3.5 + len(each.stations) * 0.15, 5.5, 12))),
            )
        )
    few = sum(len(each.gaps) for each in result.directions) <= PRINTED_ROWS
    printed = ["limits"] * (0 < len(result.limits) <= PRINTED_ROWS) + ["gaps"] * few
    today = Diagram(result.verification, "The timetable as it stands", about=result.counted)
    if not (result.limits and result.even):
        return Contents([today], charts, printed=printed)
    window = _hours_shown(result)
    even = Diagram(_until(result.even, window[1]), "Even interval")
    charts.insert(0, _limits_chart(result))
    return Contents([even, replace(today, window=window)], charts, printed=printed)


def _hours_shown(result: Headways) -> tuple[float, float]:
    """Those of the trains counted, and at least a few intervals of the even service."""
    trains = [train for each in result.directions for train in each.slots.trains]
    rotations = result.whole.cycle.service.rotations
    covered = rotations[0].slots.times[0] + max(each.extent[1] for each in rotations)
    start = min(train.departure[0] for train in trains)
    end = max(covered + 2 * result.min_headway, *(train.arrival[-1] for train in trains))
    return float(start - MARGIN), float(end + MARGIN)


def _until(even: Verification, end: float) -> Verification:
    """A long sequence is checked over days, of which only the first hours are drawn."""
    trains = tuple(each.train for each in even.plan.trains if each.departure[0] < end)
    return verify_plan(make_plan(even.plan.railway, Timetable(trains)))


def _limits_chart(result: Headways) -> Chart:
    rows = len(result.limits[:DRAWN_LIMITS]) + len(result.directions)
    return Chart(
        "limits",
        "The even interval that each part of the line would allow",
        partial(_limits, result),
        "Each bar is for that part on its own, never idle. The trains must fit them all at once.",
        (9.0, 1.8 + 0.3 * rows),
    )


def _limits(result: Headways, axes: "Axes") -> None:
    scenario, binding = result.scenario, result.whole.binding
    bars = [
        (each.headway, f"{NAMES[each.kind].capitalize()} {where(scenario, each)}", each is binding)
        for each in result.limits[:DRAWN_LIMITS]
    ]
    for each in result.directions:
        label = f"Signals, {scenario.line.heading(each.direction)}"
        bars.append((each.cycle.headway, label, binding is None and each is result.binding))
    seconds, labels, binds = zip(*sorted(bars), strict=True)
    colours = [style.PROBLEM if each else style.RESULT for each in binds]
    drawn = axes.barh(range(len(bars)), np.array(seconds) / MINUTE, color=colours)
    axes.bar_label(drawn, list(map(duration, seconds)), padding=3, size=8, bbox=BEHIND_TEXT)
    axes.margins(x=0.18)
    label = f"These trains, as timed: {duration(result.min_headway)}"
    even = axes.axvline(result.min_headway / MINUTE, color=style.INK, ls="--", lw=1, label=label)
    axes.set_yticks(range(len(bars)), labels)
    axes.set(xlabel="Minutes between trains")
    axes.grid(axis="y", visible=False)
    style.legend(axes, [even])


def _edges(capacity: Capacity) -> Floats:
    """Where each block of the direction starts, and where the last ends, in the plot's unit."""
    spans = [capacity.span(block) for block in range(len(capacity.block_needs))]
    size = capacity.railway.scenario.units.distance_size
    return np.array([*(start for start, _ in spans), spans[-1][1]]) / size


def _block_headways(capacity: Capacity, axes: "Axes") -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    scenario, cycle, edges = capacity.railway.scenario, capacity.cycle, _edges(capacity)
    needs, block = np.nan_to_num(capacity.block_needs), capacity.bottleneck.block
    sides = np.column_stack([edges[:-1], edges[1:]]).repeat(2, axis=1)
    bars = np.dstack([sides, np.outer(needs, (0, 1, 1, 0))])
    look: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.5 * (len(needs) < 200)}
    colours = [style.PROBLEM if n == block else style.RESULT for n in range(len(needs))]
    axes.add_collection(PolyCollection(list(bars), facecolors=colours, **look))
    others = Patch(color=style.RESULT, label="Block" + ", with empty trains" * (not cycle.settled))
    worst = Patch(color=style.PROBLEM, label=f"Binding block: {needs[block]:,.1f} s")
    keys: list[object] = [others, worst]
    if (interval := capacity.slots.interval) and interval < 3 * cycle.headway:
        label = f"Mean interval today: {interval:,.0f} s"
        keys.append(axes.axhline(interval, color=style.INK, ls="--", lw=1, label=label))
    axes.autoscale_view()
    axes.set(ylabel="Headway (s)", ylim=(0, None))
    axes.grid(axis="x", visible=False)
    style.station_axis(axes, scenario.line, scenario.units)
    style.legend(axes, keys)


def _compressed(capacity: Capacity, axes: "Axes") -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    scenario, edges, rows = capacity.railway.scenario, _edges(capacity), _drawn(capacity)
    trains, (packed, occupied) = capacity.slots.trains[rows], capacity.compression
    steps = np.array([packed.needed[rows], packed.freed[rows]])
    steps = (steps - np.nanmin(steps)) / MINUTE
    outlines = [_outline(steps[0, row], steps[1, row], edges) for row in range(len(trains))]
    patterns = patterns_of(trains)
    few = 1 < len(patterns) <= len(style.PALETTE)
    shades = {t: style.PALETTE[n] for n, each in enumerate(patterns) for t in each.trains if few}
    colours = [shades.get(t, (style.BLUE, style.SKY)[n % 2]) for n, t in enumerate(trains)]
    axes.add_collection(
        PolyCollection(outlines, facecolors=colours, edgecolors="white", lw=0.4, alpha=0.75)
    )
    keys: list[Patch] = []
    end, share = np.nanmax(steps), f"{capacity.occupancy:.0%} occupancy"
    if len(trains) == len(capacity.slots.trains):
        again = outlines[0] + (occupied / MINUTE, 0)
        label = f"{trains[0].name} again, {duration(occupied)} later: {share}"
        keys += axes.fill(*again.T, color=style.GREY, alpha=0.6, lw=0, label=label)
        end = max(end, again[:, 0].max())
    else:
        total = len(capacity.slots.trains)
        axes.set_title(
            f"{len(trains)} trains from {trains[0].name} on. All {total:,} give {share}."
        )
    if few:
        keys[:0] = [Patch(color=shades[p.trains[0]], label=f"Calls as {p.name}") for p in patterns]
    if len(trains) <= NAMED_TRAINS:
        for train, outline in zip(trains, outlines, strict=True):
            middle, place = (outline[0] + outline[-1]) / 2
            side = "top" if capacity.direction is Direction.FORWARD else "bottom"
            name = f" {train.name} "
            axes.text(middle, place, name, ha="center", va=side, rotation=90, size=7, clip_on=True)
    style.station_axis(axes, scenario.line, scenario.units, "y")
    _zoom(axes, edges[[capacity.blocks.start, capacity.blocks.stop]])
    axes.set(xlabel="Minutes", xlim=(0, end * 1.01))
    style.legend(axes, keys)


def _drawn(capacity: Capacity) -> slice:
    """All the trains, or as many as can be made out from the start of the busiest hour."""
    times = capacity.slots.times
    first = int(times.searchsorted(capacity.busiest_hour[0])) if capacity.busiest_hour else 0
    first = max(min(first, len(times) - DRAWN_TRAINS), 0)
    return slice(first, first + DRAWN_TRAINS)


def _outline(needed: Floats, freed: Floats, edges: Floats) -> Floats:
    """Down the early side of a stairway and back up the late one."""
    blocks = np.flatnonzero(~np.isnan(needed))
    places = np.column_stack([edges[blocks], edges[blocks + 1]]).ravel()
    times = np.append(needed[blocks].repeat(2), freed[blocks].repeat(2)[::-1])
    return np.column_stack([times, np.append(places, places[::-1])])


def _zoom(axes: "Axes", ends: Floats) -> None:
    """Show only the places between two `ends`, keeping the axis the same way up."""
    low, high = sorted(ends)
    margin = (high - low) * 0.03
    axes.set_ylim(*sorted((low - margin, high + margin), reverse=bool(axes.yaxis_inverted())))
