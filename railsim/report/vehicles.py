"""The vehicle chart: the trains that each unit works, and its turns between them."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from railsim.model.units import counted, duration
from railsim.report import style
from railsim.report.bars import Bar, chart_size, direction_keys, draw_bars, set_rows
from railsim.report.contents import Chart
from railsim.report.marks import KINDS
from railsim.report.time_space import plot_marks
from railsim.report.train_graph import Trace, TrainGraph, Window
from railsim.track.vehicles import LONGEST_STAND, Unit
from railsim.track.workings import Workings

MOST_SUGGESTED = 60
"""A linking that the scenario does not ask for is drawn only if it has no more units than this."""


def shown_workings(graph: TrainGraph) -> Workings | None:
    """The timetable's own units. `verify` links the other trains too, as in its fleet."""
    check = graph.diagram.check
    workings = check.plan.workings
    if graph.alone and check.advises and check.fleet < min(len(workings.units), MOST_SUGGESTED + 1):
        return Workings(check.plan.railway, check.plan.trains, link=True)
    return workings if workings.turns else None


def vehicle_charts(graph: TrainGraph, workings: Workings | None, window: Window) -> list[Chart]:
    if workings is None:
        return []
    plan = graph.diagram.check.plan
    by_name = {trace.name: trace for trace in graph.traces}
    traces = [by_name[train.name] for train in plan.trains]
    fleet, title = workings.units, f"Vehicles: {counted(len(workings.units), 'unit')}"
    if len(fleet) != plan.fleet:
        fleet = [unit for unit in fleet if plan.trains[unit.trips[0]].train.vehicle]
        title = f"Vehicles: the {len(fleet):,} that the timetable names"
    units = [
        unit
        for unit in fleet
        if traces[unit.trips[0]].span[0] < window[1] and traces[unit.trips[-1]].span[1] > window[0]
    ]
    if not units:
        return []
    title += f" ({len(units):,} in these hours)" * (len(units) < len(fleet))
    caption = "Each row is one unit's day, with the station at which it starts."
    if workings is not plan.workings:
        turnaround = duration(graph.scenario.linking_turnaround)
        title += f", if each arrival forms the first departure {turnaround} or more later"
        caption += " The verdict rests only on the turns of vehicles that the timetable names."
    draw = partial(_draw, graph, workings, units, traces, window)
    return [Chart("vehicles", title, draw, caption, chart_size(window, len(units)))]


def _draw(
    graph: TrainGraph,
    workings: Workings,
    units: Sequence[Unit],
    traces: Sequence[Trace],
    window: Window,
    axes: Axes,
) -> None:
    plan = graph.diagram.check.plan
    origins = (plan.trains[unit.trips[0]].train.stops[0] for unit in units)
    labels = [f"{unit.name}  ·  {origin}" for unit, origin in zip(units, origins, strict=True)]
    set_rows(axes, window, range(len(units)), labels)
    rows = {number: row for row, unit in enumerate(units) for number in unit.trips}
    trips, planned = [], []
    for number, row in rows.items():
        trace = traces[number]
        colour = style.DIRECTION_COLOURS[trace.direction]
        times = trace.run.departure[0], trace.run.arrival[-1]
        trips.append(Bar(row, *times, colour, graph.tags[trace.name]))
        if trace.planned and not graph.alone:
            planned.append(
                Bar(row + 0.41, trace.planned.start[0], trace.planned.end[-1], style.GREY)
            )
    draw_bars(axes, trips, zorder=3)
    draw_bars(axes, planned, 0.1, zorder=3)
    keys = direction_keys(graph.scenario.line, {traces[number].direction for number in rows})
    keys += [Line2D([], [], color=style.GREY, lw=2, label="Planned")] * bool(planned)

    siding = f"In a siding (over {duration(LONGEST_STAND)})"
    for sided, dashes, label in ((False, "-", "Turning"), (True, ":", siding)):
        turns = [t for t in workings.turns.values() if t.sided == sided and t.leaving in rows]
        waits = [
            [(traces[a].run.arrival[-1], rows[a]), (traces[b].run.departure[0], rows[b])]
            for a, b, *_ in turns
        ]
        if waits:
            axes.add_collection(LineCollection(waits, colors=style.INK, lw=0.9, ls=dashes), False)
            keys.append(Line2D([], [], color=style.INK, lw=0.9, ls=dashes, label=label))
    short = [
        (mark.time, rows[plan.numbers[mark.trains[1]]] - 0.3)
        for mark in graph.marks
        if mark.kind == "turnaround"
        and plan.numbers[mark.trains[1]] in rows
        and window[0] <= mark.time <= window[1]
    ]
    if short:
        keys.append(plot_marks(axes, short, KINDS["turnaround"], style.PROBLEM, 4.0, zorder=7))
    style.legend(axes, keys)
